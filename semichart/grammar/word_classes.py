"""What a word that a grammar lacks may be read as.

Saved grammars name their model, so a model's classes must never change: add a new name instead.
"""

from collections.abc import Callable, Sequence

# Given a word and whether it opens the sentence, a model lists classes, most specific first.
# The parser takes the first that is a word of the grammar.
MODELS: dict[str, Callable[[str, bool], Sequence[str]]] = {
    "unk": lambda word, is_first: ("<unk>",),
}

import random

import pytest

from semichart import Grammar, GrammarError, Rule, Terminal
from tests.awkward import awkward_symbol


def test_labels_and_the_unknown_word_model_survive_a_file(tmp_path):
    rng = random.Random(0)
    names = [awkward_symbol(rng) for _ in range(3000)]
    labels = {name: rng.choice([None, "", "NP", awkward_symbol(rng)]) for name in names}
    rules = [Rule(name, [Terminal("<unk>")]) for name in names[:1000]]
    grammar = Grammar(rules, labels=labels, unknown_words="unk")
    grammar.save(tmp_path / "g")
    for again in Grammar.load(tmp_path / "g"), Grammar.from_string(str(grammar)):
        assert again == grammar
        assert list(again.labels.items()) == list(labels.items())


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ("%label S", "takes two names"),
        ("%label S A B", "takes two names"),
        ("%hide S A", "one name"),
        (r"%hide \u{}", "empty"),
        ("%hide S\n%label S A", "an earlier line has %hide S"),
        ("%unknown martian", "cannot be 'martian'"),
    ],
)
def test_a_wrong_directive_is_refused(lines, reason):
    with pytest.raises(GrammarError, match=reason):
        Grammar.from_string(f"S -> 'a'\n{lines}")

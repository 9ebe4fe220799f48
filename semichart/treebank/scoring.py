"""Labelled brackets, counted as EVALB counts them with COLLINS.prm."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate, zip_longest
from typing import Any, NamedTuple

from semichart._support.files import Source
from semichart.errors import InputError
from semichart.grammar.word_classes import unescaped
from semichart.tree import Tree
from semichart.treebank.cleaning import clean
from semichart.treebank.nodes import PUNCTUATION, is_tag, tags_of
from semichart.treebank.reading import ROOT_LABELS, read_entries, read_trees

_SAME_LABEL = {"PRT": "ADVP"}


class Mismatch(NamedTuple):
    """A pair of trees with different words. Sentences count from 1."""

    sentence: int
    reason: str


@dataclass(frozen=True)
class Score:
    """Totals over the sentences, and the percentages that follow from them.

    A sentence that is `missing` or `mismatched` counts against recall and exact match. Crossing
    brackets and tags are counted in the others.
    """

    sentences: int = 0
    missing: int = 0
    mismatched: tuple[Mismatch, ...] = ()
    gold_brackets: int = 0
    predicted_brackets: int = 0
    matched_brackets: int = 0
    exact_sentences: int = 0
    crossing_brackets: int = 0
    uncrossed_sentences: int = 0
    words: int = 0
    correct_tags: int = 0

    @property
    def precision(self) -> float:
        return _percent(self.matched_brackets, self.predicted_brackets)

    @property
    def recall(self) -> float:
        return _percent(self.matched_brackets, self.gold_brackets)

    @property
    def f1(self) -> float:
        return _percent(2 * self.matched_brackets, self.gold_brackets + self.predicted_brackets)

    @property
    def exact_match(self) -> float:
        return _percent(self.exact_sentences, self.sentences)

    @property
    def average_crossing(self) -> float:
        """Predicted brackets that cross a gold one, per sentence."""
        return self.crossing_brackets / (self._compared or 1)

    @property
    def no_crossing(self) -> float:
        return _percent(self.uncrossed_sentences, self._compared)

    @property
    def tagging_accuracy(self) -> float:
        return _percent(self.correct_tags, self.words)

    def as_dict(self) -> dict[str, Any]:
        """The percentages and the totals by name, ready for JSON."""
        names = "f1 precision recall exact_match average_crossing no_crossing tagging_accuracy"
        figures = {name: getattr(self, name) for name in names.split()}
        return figures | vars(self) | {"mismatched": [pair._asdict() for pair in self.mismatched]}

    def __str__(self) -> str:
        rows = {
            "Sentences": f"{self.sentences}",
            "  with no parse": f"{self.missing}",
            "  with other words": f"{len(self.mismatched)}",
            "Precision": f"{self.precision:.2f}",
            "Recall": f"{self.recall:.2f}",
            "F1": f"{self.f1:.2f}",
            "Exact match": f"{self.exact_match:.2f}",
            "Average crossing": f"{self.average_crossing:.2f}",
            "No crossing": f"{self.no_crossing:.2f}",
            "Tagging accuracy": f"{self.tagging_accuracy:.2f}",
        }
        return "\n".join(f"{name:<18} {figure:>7}" for name, figure in rows.items())

    @property
    def _compared(self) -> int:
        return self.sentences - self.missing - len(self.mismatched)


def score(
    gold: Iterable[Tree],
    predicted: Iterable[Tree | None],
    *,
    max_length: int | None = None,
    punctuation: Iterable[str] = PUNCTUATION,
) -> Score:
    """Compare trees pair by pair. None stands for a sentence that got no parse.

    Only sentences of up to `max_length` words are scored, punctuation included. Words whose gold
    tag is in `punctuation` are left out of both trees.
    """
    gold, predicted = list(gold), list(predicted)
    if len(gold) != len(predicted):
        raise InputError(
            f"the number of gold trees is {len(gold):,}, but of predictions {len(predicted):,}",
            mend="a sentence with no parse needs an empty line (in Python, None)",
        )
    ignored = frozenset(punctuation.split() if isinstance(punctuation, str) else punctuation)
    totals: Counter[str] = Counter()
    mismatched = []
    for number, (gold_tree, predicted_tree) in enumerate(zip(gold, predicted, strict=True), 1):
        truth = _Sentence(gold_tree, ignored)
        if max_length is not None and len(truth.words) > max_length:
            continue
        totals.update(sentences=1, gold_brackets=truth.brackets().total())
        guess = _Sentence(Tree("") if predicted_tree is None else predicted_tree, ignored)
        if guess.words == truth.words:
            guess.counted = truth.counted  # or one mistagged comma would shift every bracket
        if not guess.words:
            totals.update(missing=1)
        elif guess.only_counted(guess.words) != truth.only_counted(truth.words):
            mismatched.append(Mismatch(number, _difference(truth.words, guess.words)))
        else:
            totals.update(_compare(truth, guess))
    return Score(mismatched=tuple(mismatched), **totals)


def read_pairs(gold: Source, predicted: Source) -> tuple[list[Tree], list[Tree | None]]:
    """The arguments for `score`, from two files or folders.

    Empty lines stand for missing parses, unless there are enough trees without them.
    """
    truths, guesses = list(read_trees(gold)), list(read_entries(predicted))
    trees = [tree for tree in guesses if tree is not None]
    for enough in (trees, [tree for tree in trees if tree.leaves()]):
        if len(enough) == len(truths):
            return truths, list(enough)
    while len(guesses) > len(truths) and guesses[-1] is None:
        guesses.pop()
    return truths, guesses


class _Sentence:
    def __init__(self, tree: Tree, ignored: frozenset[str]) -> None:
        self.tree = clean(tree)
        self.words = [unescaped(word) for word in self.tree.leaves()]
        self.tags = tags_of(self.tree)
        self.counted = [tag not in ignored for tag in self.tags]

    def only_counted(self, per_word: Iterable[str | None]) -> list[str | None]:
        return [value for value, counts in zip(per_word, self.counted, strict=True) if counts]

    def brackets(self) -> Counter[tuple[str, int, int]]:
        position = [0, *accumulate(self.counted)]
        return Counter(
            (_SAME_LABEL.get(label, label), position[i], position[j])
            for node, (label, i, j) in zip(self.tree.subtrees(), self.tree.spans(), strict=True)
            if position[i] < position[j] and not is_tag(node) and label not in ROOT_LABELS
        )


def _compare(truth: _Sentence, guess: _Sentence) -> dict[str, int]:
    gold, predicted = truth.brackets(), guess.brackets()
    crossing = sum(
        count
        for (_, i, j), count in predicted.items()
        if any(start < i < end < j or i < start < j < end for _, start, end in gold)
    )
    tags = list(zip(truth.only_counted(truth.tags), guess.only_counted(guess.tags), strict=True))
    return {
        "predicted_brackets": predicted.total(),
        "matched_brackets": (gold & predicted).total(),
        "exact_sentences": int(gold == predicted),
        "crossing_brackets": crossing,
        "uncrossed_sentences": int(not crossing),
        "words": len(tags),
        "correct_tags": sum(right == given for right, given in tags),
    }


def _difference(gold: list[str], predicted: list[str]) -> str:
    pairs = enumerate(zip_longest(gold, predicted), 1)
    number, pair = next((number, pair) for number, pair in pairs if pair[0] != pair[1])
    ours, theirs = ("absent" if word is None else repr(word) for word in pair)
    return f"word {number} is {ours} in the gold tree and {theirs} in the prediction"


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0

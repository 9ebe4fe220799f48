"""The distribution over a sentence's trees: what the inside and outside sums say together."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semichart.grammar.binarize import NONE
from semichart.parser.lexicon import Lexicon
from semichart.parser.model import Filled
from semichart.parser.outside import outside_pass
from semichart.semiring import wide
from semichart.semiring.arithmetic import Array, InexactError


class Brackets(NamedTuple):
    """Labelled spans, narrow ones first, and a number for each. Labels count as in `Lexicon`."""

    label: Array
    start: Array
    end: Array
    value: Array

    def as_dict(self, lexicon: Lexicon) -> dict[tuple[str, int, int], float]:
        names = list(lexicon.labels)
        rows = zip(*(column.tolist() for column in self), strict=True)
        return {(names[label], start, end): value for label, start, end, value in rows}


def merged(filled: Filled, items: Brackets, combine: np.ufunc) -> Brackets:
    """Items of symbols as brackets of their labels; several symbols may share a label."""
    lexicon = Lexicon.of(filled.sentence.grammar)
    label, shown = lexicon.label_of[items.label], lexicon.label_of[items.label] != NONE
    positions, labels = filled.sentence.length + 1, len(lexicon.labels)
    start, end = items.start.astype(np.int64), items.end.astype(np.int64)
    keys = (((end - start) * positions + start) * labels + label)[shown]
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    kept = np.flatnonzero(shown)[order[firsts]]
    values = combine.reduceat(items.value[shown][order], firsts)
    return Brackets(label[kept], start[kept], end[kept], values)


def shown_items(filled: Filled) -> tuple[Array, Array, Array, Array]:
    """The symbol, start, end and position of the items whose symbols show in trees."""
    label_of = Lexicon.of(filled.sentence.grammar).label_of
    return filled.chart.stored_items(np.flatnonzero(label_of != NONE))  # type: ignore[no-any-return]


class Posterior:
    """Expectations under a chart of sums of probabilities, whose total is finite and not zero."""

    def __init__(self, filled: Filled) -> None:
        self.filled, total = filled, filled.stored(*filled.root)
        # Beginning from 1 / total makes every product of inside and outside an expected count.
        self._sums = sums = outside_pass(
            filled,
            1 / total
            if isinstance(total, float)
            else wide.from_float(1 / total[0], -int(total[1])),
        ).sums
        if isinstance(total, float) and not math.isfinite(sums.outer.max() + sums.uses.sum()):
            raise InexactError
        self.seed_counts = wide.products(filled.seeds.value, sums.seed_outer)

    def rule_counts(self) -> Array:
        grammar, uses = self.filled.tables.grammar, self._sums.uses
        if uses.ndim > 1:
            uses = wide.products(uses, np.array([wide.ONE]))
        sources = np.concatenate(
            [grammar.source, grammar.entry_source[self.filled.sentence.entries]]
        )
        counts = np.bincount(sources, np.concatenate([uses, self.seed_counts]), grammar.free)
        return counts[: grammar.free]

    def expected_log_weight(self, log_probs: Array, *, with_arcs: bool = True) -> float:
        """The expected log weight of a tree and its path, if the rules had these weights."""
        sentence = self.filled.sentence
        counts = np.concatenate([self.rule_counts(), self.seed_counts])
        logs = np.concatenate([log_probs, sentence.log_probs[sentence.arcs] * with_arcs])
        used = (counts > 0) & (logs != 0)
        if np.isinf(counts[used]).any():
            return -math.inf  # trees of infinite expected size
        return math.fsum(counts[used] * logs[used])

    @cached_property
    def items(self) -> Brackets:
        """The expected count of each item that shows in some tree, by symbol and not by label."""
        symbols, starts, ends, positions = shown_items(self.filled)
        counts = wide.products(self.filled.chart.values[positions], self._sums.outer[positions])
        return Brackets(*(column[counts > 0] for column in (symbols, starts, ends, counts)))

    @cached_property
    def brackets(self) -> Brackets:
        return merged(self.filled, self.items, np.add)

    def tags(self) -> Brackets:
        """The part of `brackets` that comes from rules over one word."""
        seeds = self.filled.seeds
        items = Brackets(seeds.symbol, seeds.start, seeds.end, self.seed_counts)
        return merged(self.filled, items, np.add)


def best_through(filled: Filled) -> Brackets:
    """From a chart of costs, the cost of the best tree that holds each bracket."""
    symbols, starts, ends, positions = shown_items(filled)
    with np.errstate(invalid="ignore"):
        costs = filled.chart.values[positions] + outside_pass(filled).sums.outer[positions]
    items = Brackets(*(column[costs < math.inf] for column in (symbols, starts, ends, costs)))
    return merged(filled, items, np.minimum)

"""A grammar joined with a semiring, and the filled charts that this gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np

from semichart.errors import LimitError
from semichart.grammar import Grammar
from semichart.grammar.indexed.lifting import lift
from semichart.grammar.indexed.weighting import Weighting
from semichart.parser.core.guard import underflow_is_harmless, vouch_for
from semichart.parser.core.input import Seeds, Sentence
from semichart.parser.core.tables import Index, Tables, binarized
from semichart.semiring import LogInside, MinWeight
from semichart.semiring.cycles.series import Algebra, Diverged
from semichart.semiring.machine.arithmetic import Arithmetic, Array, InexactError, arithmetic_of
from semichart.semiring.protocol import Semiring

R = TypeVar("R")
# Fills a chart of its own kind, given the seeds and the length.
Algorithm: TypeAlias = Callable[[Tables, Seeds, int], Any]

_PILOT_LENGTH = 24


@dataclass(frozen=True)
class Filled:
    """A chart as the kernels left it, and what it takes to read it."""

    tables: Tables
    sentence: Sentence
    seeds: Seeds
    scales: list[int]
    chart: Any

    def stored_at(self, positions: Array | list[int], values: Any = None) -> list[Any]:
        """Entries of the chart's values, or of others that are laid out as they are."""
        values = self.chart.values if values is None else values
        if isinstance(values, list):
            return [values[position] for position in positions]
        return self.tables.operations.unpack(values[positions])

    def widen(self, stored: Any, start: int, end: int) -> Any:
        """A stored value as a value of the arithmetic."""
        return self.tables.shortcut.widen(stored, self.scales[end] - self.scales[start])

    def decode(self, stored: Any, start: int, end: int) -> Any:
        """A stored value as a value of the semiring."""
        return self.decode_scaled(stored, self.scales[end] - self.scales[start])

    def decode_scaled(self, stored: Any, exponent: int) -> Any:
        return self._decoded(self.tables.shortcut.widen(stored, exponent))

    def _decoded(self, value: Any) -> Any:
        if isinstance(value, Diverged):
            raise value.error()
        arithmetic, labels = self.tables.arithmetic, self.sentence.grammar._structure.labels
        decoded = arithmetic.decode(value)
        return arithmetic.relabel(decoded, labels) if labels else decoded

    def stored(self, symbol: int, start: int, end: int) -> Any:
        return self.stored_at([self.chart.position(symbol, start, end)])[0]

    def value(self, symbol: int, start: int, end: int) -> Any:
        return self.decode(self.stored(symbol, start, end), start, end)

    @property
    def root(self) -> tuple[int, int, int]:
        return self.tables.grammar.start, 0, self.sentence.length

    @cached_property
    def total(self) -> Any:
        total = self.widen(self.stored(*self.root), *self.root[1:])
        if self.sentence.lattice:
            total = self.tables.algebra.plus(total, self.sentence.wordless_value(self.tables))
        return self._decoded(total)


class Model:
    """A grammar under one semiring. It does not change, so threads may share it."""

    def __init__(
        self,
        grammar: Grammar,
        semiring: Semiring[Any],
        weights: Sequence[Any] | None = None,
        arithmetic: Arithmetic | None = None,
    ) -> None:
        structure = binarized(grammar)
        arithmetic = arithmetic or arithmetic_of(semiring)
        lifted = lift(grammar, semiring, arithmetic, weights)
        self._index, self._semiring = Index.of(grammar), semiring
        self._weighting = Weighting(structure, Algebra(arithmetic), lifted)
        self._shortcut: Tables | None = None
        with suppress(InexactError):
            if arithmetic.shortcut:
                self._shortcut = Tables(self._index, self._weighting, self._semiring, shortcut=True)

    @cached_property
    def exact(self) -> Tables:
        return Tables(self._index, self._weighting, self._semiring, shortcut=False)

    def answer(
        self,
        sentence: Sentence,
        algorithm: Algorithm,
        question: Callable[[Filled], R],
        *,
        totals_only: bool = False,
    ) -> R:
        """Fill a chart and ask it a question: by the shortcut, and again without if that fails.

        With `totals_only`, items too small to matter to the total or to a count may be wrong.
        """

        def filled(tables: Tables) -> Filled:
            drift = _drift(tables, sentence, algorithm)
            seeds, scales = sentence.seeds(tables, drift)
            chart = algorithm(tables, seeds, sentence.length)
            if totals_only and tables.shortcut.rescales and not (drift or sentence.lattice):
                total = chart.values[chart.position(tables.grammar.start, 0, sentence.length)]
                if underflow_is_harmless(tables, total, sentence.length):
                    return Filled(tables, sentence, seeds, scales, chart)
            vouch_for(tables, chart.values[: chart.positions()])
            return Filled(tables, sentence, seeds, scales, chart)

        if self._shortcut and (totals_only or self._shortcut.shortcut.largest):
            with suppress(InexactError, OverflowError):
                return question(filled(self._shortcut))
        return question(filled(self.exact))


def cost_model(grammar: Grammar) -> Model:
    return grammar._cached("costs", lambda: Model(grammar, MinWeight()))


def sum_model(grammar: Grammar) -> Model:
    return grammar._cached("sums", lambda: Model(grammar, LogInside()))


def _drift(tables: Tables, sentence: Sentence, algorithm: Algorithm) -> float:
    """How many bits a long sentence's scaled values gain with each word, judged by its opening."""
    if not tables.shortcut.rescales or sentence.length < 3 * _PILOT_LENGTH:
        return 0.0
    first, *columns = sentence.seeds(tables)[0]
    opening = Seeds(first[: _PILOT_LENGTH + 2], *(c[: first[_PILOT_LENGTH + 1]] for c in columns))
    try:
        chart = algorithm(tables, opening, _PILOT_LENGTH)
    except LimitError:
        return 0.0  # the whole sentence will be refused, under its own length
    _, starts, ends, positions = chart.stored_items(np.arange(tables.index.symbols))
    values, widths = chart.values[positions], ends - starts
    usable = (values > 0) & (values < math.inf)
    widest = widths[usable].max(initial=0)
    return math.log2(values[usable & (widths == widest)].max()) / widest if widest else 0.0

"""A grammar joined with a semiring, and the shortcuts that are tried for each sentence."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from semichart._support.memo import remembered
from semichart.errors import LimitError
from semichart.grammar import Grammar
from semichart.grammar.indexed.lifting import lift
from semichart.grammar.indexed.weighting import Weighting
from semichart.grammar.structure import structure_of
from semichart.parser.core.dense_total import dense_total, suits_matrices
from semichart.parser.core.filled import Algorithm, Filled
from semichart.parser.core.guard import underflow_is_harmless, vouch_for
from semichart.parser.core.input import Input, Seeds
from semichart.parser.core.tables import Tables
from semichart.semiring import LogInside, MinWeight
from semichart.semiring.machine.arithmetic import (
    Arithmetic,
    InexactError,
    Value,
    arithmetic_of,
)
from semichart.semiring.protocol import Semiring

R = TypeVar("R")
_PILOT_LENGTH = 24


class Model:
    """A grammar under one semiring. It does not change, so threads may share it."""

    def __init__(
        self,
        grammar: Grammar,
        semiring: Semiring,
        weights: Sequence[Value] | None = None,
        arithmetic: Arithmetic | None = None,
    ) -> None:
        binarized = structure_of(grammar).binarized
        arithmetic = arithmetic or arithmetic_of(semiring)
        lifted = lift(grammar, semiring, arithmetic, weights)
        self._semiring, self._weighting = semiring, Weighting(binarized, arithmetic, lifted)
        self._is_dense = weights is None and suits_matrices(grammar, arithmetic)
        self._shortcut: Tables | None = None
        with suppress(InexactError):
            if arithmetic.shortcut:
                self._shortcut = Tables(self._weighting, semiring, shortcut=True)

    @cached_property
    def exact(self) -> Tables:
        return Tables(self._weighting, self._semiring, shortcut=False)

    @property
    def is_compiled(self) -> bool:
        """Whether the kernels run on machine values, and so release the GIL."""
        return not (self._shortcut or self.exact).operations.dtype.hasobject

    def total(self, sentence: Input, algorithm: Algorithm, *, by_matrices: bool = False) -> Any:
        """The sentence's value. With `by_matrices`, a dense grammar has one more shortcut."""
        if by_matrices and self._is_dense:
            with suppress(InexactError):
                total = dense_total(sentence, algorithm.max_memory)
                return self._weighting.arithmetic.decode(total)
        return self.answer(sentence, algorithm, attrgetter("total"), totals_only=True)

    def answer(
        self,
        sentence: Input,
        algorithm: Algorithm,
        question: Callable[[Filled], R],
        *,
        all_items: bool = False,
        totals_only: bool = False,
    ) -> R:
        """Fill a chart and ask it a question: by the shortcut, and again without if that fails.

        With `totals_only`, items too small to matter to the total or to a count may be wrong.
        """

        def fill(tables: Tables) -> Filled:
            drift = _drift(tables, sentence, algorithm, all_items)
            seeds, scales = sentence.seeds(tables, drift)
            chart = algorithm.fill(tables, sentence, seeds, all_items)
            filled = Filled(tables, sentence, seeds, scales, chart, algorithm)
            if totals_only and tables.shortcut.rescales and not (drift or sentence.lattice):
                total = chart.values[chart.position(*filled.root)]
                if underflow_is_harmless(tables, total, sentence.length):
                    return filled
            vouch_for(tables, chart.values[: chart.positions()])
            return filled

        if self._shortcut and (totals_only or self._shortcut.shortcut.largest):
            with suppress(InexactError, OverflowError):
                return question(fill(self._shortcut))
        return question(fill(self.exact))


@remembered
def cost_model(grammar: Grammar) -> Model:
    return Model(grammar, MinWeight())


@remembered
def sum_model(grammar: Grammar) -> Model:
    return Model(grammar, LogInside())


def _drift(tables: Tables, sentence: Input, algorithm: Algorithm, all_items: bool) -> float:
    """How many bits a long sentence's scaled values gain with each word, judged by its opening."""
    if not tables.shortcut.rescales or sentence.length < 3 * _PILOT_LENGTH:
        return 0.0
    first, *columns = sentence.seeds(tables)[0]
    opening = Seeds(first[: _PILOT_LENGTH + 2], *(c[: first[_PILOT_LENGTH + 1]] for c in columns))
    try:
        chart = algorithm.fill(tables, sentence, opening, all_items)
    except LimitError:
        return 0.0  # the whole sentence will be refused, under its own length
    _, starts, ends, positions = chart.stored_items(np.arange(tables.binarized.symbols))
    values, widths = chart.values[positions], ends - starts
    usable = (values > 0) & (values < math.inf)
    widest = widths[usable].max(initial=0)
    return math.log2(values[usable & (widths == widest)].max()) / widest if widest else 0.0

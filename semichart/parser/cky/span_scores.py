"""CKY and its outside pass, with a score on each item that joins two spans."""

import math
from typing import NamedTuple

import numpy as np

from semichart._jit.rings import Ring
from semichart._support.graphs import NONE
from semichart.grammar.weights import views
from semichart.parser.cky.driver import run_down, run_up
from semichart.parser.cky.outside_rows import Descent, unchain, unpair
from semichart.parser.cky.recurrence import Axioms, add_chains, add_pairs, fill
from semichart.parser.cky.rows import Rows, new_rows
from semichart.parser.core.filled import Filled, Sums
from semichart.parser.core.input import Input, Seeds
from semichart.parser.core.tables import Tables
from semichart.semiring.machine import wide
from semichart.semiring.machine.arithmetic import Array, InexactError

# Whatever scaled floats vouch for can be multiplied by 2**±60 and still not round to zero.
_MILD = 60 * math.log(2)


class Scores(NamedTuple):
    """Of the symbols that are scored, item i..j has value[(i * ends + j) * columns + column]."""

    symbol: Array
    column: Array
    ends: int
    columns: int
    value: Array
    # Laid out as the chart: the part of each item that was scored, and then its expected count.
    scored: Array

    def of(self, index: int, start: int, width: int) -> int:
        at: int = (start * self.ends + start + width) * self.columns + self.column[index]
        return at


def fill_scored(
    ring: Ring, chart: Rows, axioms: Axioms, first: int, last: int, scores: Scores
) -> None:
    for width in range(first, last + 1):
        if width < 2:
            fill(ring, chart, axioms, width, width)
            continue
        add_pairs(ring, chart, axioms.rules, width)
        for index in range(len(scores.symbol)):
            row = chart.row(scores.symbol[index], width)
            for start in range(chart.length - width + 1 if row else 0):
                score = scores.value[scores.of(index, start, width)]
                chart.values[row + start] = ring.otimes(score, chart.values[row + start])
                scores.scored[row + start] = chart.values[row + start]
        add_chains(ring, chart, axioms.closure, width)


def spread_scored(
    ring: Ring, chart: Rows, descent: Descent, first: int, last: int, scores: Scores
) -> None:
    outer = descent.sums.outer
    for width in range(last, first - 1, -1):
        unchain(ring, chart, descent, width)
        for index in range(len(scores.symbol) if width > 1 else 0):
            row = chart.row(scores.symbol[index], width)
            for start in range(chart.length - width + 1 if row else 0):
                at, score = row + start, scores.value[scores.of(index, start, width)]
                scores.scored[at] = ring.otimes(scores.scored[at], outer[at])
                outer[at] = ring.otimes(score, outer[at])
        unpair(ring, chart, descent, width)


class ScoredSpans:
    """An `Algorithm` for one sentence, in which symbol s takes `log_scores[i, j, columns[s]]`."""

    def __init__(self, log_scores: Array, columns: Array, max_memory: float) -> None:
        self._log_scores, self._columns, self.max_memory = log_scores, columns, max_memory

    def fill(self, tables: Tables, sentence: Input, seeds: Seeds, all_items: bool) -> Rows:
        chart = new_rows(tables, seeds, self.max_memory, all_items)
        symbols = np.flatnonzero(self._columns != NONE)
        _, ends, columns = self._log_scores.shape
        values = stored_scores(tables, self._log_scores.ravel())
        scored = np.zeros(chart.values.shape)
        self._scores = Scores(symbols, self._columns[symbols], ends, columns, values, scored)
        return run_up(fill_scored, tables, chart, seeds, self._scores)

    def spread(self, filled: Filled, sums: Sums) -> None:
        run_down(spread_scored, filled, sums, self._scores)

    def counts(self, filled: Filled) -> Array:
        """The expected count of each score, after the outside pass over the last chart."""
        symbols, starts, ends, positions = filled.chart.stored_items(self._scores.symbol)
        of_items = self._scores.scored[positions]
        if of_items.ndim > 1:
            of_items = wide.products(of_items, np.array([wide.ONE]))
        counts = np.zeros(self._log_scores.shape)
        np.add.at(counts, (starts, ends, self._columns[symbols]), of_items)
        return counts


def stored_scores(tables: Tables, log_scores: Array) -> Array:
    """Scores as the chart holds its values."""
    if not tables.shortcut.rescales:
        return wide.lift_all(views(log_scores, "log"))
    if ((np.abs(log_scores) > _MILD) & (log_scores > -np.inf)).any():
        raise InexactError
    return np.asarray(np.exp(log_scores))

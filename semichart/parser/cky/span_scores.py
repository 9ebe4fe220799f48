"""CKY and its outside pass, with a score on each item that joins two spans."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from semichart._jit.rings import Ring, Table
from semichart.grammar.indexed.binarize import NONE
from semichart.grammar.weights import views
from semichart.parser.cky.outside_rows import BlockSums, gather, unchain, unpair
from semichart.parser.cky.recurrence import add_chains, add_pairs, fill, width_batches
from semichart.parser.cky.rows import Rows, new_rows
from semichart.parser.core.input import Seeds
from semichart.parser.core.model import Filled
from semichart.parser.core.outside import Outside, new_block_sums, new_sums
from semichart.parser.core.tables import BinaryRules, Closure, Productions, Tables
from semichart.parser.forest.posterior import Posterior
from semichart.semiring.machine import wide
from semichart.semiring.machine.arithmetic import Array, InexactError

# Whatever scaled floats vouch for can be multiplied by 2**±60 and still not round to zero.
_MILD = 60 * math.log(2)


class Scores(NamedTuple):
    """Of the symbols that are scored, item i..j has value[(i * ends + j) * columns + column]."""

    symbol: Table
    column: Table
    ends: int
    columns: int
    value: Table
    # Laid out as the chart: the part of each item that was scored, and then its expected count.
    scored: Table

    def of(self, index: int, start: int, width: int) -> int:
        at: int = (start * self.ends + start + width) * self.columns + self.column[index]
        return at


def fill_scored(
    ring: Ring,
    chart: Rows,
    rules: BinaryRules,
    closure: Closure,
    scores: Scores,
    first_width: int,
    last_width: int,
) -> None:
    for width in range(first_width, last_width + 1):
        add_pairs(ring, chart, rules, width)
        for index in range(len(scores.symbol)):
            row = chart.row(scores.symbol[index], width)
            for start in range(chart.length - width + 1 if row else 0):
                score = scores.value[scores.of(index, start, width)]
                chart.values[row + start] = ring.otimes(score, chart.values[row + start])
                scores.scored[row + start] = chart.values[row + start]
        add_chains(ring, chart, closure, width)


def spread_scored(
    ring: Ring,
    chart: Rows,
    rules: BinaryRules,
    closure: Closure,
    productions: Productions,
    scores: Scores,
    outer: Table,
    partial: BlockSums,
    first_width: int,
    last_width: int,
) -> None:
    for width in range(last_width, first_width - 1, -1):
        unchain(ring, chart, rules, closure, productions, outer, partial, width)
        for index in range(len(scores.symbol) if width > 1 else 0):
            row = chart.row(scores.symbol[index], width)
            for start in range(chart.length - width + 1 if row else 0):
                at, score = row + start, scores.value[scores.of(index, start, width)]
                scores.scored[at] = ring.otimes(scores.scored[at], outer[at])
                outer[at] = ring.otimes(score, outer[at])
        unpair(ring, chart, rules, outer, partial, width)


class ScoredSpans:
    """An algorithm for `Model.answer`. Symbol s takes `log_scores[i, j, columns[s]]`."""

    def __init__(self, log_scores: Array, columns: Array, max_memory: float) -> None:
        self._log_scores, self._columns, self._max_memory = log_scores, columns, max_memory

    def __call__(self, tables: Tables, seeds: Seeds, length: int) -> Rows:
        chart = new_rows(tables, seeds, length, self._max_memory)
        symbols = np.flatnonzero(self._columns != NONE)
        _, ends, columns = self._log_scores.shape
        values = stored_scores(tables, self._log_scores.ravel())
        scored = np.zeros(chart.values.shape)
        self._scores = Scores(symbols, self._columns[symbols], ends, columns, values, scored)
        args = chart, tables.rules, tables.closure
        batches = width_batches(tables, length)
        tables.engine.run(fill, *args, tables.empties, seeds, 0, 1, seconds=batches[0][2] / length)
        for first, last, seconds in batches:
            tables.engine.run(
                fill_scored, *args, self._scores, max(first, 2), last, seconds=seconds
            )
        return chart

    def outside(self, filled: Filled) -> tuple[Posterior, Array]:
        """For the chart that was filled last: its expectations, and those of the scores."""
        posterior, scores = Posterior(filled, self._spread), self._scores
        symbols, starts, ends, positions = filled.chart.stored_items(scores.symbol)
        of_items = scores.scored[positions]
        if of_items.ndim > 1:
            of_items = wide.products(of_items, np.array([wide.ONE]))
        counts = np.zeros(self._log_scores.shape)
        np.add.at(counts, (starts, ends, self._columns[symbols]), of_items)
        return posterior, counts

    def _spread(self, filled: Filled, root_outer: Any) -> Outside:
        tables, chart = filled.tables, filled.chart
        sums, partial = new_sums(filled, root_outer), new_block_sums(tables, chart)
        rules = tables.rules, tables.closure, tables.productions
        args = chart, *rules, self._scores, sums.outer, partial
        for first, last, seconds in reversed(width_batches(tables, chart.length)):
            tables.engine.run(spread_scored, *args, first, last, seconds=3 * seconds)
        ending = chart, tables.productions, filled.seeds, sums, partial
        tables.engine.run(gather, *ending, seconds=len(partial.blocks) * 2e-6)
        return Outside(filled, sums)


def stored_scores(tables: Tables, log_scores: Array) -> Array:
    """Scores as the chart holds its values."""
    if not tables.shortcut.rescales:
        return wide.lift_all(views(log_scores, "log"))
    if ((np.abs(log_scores) > _MILD) & (log_scores > -np.inf)).any():
        raise InexactError
    return np.asarray(np.exp(log_scores))

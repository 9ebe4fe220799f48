"""Pruning CKY's chart, between one width and the next.

Spans of one width are worked on together, so time is saved only by dropping whole rows. A row is
dropped when each of its items is far less promising than the best item on the same span. A dropped
row keeps its values but is no one's child, so all answers are exact for the trees that remain.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from semichart._jit.rings import Ring, Table, lanes_of
from semichart.grammar import Grammar
from semichart.grammar.indexed.binarize import NONE
from semichart.parser.cky.recurrence import fill, width_batches
from semichart.parser.cky.rows import Rows, new_rows
from semichart.parser.core.input import Seeds, Sentence
from semichart.parser.core.model import cost_model
from semichart.parser.core.tables import BinaryRules, Closure, Empties, Tables, binarized
from semichart.semiring.machine.arithmetic import Array

_PRIOR_ROUNDS = 60
_ROUNDING = 1e-9


class Beam:
    """Fills charts of one sentence. Costs decide what is dropped, the same for every semiring."""

    def __init__(
        self, sentence: Sentence, ratio: float, max_memory: float, *, all_items: bool
    ) -> None:
        self._sentence, self._bits = sentence, -math.log2(ratio)
        self._new_rows = partial(new_rows, max_memory=max_memory, all_items=all_items)
        self._costs = cost_model(sentence.grammar).exact
        self._guide: Rows | None = None

    def __call__(self, tables: Tables, seeds: Seeds, length: int) -> Rows:
        if self._guide is None:
            grammar, costs = self._sentence.grammar, self._costs
            priors = grammar._cached("priors", lambda: _prior_costs(grammar))
            own_seeds, _ = self._sentence.seeds(costs)
            floors = np.empty(self._sentence.length + 1 + 2 * lanes_of(costs.operations))
            args = costs, own_seeds, self._sentence.length
            self._guide = self._run(fill_and_prune, *args, priors, floors, self._bits)
        if tables is self._costs:
            return self._guide
        return self._run(fill_within, tables, seeds, length, self._guide.widths)

    def _run(self, kernel: Table, tables: Tables, seeds: Seeds, length: int, *more: Table) -> Rows:
        chart = self._new_rows(tables, seeds, length)
        args = chart, tables.rules, tables.closure, tables.empties, seeds
        for first, last, seconds in width_batches(tables, length):
            tables.engine.run(kernel, *args, first, last, *more, seconds=seconds)
        return chart


def fill_and_prune(
    ring: Ring,
    chart: Rows,
    rules: BinaryRules,
    closure: Closure,
    empties: Empties,
    seeds: Seeds,
    first_width: int,
    last_width: int,
    priors: Table,
    floors: Table,
    bits: float,
) -> None:
    """Fill a chart of costs. An item's promise is its cost plus its symbol's prior cost."""
    for width in range(first_width, last_width + 1):
        fill(ring, chart, rules, closure, empties, seeds, width, width)
        if width > 1:
            _find_floors(ring, chart, width, priors, floors)
            for symbol in range(chart.symbols):
                if chart.row(symbol, width):
                    lag = priors[symbol] + _least_lag(ring, chart, symbol, width, floors)
                    if lag > bits + _ROUNDING:
                        chart.drop(symbol, width)


def _find_floors(ring: Ring, chart: Rows, width: int, priors: Table, floors: Table) -> None:
    """Minus the best promise on each span of this width."""
    blocks, spans = ring.blocks, chart.length - width + 1
    for start in range(0, spans, blocks.lanes):
        best = blocks.zeros()
        for symbol in range(chart.symbols):
            if chart.row(symbol, width):
                costs = chart.read(ring, symbol, start, width)
                best = blocks.oplus(best, blocks.otimes(blocks.repeat(priors[symbol]), costs))
        blocks.store(floors, start, best)
    for start in range(spans + blocks.lanes):
        if start >= spans:
            floors[start] = math.inf
        elif -math.inf < floors[start] < math.inf:  # beside an endless gain, nothing is dropped
            floors[start] = -floors[start]


def _least_lag(ring: Ring, chart: Rows, symbol: int, width: int, floors: Table) -> float:
    """The least by which one of a row's costs is above the best promise on its span."""
    blocks, spans = ring.blocks, chart.length - width + 1
    lags = blocks.zeros()
    for start in range(0, spans, blocks.lanes):
        costs = blocks.load(chart.values, chart.row(symbol, width) + start, blocks.lanes)
        lag = blocks.otimes(blocks.load(floors, start, blocks.lanes), costs)
        lags = blocks.oplus(lags, lag)
    spare, least = len(floors) - blocks.lanes, math.inf
    blocks.store(floors, spare, lags)
    for lane in range(blocks.lanes):
        least = ring.oplus(least, floors[spare + lane])
    return least


def fill_within(
    ring: Ring,
    chart: Rows,
    rules: BinaryRules,
    closure: Closure,
    empties: Empties,
    seeds: Seeds,
    first_width: int,
    last_width: int,
    kept: Table,
) -> None:
    """Fill a chart, dropping the rows that are not in the masks `kept` of another."""
    for width in range(first_width, last_width + 1):
        fill(ring, chart, rules, closure, empties, seeds, width, width)
        for symbol in range(chart.symbols):
            if chart.row(symbol, width) and not chart.is_in(kept, symbol, width):
                chart.drop(symbol, width)


def _prior_costs(grammar: Grammar) -> Array:
    """−log₂ of about how often each symbol occurs in a tree, by the normalised weights."""
    structure, logs = binarized(grammar), grammar._weights.log_prob
    symbols = len(structure.names)
    logs = np.concatenate([logs, np.zeros(1 + len(structure.matches))])
    totals = np.full(symbols, -math.inf)
    np.logaddexp.at(totals, structure.parent, logs[structure.source])
    np.logaddexp.at(totals, structure.entry_symbol, logs[structure.entry_source])
    shares = np.exp(logs[structure.source] - np.nan_to_num(totals[structure.parent]))
    children = np.concatenate([structure.left, structure.right])
    parents, shares = (np.tile(c, 2)[children != NONE] for c in (structure.parent, shares))
    at_depth, counts = np.zeros(symbols), np.zeros(symbols)
    at_depth[structure.start] = 1.0
    for _ in range(_PRIOR_ROUNDS):
        counts += at_depth
        below = np.bincount(children[children != NONE], shares * at_depth[parents], symbols)
        at_depth[:] = below / max(1.0, below.sum())  # a grammar may branch without end
    costs: Array = -np.log2(np.maximum(counts, counts[counts > 0].min()))
    # What is no one's child, such as a root, is no rival to the items that wider ones need.
    costs[np.setdiff1d(np.arange(symbols), children)] = math.inf
    return costs

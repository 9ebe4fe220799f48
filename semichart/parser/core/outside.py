"""Running the outside pass over a filled chart, and reading its results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from semichart._jit.rings import filled_values
from semichart.grammar.indexed.binarize import NONE
from semichart.parser.cky.outside_rows import (
    BlockSums,
    Spans,
    Sums,
    gather,
    spread_items,
    spread_rows,
)
from semichart.parser.cky.recurrence import width_batches
from semichart.parser.cky.rows import Rows
from semichart.parser.core.guard import vouch_for
from semichart.parser.core.model import Filled
from semichart.parser.core.tables import Tables
from semichart.parser.core.ways import new_reader
from semichart.semiring.machine.arithmetic import Array


@dataclass(frozen=True)
class Outside:
    filled: Filled
    sums: Sums

    def value(self, symbol: int, start: int, end: int) -> Any:
        """An item's outside value in the semiring, after a pass that began from one."""
        filled = self.filled
        position, scales = filled.chart.position(symbol, start, end), filled.scales
        if filled.stored(symbol, start, end) is filled.tables.operations.zero:
            position = 0
        stored = filled.stored_at([position], self.sums.outer)[0]
        return filled.decode_scaled(stored, scales[-1] - scales[0] - scales[end] + scales[start])


def outside_pass(filled: Filled, root_outer: Any = None) -> Outside:
    """`root_outer` is a stored value to begin from; it is one unless given."""
    tables, sums = filled.tables, new_sums(filled, root_outer)
    if isinstance(filled.chart, Rows):
        partial = new_block_sums(tables, filled.chart)
        args = filled.chart, tables.rules, tables.closure, tables.productions, sums, partial
        for first, last, seconds in reversed(width_batches(tables, filled.sentence.length)):
            tables.engine.run(spread_rows, *args, first, last, seconds=3 * seconds)
        last_args = filled.chart, tables.productions, filled.seeds, sums, partial
        tables.engine.run(gather, *last_args, seconds=len(partial.blocks) * 2e-6)
    else:
        _spread_sparse(filled, sums)
    if root_outer is None:
        vouch_for(tables, sums.outer)
    return Outside(filled, sums)


def new_sums(filled: Filled, root_outer: Any) -> Sums:
    tables, chart, operations = filled.tables, filled.chart, filled.tables.operations
    if root_outer is None:
        one = tables.shortcut.narrow(tables.exact_operations.pack([tables.arithmetic.one]))
        root_outer = operations.unpack(one)[0]
    # Blocks run past the end of the last row.
    outer = filled_values(operations, chart.positions() + getattr(chart, "lanes", 0))
    if position := chart.position(*filled.root):
        outer[position] = root_outer
    uses = filled_values(operations, len(tables.grammar.parent))
    return Sums(outer, uses, filled_values(operations, len(filled.seeds.symbol)))


def new_block_sums(tables: Tables, chart: Rows) -> BlockSums:
    def slots() -> Array:
        grammar = tables.grammar
        vanishes = np.zeros(len(grammar.names) + 1, bool)
        vanishes[[NONE, *tables.weighting.empty]] = True
        keep_span = np.flatnonzero(vanishes[grammar.left] | vanishes[grammar.right])
        return np.concatenate([tables.index.production, keep_span]).astype(np.int32)

    productions = tables._cached("outside", slots)
    # What loads find past the last row gets multiplied by zero, so it must not be NaN.
    used = chart.positions()
    chart.values[used : used + chart.lanes] = filled_values(tables.operations, chart.lanes)
    return BlockSums(productions, filled_values(tables.operations, len(productions) * chart.lanes))


def _spread_sparse(filled: Filled, sums: Sums) -> None:
    tables = filled.tables
    symbols, starts, ends, _ = filled.chart.stored_items(np.arange(tables.index.symbols))
    order = np.lexsort((starts, starts - ends))
    symbols, starts, ends = symbols[order], starts[order], ends[order]
    first = np.flatnonzero(np.diff(starts, prepend=-1) | np.diff(ends, prepend=-1))
    columns = np.append(first, len(symbols)), starts[first], ends[first], symbols
    spans, reader = Spans(*(column.astype(np.int32) for column in columns)), new_reader(filled)
    per_span = len(tables.grammar.parent) * min(filled.sentence.length + 1, 100) + 1
    batch, seconds = int(2e7 / per_span) + 1, len(first) * per_span * 1e-6
    for span in range(0, len(first), batch):
        bounds = span, min(span + batch, len(first))
        tables.engine.run(
            spread_items, reader, tables.closure, spans, sums, *bounds, seconds=seconds
        )

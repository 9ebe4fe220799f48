"""Running Earley's kernels over a sentence, and growing the chart as they go."""

from dataclasses import dataclass

import numpy as np

from semichart._jit.rings import MASK_BITS
from semichart.parser.core.filled import Filled, Sums
from semichart.parser.core.input import Input, Seeds
from semichart.parser.core.tables import Tables
from semichart.parser.core.ways import new_reader
from semichart.parser.earley.columns import Columns, new_columns, with_room
from semichart.parser.earley.lookups import lookups
from semichart.parser.earley.outlook import Outlook
from semichart.parser.earley.outside_items import Spans, spread_items
from semichart.parser.earley.steps import Work, advance


@dataclass(frozen=True)
class Earley:
    max_memory: float

    def fill(self, tables: Tables, sentence: Input, seeds: Seeds, all_items: bool) -> Columns:
        return self._run(tables, seeds, all_items).chart

    def spread(self, filled: Filled, sums: Sums) -> None:
        tables = filled.tables
        symbols, starts, ends, _ = filled.chart.stored_items(np.arange(tables.binarized.symbols))
        order = np.lexsort((starts, starts - ends))
        symbols, starts, ends = symbols[order], starts[order], ends[order]
        first = np.flatnonzero(np.diff(starts, prepend=-1) | np.diff(ends, prepend=-1))
        columns = np.append(first, len(symbols)), starts[first], ends[first], symbols
        spans, reader = Spans(*(column.astype(np.int32) for column in columns)), new_reader(filled)
        per_span = len(tables.binarized.parent) * min(filled.sentence.length + 1, 100) + 1
        batch, seconds = int(2e7 / per_span) + 1, len(first) * per_span * 1e-6
        for span in range(0, len(first), batch):
            bounds = span, min(span + batch, len(first))
            tables.engine.run(
                spread_items, reader, tables.closure, spans, sums, *bounds, seconds=seconds
            )

    def dead_end(self, tables: Tables, seeds: Seeds) -> tuple[int, list[str], bool]:
        """Where a sentence with no parse goes wrong.

        Gives the last position that some sentence of the grammar reaches, the words that can come
        there, and whether a sentence can end there.
        """
        work, binarized = self._run(tables, seeds, False), tables.binarized
        _, starts, ends, _ = work.chart.stored_items(np.arange(binarized.symbols))
        position = int(ends[starts < ends].max(initial=0))
        possible = work.predicted[position * binarized.symbols :][binarized.entry_symbol] > 0
        possible &= tables.entry_weight != tables.operations.zero
        words, numbers = list(binarized.words), np.unique(binarized.entry_word[possible]).tolist()
        can_end = bool(work.chart.position(binarized.start, 0, position))
        return position, [words[number] for number in numbers], can_end

    def _run(self, tables: Tables, seeds: Seeds, all_items: bool) -> Work:
        """Run to the end. With `all_items`, every symbol counts as predicted everywhere."""
        length = len(seeds.first) - 2
        chart, cells = new_columns(tables, length, self.max_memory)
        work = Work(
            *(chart, cells, tables.rules, tables.closure, tables.empties, lookups(tables), seeds),
            predicted=np.full((length + 1) * chart.symbols, all_items, np.uint8),
            stack=np.empty(chart.symbols, np.int32),
            due_steps=np.zeros(len(tables.closure.child) // MASK_BITS + 1, np.uint64),
        )
        size = len(tables.rules.parent) * (1 + length * length / 50) + chart.symbols + 50
        with Outlook(tables, seeds, self.max_memory) as outlook:
            while work.chart.finished[0] <= length:
                tables.engine.run(advance, work, seconds=size * length * 1e-6)
                outlook.check(work.chart, cells)
                work = work._replace(chart=with_room(work.chart, cells, tables, self.max_memory))
        return work

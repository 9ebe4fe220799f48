"""What to do about a line whose chart is on course to pass the limit on memory.

CKY knows its chart's size beforehand. Earley's shows only as it grows, and on an ambiguous line
the cubic work to reach the limit would take days. The course is certain only while the line
repeats itself, so such a line is refused, and any other gets a progress bar.
"""

from collections.abc import Callable
from contextlib import ExitStack
from itertools import pairwise

import numpy as np

from semichart._support.limits import check_memory
from semichart._support.progress import progress_bar
from semichart.parser.core.input import Seeds
from semichart.parser.core.tables import Tables
from semichart.parser.earley.columns import Cells, Columns, item_bytes
from semichart.semiring.machine.arithmetic import OBJECT

_LEAST_WORDS = 128
_PATIENCE = 8  # calls of the compiled kernel that ran for their whole time
_ITEMS_PER_CALL = 500_000  # with more, the work went into new items, which the limit itself stops
_QUADRATIC = 3.5  # times as many items in twice as many words
_REPEATS = 8  # a phrase that repeats, and what comes before, are each at most 1/8 of the words done


class Outlook(ExitStack):
    def __init__(self, tables: Tables, seeds: Seeds, max_memory: float) -> None:
        super().__init__()
        self._item_bytes, self._max_memory = item_bytes(tables), max_memory
        self._patience = 1 if tables.operations.dtype == OBJECT else _PATIENCE
        self._seeds = seeds
        self._full_calls = self._shown = 0
        self._advance: Callable[[int], None] | None = None

    def check(self, chart: Columns, cells: Cells) -> None:
        """Call after each run of the kernel."""
        done, items = int(chart.finished[0]), chart.positions()
        self._full_calls += not cells.tally[2]  # otherwise it stopped for want of room
        if self._advance:
            self._advance(done - 1 - self._shown)
            self._shown = done - 1
            return
        is_ambiguous = self._full_calls >= max(self._patience, items / _ITEMS_PER_CALL)
        if is_ambiguous and _LEAST_WORDS <= done <= chart.length // 2:
            by_half = int(chart.first[done // 2 * chart.symbols])
            rate = items * self._item_bytes / done**2
            if items >= _QUADRATIC * by_half and rate * chart.length**2 > self._max_memory:
                certain = rate * _end_of_repeats(self._seeds, done) ** 2
                check_memory(int(certain), self._max_memory, chart.length)
                bar = progress_bar(None, "Parsing", chart.length, "words")
                self._advance = self.enter_context(bar)


def _end_of_repeats(seeds: Seeds, done: int) -> int:
    """How far the line goes on as its first `done` words do. Words with the same tags are alike."""
    kinds: dict[bytes, int] = {}
    tags = (seeds.symbol[first:last].tobytes() for first, last in pairwise(seeds.first.tolist()))
    skipped = done // _REPEATS
    words = np.array([kinds.setdefault(own, len(kinds)) for own in tags][skipped:])
    differences = (np.append(words[n:] != words[:-n], True) for n in range(1, skipped + 1))
    return skipped + max(int(differs.argmax()) for differs in differences)

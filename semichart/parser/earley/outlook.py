"""Refusing early a line whose chart is on course to pass the limit on memory.

CKY knows its chart's size beforehand. Earley's shows only as it grows, and on an ambiguous line
the cubic work to reach the limit would take days.
"""

from semichart._support.limits import check_memory
from semichart.parser.core.tables import Tables
from semichart.parser.earley.columns import Cells, Columns
from semichart.semiring.machine.arithmetic import OBJECT

_LEAST_WORDS = 128
_PATIENCE = 8  # calls of the compiled kernel that ran for their whole time
_ITEMS_PER_CALL = 500_000  # with more, the work went into new items, which the limit itself stops
_QUADRATIC = 3.5  # times as many items in twice as many words


class Outlook:
    def __init__(self, tables: Tables, max_memory: float) -> None:
        self._item_bytes, self._max_memory = tables.operations.value_size + 4, max_memory
        self._patience = 1 if tables.operations.dtype == OBJECT else _PATIENCE
        self._full_calls = 0

    def check(self, chart: Columns, cells: Cells) -> None:
        """Call after each run of the kernel."""
        done, items = int(chart.finished[0]), chart.positions()
        self._full_calls += not cells.tally[2]  # otherwise it stopped for want of room
        is_ambiguous = self._full_calls >= max(self._patience, items / _ITEMS_PER_CALL)
        if is_ambiguous and _LEAST_WORDS <= done <= chart.length // 2:
            by_half = int(chart.first[done // 2 * chart.symbols])
            if items >= _QUADRATIC * by_half:
                expected = items * (chart.length / done) ** 2 * self._item_bytes
                check_memory(int(expected), self._max_memory, chart.length)

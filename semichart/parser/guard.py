"""Making sure that a shortcut's chart is right."""

from typing import Any

from semichart.parser.compile.rings import Ring, Table
from semichart.parser.tables import Tables
from semichart.semiring.arithmetic import InexactError


def vouch_for(tables: Tables, values: Any) -> None:
    """Raise `InexactError` unless the tables' shortcut can be trusted to have computed these."""
    shortcut = tables.shortcut
    shortcut.check(values)
    if shortcut.rescales:
        bounds = 1 / shortcut.largest, shortcut.largest
        if tables.engine.run(_count_outside, values, *bounds, seconds=len(values) * 2e-6):
            raise InexactError


def _count_outside(ring: Ring, values: Table, low: float, high: float) -> int:
    """With no branch in it, the loop is compiled to vector instructions. A NaN counts."""
    inside = 0
    for index in range(len(values)):
        value = values[index]
        inside += (value <= high) & ((value >= low) | (value == 0.0))
    return len(values) - inside

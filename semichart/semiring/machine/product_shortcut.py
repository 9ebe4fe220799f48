"""A pair of machine values as one flat tuple of floats, so that a product is compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from semichart.semiring.machine.arithmetic import (
    FLOAT,
    OBJECT,
    Arithmetic,
    Array,
    InexactError,
    Operations,
    Shortcut,
)

Operation: TypeAlias = Callable[[Any, Any], Any]


class SideBySide(Shortcut):
    """Raises `InexactError` unless both parts can work in machine numbers."""

    def __init__(
        self, parts: tuple[Arithmetic, Arithmetic], zero: tuple[Any, Any], *weights: Array
    ) -> None:
        self._parts, self._zero = parts, zero
        self._shortcuts = [
            _machine_form(part, [self._side(pairs, index) for pairs in weights])
            for index, part in enumerate(parts)
        ]
        first, second = (_over_tuples(shortcut.operations) for shortcut in self._shortcuts)
        self._cut = len(first.zero)
        self.operations = Operations(
            first.zero + second.zero,
            _joined(first.oplus, second.oplus, self._cut),
            _joined(first.otimes, second.otimes, self._cut),
            np.dtype((FLOAT, (self._cut + len(second.zero),))),
        )

    def narrow(self, values: Array, exponents: Array | int = 0) -> Array:
        sides = [s.narrow(self._side(values, index)) for index, s in enumerate(self._shortcuts)]
        return np.column_stack(sides).astype(FLOAT)

    def widen(self, value: Any, exponent: int) -> Any:
        if value == self.operations.zero:
            return self._zero
        sides = zip(self._shortcuts, self._split(np.array([value])), strict=True)
        return tuple(s.widen(s.operations.unpack(side)[0], 0) for s, side in sides)

    def check(self, chart_values: Array) -> None:
        for shortcut, side in zip(self._shortcuts, self._split(chart_values), strict=True):
            shortcut.check(side)

    def _side(self, pairs: Array, index: int) -> Array:
        return self._parts[index].operations.pack(pair[index] for pair in pairs)

    def _split(self, rows: Array) -> list[Array]:
        """Each part's columns, in the type and shape of its own values."""
        dtypes = [shortcut.operations.dtype for shortcut in self._shortcuts]
        return [
            (side if dtype.shape else side[:, 0]).astype(dtype.base, copy=False)
            for side, dtype in zip(np.hsplit(rows, [self._cut]), dtypes, strict=True)
        ]


def _machine_form(part: Arithmetic, weights: list[Array]) -> Shortcut:
    # A shortcut that rescales will not do, as one scale cannot suit both parts.
    if part.operations.dtype != OBJECT:
        return Shortcut(part.operations)
    if not part.shortcut or (shortcut := part.shortcut(*weights)).rescales:
        raise InexactError
    # A float holds each whole number that a shortcut's check lets through, if it holds the zero.
    if shortcut.operations.dtype.kind == "i" and abs(shortcut.operations.zero) >= 2**53:
        raise InexactError
    return shortcut


def _over_tuples(operations: Operations) -> Operations:
    if operations.dtype.shape:
        return operations
    kind = {"b": bool, "i": int, "f": float}[operations.dtype.kind]

    def wrapped(operation: Operation) -> Operation:
        # Numba has no float() of a bool.
        return lambda a, b: (1.0 * operation(kind(a[0]), kind(b[0])),)

    zero = (float(operations.zero),)
    return Operations(zero, wrapped(operations.oplus), wrapped(operations.otimes))


def _joined(first: Operation, second: Operation, cut: int) -> Operation:
    return lambda a, b: first(a[:cut], b[:cut]) + second(a[cut:], b[cut:])

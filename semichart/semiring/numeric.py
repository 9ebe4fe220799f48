"""A user's own semiring over machine numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, Generic, TypeVar

import numpy as np

from semichart.rule import Rule
from semichart.semiring.arithmetic import (
    FLOAT,
    Arithmetic,
    Array,
    InexactError,
    Operations,
    Shortcut,
    plain_arithmetic,
)

T = TypeVar("T")


@dataclass(frozen=True)
class NumericSemiring(Generic[T]):
    """A semiring of plain functions over a number or a fixed tuple of floats.

    `oplus` and `otimes` are compiled into the parser, so they may use what Numba supports.
    `lift` and `star` run in Python.
    """

    _: KW_ONLY
    zero: T
    one: T
    oplus: Callable[[T, T], T]
    otimes: Callable[[T, T], T]
    lift: Callable[[Rule], T]
    star: Callable[[T], T] | None = None
    commutative: bool = False
    idempotent: bool = False

    def __post_init__(self) -> None:
        for name in ("oplus", "otimes", "lift", *["star"] * (self.star is not None)):
            if not callable(getattr(self, name)):
                raise TypeError(f"{name} must be a function, not {getattr(self, name)!r}")
        if _length(self.zero) != _length(self.one):
            raise TypeError(f"zero and one differ in shape: {self.zero!r} and {self.one!r}")

    def _arithmetic(self) -> Arithmetic:
        def encode(value: T) -> T:
            if _length(value) != _length(self.zero):
                raise TypeError(f"the weight {value!r} differs in shape from zero, {self.zero!r}")
            return value

        return replace(
            plain_arithmetic(self),
            encode=encode,
            shortcut=lambda *weights: _MachineNumbers(self, np.concatenate(weights)),
        )


def _length(value: object) -> int:
    """The length of a tuple of numbers, or 0 for a number."""
    parts = value if isinstance(value, tuple) and value else (value,)
    if not all(isinstance(part, Real | np.bool_) for part in parts):
        raise TypeError(
            f"a NumericSemiring works on a number or a tuple of floats, not {value!r}; "
            "for other values, write a class with zero, one, oplus, otimes and lift"
        )
    if any(part != part for part in parts):
        raise ValueError(f"{value!r} is no value of a semiring")
    return len(value) if isinstance(value, tuple) else 0


class _MachineNumbers(Shortcut):
    """The user's functions on machine numbers, for as long as those act as Python's do."""

    def __init__(self, semiring: NumericSemiring[Any], weights: Array) -> None:
        zero, one = semiring.zero, semiring.one
        samples = [zero, one, semiring.oplus(one, one), semiring.otimes(one, one), *weights]
        kinds = set(map(type, samples))
        if isinstance(zero, tuple):
            dtype, zero = np.dtype((FLOAT, (len(zero),))), tuple(map(float, zero))
        elif all(issubclass(kind, bool | np.bool_) for kind in kinds):
            dtype, zero = np.dtype(bool), bool(zero)
        elif all(issubclass(kind, int | np.integer) for kind in kinds):
            dtype, zero = np.dtype(np.int64), int(zero)
        elif all(issubclass(kind, int | float | np.number) for kind in kinds):
            dtype, zero = FLOAT, float(zero)
        else:
            raise InexactError
        self.operations = Operations(zero, semiring.oplus, semiring.otimes, dtype)
        self._largest_weight = self._largest(self.narrow(weights))

    def narrow(self, values: Array, exponents: Array | int = 0) -> Array:
        try:
            narrowed = self.operations.pack(values)
        except OverflowError:
            raise InexactError from None
        if narrowed.dtype != FLOAT and (narrowed != values).any():
            raise InexactError
        return narrowed

    def check(self, chart_values: Array) -> None:
        if chart_values.dtype == np.int64:
            # Python's integers never wrap around; these cannot have if all stayed this small.
            if self._largest(chart_values) ** 2 * self._largest_weight >= 2**52:
                raise InexactError
        elif chart_values.dtype == FLOAT and np.isnan(chart_values.max(initial=0)):
            # Compiled code multiplies by zero where Python skips it, and 0 · ∞ is NaN.
            raise InexactError

    def _largest(self, values: Array) -> float:
        if values.dtype != np.int64:
            return 1.0
        return float(np.abs(values[values != self.operations.zero].astype(float)).max(initial=1))

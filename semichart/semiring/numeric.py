"""A user's own semiring over machine numbers."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Real
from typing import Any, Generic, TypeVar

import numpy as np

from semichart.rule import Rule
from semichart.semiring.compare import equal
from semichart.semiring.machine.arithmetic import (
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


def _sparing_zero(operations: Operations, one: Any) -> Operations:
    """The operations, with a test for zero put in front of each that needs one.

    Python skips zeros and compiled code does not, and the usual log sum makes NaN of two.
    """
    zero, oplus, otimes = operations.zero, operations.oplus, operations.otimes

    def gives(operation: Callable[[Any, Any], Any], other: Any, expected: Any) -> bool:
        try:
            with np.errstate(all="ignore"):
                results = operation(zero, zero), operation(zero, other), operation(other, zero)
        except (ArithmeticError, ValueError):
            return False
        return equal(results, (zero, expected, expected))

    def guarded_oplus(a: Any, b: Any) -> Any:
        return b if a == zero else a if b == zero else oplus(a, b)

    def guarded_otimes(a: Any, b: Any) -> Any:
        return zero if a == zero or b == zero else otimes(a, b)

    return replace(
        operations,
        oplus=oplus if gives(oplus, one, one) else guarded_oplus,
        otimes=otimes if gives(otimes, one, zero) else guarded_otimes,
    )


class _MachineNumbers(Shortcut):
    """The user's functions on machine numbers, for as long as those act as Python's do."""

    def __init__(self, semiring: NumericSemiring[Any], weights: Array) -> None:
        zero, one = semiring.zero, semiring.one
        samples = [zero, one, semiring.oplus(one, one), semiring.otimes(one, one), *weights]
        parts = [part for value in samples for part in value] if _length(zero) else samples
        kinds = {type(part) for part in parts if abs(part) != math.inf}
        if not all(issubclass(kind, int | float | np.number | np.bool_) for kind in kinds):
            raise InexactError
        # Whole numbers stay exact, also where an infinity among them calls for floats.
        self._whole = not _length(zero) and all(issubclass(k, int | np.integer) for k in kinds)
        finite = not any(abs(part) == math.inf for part in parts)
        dtype: np.dtype
        if isinstance(zero, tuple):
            dtype, zero = np.dtype((FLOAT, (len(zero),))), tuple(map(float, zero))
        elif finite and all(issubclass(kind, bool | np.bool_) for kind in kinds):
            dtype, zero, self._whole = np.dtype(bool), bool(zero), False
        elif finite and self._whole:
            dtype, zero = np.dtype(np.int64), int(zero)
        else:
            dtype, zero = FLOAT, float(zero)
        operations = Operations(zero, semiring.oplus, semiring.otimes, dtype)
        self.operations, self._otimes = operations, semiring.otimes
        self.narrow(np.fromiter([zero], object))  # a zero beyond 64 bits cannot be compiled
        self.operations = _sparing_zero(operations, one)
        self._largest_weight = self._largest(self.narrow(weights)) if self._whole else 1

    def narrow(self, values: Array, exponents: Array | int = 0) -> Array:
        try:
            narrowed = self.operations.pack(values)
        except OverflowError:
            raise InexactError from None
        if (self._whole or narrowed.dtype != FLOAT) and (narrowed != values).any():
            raise InexactError
        return narrowed

    def widen(self, value: Any, exponent: int) -> Any:
        return int(value) if self._whole and value % 1 == 0 else value

    def check(self, chart_values: Array) -> None:
        if chart_values.dtype == FLOAT and np.isnan(chart_values.max(initial=0)):
            # Compiled code multiplies by zero where Python skips it, and 0 · ∞ is NaN.
            raise InexactError
        if self._whole:
            # Python's integers never wrap or round; these cannot have if all stayed this small.
            value, weight = self._largest(chart_values), self._largest_weight
            adds = self._otimes(value, value + weight) == 2 * value + weight
            if (2 * value + weight if adds else value * value * weight) >= 2**52:
                raise InexactError

    def _largest(self, values: Array) -> int:
        sizes = np.abs(values[values != self.operations.zero].astype(float))
        return int(sizes[sizes < math.inf].max(initial=1))

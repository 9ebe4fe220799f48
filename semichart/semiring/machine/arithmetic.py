"""What a semiring declares to the parser about how to compute with it.

A user sees a semiring's values. The parser computes in the semiring's `Arithmetic`, which may
hold them in another form: one that cannot underflow, say, or one that puts work off. An
arithmetic may also offer a `Shortcut`: cheaper operations on machine numbers, which are right for
most inputs and can tell when they were not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from semichart.derivation import Labels, Step
from semichart.errors import LawError
from semichart.semiring.compare import has_nan
from semichart.semiring.cycles.growth import bulk
from semichart.semiring.protocol import Semiring, require_semiring

Array: TypeAlias = NDArray[Any]
OBJECT = np.dtype(object)
FLOAT = np.dtype(np.float64)


class RuleWeights(NamedTuple):
    """The three views of a rule's weight, for many rules at once."""

    prob: Array
    log_prob: Array
    cost: Array


@dataclass(frozen=True)
class Operations:
    """All that the recurrence needs. It is compiled unless `dtype` is that of Python objects."""

    zero: Any
    oplus: Callable[[Any, Any], Any]
    otimes: Callable[[Any, Any], Any]
    dtype: np.dtype[Any] = OBJECT

    def pack(self, values: Iterable[Any]) -> Array:
        """An array with an entry for each value; a machine tuple takes a row."""
        return np.fromiter(values, self.dtype)

    def unpack(self, array: Array) -> list[Any]:
        """Python values, in which every machine zero is the very object `zero`."""
        values: list[Any] = array.tolist()
        if array.dtype == OBJECT:
            return values
        zero = self.zero
        return [
            zero if v == zero else v for v in (map(tuple, values) if array.ndim > 1 else values)
        ]


class InexactError(ArithmeticError):
    """A shortcut cannot vouch for its result, so the arithmetic itself must do the work."""


class Shortcut:
    """Cheaper operations for one table of weights. Any method may raise `InexactError`.

    A shortcut that rescales holds each value divided by a power of two, its `exponent`. This base
    class cuts nothing short: it stands for the arithmetic's own operations.
    """

    rescales = False
    # If it does, each value in a chart must be zero or lie between 1 / largest and largest.
    # With a `largest` of zero, some weights are too small to be held.
    largest = np.inf

    def __init__(self, operations: Operations) -> None:
        self.operations = operations

    def exponents(self, values: Array) -> Array:
        """The power of two by which each value is best divided."""
        return np.zeros(len(values), np.int64)

    def narrow(self, values: Array, exponents: Array | int = 0) -> Array:
        """Turn values of the arithmetic into values of the shortcut."""
        return values

    def widen(self, value: Any, exponent: int) -> Any:
        """Turn one value of the shortcut into a value of the arithmetic."""
        return value

    def check(self, chart_values: Array) -> None:
        """Look over everything that the recurrence computed."""


class Guessing(NamedTuple):
    """Exact numbers never round onto a limit, so it is approached, guessed and then checked."""

    shorten: Callable[[Any], Any]  # a value that is barely less, and cheaper to compute with
    simplest: Callable[[Any, Any], Any]  # the simplest value within an error of a given one


def _unchanged(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Arithmetic:
    """A semiring as the parser computes in it."""

    operations: Operations
    one: Any
    star: Callable[[Any], Any] | None = None
    commutative: bool = False
    # Between the semiring's values and ours.
    encode: Callable[[Any], Any] = field(default=_unchanged)
    decode: Callable[[Any], Any] = field(default=_unchanged)
    # `encode(lift(rule))` for all rules at once, from their weights alone.
    lift_all: Callable[[RuleWeights], Array] | None = None
    # For values that spell out derivations: the value of a step that is not a rule.
    lift_step: Callable[[Step], Any] | None = None
    # For values that hold trees: the same value, with trees that go by a grammar's `labels`.
    relabel: Callable[[Any, Labels], Any] = field(default=lambda value, labels: value)
    # Given the weights of the rules over symbols, and those of the rules over words.
    shortcut: Callable[[Array, Array], Shortcut] | None = None
    # For fixed points: a form of a value that `==` can compare, and a measure of its growth.
    evaluate: Callable[[Any], Any] = field(default=_unchanged)
    size: Callable[[Any], int] = field(default=bulk)
    guessing: Guessing | None = None
    # Where each value is a tuple whose members have nothing to do with each other.
    parts: tuple[Arithmetic, ...] = ()


def arithmetic_of(semiring: Semiring[Any]) -> Arithmetic:
    """The arithmetic that a semiring's class declares, or else one over its own values."""
    require_semiring(semiring)
    declarer = next((c for c in type(semiring).__mro__ if "_arithmetic" in vars(c)), None)

    def overridden(name: str) -> bool:
        # A subclass that changes an operation must not be run in its parent's arithmetic.
        if getattr(declarer, name, None) is None:
            return False
        own = getattr(semiring, "__dict__", {})
        return name in own or getattr(type(semiring), name) is not getattr(declarer, name)

    if declarer is None:
        return plain_arithmetic(semiring)
    declared: Arithmetic = vars(declarer)["_arithmetic"](semiring)
    if not any(map(overridden, ("zero", "one", "oplus", "otimes", "star"))):
        return replace(declared, lift_all=None) if overridden("lift") else declared

    # What the parent knew of its own operations need not hold of the new ones.
    plain = plain_arithmetic(semiring)
    if hasattr(declarer, "star") and not overridden("star"):
        plain = replace(plain, star=None)
    if overridden("otimes"):
        says = next((c for c in type(semiring).__mro__ if "commutative" in vars(c)), declarer)
        if issubclass(declarer, says):
            plain = replace(plain, commutative=False)
    if lift_step := declared.lift_step:
        plain = replace(plain, lift_step=lambda step: declared.decode(lift_step(step)))
    return plain


def plain_arithmetic(semiring: Semiring[Any]) -> Arithmetic:
    """The semiring's own operations on its own values."""
    return Arithmetic(
        Operations(semiring.zero, semiring.oplus, semiring.otimes),
        semiring.one,
        getattr(semiring, "star", None),
        bool(getattr(semiring, "commutative", False)),
        decode=_refuse_nan,
    )


def _refuse_nan(value: Any) -> Any:
    if has_nan(value):
        raise LawError(
            f"the semiring's operations gave {value!r}; oplus and otimes must never give NaN, "
            "so see what they make of infinity (∞ − ∞, 0 · ∞)",
            "closure under oplus and otimes",
            (value,),
        )
    return value

"""Testing that a semiring is one."""

import inspect
import itertools
from collections.abc import Callable, Iterable
from typing import TypeVar

from semichart.errors import LawError
from semichart.semiring.compare import close
from semichart.semiring.cycles.series import NO_VALUE
from semichart.semiring.machine.arithmetic import Value
from semichart.semiring.protocol import Semiring, require_semiring

T = TypeVar("T")


class _DeclinedError(Exception):
    """A star declined a sum, as it may where the sum has no value."""


def check_laws(semiring: Semiring[T], samples: Iterable[T], *, tolerance: float = 1e-9) -> None:
    """Raise `LawError` if a law fails on any choice of the samples, zero and one.

    The laws include those of `star`, `commutative` and `idempotent` where the semiring declares
    them. Floats, also inside tuples, dicts, arrays and dataclasses, may differ by `tolerance`.
    """
    require_semiring(semiring)
    values = [*samples, semiring.zero, semiring.one]
    for law, sides in _laws(semiring).items():
        names = list(inspect.signature(sides).parameters)
        for chosen in itertools.product(values, repeat=len(names)):
            try:
                left, right = sides(*chosen)
            except _DeclinedError:
                continue
            if not close(left, right, tolerance):
                given = ", ".join(f"{n} = {v!r}" for n, v in zip(names, chosen, strict=True))
                raise LawError(f"{law} fails for {given}: {left!r} ≠ {right!r}", law, chosen)


def _laws(semiring: Semiring) -> dict[str, Callable[..., tuple[Value, Value]]]:
    """Each law that applies, as a function from values to the two sides."""
    zero, one, plus, times = semiring.zero, semiring.one, semiring.oplus, semiring.otimes
    laws: dict[str, Callable[..., tuple[Value, Value]]] = {
        "the identity of oplus (a ⊕ 0 = a)": lambda a: (plus(a, zero), a),
        "the commutativity of oplus (a ⊕ b = b ⊕ a)": lambda a, b: (plus(a, b), plus(b, a)),
        "the associativity of oplus ((a ⊕ b) ⊕ c = a ⊕ (b ⊕ c))": lambda a, b, c: (
            plus(plus(a, b), c),
            plus(a, plus(b, c)),
        ),
        "the left identity of otimes (1 ⊗ a = a)": lambda a: (times(one, a), a),
        "the right identity of otimes (a ⊗ 1 = a)": lambda a: (times(a, one), a),
        "left annihilation by zero (0 ⊗ a = 0)": lambda a: (times(zero, a), zero),
        "right annihilation by zero (a ⊗ 0 = 0)": lambda a: (times(a, zero), zero),
        "the associativity of otimes ((a ⊗ b) ⊗ c = a ⊗ (b ⊗ c))": lambda a, b, c: (
            times(times(a, b), c),
            times(a, times(b, c)),
        ),
        "left distributivity (a ⊗ (b ⊕ c) = a⊗b ⊕ a⊗c)": lambda a, b, c: (
            times(a, plus(b, c)),
            plus(times(a, b), times(a, c)),
        ),
        "right distributivity ((a ⊕ b) ⊗ c = a⊗c ⊕ b⊗c)": lambda a, b, c: (
            times(plus(a, b), c),
            plus(times(a, c), times(b, c)),
        ),
    }
    if getattr(semiring, "commutative", False):
        laws["the declared commutativity of otimes (a ⊗ b = b ⊗ a)"] = lambda a, b: (
            times(a, b),
            times(b, a),
        )
    if getattr(semiring, "idempotent", False):
        laws["the declared idempotence of oplus (a ⊕ a = a)"] = lambda a: (plus(a, a), a)
    if own_star := getattr(semiring, "star", None):

        def star(a: Value) -> Value:
            try:
                return own_star(a)
            except NO_VALUE:
                raise _DeclinedError from None

        laws["the left law of star (a* = 1 ⊕ a ⊗ a*)"] = lambda a: (
            star(a),
            plus(one, times(a, star(a))),
        )
        laws["the right law of star (a* = 1 ⊕ a* ⊗ a)"] = lambda a: (
            star(a),
            plus(one, times(star(a), a)),
        )
    return laws

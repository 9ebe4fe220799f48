"""Infinite sums in any arithmetic, and what stands for those that have no value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from semichart.errors import DivergenceError
from semichart.semiring.compare import close, equal, has_nan
from semichart.semiring.cycles.growth import Growth
from semichart.semiring.machine.arithmetic import Arithmetic

MAX_ROUNDS = 20_000
_CHEAP_TO_SQUARE = 1 << 10

# How a star declines: 1 / (1 - a) and -log(1 - exp(a)) do so of themselves.
NO_VALUE = (ArithmeticError, ValueError)

_UNSETTLED = (
    "iterating did not reach a fixed point; "
    "if the sum has a value, give the semiring a star(a) that computes it"
)


@dataclass(frozen=True)
class Diverged:
    """A sum with no value. It spreads as NaN does, so only answers that depend on it fail."""

    cycle: tuple[str, ...]
    reason: str = _UNSETTLED

    def error(self) -> DivergenceError:
        names = ", ".join(self.cycle[:12]) + ", …" * (len(self.cycle) > 12)
        return DivergenceError(f"the cycle through {names} diverges: {self.reason}", self.cycle)


class Algebra:
    """An arithmetic whose operations pass `Diverged` on, and never see a zero."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self.zero, self.one = arithmetic.operations.zero, arithmetic.one
        self._oplus, self._otimes = arithmetic.operations.oplus, arithmetic.operations.otimes

    def plus(self, a: Any, b: Any) -> Any:
        if b is self.zero or type(a) is Diverged:
            return a
        if a is self.zero or type(b) is Diverged:
            return b
        return self._oplus(a, b)

    def times(self, a: Any, b: Any) -> Any:
        if a is self.zero or b is self.zero:
            return self.zero
        if b is self.one or type(a) is Diverged:
            return a
        if a is self.one or type(b) is Diverged:
            return b
        return self._otimes(a, b)

    def evaluate(self, value: Any) -> Any:
        """The value in a form that can be compared; `zero` itself if it equals zero."""
        if type(value) is Diverged:
            return value
        value = self.arithmetic.evaluate(value)
        return self.zero if equal(value, self.zero) else value

    def size(self, values: Sequence[Any]) -> list[int]:
        return [self.arithmetic.size(value) for value in values if type(value) is not Diverged]

    def star(self, a: Any, cycle: tuple[str, ...]) -> Any:
        """1 ⊕ a ⊕ a⊗a ⊕ …, where `a` is the weight of going once round `cycle`."""
        if a is self.zero:
            return self.one
        if type(a) is Diverged:
            return a
        if self.arithmetic.star is None:
            return self._sum_powers(self.evaluate(a), cycle)
        try:
            total = self.arithmetic.star(a)
        except NO_VALUE as error:
            return Diverged(cycle, str(error))
        return Diverged(cycle, "its star is NaN") if has_nan(total) else total

    def _sum_powers(self, a: Any, cycle: tuple[str, ...]) -> Any:
        # `total` is the sum of the powers below `power`. Doubling their number each round, while
        # values are small, lets slow series converge and lets floats reach infinity.
        total, power = self.one, a
        growth = Growth(self.size([total, power]))
        for _ in range(MAX_ROUNDS):
            before, size = total, max(self.size([total, power]))
            if growth.runs_away([size]) or has_nan(total):
                break
            try:
                if size <= _CHEAP_TO_SQUARE:
                    total = self.plus(total, self.times(power, total))
                    power = self.times(power, power)
                total = self.evaluate(self.plus(total, power))
                power = self.evaluate(self.times(power, a))
            except OverflowError:
                break
            if equal(total, before):
                again = self.evaluate(self.plus(self.one, self.times(a, total)))
                if close(total, again, 1e-9):
                    return total
        return Diverged(cycle)

    def fixed_point(
        self,
        improve: Callable[[list[Any]], list[Any]],
        unknowns: int,
        cycle: tuple[str, ...],
        constants: Sequence[Any],
        *,
        squares: bool = False,
    ) -> list[Any]:
        """Apply `improve` to its own result, from zeros, until nothing changes.

        It is made of `constants`, and `squares` says whether it multiplies unknowns together.
        """
        values = [self.zero] * unknowns
        growth = Growth(self.size(constants), squares=squares, free_rounds=unknowns)
        for _ in range(MAX_ROUNDS + unknowns):
            try:
                before, values = values, [self.evaluate(value) for value in improve(values)]
            except OverflowError:
                break
            if all(map(equal, before, values)):
                return values
            if growth.runs_away(self.size(values)) or any(map(has_nan, values)):
                break
        reason = "iterating did not reach a fixed point"
        # Values that spell out derivations never commute, so the advice would be no use.
        if not (self.arithmetic.commutative or self.arithmetic.lift_step):
            reason += "; if otimes commutes, declare `commutative = True` to have it solved exactly"
        return [Diverged(cycle, reason)] * unknowns

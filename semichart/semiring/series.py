"""Infinite sums in any arithmetic, and what stands for those that have no value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from semichart.errors import DivergenceError
from semichart.semiring.arithmetic import Arithmetic
from semichart.semiring.compare import close, equal

# An iteration is given up past any of these. Sizes are in bytes, or in the arithmetic's own unit.
MAX_ROUNDS = 20_000
MAX_WORK = 1 << 24
MAX_SIZE = 1 << 20
MAX_SIZE_TO_SQUARE = 1 << 16
_CHEAP_TO_SQUARE = 1 << 10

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
            return self.arithmetic.star(a)
        except (DivergenceError, ZeroDivisionError) as error:
            return Diverged(cycle, str(error))

    def _sum_powers(self, a: Any, cycle: tuple[str, ...]) -> Any:
        # `total` is the sum of the powers below `power`. Doubling their number each round, while
        # values are small, lets slow series converge and lets floats reach infinity.
        total, power, work = self.one, a, 0
        for _ in range(MAX_ROUNDS):
            before, size = total, max(self.size([total, power]))
            work += size
            if size > MAX_SIZE or work > MAX_WORK:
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
        max_size: int = MAX_SIZE,
    ) -> list[Any]:
        """Apply `improve` to its own result, from zeros, until nothing changes."""
        values, work = [self.zero] * unknowns, 0
        for _ in range(MAX_ROUNDS + unknowns):
            try:
                before, values = values, [self.evaluate(value) for value in improve(values)]
            except OverflowError:
                break
            if all(map(equal, before, values)):
                return values
            sizes = self.size(values)
            work += max(sizes, default=0)
            if max(sizes, default=0) > max_size or work > MAX_WORK:
                break
        reason = "iterating did not reach a fixed point"
        if not self.arithmetic.commutative:
            reason += "; if otimes commutes, declare `commutative = True` to have it solved exactly"
        return [Diverged(cycle, reason)] * unknowns

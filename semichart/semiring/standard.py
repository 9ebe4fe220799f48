"""The semirings whose values are single numbers."""

import math
import operator
from dataclasses import replace

import numpy as np

from semichart.rule import Rule
from semichart.semiring.machine import wide
from semichart.semiring.machine.arithmetic import (
    FLOAT,
    Arithmetic,
    Operations,
    plain_arithmetic,
)


class Commutative:
    commutative = True
    idempotent = False

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class Boolean(Commutative):
    """Whether the sentence has a tree."""

    zero = False
    one = True
    idempotent = True

    def oplus(self, a: bool, b: bool) -> bool:
        return a or b

    def otimes(self, a: bool, b: bool) -> bool:
        return a and b

    def star(self, a: bool) -> bool:
        return True

    def lift(self, rule: Rule) -> bool:
        return rule.log_prob > -math.inf

    def _arithmetic(self) -> Arithmetic:
        return replace(
            plain_arithmetic(self),
            operations=Operations(False, operator.or_, operator.and_, np.dtype(bool)),
            lift_all=lambda weights: weights.log_prob > -math.inf,
            scale="prob",
        )


class MinWeight(Commutative):
    """The cost of the cheapest tree, in bits."""

    zero = math.inf
    one = 0.0
    idempotent = True

    def oplus(self, a: float, b: float) -> float:
        return min(a, b)

    def otimes(self, a: float, b: float) -> float:
        return math.inf if math.inf in (a, b) else a + b

    def star(self, a: float) -> float:
        return 0.0 if a >= -wide.ROUNDING else -math.inf

    def lift(self, rule: Rule) -> float:
        return rule.cost

    def _arithmetic(self) -> Arithmetic:
        return replace(
            plain_arithmetic(self),
            operations=Operations(math.inf, _cheaper, wide.add, FLOAT),
            lift_all=lambda weights: weights.cost,
            scale="cost",
        )


def _cheaper(so_far: float, new: float) -> float:
    # In this order it passes over the NaN of inf + -inf, which spares ⊗ a test for zero.
    return new if new < so_far else so_far


class _Probabilities(Commutative):
    zero = 0.0
    one = 1.0

    def otimes(self, a: float, b: float) -> float:
        return a * b if a and b else 0.0

    def lift(self, rule: Rule) -> float:
        return rule.prob


class Viterbi(_Probabilities):
    """The probability of the best tree."""

    idempotent = True

    def oplus(self, a: float, b: float) -> float:
        return max(a, b)

    def star(self, a: float) -> float:
        return wide.best_power(a)

    def _arithmetic(self) -> Arithmetic:
        return wide.MAX_PRODUCT


class Inside(_Probabilities):
    """The sum of the probabilities of all trees."""

    def oplus(self, a: float, b: float) -> float:
        return a + b

    def star(self, a: float) -> float:
        return wide.geometric_sum(a)

    def _arithmetic(self) -> Arithmetic:
        return wide.SUM_PRODUCT


class LogInside(Commutative):
    """The natural log of the sum of the probabilities of all trees. It never underflows."""

    zero = -math.inf
    one = 0.0

    def oplus(self, a: float, b: float) -> float:
        return float(np.logaddexp(a, b))

    def otimes(self, a: float, b: float) -> float:
        return -math.inf if -math.inf in (a, b) else a + b

    def star(self, a: float) -> float:
        return -math.log(-math.expm1(a)) if a < -wide.ROUNDING else math.inf

    def lift(self, rule: Rule) -> float:
        return rule.log_prob

    def _arithmetic(self) -> Arithmetic:
        return replace(wide.SUM_PRODUCT, encode=wide.from_log, decode=wide.to_log, scale="log")

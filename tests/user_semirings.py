"""Semirings as users write them. The compiled ones are shared, as each takes seconds to build."""

import math
import random
import zlib
from collections import Counter
from functools import cache

from semichart.semiring import NumericSemiring


def fingerprint(rule):
    return zlib.crc32(repr((rule.lhs, rule.rhs, rule.weight)).encode())


class Derivations:
    """The multiset of rule sequences up to a length: nothing commutes and nothing is merged.

    A parser that is right in this semiring has met every small tree once, with its factors in
    order. It has no `star`, and its values cannot be hashed.
    """

    def __init__(self, max_rules):
        self.max_rules = max_rules
        self.zero, self.one = {}, {(): 1}

    def oplus(self, a, b):
        return {rules: a.get(rules, 0) + b.get(rules, 0) for rules in a | b}

    def otimes(self, a, b):
        product, shortest_first = Counter(), sorted(b, key=len)
        for left, count in a.items():
            for right in shortest_first:
                if len(left) + len(right) > self.max_rules:
                    break
                product[left + right] += count * b[right]
        return dict(product)

    def lift(self, rule):
        return {(fingerprint(rule),): 1}


class PlainSum:
    """Inside with the five required members and no more."""

    zero, one = 0.0, 1.0

    @staticmethod
    def oplus(a, b):
        return a + b

    @staticmethod
    def otimes(a, b):
        return a * b

    def lift(self, rule):
        return rule.prob


class Matrices:
    """2 × 2 matrices, row by row, which do not commute. A rule's rows sum to its probability."""

    zero, one = (0.0, 0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 1.0)

    @staticmethod
    def oplus(a, b):
        return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]

    @staticmethod
    def otimes(a, b):
        return (
            a[0] * b[0] + a[1] * b[2],
            a[0] * b[1] + a[1] * b[3],
            a[2] * b[0] + a[3] * b[2],
            a[2] * b[1] + a[3] * b[3],
        )

    @staticmethod
    @cache
    def lift(rule):
        rng = random.Random(fingerprint(rule))
        p, q = rng.random(), rng.random()
        return tuple(rule.prob * share for share in (p, 1 - p, q, 1 - q))


class Sums(PlainSum):
    @staticmethod
    def star(a):
        return 1 / (1 - a) if a < 1 else math.inf


class AvoidsLightRules:
    """Whether some tree has no light rule. Here a rule that is in the grammar lifts to zero."""

    zero, one = False, True

    @staticmethod
    def oplus(a, b):
        return a or b

    @staticmethod
    def otimes(a, b):
        return a and b

    @staticmethod
    def lift(rule):
        return rule.prob > 0.07


class FewestRules:
    """The size of the smallest tree, with −1 for none."""

    zero, one = -1, 0

    @staticmethod
    def oplus(a, b):
        return max(a, b) if a < 0 or b < 0 else min(a, b)

    @staticmethod
    def otimes(a, b):
        return -1 if a < 0 or b < 0 else a + b

    @staticmethod
    def lift(rule):
        return 1


class FewestRulesInHugeUnits(FewestRules):
    """Values that a float would round, and that 64 bits cannot hold."""

    @staticmethod
    def lift(rule):
        return 2**61 + 1


NUMERIC = {
    "float": Sums,
    "bool": AvoidsLightRules,
    "int": FewestRules,
    "huge int": FewestRulesInHugeUnits,
    "tuple": Matrices,
}


@cache
def numeric(kind):
    """The `NumericSemiring` with the operations of `NUMERIC[kind]`."""
    plain = NUMERIC[kind]()
    members = ["zero", "one", "oplus", "otimes", "lift", "star"]
    return NumericSemiring(**{name: getattr(plain, name, None) for name in members})

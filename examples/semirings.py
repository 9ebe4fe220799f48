"""A gallery of semirings. Each is a plain class; run this file to see them all on one sentence."""

import cmath
import math
import operator
from typing import NamedTuple

import numpy as np

from semichart import CKYParser, Grammar


class ViterbiDerivation:
    """The best probability, and the rules of every tree that has it."""

    zero, one = (0.0, frozenset()), (1.0, frozenset({()}))

    def oplus(self, a, b):
        if math.isclose(a[0], b[0]):
            return max(a[0], b[0]), a[1] | b[1]
        return a if a[0] > b[0] else b

    def otimes(self, a, b):
        return a[0] * b[0], frozenset(x + y for x in a[1] for y in b[1])

    def lift(self, rule):
        return rule.prob, frozenset({(rule,)})


class Moments(NamedTuple):
    p: float
    r: float
    s: float
    t: float


class SecondOrderExpectation:
    """Sums over trees of p, p·x, p·y and p·x·y, from which a covariance follows."""

    zero, one = Moments(0.0, 0.0, 0.0, 0.0), Moments(1.0, 0.0, 0.0, 0.0)
    commutative = True

    def __init__(self, x, y):
        self.x, self.y = x, y

    def oplus(self, a, b):
        return Moments(*map(operator.add, a, b))

    def otimes(self, a, b):
        t = a.p * b.t + a.t * b.p + a.r * b.s + a.s * b.r
        return Moments(a.p * b.p, a.p * b.r + a.r * b.p, a.p * b.s + a.s * b.p, t)

    def lift(self, rule):
        p, x, y = rule.prob, self.x(rule), self.y(rule)
        return Moments(p, p * x, p * y, p * x * y)


class SignedLog:
    """Real numbers of either sign and any size, as (is negative, log of the size)."""

    zero, one = (False, -math.inf), (False, 0.0)
    commutative = True

    def __init__(self, is_negative):
        self.is_negative = is_negative

    def oplus(self, a, b):
        large, small = (a, b) if a[1] >= b[1] else (b, a)
        if small[1] == -math.inf:
            return large
        ratio = math.exp(small[1] - large[1]) * (1 if a[0] == b[0] else -1)
        return self.zero if ratio == -1 else (large[0], large[1] + math.log1p(ratio))

    def otimes(self, a, b):
        return self.zero if -math.inf in (a[1], b[1]) else (a[0] != b[0], a[1] + b[1])

    def lift(self, rule):
        return self.is_negative(rule), rule.log_prob


class Lexicographic:
    """The fewest rules, and among trees with so few, the least cost."""

    zero, one = (math.inf, math.inf), (0, 0.0)
    commutative = idempotent = True

    def oplus(self, a, b):
        return min(a, b)

    def otimes(self, a, b):
        return a[0] + b[0], a[1] + b[1]

    def lift(self, rule):
        return 1, rule.cost


class Pareto:
    """The pairs of two whole costs that no tree beats on both."""

    zero, one = frozenset(), frozenset({(0, 0)})
    commutative = idempotent = True

    def __init__(self, costs):
        self.costs = costs

    def oplus(self, a, b):
        both = a | b
        return frozenset(
            p for p in both if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in both)
        )

    def otimes(self, a, b):
        return self.oplus(frozenset((p[0] + q[0], p[1] + q[1]) for p in a for q in b), self.zero)

    def lift(self, rule):
        return frozenset({self.costs(rule)})


class Tempered:
    """T · log Σ exp(log p / T): log-inside at T = 1, and Viterbi as T falls to 0."""

    zero, one = -math.inf, 0.0
    commutative = True

    def __init__(self, temperature):
        self.temperature = temperature

    def oplus(self, a, b):
        t = self.temperature
        return t * float(np.logaddexp(a / t, b / t))

    def otimes(self, a, b):
        return a + b

    def lift(self, rule):
        return rule.log_prob


class Modular:
    """The number of trees, modulo a prime."""

    zero, one = 0, 1
    commutative = True

    def __init__(self, prime):
        self.prime = prime

    def oplus(self, a, b):
        return (a + b) % self.prime

    def otimes(self, a, b):
        return a * b % self.prime

    def lift(self, rule):
        return 1


class Polynomial:
    """For k below `size`, entry k is the total of the trees with k nodes of one label."""

    commutative = True

    def __init__(self, label, size):
        self.label, self.size = label, size
        self.zero, self.one = np.zeros(size), np.eye(size)[0]

    def oplus(self, a, b):
        return a + b

    def otimes(self, a, b):
        return np.convolve(a, b)[: self.size]

    def lift(self, rule):
        return rule.prob * np.eye(self.size)[int(rule.lhs == self.label)]


class Bottleneck:
    """The tree whose least probable rule is the most probable: the fuzzy, or max-min, semiring."""

    zero, one = 0.0, math.inf
    commutative = idempotent = True

    def oplus(self, a, b):
        return max(a, b)

    def otimes(self, a, b):
        return min(a, b)

    def lift(self, rule):
        return rule.prob


class CountOfBest:
    """The fewest rules that a tree can have, and how many trees have so few."""

    zero, one = (math.inf, 0), (0, 1)
    commutative = True

    def oplus(self, a, b):
        return (a[0], a[1] + b[1]) if a[0] == b[0] else min(a, b)

    def otimes(self, a, b):
        return a[0] + b[0], a[1] * b[1]

    def lift(self, rule):
        return 1, 1


class Characteristic:
    """Σ p · exp(i · t · size): the characteristic function of a tree's size, times the total."""

    zero, one = 0j, 1 + 0j
    commutative = True

    def __init__(self, t):
        self.t = t

    def oplus(self, a, b):
        return a + b

    def otimes(self, a, b):
        return a * b

    def lift(self, rule):
        return rule.prob * cmath.exp(1j * self.t)


class Automaton:
    """Matrices: an automaton reads each tree's rules from left to right.

    This one has two states, and changes state at each node of one label. So entry [0, 0] is the
    total probability of the trees with an even number of them.
    """

    zero, one = np.zeros((2, 2)), np.eye(2)

    def __init__(self, label):
        self.label = label

    def oplus(self, a, b):
        return a + b

    def otimes(self, a, b):
        return a @ b

    def lift(self, rule):
        return rule.prob * (self.one[::-1] if rule.lhs == self.label else self.one)


def gallery(label):
    """One of each. Those that count something count the nodes with this label."""

    def has_label(rule):
        return rule.lhs == label

    return [
        ViterbiDerivation(),
        SecondOrderExpectation(has_label, lambda rule: len(rule.rhs)),
        SignedLog(has_label),
        Lexicographic(),
        Pareto(lambda rule: (1, 0) if has_label(rule) else (0, 1)),
        Tempered(0.5),
        Modular(1_000_000_007),
        Polynomial(label, 6),
        Bottleneck(),
        CountOfBest(),
        Characteristic(0.5),
        Automaton(label),
    ]


if __name__ == "__main__":
    grammar = Grammar.from_string("""
        VP -> 'saw' NP [0.7] | VP 'with' NP [0.3]
        NP -> NP 'with' NP [0.1] | 'stars' [0.9]
    """)
    for semiring in gallery("NP"):
        parser = CKYParser(grammar, semiring)
        print(f"{type(semiring).__name__}, {'compiled' if parser.compiled else 'in Python'}:")
        print(parser.parse("saw stars with stars with stars"), end="\n\n")

"""Semirings whose values carry the operations."""

import math
import pickle
from dataclasses import dataclass
from fractions import Fraction

import pytest

from semichart import CKYParser, Grammar, LawError
from semichart.semiring import check_laws, from_values

GRAMMAR = Grammar.from_string("S -> S S [0.25] | S [0.5] | 'a' [0.25]")


class Real:
    def __init__(self, score):
        self.score = score

    def __add__(self, other):
        return Real(self.score + other.score)

    def __mul__(self, other):
        return Real(self.score * other.score)

    def star(self):
        return Real(1 / (1 - self.score))


Real.zero, Real.one = Real(0.0), Real(1.0)


@dataclass(frozen=True)
class Cost:
    bits: float

    def oplus(self, other):
        return self if self.bits <= other.bits else other

    def otimes(self, other):
        return Cost(self.bits + other.bits)

    @classmethod
    def zero(cls):
        return cls(math.inf)

    @staticmethod
    def one():
        return Cost(0.0)

    @classmethod
    def lift(cls, rule):
        return cls(rule.cost)


def test_operators_methods_and_numbers(parser_class):
    reals = parser_class(GRAMMAR, from_values(Real, lift=lambda rule: Real(rule.prob)))
    assert (reals.compiled, reals.parse("a a a").score, reals.parse("b")) == (
        True,
        1 / 16,
        Real.zero,
    )
    costs = parser_class(GRAMMAR, from_values(Cost))
    assert (costs.compiled, costs.parse("a a a")) == (True, Cost(10.0))
    assert pickle.loads(pickle.dumps(costs)).parse("a") == Cost(2.0)
    fractions = from_values(Fraction, lift=lambda rule: Fraction(1, 3))
    assert parser_class(Grammar.from_string("S -> S S | 'a'"), fractions).parse("a a") == Fraction(
        1, 27
    )


@pytest.mark.parametrize("given", [Real, Real(1.0), Cost, Cost(1.0)], ids=["a", "b", "c", "d"])
def test_a_parser_points_to_it(given):
    with pytest.raises(TypeError, match=r"from_values\((Real|Cost), lift="):
        CKYParser(GRAMMAR, given)


def test_a_semiring_that_forgets_self_is_told_so():
    members = {"zero": 0, "one": 1, "oplus": lambda a, b: a + b, "otimes": lambda a, b: a * b}
    with pytest.raises(TypeError, match=r"oplus should take \(self, a, b\)"):
        CKYParser(GRAMMAR, type("Forgetful", (), {**members, "lift": lambda rule: 1})())


def test_what_is_missing_is_named():
    with pytest.raises(TypeError, match="lift="):
        from_values(Real)
    with pytest.raises(TypeError, match="pass zero="):
        from_values(type("Bare", (), {"__add__": max, "__mul__": min}), lift=id)
    with pytest.raises(TypeError, match="no class whose objects"):
        from_values(dict, lift=id)


def test_the_laws_are_checked_on_a_grammars_rules():
    check_laws(from_values(Real, lift=lambda rule: Real(rule.prob / 3)), grammar=GRAMMAR)
    swapped = from_values(Cost, zero=Cost(0.0), one=Cost(math.inf))
    with pytest.raises(LawError, match="identity of oplus"):
        check_laws(swapped, grammar=GRAMMAR)
    with pytest.raises(LawError):
        check_laws(from_values(Cost), grammar=GRAMMAR, close=lambda a, b: a is b)
    with pytest.raises(TypeError, match="grammar="):
        check_laws(swapped, GRAMMAR)


def test_the_laws_heed_the_equality_of_a_class():
    class Ratio:
        def __init__(self, above, below=1.0):
            self.above, self.below = above, below

        def __add__(self, other):
            return Ratio(
                self.above * other.below + other.above * self.below, self.below * other.below
            )

        def __mul__(self, other):
            return Ratio(self.above * other.above, self.below * other.below)

        def __eq__(self, other):
            return self.above * other.below == other.above * self.below

    ratios = from_values(Ratio, lambda rule: Ratio(1.0, 1 / rule.prob), Ratio(0.0), Ratio(1.0))
    assert check_laws(ratios, grammar=GRAMMAR) is None

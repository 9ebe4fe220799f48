"""Answers stay right whatever kind of number a semiring or its weights are made of."""

import math
import operator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest

from semichart import CKYParser, EarleyParser, Forest, Grammar, LawError, LimitError
from semichart.semiring import (
    Boolean,
    Counting,
    Entropy,
    Expectation,
    Gradient,
    Inside,
    KBest,
    LogInside,
    MinWeight,
    NumericSemiring,
    Product,
    check_laws,
)

PAIRS = Grammar.from_string("S -> S S | 'a'")
CATALAN_39 = math.comb(78, 39) // 40


class Numbers:
    def __init__(self, make):
        self.make, self.zero, self.one = make, make(0), make(1)

    def oplus(self, a, b):
        return a + b

    def otimes(self, a, b):
        return a * b

    def lift(self, rule):
        return self.make(rule.prob)


def test_numpy_integers_stay_exact():
    assert CKYParser(PAIRS, Counting(), weights=np.ones(2, int)).parse("a " * 40) == CATALAN_39
    own = NumericSemiring(
        zero=0, one=1, oplus=operator.add, otimes=operator.mul, lift=lambda r: np.int64(1)
    )
    assert CKYParser(PAIRS, own).parse("a " * 40) == CATALAN_39


def test_a_mask_of_numpy_booleans_counts():
    assert CKYParser(PAIRS, Counting(), weights=np.ones(2, bool)).parse("a " * 5) == 14


def test_integers_in_tuples_stay_exact():
    p = 10**9 + 7
    ring = NumericSemiring(
        zero=(0, 0),
        one=(1, 1),
        lift=lambda rule: (1, 1),
        oplus=lambda a, b: ((a[0] + b[0]) % p, (a[1] + b[1]) % p),
        otimes=lambda a, b: (a[0] * b[0] % p, a[1] * b[1] % p),
    )
    assert CKYParser(PAIRS, ring).parse("a " * 40) == (CATALAN_39 % p,) * 2


def test_named_tuples_keep_their_type():
    class Dual(NamedTuple):
        p: float
        r: float

    ring = NumericSemiring(
        zero=Dual(0.0, 0.0),
        one=Dual(1.0, 0.0),
        lift=lambda rule: Dual(1.0, 1.0),
        oplus=lambda a, b: Dual(a.p + b.p, a.r + b.r),
        otimes=lambda a, b: Dual(a.p * b.p, a.p * b.r + a.r * b.p),
    )
    assert CKYParser(PAIRS, ring).parse("a a").r == 3.0


@pytest.mark.parametrize("make", [complex, Decimal, np.float32])
def test_a_cycle_that_converges_is_summed(make):
    total = CKYParser(Grammar.from_string("S -> S [0.45] | 'a'"), Numbers(make)).parse("a")
    assert abs(complex(total) - 1 / 0.55) < 1e-5


@pytest.mark.parametrize("parser", [CKYParser, EarleyParser])
def test_so_is_one_with_a_negative_weight(parser):
    grammar = Grammar.from_string("S -> S E | 'a'\nE -> ε")
    assert parser(grammar, Numbers(float), weights=[-0.5, 1.0, 1.0]).parse("a") == pytest.approx(
        2 / 3
    )


def test_the_laws_allow_for_rounding_in_any_number():
    assert check_laws(Numbers(complex), [0.1 + 0j, 0.2 + 0j, 0.3 + 0j]) is None


def test_a_star_that_crashes_breaks_the_laws():
    class Broken(Inside):
        def star(self, a):
            return int("oops")

    with pytest.raises((LawError, ValueError)):
        check_laws(Broken(), [0.5, 0.25])


class Tolerant:
    def __init__(self, x):
        self.x = x

    def __add__(self, other):
        return Tolerant(self.x + other.x)

    def __mul__(self, other):
        return Tolerant(self.x * other.x)

    def __eq__(self, other):
        return abs(self.x - other.x) < 1e-3


def test_a_tolerant_equality_loses_no_weight():
    grammar = Grammar.from_string("S -> 'a' [0.0005] | A [0.002]\nA -> 'a'")
    assert CKYParser(grammar, Numbers(Tolerant)).parse("a").x == pytest.approx(0.0025)


@pytest.mark.parametrize("mask", [-1e6, -1e15, -1e18, -1e30])
def test_a_huge_mask_gives_the_right_answer_or_a_refusal(mask):
    grammar = Grammar.from_string(f"S -> S S [log {mask}] | S T [log {mask}] | 'a'\nT -> 'b'")
    forest, questions = Forest(grammar, "a a a"), 0
    for question, right in [
        (lambda: forest.expected_counts().tolist(), [2, 0, 3, 0]),
        (lambda: forest.marginals()["S", 0, 2], 0.5),
        (forest.entropy, math.log(2)),
        (lambda: forest.posterior(forest.best().tree), 0.5),
        (lambda: len(set(forest.sample(30))), 2),
        (lambda: CKYParser(grammar, Entropy()).parse("a a a").entropy, math.log(2)),
        (lambda: CKYParser(grammar, Expectation(lambda _: 1)).parse("a a a").mean, 5),
        (lambda: sum(CKYParser(grammar, Gradient()).parse("a a a").gradient.values()), 5),
    ]:
        try:
            assert question() == pytest.approx(right)
            questions += 1
        except LimitError as error:
            assert "-inf" in str(error)
    assert questions >= {-1e6: 8, -1e15: 4}.get(mask, 0)
    assert forest.log_prob == pytest.approx(2 * mask + math.log(2))


def test_a_huge_mask_that_some_tree_avoids_does_no_harm():
    forest = Forest(Grammar.from_string("S -> S S | S S S [log -1e30] | 'a'"), "a a a")
    assert [*forest.expected_counts(), forest.entropy()] == pytest.approx([2, 0, 3, math.log(2)])


def test_tiny_means_have_no_floor():
    grammar = Grammar.from_string("S -> A [1e-300] | 'a'\nA -> 'a'")
    mean = CKYParser(grammar, Expectation(lambda rule: rule.lhs == "A")).parse("a").mean
    assert 0 <= mean <= 1.000001e-300


def test_tiny_expected_counts_have_no_floor():
    counts = Forest(Grammar.from_string("S -> A [1e-300] | 'a'\nA -> 'a'"), "a").expected_counts()
    assert counts[0] == pytest.approx(1e-300, rel=1e-9, abs=0)


def test_a_beam_gives_one_total():
    grammar = Grammar.from_string(
        "S -> A 'c' [0.1] | 'x' 'x' 'x' B [0.9]\nA -> 'a' 'b'\nB -> 'a' C\nC -> 'b'"
    )
    parser = CKYParser(grammar, Counting(), beam=0.5)
    assert (parser.parse("a b c"), parser.chart("a b c").total) == (1, 1)


@pytest.mark.parametrize("ring", [KBest(2), Entropy(), Gradient(), Product(Inside(), Inside())])
def test_weights_of_the_wrong_kind_are_named(ring):
    with pytest.raises(TypeError, match="weights"):
        CKYParser(PAIRS, ring, weights=[0.5, 0.5]).parse("a a")


@pytest.mark.parametrize(
    ("semiring", "weights", "total"),
    [
        (Inside(), [0.5, 2.0], 4.0),
        (Inside(), [math.inf, 2.0], math.inf),
        (LogInside(), [-900.0, 0.0], math.log(2) - 1800),
        (MinWeight(), [1, -2], -4.0),
        (Boolean(), [False, True], False),
        (Counting(), [2, 3], 216),
        (Numbers(Fraction), [2, 3], 216),
    ],
)
def test_weights_may_be_an_array(semiring, weights, total):
    array = np.array(weights)
    parser = CKYParser(PAIRS, semiring, weights=array)
    array[:] = 0
    found = parser.parse("a a a")
    assert (type(found), found) == (type(total), pytest.approx(total))


def test_a_tolerant_equality_cuts_no_cycle_short():
    grammar = Grammar.from_string("S -> S E [0.9] | 'a' [0.0001]\nE -> ε")
    assert CKYParser(grammar, Numbers(Tolerant)).chart("a").items()[-1][1].x == pytest.approx(0.001)


def test_a_series_that_only_swings_is_refused():
    grammar = Grammar.from_string("S -> S E | 'a'\nE -> ε")
    with pytest.raises(ArithmeticError, match="diverges"):
        CKYParser(grammar, Numbers(float), weights=[-1.0, 1e-30, 1.0]).parse("a")


def test_an_equality_that_expects_its_own_kind_meets_no_other():
    class Count:
        def __init__(self, n):
            self.n = int(n)

        def __add__(self, other):
            return Count(self.n + other.n)

        def __mul__(self, other):
            return Count(self.n * other.n)

        def __eq__(self, other):
            return self.n == other.n

    grammar = Grammar.from_string("S -> 'a' | E 'b'\nE -> E E | E | ε")
    assert CKYParser(grammar, Numbers(Count)).parse("a").n == 1

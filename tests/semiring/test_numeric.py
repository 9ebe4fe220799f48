"""`NumericSemiring` gives what its functions give in Python, compiled or not."""

import math
import operator
from fractions import Fraction

import pytest

from semichart import CKYParser, Grammar
from semichart.semiring import NumericSemiring

PAIRS = Grammar.from_string("S -> S S [0.5] | 'a' [0.5]")
TOLL = 1.0


def numeric(**changes):
    members = {"zero": 0, "one": 1, "oplus": operator.add, "otimes": operator.mul}
    return NumericSemiring(**members | {"lift": lambda rule: 1} | changes)


def parse(semiring, length):
    return CKYParser(PAIRS, semiring).parse("a " * length)


def trees(length):
    return math.comb(2 * length - 2, length - 1) // length


@pytest.mark.parametrize("length", [5, 37, 45])
def test_integers_pass_64_bits(both_kernels, length):
    count = parse(numeric(), length)
    assert (type(count), count) == (int, trees(length))


@pytest.mark.parametrize("zero", [math.inf, 10**30])
@pytest.mark.parametrize("weight", [3, 2**52 + 1, 2**70 + 1])
def test_integers_stay_exact_beside_an_infinite_zero(interpreted, zero, weight):
    semiring = numeric(zero=zero, one=0, oplus=min, otimes=operator.add, lift=lambda rule: weight)
    cost = parse(semiring, 4)
    assert (type(cost), cost) == (int, 7 * weight)
    assert parse(semiring, 0) == zero


def test_large_whole_costs_need_no_second_parse(interpreted, monkeypatch):
    monkeypatch.delattr("semichart.parser.core.model.Model.exact")
    semiring = numeric(zero=math.inf, one=0, oplus=min, otimes=operator.add, lift=lambda _: 10**9)
    assert parse(semiring, 4) == 7 * 10**9


def test_fractions_are_not_rounded(compiled):
    assert parse(numeric(lift=lambda rule: Fraction(1, 3)), 3) == Fraction(2, 3**5)


def test_what_numba_cannot_compile_runs_with_a_warning(compiled):
    semiring = numeric(oplus=lambda a, b: int(Fraction(a) + b))
    with pytest.warns(RuntimeWarning, match="cannot compile"):
        assert parse(semiring, 6) == trees(6)


def toll():
    return TOLL


@pytest.mark.filterwarnings("error")
def test_helpers_are_compiled_and_a_new_parser_sees_a_changed_global(compiled, monkeypatch):
    def otimes(a, b):
        return a + b if a == 0 or b == 0 else a + b + toll()

    semiring = numeric(zero=math.inf, one=0.0, oplus=min, otimes=otimes, lift=lambda rule: 1.0)
    assert parse(semiring, 3) == 5 + 4 * 1
    monkeypatch.setitem(globals(), "TOLL", 10.0)
    assert parse(semiring, 3) == 5 + 4 * 10


@pytest.mark.filterwarnings("error")
def test_a_log_sum_that_makes_nan_of_two_zeros_stays_compiled(compiled, monkeypatch):
    semiring = numeric(
        zero=-math.inf,
        one=0.0,
        oplus=lambda a, b: max(a, b) + math.log1p(math.exp(-abs(a - b))),
        otimes=operator.add,
        lift=lambda rule: rule.log_prob,
    )
    assert math.isnan(semiring.oplus(-math.inf, -math.inf))
    monkeypatch.delattr("semichart.parser.core.model.Model.exact")
    assert parse(semiring, 9) == pytest.approx(math.log(trees(9) * 0.5**17))
    assert CKYParser(PAIRS, semiring).parse("a a b a") == -math.inf


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"oplus": 3}, TypeError, "oplus must be a function"),
        ({"zero": (0.0, 0.0)}, TypeError, "differ in shape"),
        ({"zero": set()}, TypeError, "write a class"),
        ({"one": math.nan}, ValueError, "no value"),
        ({"lift": lambda rule: (1.0, 2.0)}, TypeError, "differs in shape"),
        ({"lift": lambda rule: math.nan}, ValueError, "NaN"),
    ],
)
def test_bad_members(changes, error, message):
    with pytest.raises(error, match=message):
        parse(numeric(**changes), 2)

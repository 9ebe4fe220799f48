"""The reference values in cases.json."""

import math

import pytest

from semichart import Forest, Grammar, NoParseError
from semichart.semiring import Boolean, Counting, Inside, KBest, LogInside, MinWeight, Viterbi
from tests.data import CASES

pytestmark = pytest.mark.usefixtures("both_kernels")

FLOAT_SEMIRINGS = {
    "min_weight": MinWeight(),
    "viterbi": Viterbi(),
    "inside": Inside(),
    "log_inside": LogInside(),
}


@pytest.fixture(params=CASES, ids=lambda case: case["name"])
def case(request):
    return request.param


@pytest.fixture
def grammar(case):
    return Grammar.from_string(case["grammar"])


@pytest.fixture
def value_in(parser_class, grammar, case):
    return lambda semiring: parser_class(grammar, semiring).parse(case["sentence"])


def test_boolean(case, value_in):
    assert value_in(Boolean()) is case["boolean"]


@pytest.mark.parametrize("key", FLOAT_SEMIRINGS)
def test_floats(case, value_in, key):
    value = value_in(FLOAT_SEMIRINGS[key])
    assert type(value) is float
    assert value == pytest.approx(float(case[key]), rel=1e-12, abs=0)


def test_counting(case, value_in):
    count = value_in(Counting())
    expected = math.inf if case["count"] == "inf" else case["count"]
    assert (count, type(count)) == (expected, type(expected))


def test_k_best(case, value_in):
    parses = value_in(KBest(5))
    assert [parse.prob for parse in parses] == pytest.approx(case["five_best"], rel=1e-12, abs=0)
    assert len({str(parse.tree) for parse in parses}) == len(parses)


def test_best_tree(case, grammar):
    forest = Forest(grammar, case["sentence"])
    assert bool(forest) is case["boolean"]
    if forest:
        best = forest.best()
        assert list(best.tree.leaves()) == case["sentence"].split()
        assert best.prob == pytest.approx(case["viterbi"], rel=1e-12, abs=0)
        assert best.cost == pytest.approx(case["min_weight"], rel=1e-12, abs=0)
    else:
        with pytest.raises(NoParseError):
            forest.best()

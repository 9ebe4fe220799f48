"""Matrix products give the totals of the general engine, or leave the sentence to it."""

import math
import pickle

import numpy as np
import pytest

from semichart import CKYParser, Grammar, Lattice, LimitError
from semichart.parser.dense.matrices import DenseChart, Rules
from semichart.semiring import Inside, LogInside, Viterbi
from tests.brute_force import BruteForce
from tests.dense_grammars import SHAPES, WORDS, random_arrays


@pytest.fixture
def verdicts(monkeypatch, interpreted):
    """Use matrix products for the smallest grammar, and note whether each result was exact."""
    monkeypatch.setattr("semichart.parser.core.dense_total._LEAST_RULES", 0)
    noted, exact = [], DenseChart.exact

    def noting(chart):
        noted.extend(verdict := exact(chart))
        return verdict

    monkeypatch.setattr(DenseChart, "exact", noting)
    return noted


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("zeros", "spread"), [(0, 1), (0.6, 1), (0.2, 30)])
def test_ordinary_weights_need_no_other_engine(shape, zeros, spread, verdicts):
    arrays = random_arrays(1, *SHAPES[shape], zeros=zeros, spread=spread)
    grammar = Grammar.from_arrays(*arrays, WORDS, scale="log")
    for semiring in Inside(), LogInside():
        parser = pickle.loads(pickle.dumps(CKYParser(grammar, semiring)))
        for words in ["", "a", "b c", "c a b", "a b b c a c", "a what b"]:
            assert parser.parse(words) == pytest.approx(parser.chart(words).total, 1e-12, 0)
    assert verdicts == [True] * 10


@pytest.mark.parametrize("spread", [300, 1e6])
def test_extreme_weights_stay_exact(spread, verdicts):
    for seed, shape in enumerate(SHAPES.values()):
        arrays = random_arrays(seed, *shape, zeros=0.1, spread=spread)
        grammar = Grammar.from_arrays(*arrays, WORDS, scale="log")
        expected = BruteForce(grammar, "a b c a b").limits(LogInside())["ROOT", 0, 5]
        assert CKYParser(grammar, LogInside()).parse("a b c a b") == pytest.approx(expected, 1e-13)
    assert False in verdicts


def test_a_long_sentence_has_the_catalan_number_of_trees():
    length, weight = 150, -1000.0
    words, lengths = np.full((1, length, 1), weight), np.array([length])
    chart = DenseChart(np.zeros((1, 1)), Rules(np.zeros((1, 1, 1, 1))), words, lengths)
    trees = math.comb(2 * length - 2, length - 1) // length
    assert chart.exact().all()
    assert chart.log_totals == pytest.approx([math.log(trees) + length * weight], 1e-14)


def test_other_semirings_and_weights_go_to_the_general_engine(verdicts):
    class Doubled(Inside):
        def lift(self, rule):
            return 2 * rule.prob

    grammar = Grammar.from_arrays([1], [[[0.5]]], [[1]], ["a"])
    assert CKYParser(grammar, Viterbi()).parse("a a a") == 0.25
    assert CKYParser(grammar, Doubled()).parse("a a a") == 32
    assert CKYParser(grammar, Inside(), weights=[1, 3, 1]).parse("a a a") == 18
    assert verdicts == []


def test_lattices_and_iterators_reach_the_general_engine_whole(verdicts):
    parser = CKYParser(Grammar.from_arrays([1], [[[0.5]]], [[1]], ["a"]), Inside())
    assert parser.parse(Lattice([(0, 1, "a"), (1, 2, "a"), (0, 2, "a")])) == 1.5
    extreme = Grammar.from_arrays([0], [[[0, 0], [0, -1e6]]], [[0]], ["a"], scale="log")
    assert CKYParser(extreme, LogInside()).parse(iter(["a", "a"])) == pytest.approx(-1e6)
    assert verdicts == [False]


def test_the_limit_on_memory_holds(verdicts):
    grammar = Grammar.from_arrays([1], [[[0.5]]], [[1]], ["a"])
    with pytest.raises(LimitError, match="max_memory"):
        CKYParser(grammar, Inside(), max_memory=1000).parse("a " * 50)

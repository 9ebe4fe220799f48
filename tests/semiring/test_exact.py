import math
import random
from fractions import Fraction

import pytest

from semichart import CKYParser, DivergenceError, Grammar, GrammarError
from semichart.semiring import ExactInside, Inside, check_laws
from semichart.semiring.exact import as_written
from tests.brute_force import BruteForce
from tests.random_grammars import KINDS, random_grammar, random_sentences


def exact(text, words=""):
    return CKYParser(Grammar.from_string(text), ExactInside()).parse(words)


def test_laws():
    check_laws(ExactInside(), [Fraction(1, 3), Fraction(10**400), math.inf], tolerance=0)


@pytest.mark.parametrize(
    "weight",
    ["0.1", "1/3", "71/81", "22/7", "1e-300", "1e300", "0.123456789012", "1/1024", "0", "7"],
)
def test_a_weight_means_what_was_written(weight):
    assert exact(f"S -> [{weight}]") == Fraction(weight)


def test_short_fractions_and_decimals_are_all_recovered():
    rng = random.Random(0)
    numbers = [Fraction(rng.randrange(10**5), rng.randrange(1, 10**5)) for _ in range(2000)]
    numbers += [Fraction(rng.randrange(10**10), 10 ** rng.randrange(30)) for _ in range(2000)]
    assert [as_written(float(number)) for number in numbers] == numbers


def test_other_scales():
    assert exact("%weights cost\nS -> [2000] | [-1] | [inf]") == Fraction(1, 2**2000) + 2
    assert exact("%weights log\nS -> [0]") == 1
    for text in (
        "%weights log\nS -> [-1]",
        "%weights cost\nS -> [0.5]",
        "%weights cost\nS -> [1e18]",
    ):
        with pytest.raises(GrammarError, match="fraction"):
            exact(text)


@pytest.mark.parametrize("kind", ["plain", "cycles", "regular"])
def test_random_grammars(kind, parser_class, interpreted):
    for seed in range(6):
        grammar = random_grammar(seed, **KINDS[kind])
        parser = parser_class(grammar, ExactInside())
        for words in random_sentences(seed, (1, 3, 4)):
            brute, value = BruteForce(grammar, words), parser.parse(words)
            assert type(value) is Fraction
            if brute.count() < 200:
                assert value == brute.sum_of_trees(ExactInside())
            else:
                assert float(value) == pytest.approx(brute.limits(Inside())[brute.root], rel=1e-10)


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("E -> E [1/3] | [0.1]", Fraction(3, 20)),
        ("E -> E E [0.4] | [0.6]", 1),
        ("E -> E E [0.6] | [0.4]", Fraction(2, 3)),
        ("E -> E E [0.501] | [0.499]", Fraction(499, 501)),  # 1 solves it too, and is simpler
        ("E -> E E [0.5] | [0.5]", 1),
        ("E -> E F [0.25] | [0.375]\nF -> E E [1] | [0.75]", Fraction(1, 2)),
        ("E -> E E [3/4] | [1/3]", Fraction(2, 3)),
        ("E -> E F [1/3] | [2/3]\nF -> E F [2/3] | [1/3]", Fraction(1)),
        ("E -> E | ε", math.inf),
        ("E -> E E | ε", math.inf),
    ],
)
def test_sums_through_cycles(text, total):
    assert exact(text) == total


def test_an_irrational_sum_is_refused():
    with pytest.raises(DivergenceError, match="exact solution"):
        exact("E -> E E [0.25] | [0.5]")  # 2 − √2

import math
import random
from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest

from semichart import (
    DivergenceError,
    Forest,
    Grammar,
    InputError,
    Lattice,
    LimitError,
    NoParseError,
)
from semichart.learn import em
from tests.data import gum_sentences, shared_grammar
from tests.random_grammars import KINDS, WORDS, random_grammar

ATTACHMENT = """
    S  -> NP VP
    VP -> 'saw' NP [{}] | VP 'with' NP [{}] | 'slept' [{}]
    NP -> NP 'with' NP [{}] | 'she' [{}] | 'stars' [{}]
"""
START = Grammar.from_string(ATTACHMENT.format(0.5, 0.25, 0.25, 0.125, 0.5, 0.375))


def probabilities(training):
    return [rule.prob for rule in training.grammar.rules]


def never_falls(values):
    return all(after >= before - 1e-12 * abs(before) for before, after in pairwise(values))


def test_one_step_by_hand():
    # The two trees differ in 0.25 against 0.125, so they have shares of 2/3 and 1/3.
    training = em(START, ["she saw stars with stars", "she slept"], 1)
    verbs, nouns = np.array([1, 2 / 3, 1]), np.array([1 / 3, 2, 2])
    expected = [1, *verbs / verbs.sum(), *nouns / nouns.sum()]
    assert probabilities(training) == pytest.approx(expected, rel=1e-12)
    before = 0.5 * 0.5 * 0.375**2 * (0.25 + 0.125) * 0.5 * 0.25
    assert training.initial.log_likelihood == pytest.approx(math.log(before))
    _, saw, high, slept, low, she, stars = expected
    after = she * saw * stars**2 * (high + low) * she * slept
    assert training.log_likelihoods == pytest.approx([math.log(after)])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["plain", "cycles", "empty", "empty+cycles", "regular"])
def test_random_grammars(kind, seed, interpreted):
    grammar = random_grammar(seed, **KINDS[kind])
    corpus = [words for n in range(4) for words in product(WORDS, repeat=n)]
    forests = [forest for words in corpus if (forest := Forest(grammar, words))]
    counts, sums = sum(forest.expected_counts() for forest in forests), Counter()
    for rule, count in zip(grammar.rules, counts, strict=True):
        sums[rule.lhs] += count
    expected = [
        count / sums[rule.lhs] if sums[rule.lhs] else rule.prob
        for rule, count in zip(grammar.normalized().rules, counts, strict=True)
    ]
    assert probabilities(em(grammar, corpus, 1)) == pytest.approx(expected, abs=1e-12)
    training = em(grammar, corpus, 6, tolerance=0)
    assert never_falls([training.initial.log_likelihood, *training.log_likelihoods])
    assert {iteration.parsed for iteration in training.iterations} == {len(forests)}


def test_known_weights_are_recovered_from_samples():
    truth = [1, 0.5, 0.1, 0.4, 0.15, 0.6, 0.25]
    rng = random.Random(0)

    def noun():
        kind = rng.choices(["with", "she", "stars"], truth[4:])[0]
        return [*noun(), "with", *noun()] if kind == "with" else [kind]

    def verb():
        kind = rng.choices(["saw", "with", "slept"], truth[1:4])[0]
        return [*verb(), kind, *noun()] if kind == "with" else [kind, *noun() * (kind == "saw")]

    flat = Grammar.from_string(ATTACHMENT.format(*[1] * 6))
    training = em(flat, (noun() + verb() for _ in range(2000)), 30, tolerance=1e-5)
    assert training.converged and never_falls(training.log_likelihoods)
    assert probabilities(training) == pytest.approx(truth, abs=0.025)


def test_pseudo_counts():
    grammar = Grammar.from_string("S -> 'a' [0.9] | 'b' [0.1] | 'c' [0]")
    assert probabilities(em(grammar, ["a"] * 3, pseudo_counts=1)) == [4 / 6, 1 / 6, 1 / 6]
    training = em(grammar, ["a"] * 3, 1, pseudo_counts=[0, 1, 0])
    assert probabilities(training) == [0.75, 0.25, 0]
    assert training.iterations[0].objective == pytest.approx(math.log(0.75**3 * 0.25))
    smoothed = em(START, ["she saw stars with stars with she"], 8, pseudo_counts=2, tolerance=0)
    assert never_falls([iteration.objective for iteration in smoothed.iterations])


def test_regular_duplicated_and_labelled_rules():
    rules = Grammar.from_string("S -> A+ [1] | 'b' [1]\nA -> 'a' [3] | 'a' [1] | '<unk>' [1]").rules
    grammar = Grammar(rules, labels={"A": "Word"}, unknown_words="unk")
    training = em(grammar, ["a a a", "a new", "b"], 1)
    assert probabilities(training) == pytest.approx([2 / 3, 1 / 3, 3 / 5, 1 / 5, 1 / 5])
    assert str(Forest(training.grammar, "old").best().tree) == "(S (Word old))"


def test_extreme_weights_and_a_side_that_nothing_uses():
    text = "%weights log\nS -> 'a' [-1e6] | 'b' [1e6]\nX -> 'x' [1e6] | 'y' [1e6]"
    training = em(Grammar.from_string(text), ["a", "b", "b", "b"], 1)
    assert probabilities(training) == pytest.approx([0.25, 0.75, 0.5, 0.5])


def test_sentences_that_are_left_out_are_counted():
    corpus = ["she slept", "comets", ["she"] * 5000, "", "comets", "stars slept"]
    training = em(START, corpus, 2, max_memory=10**6)
    assert (training.unparsed, training.over_limit) == ((1, 3, 4), (2,))
    last = training.iterations[-1]
    assert (last.parsed, last.unparsed, last.over_limit) == (2, 3, 1)
    assert training.grammar == em(START, ["she slept", "stars slept"], 2).grammar


def test_lattices_and_tagged_words():
    grammar = Grammar.from_string("S -> A [0.5] | B [0.5]\nA -> 'x'\nB -> 'x' [0.5] | 'y' [0.5]")
    lattices = [Lattice.from_alternatives([{"y": prob}]) for prob in (1, 0.5)]
    training = em(grammar, [[("x", "A")], [("x", "B")], *lattices], 1)
    assert probabilities(training) == pytest.approx([1 / 4, 3 / 4, 1, 1 / 3, 2 / 3])
    assert training.initial.log_likelihood == pytest.approx(math.log(0.5 * 0.25**3 * 0.5))


def test_a_likelihood_that_has_no_maximum():
    grammar = Grammar.from_string("S -> (S | T) [0.4] | 'a' [0.6]\nT -> S")
    with pytest.raises(DivergenceError, match=r"iteration 1 .* regular rule"):
        em(grammar, ["a"])


def test_a_path_is_read(tmp_path):
    (tmp_path / "text").write_text("she slept\nshe saw stars\n")
    assert em(START, tmp_path / "text") == em(START, iter(["she slept", ["she", "saw", "stars"]]))


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"sentences": []}, InputError),
        ({"sentences": ["comets"]}, NoParseError),
        ({"sentences": "she slept"}, TypeError),
        ({"sentences": [3]}, TypeError),
        ({"max_memory": 1}, LimitError),
        ({"iterations": -1}, ValueError),
        ({"tolerance": math.nan}, ValueError),
        ({"pseudo_counts": -1}, ValueError),
        ({"pseudo_counts": [1, 2]}, ValueError),
        ({"grammar": Grammar.from_string("S -> S | 'she' 'slept'")}, DivergenceError),
    ],
)
def test_what_cannot_be_trained_is_refused(options, error):
    with pytest.raises(error):
        em(**{"grammar": START, "sentences": ["she slept"]} | options)


def test_any_number_of_workers_gives_the_same_bits_on_a_real_grammar():
    grammar, sentences = shared_grammar("bench/gum-h1.pcfg"), gum_sentences()[:30]
    one, three = (em(grammar, sentences, 2, workers=workers) for workers in (1, 3))
    assert one == three
    assert one.initial.log_likelihood < one.log_likelihoods[0] < one.log_likelihoods[1]


def test_swapped_arguments_are_named():
    with pytest.raises(TypeError, match="expected a Grammar"):
        em(["a"], Grammar.from_string("S -> 'a'"))

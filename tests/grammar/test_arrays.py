import itertools
import math
import pickle

import numpy as np
import pytest

from semichart import CKYParser, Forest, Grammar, GrammarError, Rule, Terminal
from semichart.semiring import Boolean, Counting, Inside, KBest, LogInside, MinWeight, Viterbi
from tests.brute_force import BruteForce
from tests.dense_grammars import SHAPES, WORDS, random_arrays

SENTENCES = ["", "b", "a c", "c a b", "a unknown"]


def written_out(root, binary, emissions):
    parents, count, _ = binary.shape
    names = [f"N{n}" for n in range(parents)] + [f"T{n}" for n in range(count - parents)]
    rules = [Rule("ROOT", [name], weight) for name, weight in zip(names, root, strict=False)]
    for a, b, c in itertools.product(range(parents), range(count), range(count)):
        rules.append(Rule(names[a], [names[b], names[c]], binary[a, b, c]))
    for name, row in zip(names[-len(emissions) :], emissions, strict=True):
        rules += [Rule(name, [Terminal(w)], p) for w, p in zip(WORDS, row, strict=True)]
    return Grammar(rules)


@pytest.fixture(params=SHAPES)
def arrays(request):
    return [np.exp(array) for array in random_arrays(0, *SHAPES[request.param], zeros=0.3)]


def test_it_is_the_grammar_that_its_arrays_spell(arrays):
    grammar, expected = Grammar.from_arrays(*arrays, WORDS), written_out(*arrays)
    assert (grammar.nonterminals, grammar.words) == (expected.nonterminals, expected.words)
    assert pickle.loads(pickle.dumps(grammar)) == expected
    assert Grammar.from_string(str(grammar)) == expected


@pytest.mark.parametrize("semiring", [Boolean, Counting, Inside, LogInside, MinWeight, Viterbi])
def test_every_semiring_sums_over_its_trees(arrays, semiring, parser_class, interpreted):
    parser = parser_class(Grammar.from_arrays(*arrays, WORDS), semiring())
    for words in SENTENCES:
        expected = BruteForce(written_out(*arrays), words).limits(semiring())
        root = "ROOT", 0, len(words.split())
        assert parser.parse(words) == pytest.approx(expected.get(root, semiring.zero), rel=1e-12)


def test_its_forest_is_that_of_the_rules_written_out(arrays, interpreted):
    dense, plain = Grammar.from_arrays(*arrays, WORDS), written_out(*arrays)
    ours, theirs = Forest(dense, "c a b"), Forest(plain, "c a b")
    assert ours.best().rules == theirs.best().rules
    assert ours.count() == theirs.count()
    assert ours.entropy() == pytest.approx(theirs.entropy())
    assert ours.marginals() == pytest.approx(theirs.marginals())
    assert ours.expected_counts() == pytest.approx(theirs.expected_counts())
    assert ours.mbr() == theirs.mbr()
    (sample,) = ours.sample(1, seed=0)
    assert theirs.log_prob_of(sample.tree) == pytest.approx(ours.log_prob_of(sample.tree))
    five_best = [parse.tree for parse in CKYParser(dense, KBest(5)).parse("c a b")]
    assert five_best == [parse.tree for parse in itertools.islice(theirs, 5)]


def test_its_names_are_known_without_making_a_rule(arrays):
    grammar, expected = Grammar.from_arrays(*arrays, WORDS), written_out(*arrays)
    for copy in (
        pickle.loads(pickle.dumps(grammar)),
        grammar.with_weights([1] * len(expected.rules)),
    ):
        assert (copy.nonterminals, copy.words) == (expected.nonterminals, expected.words)
        assert "rules" not in copy._cache


def test_parsing_makes_no_rule_but_those_of_a_tree(arrays, interpreted):
    grammar = pickle.loads(pickle.dumps(Grammar.from_arrays(*arrays, WORDS)))
    forest = Forest(grammar, "c a b")
    assert CKYParser(grammar, LogInside()).parse("c a b") == pytest.approx(forest.log_prob)
    assert forest.best().tree.label == "ROOT"
    assert forest.expected_counts().sum() == pytest.approx(6)
    assert forest.marginals()["ROOT", 0, 3] == pytest.approx(1)
    assert "rules" not in grammar._cache


def test_names_scales_and_the_callers_arrays():
    binary = np.array([[[-math.inf, -math.inf], [-math.inf, -2.0]]])
    options = {"symbols": ["Pair", "Word"], "start": "S", "scale": "log"}
    grammar = Grammar.from_arrays([-1], binary, [[-3]], np.array(["x"]), **options)
    binary[:] = 0
    best = Forest(grammar, "x x").best()
    assert str(best.tree) == "(S (Pair (Word x) (Word x)))"
    assert best.log_prob == pytest.approx(-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"root": [1, 1, 1]}, "root has a weight for each of the 1 nonterminals"),
        ({"binary": np.ones((1, 2, 3))}, r"\(N, N \+ T, N \+ T\), not \(1, 2, 3\)"),
        ({"binary": np.ones((2, 2))}, r"not \(2, 2\)"),
        ({"emissions": np.ones((3, 2))}, "emissions have a row for each of the 1 preterminals"),
        ({"emissions": [[1], [1, 2]]}, "emissions is not an array of numbers"),
        ({"root": [math.nan]}, "NaN"),
        ({"root": [-1]}, "cannot be negative"),
        ({"words": "ab"}, "a sequence of strings"),
        ({"words": {"b": 1, "a": 0}}, "a sequence of strings"),
        ({"words": ["a"]}, "for 2 words, but 1 are named"),
        ({"words": ["a", "a"]}, "'a' is twice among the words"),
        ({"words": [0, 1]}, "non-empty strings, not 0"),
        ({"symbols": ["A", "ROOT"]}, "a name of its own"),
        ({"scale": "logit"}, "not 'logit'"),
    ],
)
def test_bad_input_is_refused(change, message):
    good = {"root": [1], "binary": np.ones((1, 2, 2)), "emissions": [[1, 1]], "words": ["a", "b"]}
    with pytest.raises(GrammarError, match=message):
        Grammar.from_arrays(**good | change)


@pytest.mark.parametrize("scale", ["prob", "log", "cost"])
def test_normalising_keeps_a_grammar_dense(scale):
    rng = np.random.default_rng(0)
    arrays = rng.random(2), rng.random((2, 3, 3)), rng.random((3, 2))
    grammar = Grammar.from_arrays(*arrays, ["a", "b"], scale=scale)
    dense = grammar.normalized()
    assert "rules" not in grammar._cache
    assert dense._structure is grammar._structure
    assert dense == Grammar(grammar.rules).normalized()

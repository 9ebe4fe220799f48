import math
from collections import Counter
from itertools import islice, product

import pytest

from semichart import CKYParser, Forest, Grammar, GrammarError, LimitError
from semichart.semiring import Boolean
from tests.brute_force import BruteForce
from tests.random_grammars import KINDS, random_grammar

pytestmark = pytest.mark.usefixtures("interpreted")


@pytest.mark.parametrize("kind", KINDS)
def test_sentences_are_those_that_parse_in_order(kind):
    candidates = [list(words) for length in range(5) for words in product("ab", repeat=length)]
    for seed in range(5):
        grammar = random_grammar(seed, **KINDS[kind])
        expected = list(filter(CKYParser(grammar, Boolean()).parse, candidates))
        assert list(grammar.sentences(max_length=4)) == expected


@pytest.mark.parametrize(
    ("text", "language"),
    [
        ("S -> S | b | a a | ε\nUnused -> a Unused | a", ["", "b", "aa"]),
        ("S -> x | A A\nA -> B B\nB -> C C\nC -> a a", ["x", "a" * 16]),
        ("S -> 'a' | 'b' S [0] | A Missing\nA -> 'a'+", ["a"]),
        ("S -> S a", []),
    ],
)
def test_a_finite_language_ends(text, language):
    assert list(map("".join, Grammar.from_string(text).sentences())) == language


def test_sentences_come_lazily_from_a_vast_language():
    grammar = Grammar.from_string("S -> " + "W " * 1100 + "\nW -> a | b | c")
    first, second = islice(grammar.sentences(), 2)
    assert (first, second) == (["a"] * 1100, ["a"] * 1099 + ["b"])


@pytest.mark.parametrize(
    ("text", "max_length", "expected"),
    [
        ("S -> a S [0.5] | ε [0.5]", 100, {"": 0.5, "a": 0.25, "aa": 0.125}),
        ("S -> A [3] | b [1]\nA -> a [7]", 100, {"a": 0.75, "b": 0.25}),
        ("S -> S S [0.75] | a [0.25]", 100, {"a": 0.75, "aa": 0.75 * 0.25**2 * 3}),
        ("S -> 'a' [0.1] | 'b' [0.3] | Missing [0.6]", 100, {"a": 0.25, "b": 0.75}),
        ("S -> a S [0.5] | ε [0.5]", 1, {"": 2 / 3, "a": 1 / 3}),
        ("S -> a b? [0.125] | c [0.75]", 100, {"a": 0.125, "ab": 0.125, "c": 0.75}),
        ("S -> a b? | c", 100, {"a": 0.25, "ab": 0.25, "c": 0.5}),
        ("%weights log\nS -> a [-1e6] | b [-1e6]", 100, {"a": 0.5, "b": 0.5}),
    ],
)
def test_frequencies_match_probabilities(text, max_length, expected):
    draws = 3000
    sentences = Grammar.from_string(text).random_sentences(0, max_length=max_length)
    counts = Counter(map("".join, islice(sentences, draws)))
    for sentence, p in expected.items():
        assert abs(counts[sentence] - draws * p) < 4 * math.sqrt(draws * p * (1 - p))


@pytest.mark.parametrize("kind", ["plain", "empty", "regular"])
def test_random_trees_are_trees_of_the_grammar(kind):
    checked = 0
    for seed in range(5):
        grammar = random_grammar(seed, **KINDS[kind])
        for tree in islice(grammar.random_trees(seed, max_length=3), 6):
            truth = BruteForce(grammar, tree.leaves())
            assert tree in (other for other, _ in truth.trees(max_rules=len(tree.spans())))
            checked += len(tree.spans()) > 1
    assert checked


def test_a_seed_repeats_and_labels_apply():
    grammar = Grammar.from_string("%hide H\n%label A^S A\nS -> H\nH -> A^S+\nA^S -> a | b")
    first, again, other = (list(islice(grammar.random_trees(seed), 20)) for seed in (1, 1, 2))
    assert first == again != other
    assert {child.label for tree in first for child in tree.children} == {"A"}


def test_deep_recursion_overflows_nothing():
    grammar = Grammar.from_string("S -> a S [0.9997] | b [0.0003]")
    assert max(map(len, islice(grammar.random_sentences(0), 5))) > 2000


def test_with_nothing_to_draw_it_says_so(monkeypatch):
    monkeypatch.setattr("semichart.grammar.tools.random_trees._PATIENCE", 1000)
    with pytest.raises(GrammarError, match="derives no sentence"):
        Grammar.from_string("S -> S a").random_trees()
    with pytest.raises(LimitError, match="max_length"):
        next(Grammar.from_string("S -> a a").random_trees(max_length=1))


@pytest.mark.parametrize(
    ("rule", "shown"), [("A", "(A a)"), ("A A", "(TOP (A a) (A a))"), ("'a'", "(TOP a)")]
)
def test_a_hidden_root_is_the_same_in_every_kind_of_tree(rule, shown):
    grammar = Grammar.from_string(f"%hide TOP\nTOP -> {rule}\nA -> 'a'")
    drawn = next(grammar.random_trees(0))
    forest = Forest(grammar, drawn.leaves())
    restored = grammar.restore_tree(Forest(grammar.to_cnf(), drawn.leaves()).best().tree)
    assert list(map(str, [drawn, forest.best().tree, forest.mbr(), restored])) == [shown] * 4
    assert forest.log_prob_of(shown) == 0

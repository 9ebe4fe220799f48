"""The oracle is itself held against closed forms, the reference cases and `re`."""

import itertools
import math
import re

import pytest

from semichart import Grammar, Rule, Terminal
from semichart.rule import Group
from tests.brute_force import BruteForce
from tests.data import CASES
from tests.random_grammars import KINDS, random_grammar, random_sentences
from tests.user_semirings import Derivations, PlainSum


@pytest.mark.parametrize("n", range(1, 8))
def test_binary_trees_are_counted_by_catalan_numbers(n):
    oracle = BruteForce(Grammar([Rule("S", ["S", "S"]), Rule("S", [Terminal("a")])]), ["a"] * n)
    trees = [str(tree) for tree, _ in oracle.trees()]
    assert len(trees) == len(set(trees)) == oracle.count() == math.comb(2 * n - 2, n - 1) // n


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_cases(case):
    oracle = BruteForce(Grammar.from_string(case["grammar"]), case["sentence"])
    assert oracle.count() == (math.inf if case["count"] == "inf" else case["count"])
    total = oracle.limits(PlainSum()).get(oracle.root, 0)
    assert total == pytest.approx(case["inside"], rel=1e-12, abs=0)


def test_a_regular_right_side_matches_each_sequence_once():
    a, b = Terminal("a"), Terminal("b")
    optional_a, many_a = Group(((a,),), "?"), Group(((a,),), "*")
    grammar = Grammar(
        [Rule("S", [many_a, Group(((optional_a,), (a, b)), "+"), Group(((b,),), "?")])]
    )
    for length in range(6):
        for words in itertools.product("ab", repeat=length):
            matches = bool(re.fullmatch("a*(a?|ab)+b?", "".join(words)))
            assert BruteForce(grammar, words).count() == matches, words


@pytest.mark.parametrize("kind", KINDS)
def test_limits_are_sums_of_trees(kind):
    semiring = Derivations(max_rules=5)
    for seed in range(3):
        for words in random_sentences(seed, lengths=[0, 3]):
            oracle = BruteForce(random_grammar(seed, **KINDS[kind]), words)
            listed = {item: oracle.sum_of_trees(semiring, item, 5) for item in oracle.items}
            assert oracle.limits(semiring) == listed

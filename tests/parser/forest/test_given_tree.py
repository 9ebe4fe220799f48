"""The weight and the probability of a given tree."""

import math
from collections import Counter

import pytest

from semichart import Forest, Grammar, Lattice, Terminal, Tree
from tests.brute_force import _opened, _steps
from tests.forest_oracle import near, parsed_oracles, shifted
from tests.random_grammars import KINDS


@pytest.mark.parametrize("kind", KINDS)
def test_a_tree_weighs_what_its_derivations_do_together(kind):
    for number, oracle in enumerate(parsed_oracles(kind)):
        hides = None in oracle.grammar.labels.values()
        if oracle.count() > 200 and (hides or len(oracle.words) > 3):
            continue
        shift = number % 3 * 1e6 - 1e6
        forest = Forest(shifted(oracle.grammar, shift), oracle.words)
        trees = [tree for _, tree, _ in oracle.ranked(3)[:3]]
        weights = Counter()
        if oracle.count() <= 200:
            for prob, tree, _ in oracle.ranked(200):
                weights[tree] += prob
        else:
            weights = {tree: weight_by_rules(oracle.grammar, tree) for tree in trees}
        for tree in trees:
            assert forest.log_prob_of(tree) - shift == near(math.log(weights[tree])), oracle
            assert forest.posterior(str(tree)) == near(weights[tree] / oracle.sums[oracle.root])


def weight_by_rules(grammar, tree):
    """With no hidden labels, each node is one rule: sum over the nonterminals that it may be."""

    def matches(parts, children):
        """The weight of the children under each sequence of symbols that a right side matches."""
        states = [(_opened(frozenset([parts])), 1.0)]
        for child in children:
            states = [
                (rest, weight * child[symbol])
                for tails, weight in states
                for symbol, rest in _steps(tails)
                if child.get(symbol)
            ]
        return sum(weight for tails, weight in states if () in tails)

    def weights(node):
        if isinstance(node, str):
            return {Terminal(node): 1.0}
        children, found = [weights(child) for child in node.children], Counter()
        for rule in grammar.rules:
            if grammar.labels.get(rule.lhs, rule.lhs) == node.label:
                found[rule.lhs] += rule.prob * matches(rule.rhs, children)
        return found

    return weights(tree)[grammar.start]


@pytest.mark.parametrize(
    "tree",
    ["(S (A a) (A a))", "(S (A a))", "(S a b)", "(A (A a) b)", "(S (X a) b)", "(S (B a) b)", "(S)"],
)
def test_a_tree_that_is_no_parse_weighs_nothing(tree):
    forest = Forest(
        Grammar.from_string("S -> A 'b' | B 'b' [0] | A A | A\nA -> 'a'\nB -> 'a'"), "a b"
    )
    assert (forest.log_prob_of(tree), forest.posterior(tree)) == (-math.inf, 0)
    assert forest.posterior("(S (A a) b)") == 1


def test_a_hidden_cycle_is_summed():
    rules = Grammar.from_string("S -> H\nH -> H [0.75] | 'a' [0.5]").rules
    assert Forest(Grammar(rules, labels={"H": None}), "a").log_prob_of("(S a)") == near(math.log(2))


def test_a_hidden_root_shows_only_where_no_subtree_can_take_its_place():
    rules = Grammar.from_string("S -> A [0.5] | 'a' [0.25] | A E [0.125]\nA -> 'a'\nE -> ε").rules
    forest = Forest(Grammar(rules, labels={"S": None}), "a")
    weights = {"(A a)": 0.5, "(S a)": 0.25, "(S (A a) (E))": 0.125}
    assert [parse.tree for parse in forest] == list(map(Tree.from_string, weights))
    assert {tree: math.exp(forest.log_prob_of(tree)) for tree in weights} == near(weights)
    assert forest.log_prob_of("(S (A a))") == -math.inf


def test_a_tree_must_have_the_given_tags():
    grammar = Grammar.from_string("S -> N 'b' | V 'b' | N\nN -> 'a' [0.5] | 'a' 'b'\nV -> 'a'")
    forest = Forest(grammar, [("a", "N"), "b"])
    assert [str(parse.tree) for parse in forest] == ["(S (N a) b)"]
    assert forest.posterior("(S (N a) b)") == near(1)
    assert forest.log_prob_of("(S (V a) b)") == forest.log_prob_of("(S (N a b))") == -math.inf


def test_in_a_lattice_a_tree_has_the_weight_of_all_paths_that_spell_it():
    lattice = Lattice([(0, 1, "a", 0.5), (0, 2, "a", 0.25), (1, 3, "b"), (2, 3, "b"), (0, 3, "c")])
    forest = Forest(Grammar.from_string("S -> 'a' 'b' [0.1] | 'c' [0.2]"), lattice)
    assert forest.log_prob_of("(S a b)") == near(math.log(0.075))
    assert forest.posterior("(S c)") == near(0.2 / 0.275)


def test_labels_and_words_may_look_like_brackets():
    grammar = Grammar.from_string("S -> '(S' \\) ')'\n\\) -> '0'")
    forest = Forest(grammar, "(S 0 )")
    assert forest.posterior(forest.best().tree) == 1


def test_only_trees_are_taken():
    forest = Forest(Grammar.from_string("S -> 'a'"), "a")
    with pytest.raises(TypeError, match="not Parse"):
        forest.log_prob_of(forest.best())

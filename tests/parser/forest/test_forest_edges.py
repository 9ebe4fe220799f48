"""A forest's unusual input, its errors, and its life as an object."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

from semichart import DivergenceError, Forest, Grammar, Lattice, LimitError, NoParseError
from semichart.grammar.word_classes import SHAPE_MODEL
from semichart.semiring import KBest
from tests.forest_oracle import check_against_list, near

OF_SUMS = [
    Forest.entropy,
    Forest.expected_counts,
    Forest.marginals,
    Forest.mbr,
    lambda forest: forest.sample(1),
    lambda forest: forest.posterior("(S a)"),
    lambda forest: forest.kl_divergence(forest),
]
OF_COSTS = [Forest.best, Forest.max_marginals, lambda forest: next(iter(forest))]
# A grammar in which a cycle has the weight {}, with its sentence and the cycle's nonterminals.
CYCLES = [
    ("S -> S [{}] | 'a'", "a", {"S"}),
    ("S -> A 'b'\nA -> B [{}] | 'a'\nB -> A\nC -> C [9] | 'a'", "a b", {"A", "B"}),
    ("S -> S E [{}] | 'a'\nE -> ε", "a", {"S"}),
    ("S -> E 'a'\nE -> E E [{}] | ε", "a", {"E"}),
    ("S -> E* 'a'\nE -> ε [{}]", "a", {"S"}),
]
TAGGER = Grammar(
    Grammar.from_string("""
        S  -> N1 VP [0.75] | N1 N2 [0.25]
        VP -> V
        N1 -> 'dogs' [0.5] | '<unk:lower:s>' [0.25] | '<unk>' [0.125]
        N2 -> 'bark' [0.25] | '<unk>' [0.5]
        V  -> 'bark' [0.5] | '<unk:lower:ed>' [0.25] | '<unk>' [0.0625]
    """).rules,
    labels={"N1": "N", "N2": "N", "VP": None},
    unknown_words=SHAPE_MODEL,
)


def check_raises(questions, forest, cycle):
    for question in questions:
        with pytest.raises(DivergenceError) as caught:
            question(forest)
        assert set(caught.value.cycle) == cycle


@pytest.mark.parametrize(("text", "words", "cycle"), CYCLES)
@pytest.mark.filterwarnings("ignore:.*has no weight")
def test_a_free_cycle_leaves_a_best_tree_but_no_distribution(algorithm, text, words, cycle):
    forest = Forest(Grammar.from_string(text.format(1)), words, algorithm=algorithm)
    assert (bool(forest), forest.count(), forest.log_prob) == (True, math.inf, math.inf)
    assert forest.best().prob == 1
    assert set(forest.max_marginals().values()) == {0}
    check_raises(OF_SUMS, forest, cycle)


@pytest.mark.parametrize(("text", "words", "cycle"), CYCLES)
def test_a_cycle_that_gains_leaves_neither(algorithm, text, words, cycle):
    forest = Forest(Grammar.from_string(text.format(2)), words, algorithm=algorithm)
    assert forest
    check_raises(OF_SUMS + OF_COSTS, forest, cycle)


@pytest.mark.parametrize(("text", "words", "cycle"), CYCLES)
def test_kl_divergence_from_weights_that_diverge(algorithm, text, words, cycle):
    forest = Forest(Grammar.from_string(text.format(0.1)), words, algorithm=algorithm)
    other = Grammar.from_string(text.format(2))
    check_raises([lambda forest: forest.kl_divergence(other)], forest, cycle)


@pytest.mark.parametrize("unused", ["C -> C [2] | 'a'", "C -> C C [2] | ε | 'a'"])
def test_a_diverging_cycle_in_no_parse_does_no_harm(both_kernels, algorithm, unused):
    grammar = Grammar.from_string(f"S -> A 'b' [0.5] | C 'c' | A C 'c'\nA -> 'a'\n{unused}")
    forest = Forest(grammar, "a b", algorithm=algorithm)
    check_against_list(forest, [(0.5, forest.best().tree, [grammar.rules[0], grammar.rules[3]])])
    assert list(forest) == forest.sample(1)
    assert str(forest.mbr()) == "(S (A a) b)"


def test_trees_of_infinite_expected_size_give_no_nan(algorithm):
    forest = Forest(Grammar.from_string("E -> E E [0.5] | [0.5]"), "", algorithm=algorithm)
    assert forest.log_prob == pytest.approx(0, abs=1e-6)
    assert min(*forest.expected_counts(), forest.entropy(), forest.marginals()["E", 0, 0]) > 1e5
    assert forest.kl_divergence(forest) == 0
    assert str(forest.mbr()) == str(forest.best().tree)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("dogs bark", {"(S (N dogs) (V bark))": 0.1875, "(S (N dogs) (N bark))": 0.03125}),
        ("cats purred", {"(S (N cats) (V purred))": 0.046875}),
        ("dogs 42", {"(S (N dogs) (N 42))": 0.0625, "(S (N dogs) (V 42))": 0.0234375}),
        (["dogs", ("bark", "N")], {"(S (N dogs) (N bark))": 0.03125}),
        ([("cats", "N"), ("purred", "N")], {"(S (N cats) (N purred))": 0.03125}),
        ([("bark", None), ("dogs", "V")], {}),
        (["dogs", ("dogs", "V")], {"(S (N dogs) (V dogs))": 0.0234375}),
        (["dogs", ("bark", "VP")], {}),
    ],
)
def test_unknown_words_and_tags(parser_class, words, expected):
    algorithm = parser_class.__name__.removesuffix("Parser").lower()
    forest = pickle.loads(pickle.dumps(Forest(TAGGER, words, algorithm=algorithm)))
    for parses in [list(forest), parser_class(TAGGER, KBest(5)).parse(words)]:
        assert [str(parse.tree) for parse in parses] == list(expected)
        assert [parse.prob for parse in parses] == near(list(expected.values()))
    if not expected:
        with pytest.raises(NoParseError):
            forest.marginals()
        return
    check_against_list(forest, [(parse.prob, parse.tree, parse.rules) for parse in forest])
    assert {tree: math.exp(forest.log_prob_of(tree)) for tree in expected} == near(expected)
    assert {str(parse.tree) for parse in forest.sample(50)} == expected.keys()
    assert str(forest.mbr()) == next(iter(expected))


def test_a_lattice_shares_its_probability_among_paths_and_trees(algorithm):
    lattice = Lattice.from_alternatives([{"a": 0.5, "b": 0.25}, {"a": 0.125, "b": 2}, "a"])
    grammar = Grammar.from_string("S -> S S [0.5] | 'a' [0.3] | 'b' [0.2] | 'a' 'b' [0.1]")
    listed = [
        (parse.prob * p * q, parse.tree, parse.rules)
        for x, p in [("a", 0.5), ("b", 0.25)]
        for y, q in [("a", 0.125), ("b", 2)]
        for parse in Forest(grammar, [x, y, "a"])
    ]
    forest = Forest(grammar, lattice, algorithm=algorithm)
    check_against_list(forest, listed)
    weights = {tree: prob for prob, tree, _ in listed}
    assert {parse.tree: parse.prob for parse in forest} == near(weights)
    assert all(parse.prob == near(weights[parse.tree]) for parse in forest.sample(20))


@pytest.mark.parametrize("text", ["S -> L\nL -> L 'a' | 'a'", "S -> L\nL -> 'a' L | 'b'"])
def test_nothing_recurses_by_depth(compiled, text):
    words = ["a"] * 1500 + ["b"] * ("b" in text)
    for labels, nodes in [({}, len(words) + 1), ({"L": None}, 1)]:
        grammar = Grammar(Grammar.from_string(text).rules, labels=labels)
        forest = Forest(grammar, words, algorithm="earley")
        tree = forest.best().tree
        assert len(tree.spans()) == len(forest.marginals()) == nodes
        assert tree == forest.mbr() == forest.sample(1)[0].tree
        assert forest.posterior(tree) == near(1)


def test_threads_may_share_a_forest(compiled):
    def answers(forest):
        return list(islice(forest, 9)), forest.sample(9), forest.marginals(), list(forest.ways())

    grammar, words = Grammar.from_string("S -> S S [0.3] | S S S [0.1] | 'a'"), ["a"] * 14
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(answers, [Forest(grammar, words)] * 4))
    assert shared == [answers(Forest(grammar, words))] * 4


def test_an_answer_may_be_changed_without_harm():
    forest = Forest(Grammar.from_string("S -> 'a'"), "a")
    forest.expected_counts()[0] = 7
    forest.marginals().clear()
    assert (forest.expected_counts().tolist(), forest.marginals()) == ([1], {("S", 0, 1): 1})


def test_what_is_refused():
    grammar = Grammar.from_string("S -> S S | 'a' | 'b'")
    forest = Forest(grammar, "a a")
    with pytest.raises(ValueError, match="cky, earley"):
        Forest(grammar, "a", algorithm="lr")
    with pytest.raises(LimitError, match="max_memory"):
        Forest(grammar, ["a"] * 100, max_memory=1000).marginals()
    with pytest.raises(TypeError, match="Grammar or a Forest"):
        forest.kl_divergence([1, 1, 1])
    with pytest.raises(ValueError, match="same start and rules"):
        forest.kl_divergence(Grammar.from_string("S -> S S | 'b' | 'a'"))
    for words in ["a b", [("a", "S"), "a"], Lattice.from_alternatives([{"a": 0.5}, "a"])]:
        with pytest.raises(ValueError, match="same words"):
            forest.kl_divergence(Forest(grammar, words))

"""Walking a forest: an item's ways, and samples."""

import math
from collections import Counter
from itertools import islice

import pytest

from semichart import Forest, Grammar, Lattice, Terminal
from tests.forest_oracle import Oracle, near, parsed_oracles, shifted
from tests.random_grammars import KINDS

MOST_CHILDREN = 7


def listed_ways(oracle, item):
    """(rule, children) for each of an item's ways, or None if some have too many children."""
    ways = []
    pending = [(rule, (), rest) for rule, (rest,) in oracle._ways[item]]
    for rule, children, node in pending:
        if len(children) > MOST_CHILDREN:
            return None
        for word, parts in oracle._ways[node]:
            if parts:
                pending.append((rule, (*children, word or parts[0]), parts[-1]))
            else:
                ways.append((rule, children))
    return ways


@pytest.mark.parametrize("kind", KINDS)
def test_ways(stride, algorithm, kind):
    short = [oracle for oracle in parsed_oracles(kind) if len(oracle.words) <= 3]
    for number, oracle in enumerate(short[::stride]):
        forest = Forest(
            shifted(oracle.grammar, number % 2 * 1e6), oracle.words, algorithm=algorithm
        )
        for item in oracle.items_in_parses[1:]:
            if (expected := listed_ways(oracle, item)) is None:
                continue
            ways = list(forest.ways(item))
            found = Counter((way.rule.rhs, way.children) for way in ways)
            assert found == Counter((rule.rhs, children) for rule, children in expected), oracle
            below = [math.prod(oracle.sums.get(c, 1) for c in way.children) for way in ways]
            assert [way.log_prob for way in ways] == near(
                [way.rule.log_prob + math.log(b) for way, b in zip(ways, below, strict=True)]
            )
            assert sum(math.exp(way.log_prob) for way in ways) == pytest.approx(oracle.sums[item])


def test_the_first_of_very_many_ways_comes_at_once(algorithm):
    grammar = Grammar.from_string(f"S -> {'A ' * 20}\nA -> 'a' | A 'a'")
    way = next(Forest(grammar, ["a"] * 45, algorithm=algorithm).ways())
    bounds = [bound for _, start, end in way.children for bound in (start, end)]
    assert (len(way.children), bounds[0], bounds[-1]) == (20, 0, 45)
    assert bounds[1:-1:2] == bounds[2::2]


def test_endless_ways_each_have_their_turn(algorithm):
    forest = Forest(Grammar.from_string("S -> E* 'a' E*\nE -> ε [0.5]"), "a", algorithm=algorithm)
    ways = list(islice(forest.ways(), 100))
    shapes = [(way.children.index("a"), len(way.children)) for way in ways]
    assert len(set(shapes)) == 100
    assert set(shapes) >= {(left, left + 1 + right) for left in range(4) for right in range(4)}
    assert [way.log_prob for way in ways] == near([(n - 1) * math.log(0.5) for _, n in shapes])


def test_a_way_far_lighter_than_the_others_keeps_its_weight(algorithm):
    grammar = Grammar.from_string("%weights log\nS -> A [0] | 'x' [-1e6]\nA -> 'x' | 'y'\nS -> 'z'")
    for lighter in [grammar, grammar.with_weights([0, 0, -1e6, 0, 0], "log")]:
        logs = sorted(way.log_prob for way in Forest(lighter, "x", algorithm=algorithm).ways())
        assert logs == pytest.approx([-1e6, 0])


def test_the_ways_of_a_lattice_hold_its_words_and_weights(algorithm):
    lattice = Lattice.from_alternatives([{"a": 0.5, "b": 0.25}, "c"])
    grammar = Grammar.from_string("S -> 'a' 'c' [0.1] | 'b' 'c' [0.9]")
    ways = Forest(grammar, lattice, algorithm=algorithm).ways()
    found = {way.children: math.exp(way.log_prob) for way in ways}
    assert found == near({("a", "c"): 0.05, ("b", "c"): 0.225})


def test_an_item_that_was_not_built_has_no_ways():
    grammar = Grammar.from_string("S -> A\nA -> 'a'\nB -> A | C\nC -> 'a'")
    assert len(list(Forest(grammar, "a").ways(("B", 0, 1)))) == 2
    assert list(Forest(grammar, "a", algorithm="earley").ways(("B", 0, 1))) == []


@pytest.mark.parametrize(
    ("item", "error"), [(("X", 0, 1), KeyError), (("S", 0, 2), IndexError), ("S", TypeError)]
)
def test_a_bad_item_is_refused_at_once(item, error):
    with pytest.raises(error):
        Forest(Grammar.from_string("S -> 'a'"), "a").ways(item)


def chi_square(forest, oracle, draws, seed):
    """Pearson's statistic and its degrees of freedom; the rarer derivations share one bin."""
    shares = Counter()
    listed = oracle.ranked(8)
    for prob, tree, rules in listed:
        shares[tree, tuple(rule.rhs for rule in rules)] += prob / oracle.sums[oracle.root]
    bins = {key: share for key, share in shares.items() if share * draws >= 5}
    drawn = Counter(
        (parse.tree, tuple(rule.rhs for rule in parse.rules))
        for parse in forest.sample(draws, seed)
    )
    pairs = [(drawn[key], share * draws) for key, share in bins.items()]
    rest = draws - sum(seen for seen, _ in pairs), draws - sum(due for _, due in pairs)
    pairs += [rest] * (rest[1] >= 5)
    return sum((seen - due) ** 2 / due for seen, due in pairs), len(pairs) - 1


def without_duplicates(grammar):
    rules = {(rule.lhs, rule.rhs): rule for rule in grammar.rules}
    return Grammar(rules.values(), grammar.start, labels=grammar.labels)


@pytest.mark.parametrize("shift", [0.0, -1e6])
def test_sample_frequencies(compiled, algorithm, shift):
    statistic = freedom = 0
    for seed, kind in enumerate(KINDS):
        ambiguous = [o for o in parsed_oracles(kind) if o.count() > 2 and len(o.words) < 5]
        oracle = Oracle(without_duplicates(ambiguous[-1].grammar), ambiguous[-1].words)
        forest = Forest(shifted(oracle.grammar, shift), oracle.words, algorithm=algorithm)
        own, degrees = chi_square(forest, oracle, 400, seed)
        statistic, freedom = statistic + own, freedom + degrees
    assert freedom >= 20
    assert statistic < freedom + 4 * math.sqrt(2 * freedom)


def test_samples_go_round_a_cycle_a_geometric_number_of_times(algorithm):
    forest = Forest(Grammar.from_string("S -> S [0.75] | 'a' [3]"), "a", algorithm=algorithm)
    laps = Counter(min(len(parse.rules) - 1, 8) for parse in forest.sample(2000))
    due = [2000 * 0.75**n * (0.25 if n < 8 else 1) for n in range(9)]
    assert sum((laps[n] - due[n]) ** 2 / due[n] for n in range(9)) < 26.1  # p = 0.001


def test_samples_of_long_sentences_are_parses_with_their_own_weights(algorithm):
    for oracle in parsed_oracles("long"):
        for parse in Forest(oracle.grammar, oracle.words, algorithm=algorithm).sample(5):
            assert parse.tree.leaves() == oracle.words
            assert parse.log_prob == near(sum(rule.log_prob for rule in parse.rules))
            for node, rule in zip(parse.tree.subtrees(), parse.rules, strict=True):
                below = [Terminal(c) if isinstance(c, str) else c.label for c in node.children]
                assert (node.label, tuple(below)) == (rule.lhs, rule.rhs)


def test_seeds():
    grammar, words = Grammar.from_string("S -> S S | 'a'"), ["a"] * 12
    forest = Forest(grammar, words)
    assert forest.sample(9, seed=1) == Forest(grammar, words).sample(20, seed=1)[:9]
    assert forest.sample(9) == forest.sample(9, seed=0) != forest.sample(9, seed=1)
    assert forest.sample(9, seed=None) != forest.sample(9, seed=None)
    assert forest.sample(0) == []
    with pytest.raises(ValueError, match="-1 samples"):
        forest.sample(-1)
    with pytest.raises(TypeError):
        forest.sample(1.5)

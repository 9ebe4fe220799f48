import math
import re
from itertools import product

import pytest

from semichart import (
    CKYParser,
    DivergenceError,
    Forest,
    Grammar,
    GrammarError,
    Group,
    InputError,
    LimitError,
    Terminal,
    Tree,
)
from semichart.semiring import Boolean, Counting, Inside, KBest, LogInside, MinWeight, Viterbi
from tests.brute_force import BruteForce
from tests.random_grammars import KINDS, random_grammar

pytestmark = pytest.mark.usefixtures("interpreted")

SENTENCES = [list(words) for length in range(4) for words in product("ab", repeat=length)]
TWO_PATHS = Grammar.from_string("S -> A [0.6] | B [0.4]\nA -> 'c' [0.5]\nB -> 'c'")


def best_prob(grammar, tree):
    """The probability of a tree's best derivation, with right sides as regular expressions."""

    def pattern(part):
        if isinstance(part, Group):
            options = "|".join("".join(map(pattern, option)) for option in part.alternatives)
            return f"(?:{options}){part.repeat}"
        return f"<{part}>"

    def best_rule(node):
        text = "".join(f"<{getattr(c, 'label', None) or Terminal(c)}>" for c in node.children)
        own = (rule for rule in grammar.rules if rule.lhs == node.label)
        return max(r.prob for r in own if re.fullmatch("".join(map(pattern, r.rhs)), text))

    return math.prod(map(best_rule, tree.subtrees()))


def assert_is_cnf(grammar):
    for rule in grammar.rules:
        match rule.rhs:
            case [Terminal()] | [str(), str()]:
                continue
        assert (rule.lhs, rule.rhs) == (grammar.start, ())
        assert all(grammar.start not in other.rhs for other in grammar.rules)


@pytest.mark.parametrize(
    ("semiring", "weight"),
    [(None, 0.7), (Viterbi(), 0.4), (LogInside(), math.log(0.7)), (MinWeight(), -math.log2(0.4))],
)
def test_merging_two_unary_paths_depends_on_the_semiring(semiring, weight):
    (rule,) = TWO_PATHS.to_cnf(semiring).rules
    assert (rule.lhs, rule.rhs, rule.weight) == ("S", (Terminal("c"),), pytest.approx(weight))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "semiring", [Inside(), LogInside(), Viterbi(), MinWeight(), Boolean()], ids=repr
)
def test_every_sentence_keeps_its_value(kind, semiring):
    for seed in range(3):
        grammar = random_grammar(seed, **KINDS[kind])
        cnf = grammar.to_cnf(semiring)
        assert_is_cnf(cnf)
        before, after = CKYParser(grammar, semiring), CKYParser(cnf, semiring)
        for words in SENTENCES[::2]:
            assert after.parse(words) == pytest.approx(before.parse(words), rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", ["plain", "empty", "regular"])
def test_counts_are_kept_by_copies_of_rules(kind):
    converted = 0
    for seed in range(10):
        grammar = random_grammar(seed, **KINDS[kind])
        if any(problem.kind == "cycle" for problem in grammar.check()):
            continue
        converted += 1
        parser = CKYParser(grammar.to_cnf(Counting()), Counting())
        for words in SENTENCES[::2]:
            assert parser.parse(words) == BruteForce(grammar, words).count()
    assert converted


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_tree_comes_back_as_a_best_tree(kind):
    restored = 0
    for seed in range(6):
        grammar = random_grammar(seed, **KINDS[kind])
        cnf = Grammar.from_string(str(grammar.to_cnf(Viterbi())))  # a saved one serves as well
        for words in SENTENCES:
            if forest := Forest(cnf, words):
                tree = grammar.restore_tree(forest.best().tree)
                assert tree.leaves() == words
                assert best_prob(grammar, tree) == pytest.approx(Forest(grammar, words).best().prob)
                restored += 1
    assert restored > 10


def test_restoring_applies_labels_and_keeps_unknown_words():
    grammar = Grammar.from_string("""
        %unknown unk
        %label NP^S NP
        %hide Rest
        S -> NP^S Rest
        NP^S -> '<unk>'
        Rest -> 'sleeps' Gap
        Gap ->
        Unused -> 'dead'
    """)
    cnf = grammar.to_cnf()
    tree = grammar.restore_tree(Forest(cnf, "Kim sleeps").best().tree)
    assert str(tree) == "(S (NP Kim) sleeps (Gap))"
    assert not Forest(cnf, "dead sleeps")


def test_a_tree_of_another_grammar_is_refused():
    for text in ["(S d)", "(Z c)", "(S (A c))", "(S)", "(S (A c) (B c))"]:
        with pytest.raises(InputError, match="has no rule"):
            TWO_PATHS.restore_tree(Tree.from_string(text))


def test_long_chains_do_not_recurse():
    grammar = Grammar.from_string(
        "".join(f"N{n} -> N{n + 1}\n" for n in range(3000)) + "N3000 -> a"
    )
    assert len(grammar.to_cnf().rules) == 1
    assert len(grammar.restore_tree(Tree("N0", ["a"])).spans()) == 3001


def test_a_cycle_that_gains_has_no_inside_weight_but_a_boolean_one():
    grammar = Grammar.from_string("S -> A E\nA -> B [2] | 'y'\nB -> A\nE -> E [3] | ε")
    with pytest.raises(DivergenceError) as caught:
        grammar.to_cnf()
    assert caught.value.cycle in [("A", "B"), ("E",)]
    tree = Forest(grammar.to_cnf(Boolean()), "y").best().tree
    assert str(grammar.restore_tree(tree)) == "(S (A y) (E))"


def test_a_cycle_in_no_tree_does_no_harm():
    assert len(Grammar.from_string("S -> 'a' | A B\nA -> A | 'b'\nB -> B").to_cnf().rules) == 1


def test_weights_beyond_a_float_are_kept_as_logs():
    grammar = Grammar.from_string("%weights log\nS -> A [-1e6]\nA -> 'a' [-1e6]")
    assert grammar.to_cnf().rules[0].log_prob == pytest.approx(-2e6, rel=1e-15)


def test_an_empty_language():
    cnf = Grammar.from_string("S -> S 'a'").to_cnf()
    assert_is_cnf(cnf)
    assert list(cnf.sentences()) == []


def test_new_names_avoid_the_grammar_s_own():
    grammar = Grammar.from_string("S -> 'X1' X2 S | ε\nX2 -> 'S0'")
    cnf = grammar.to_cnf()
    assert not set(cnf.nonterminals) & set(cnf.words)
    assert list(cnf.sentences(max_length=4)) == [[], ["X1", "S0"], ["X1", "S0"] * 2]


def test_too_many_copies_are_refused():
    text = "".join(f"N{n} -> N{n + 1} | N{n + 1}\n" for n in range(40)) + "N40 -> a"
    with pytest.raises(LimitError):
        Grammar.from_string(text).to_cnf(Counting())


def test_a_user_s_semiring_works_if_its_values_are_weights():
    class Bottleneck:
        zero, one, commutative = 0.0, 1.0, True
        oplus, otimes = staticmethod(max), staticmethod(min)

        def lift(self, rule):
            return rule.prob

    class ByName(Bottleneck):
        def lift(self, rule):
            return rule.prob * (1 if rule.lhs == "S" else 0.5)

    assert TWO_PATHS.to_cnf(Bottleneck()).rules[0].weight == 0.5
    for semiring in ByName(), KBest(2):
        with pytest.raises(GrammarError, match="cannot keep"):
            Grammar.from_string("S -> A A\nA -> a").to_cnf(semiring)

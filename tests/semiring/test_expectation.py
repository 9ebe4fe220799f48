import math
from collections import Counter

import pytest

from semichart import CKYParser, DivergenceError, Forest, Grammar, Lattice
from semichart.semiring import Entropy, Expectation, Gradient, Inside, check_laws
from tests.brute_force import BruteForce
from tests.data import CASES
from tests.random_grammars import KINDS, random_grammar, random_sentences


def feature(rule):
    return len(rule.rhs) - 1.75  # of either sign


def features(rule):
    return {rule.lhs: 1.0, "width": feature(rule)}


SEMIRINGS = [Expectation(feature), Entropy(), Gradient(), Gradient(features)]


@pytest.mark.parametrize("semiring", SEMIRINGS, ids=lambda s: type(s).__name__)
def test_laws(semiring):
    rules = Grammar.from_string("S -> A [0.25] | A A A [3] | A A [0]\nA -> 'a' [1e-3]").rules
    samples = [semiring.lift(rule) for rule in rules]
    check_laws(semiring, [*samples, semiring.oplus(samples[0], samples[3])])


@pytest.mark.parametrize("kind", ["plain", "empty", "regular"])
def test_against_a_list_of_the_trees(kind, parser_class, interpreted):
    checked = 0
    for seed in range(8):
        grammar = random_grammar(seed, **KINDS[kind])
        parsers = [parser_class(grammar, semiring) for semiring in SEMIRINGS[:3]]
        for words in random_sentences(seed, (0, 2, 3, 4)):
            brute = BruteForce(grammar, words)
            if not 0 < brute.count() < 300:
                continue
            trees = [(math.prod(r.prob for r in rules), rules) for _, rules in brute.trees()]
            total, counts = sum(prob for prob, _ in trees), Counter()
            for prob, rules in trees:
                for rule in rules:
                    counts[rule] += prob / total
            mean = sum(count * feature(rule) for rule, count in counts.items())
            entropy = -sum(prob / total * math.log(prob / total) for prob, _ in trees)
            for parser, expected in zip(parsers, [mean, entropy, dict(counts)], strict=True):
                log_prob, value = parser.parse(words)
                assert log_prob == pytest.approx(math.log(total), rel=1e-12)
                assert value == pytest.approx(expected, rel=1e-10, abs=1e-12)
            checked += 1
    assert checked >= 4


def slope(grammar, words, of_rule, step=1e-5):
    """The derivative of the log total as each rule's log weight moves by `of_rule(rule)`."""

    def log_total(shift):
        logs = [r.log_prob + shift * of_rule(r) if r.prob else -math.inf for r in grammar.rules]
        return math.log(CKYParser(grammar.with_weights(logs, "log"), Inside()).parse(words))

    return (log_total(step) - log_total(-step)) / (2 * step)


@pytest.mark.parametrize("kind", ["cycles", "empty+cycles", "everything"])
def test_against_finite_differences_through_cycles(kind, interpreted):
    checked = 0
    for seed in range(6):
        grammar = random_grammar(seed, **KINDS[kind])
        sentences = random_sentences(seed, [3, 4, 2, 1])
        words = next((words for words in sentences if Forest(grammar, words)), sentences[0])
        mean, entropy, slopes = (
            CKYParser(grammar, SEMIRINGS[index]).parse(words) for index in (0, 1, 3)
        )
        if mean.log_prob == -math.inf:
            assert (mean, entropy, slopes) == ((-math.inf, 0), (-math.inf, 0), (-math.inf, {}))
            continue
        width = slope(grammar, words, feature)
        found = mean.mean, slopes.gradient["width"], slopes.gradient["S"], entropy.entropy
        of_start = slope(grammar, words, lambda rule: rule.lhs == "S")
        expected_entropy = mean.log_prob - slope(grammar, words, lambda rule: rule.log_prob)
        assert found == pytest.approx((width, width, of_start, expected_entropy), abs=1e-6)
        checked += 1
    assert checked >= 3


@pytest.mark.parametrize(
    "case", [c for c in CASES if isinstance(c.get("entropy"), float)], ids=lambda c: c["name"]
)
def test_the_reference_entropies(case, interpreted):
    parser = CKYParser(Grammar.from_string(case["grammar"]), Entropy())
    assert parser.parse(case["sentence"]).entropy == pytest.approx(case["entropy"], abs=1e-9)


def test_a_total_far_below_the_range_of_floats(compiled, recwarn):
    grammar = Grammar.from_string("S -> S S [1e-9] | 'a' [1e-9]")
    catalan = math.comb(2 * 59, 59) // 60
    log_prob = math.log(catalan) + 119 * math.log(1e-9)
    entropy = CKYParser(grammar, Entropy()).parse("a " * 60)
    assert entropy == pytest.approx((log_prob, math.log(catalan)), rel=1e-12)
    size = CKYParser(grammar, Expectation(lambda rule: -1)).parse("a " * 60)
    assert size == pytest.approx((log_prob, -119), rel=1e-12)
    assert not recwarn  # as it would if Numba declined


@pytest.mark.parametrize("shift", [-1e6, 1e6])
def test_huge_log_weights(shift):
    grammar = Grammar.from_string(f"%weights log\nS -> A [{shift}]\nA -> 'a' | B\nB -> 'a'")
    assert CKYParser(grammar, Entropy()).parse("a").entropy == pytest.approx(math.log(2), abs=1e-9)
    counts = CKYParser(grammar, Gradient()).parse("a").gradient
    assert [counts[rule] for rule in grammar.rules] == pytest.approx([1, 0.5, 0.5, 0.5])


def test_one_tree_has_no_entropy_at_all():
    grammar = Grammar.from_string("S -> 'a' S [0.3] | 'b' [0.7]")
    assert CKYParser(grammar, Entropy()).parse("a " * 30 + "b").entropy == 0


def test_the_size_of_a_branching_process():
    # m = 1 + 0.4 · 2m
    grammar = Grammar.from_string("E -> E E [0.4] | [0.6]")
    assert CKYParser(grammar, Expectation(lambda rule: 1)).parse("") == pytest.approx((0, 5))


@pytest.mark.parametrize("text", ["E -> E | ε", "E -> E E | ε", "E -> E E [0.5] | [0.5]"])
@pytest.mark.parametrize("semiring", SEMIRINGS[1:3], ids=["Entropy", "Gradient"])
def test_an_average_that_does_not_exist(text, semiring):
    with pytest.raises(DivergenceError, match="through E"):
        CKYParser(Grammar.from_string(text), semiring).parse("")


def test_the_arcs_of_a_lattice_have_weights_but_no_features():
    grammar = Grammar.from_string("S -> 'a' | B\nB -> 'b'")
    lattice = Lattice.from_alternatives([{"a": 0.25, "b": 0.75}])
    assert CKYParser(grammar, Expectation(lambda rule: 1)).parse(lattice).mean == pytest.approx(
        1.75
    )
    assert CKYParser(grammar, Gradient()).parse(lattice).gradient.keys() == set(grammar.rules)
    entropy = CKYParser(grammar, Entropy()).parse(lattice).entropy
    assert entropy == pytest.approx(Forest(grammar, lattice).entropy())


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_a_feature_must_be_finite(bad):
    for semiring in Expectation(lambda rule: bad), Gradient(lambda rule: {"x": bad}):
        with pytest.raises(ValueError, match="S -> 'a'"):
            CKYParser(Grammar.from_string("S -> 'a'"), semiring)

import math
import pickle
from itertools import islice, pairwise, product

import numpy as np
import pytest

from semichart import DivergenceError, Forest, Grammar, InputError, NoParseError, Terminal
from semichart.learn import LogLinear
from semichart.learn.log_linear.optimize import Ascent
from tests.random_grammars import KINDS, WORDS, random_grammar

pytestmark = pytest.mark.usefixtures("interpreted")

SUMS = Grammar.from_string("E -> E '+' E | E '*' E | 'n'")
CHOICE = Grammar.from_string("S -> A | B | 'y'\nA -> 'x'\nB -> 'x'")
CHOSEN = ["(S (A x))"] * 3 + ["(S (B x))"] + ["(S y)"] * 4


def each_rule(rule):
    return [rule]


def shared_features(rule):
    words = sum(isinstance(part, Terminal) for part in rule.rhs)
    return {(rule.lhs, len(rule.rhs)): 1, "words": words / 2, "weight": rule.prob}


def finite_differences(model, trees, step=1e-5):
    def value(shift):
        return model.with_parameters(model.parameters + shift).log_likelihood(trees)

    return [(value(s) - value(-s)) / (2 * step) for s in step * np.eye(len(model.parameters))]


@pytest.mark.parametrize("normalize", ["local", "global"])
@pytest.mark.parametrize("labels", [{"B": "A", "a": None}, {"S": None}], ids=str)
@pytest.mark.parametrize(("kind", "seed"), [("plain", 6), ("everything", 1)])
def test_gradients_match_finite_differences(kind, seed, labels, normalize):
    grammar = Grammar(random_grammar(seed, **KINDS[kind]).rules, "S", labels=labels)
    forests = (Forest(grammar, words) for n in range(1, 8) for words in product(WORDS, repeat=n))
    ambiguous = (forest for forest in forests if len({p.tree for p in islice(forest, 9)}) > 2)
    trees = [parse.tree for forest in islice(ambiguous, 2) for parse in islice(forest, 2)]
    model = LogLinear(grammar, lambda rule: {len(rule.rhs) % 3: 1, "p": rule.prob}, normalize)
    model = model.with_parameters(np.random.default_rng(0).normal(0, 0.2, len(model.parameters)))
    value, gradient = model.value_and_gradient(trees)
    assert np.abs(gradient).max() > 1e-3
    assert gradient == pytest.approx(finite_differences(model, trees), abs=1e-6)
    forests = [Forest(model.grammar, tree.leaves()) for tree in trees]
    joint = sum(forest.log_prob_of(tree) for forest, tree in zip(forests, trees, strict=True))
    of_words = sum(forest.log_prob for forest in forests)
    assert value == pytest.approx(joint if normalize == "local" else joint - of_words)


def test_the_weights_and_the_likelihood_by_hand():
    features = lambda rule: {"branching": len(rule.rhs) == 3}  # noqa: E731
    local, whole = (
        LogLinear(SUMS, features, kind).with_parameters({"branching": math.log(2)})
        for kind in ("local", "global")
    )
    assert [rule.prob for rule in local.grammar.rules] == pytest.approx([0.4, 0.4, 0.2])
    assert [rule.prob for rule in whole.grammar.rules] == pytest.approx([2, 2, 1])
    tree = "(E (E n) + (E (E n) * (E n)))"
    assert local.log_likelihood([tree]) == pytest.approx(math.log(0.4**2 * 0.2**3))
    assert whole.log_likelihood([tree]) == pytest.approx(math.log(0.5))


def test_local_training_finds_relative_frequencies():
    fit = LogLinear(CHOICE, each_rule).train(CHOSEN, tolerance=0)
    assert [rule.prob for rule in fit.grammar.rules] == pytest.approx([3 / 8, 1 / 8, 1 / 2, 1, 1])
    assert fit.converged and all(a < b for a, b in pairwise(fit.objectives))


def test_global_training_finds_conditional_frequencies():
    fit = LogLinear(CHOICE, each_rule, "global").train(CHOSEN, tolerance=0)
    assert Forest(fit.grammar, "x").posterior("(S (A x))") == pytest.approx(0.75)
    again = LogLinear(CHOICE, each_rule, "global").train(CHOSEN, tolerance=0, workers=2)
    assert again.grammar == fit.grammar


def test_the_penalty_balances_the_gradient():
    model = LogLinear(CHOICE, shared_features).train(CHOSEN[:4], l2=0.5, tolerance=0).model
    assert np.abs(model.parameters).max() > 0.1
    assert model.value_and_gradient(CHOSEN[:4])[1] == pytest.approx(model.parameters / 2, abs=1e-6)


def test_global_training_keeps_clear_of_divergence():
    trees = ["(S " * depth + "x" + ")" * depth for depth in (5, 15)]
    cyclic = Grammar.from_string("S -> S | 'x'")
    with pytest.raises(DivergenceError, match="normalise"):
        LogLinear(cyclic, each_rule, "global").train(trees)
    fit = LogLinear(cyclic.normalized(), each_rule, "global").train(trees, tolerance=0)
    assert fit.grammar.rules[0].prob == pytest.approx(0.9)  # geometric, with a mean depth of 10


def test_new_parameters_share_the_structure_and_zero_stays_zero(monkeypatch):
    grammar = Grammar.from_string("S -> 'a' [1] | 'b' [1] | 'c' [0]")
    model = LogLinear(grammar, lambda rule: {rule.rhs: 1, "log": rule.log_prob})
    assert Forest(model.grammar, "a").log_prob == pytest.approx(math.log(0.5))
    monkeypatch.setattr("semichart.grammar.structure.binarize", None)
    changed = model.with_parameters({(Terminal("a"),): 1e6})
    assert [Forest(changed.grammar, word).log_prob for word in "ac"] == [0, -math.inf]
    assert not model.parameters.any()
    assert pickle.loads(pickle.dumps(changed)).grammar == changed.grammar


def test_trees_that_the_grammar_cannot_build():
    model = LogLinear(CHOICE, each_rule, "global")
    fit = model.train(["(S (A y))", *CHOSEN, "(S (C x))"])
    assert fit.underived == (0, 9) and fit.objectives == model.train(CHOSEN).objectives
    with pytest.raises(NoParseError, match="tree 1"):
        model.log_likelihood(["(S y)", "(S x)"])
    with pytest.raises(NoParseError):
        model.train(["(S x)"])
    with pytest.raises(InputError):
        model.train([])


def test_a_hidden_start_symbol_is_the_root_only_where_parses_show_it():
    grammar = Grammar(CHOICE.rules, labels={"S": None})
    trees = [parse.tree for word in "xy" for parse in Forest(grammar, word)]
    assert LogLinear(grammar, each_rule).train([*trees, "(S (A x))"]).underived == (3,)


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: LogLinear(CHOICE, each_rule, "both"),
        lambda: LogLinear(CHOICE, lambda rule: rule.lhs),
        lambda: LogLinear(CHOICE, lambda rule: {"f": math.nan}),
        lambda: LogLinear(CHOICE, each_rule).with_parameters([1, 2]),
        lambda: LogLinear(CHOICE, each_rule).with_parameters({"absent": 1}),
        lambda: LogLinear(CHOICE, each_rule).train(CHOSEN, l2=-1),
        lambda: LogLinear(CHOICE, each_rule).train("(S y)"),
    ],
)
def test_bad_arguments(attempt):
    with pytest.raises((TypeError, ValueError)):
        attempt()


def test_the_optimiser_climbs_rosenbrocks_ridge():
    def ridge(point):
        x, y = point
        gradient = [2 * (1 - x) + 400 * x * (y - x * x), -200 * (y - x * x)]
        return -((1 - x) ** 2) - 100 * (y - x * x) ** 2, np.array(gradient)

    start = np.array([-1.2, 1.0])
    *_, (top, _) = islice(Ascent(ridge, start, *ridge(start)), 100)
    assert top == pytest.approx([1, 1])


def test_a_search_that_gives_up_has_not_converged():
    # Each step towards the top makes the cycle diverge, so none is ever long enough to gain.
    grammar = Grammar.from_string(
        "S -> A | B\nA -> 'a'\nB -> C | 'a'\nC -> C [0.9999999999999] | 'a' [1e-99]"
    )
    model = LogLinear(grammar, lambda rule: ["f"] * (rule.rhs in [("A",), ("C",)]), "global")
    fit = model.train(["(S (A a))"], progress=False)
    assert fit.model.value_and_gradient(["(S (A a))"])[1] == pytest.approx([0.5], abs=0.01)
    assert not fit.converged

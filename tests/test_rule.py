import copy
import math
import pickle
from fractions import Fraction

import pytest

from semichart.errors import GrammarError
from semichart.rule import MAX_NESTING, Group, Rule, Terminal

REGULAR = Rule("NP", [Group([["Det"]], "?"), Group([["N", "N"], [Terminal("it")], []], "+")], 0.5)


@pytest.mark.parametrize(("weight", "scale"), [(0.125, "prob"), (3, "cost"), (-math.log(8), "log")])
def test_the_three_views_of_a_weight(weight, scale):
    rule = Rule("S", [], weight, scale)
    assert (rule.prob, rule.cost, rule.log_prob) == pytest.approx((0.125, 3, -math.log(8)), 1e-15)


def test_str_is_a_line_of_a_file():
    assert str(REGULAR) == "NP -> Det? (N N | 'it' | ε)+ [0.5]"
    assert str(Rule("''", [Terminal("o'er"), "WP$"])) == r"""\'\' -> "o'er" WP$ [1.0]"""
    assert str(Rule("S", [], 2, "cost")) == "S -> ε [cost 2.0]"


def test_repr_is_python():
    assert repr(Rule("S", ["A", Terminal("b")], -1, "log")) == (
        "Rule('S', ['A', Terminal('b')], -1.0, 'log')"
    )
    assert eval(repr(REGULAR)) == REGULAR


def test_symbols_come_in_the_order_written():
    assert list(REGULAR.symbols()) == ["Det", "N", "N", Terminal("it")]


@pytest.mark.parametrize(
    "build",
    [
        lambda: Group([], "*"),
        lambda: Group([["A"]]),
        lambda: Group([["A"]], "!"),
        lambda: Group(["AB", "C"]),
        lambda: Group("AB"),
        lambda: Group([[3]], "*"),
        lambda: Rule("S", "AB"),
        lambda: Rule("S", Terminal("a")),
        lambda: Rule("S", [""]),
        lambda: Rule("", []),
        lambda: Rule("S", [], -0.1),
        lambda: Rule("S", [], math.nan),
        lambda: Rule("S", [], -math.inf, "cost"),
        lambda: Rule("S", [], Fraction(1, 10**400)),
        lambda: Terminal(""),
    ],
)
def test_nonsense_is_refused(build):
    with pytest.raises(GrammarError):
        build()


def test_the_deepest_group_works_and_a_deeper_one_is_refused():
    group = "A"
    for _ in range(MAX_NESTING):
        group = Group([[group, "B"]], "*")
    rule = Rule("S", [group])
    assert {pickle.loads(pickle.dumps(rule)), copy.deepcopy(rule)} == {rule}
    assert str(rule).count("(") == MAX_NESTING
    with pytest.raises(GrammarError, match="nest"):
        Group([[group]], "*")

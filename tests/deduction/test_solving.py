import math
import random
import re
from fractions import Fraction

import numpy as np
import pytest

from semichart import (
    DivergenceError,
    Grammar,
    InputError,
    InputWarning,
    LimitError,
    NoParseError,
    Rule,
    Tree,
)
from semichart.deduction import Compound, Program, facts_of
from semichart.semiring import (
    Boolean,
    Counting,
    Entropy,
    ExactInside,
    Gradient,
    LogInside,
    MinWeight,
    NumericSemiring,
    Product,
    Viterbi,
)
from tests.data import ROOT
from tests.user_semirings import PlainSum

read = Program.from_string
PATHS = read("far(0) min= 0.  far(J) min= far(I) + road(I,J).")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x += 0.1.  x += x * 1/3.", Fraction(3, 20)),
        ("x += 0.4.  x += 0.6 * x * x.", Fraction(2, 3)),
        ("x += 7/15.  x += x * 4/15 * x * x.", Fraction(1, 2)),
        ("x += 1.  x += 0.5 * y.  y += x * 0.5.", Fraction(4, 3)),
        ("x += 1.  x += x.", math.inf),
    ],
)
def test_cycles_have_their_closed_forms(text, value):
    assert read(text).solve({}, ExactInside())["x"] == value
    assert read(text).solve()["x"] == pytest.approx(float(value), rel=1e-12)


class ExactMatrices:
    """They do not commute, and no iteration would ever reach a sum of their powers."""

    zero, one = np.full((2, 2), Fraction(0)), np.array([[1, 0], [0, 1]]) * Fraction(1)
    oplus, otimes = staticmethod(np.add), staticmethod(np.dot)

    def lift(self, rule):
        rng = random.Random(rule.lhs)
        return np.array([[Fraction(rng.randint(1, 9), 99) for _ in "ab"] for _ in "ab"])

    def star(self, matrix):
        (a, b), (c, d) = self.one - matrix
        return np.array([[d, -b], [-c, a]]) / (a * d - b * c)


@pytest.mark.parametrize("body", ["x(I) * w(I,J)", "w(I,J) * x(I)"])
def test_a_linear_cycle_is_exact_on_either_side(body):
    facts = {("w", i, j): 1 for i in range(3) for j in range(3)} | {"s": 1}
    chart = read(f"x(0) += s.  x(J) += {body}.").solve(facts, ExactMatrices())
    for j in range(3):
        pairs = [(chart["x", i], chart["w", i, j]) for i in range(3)]
        total = sum(x @ w if body[0] == "x" else w @ x for x, w in pairs) + chart["s"] * (j == 0)
        assert (chart["x", j] == total).all() and chart["x", j].all()


@pytest.mark.parametrize("semiring", [Entropy(), Product(Entropy(), Counting())])
def test_only_what_depends_on_a_divergent_cycle_is_refused(semiring):
    text = (
        "a(1) += 1.  a(2) += a(1).  a(1) += a(2).  b += b * b * a(1).  b += 0.1.  c += d * d.  d."
    )
    chart = read(text).solve({}, semiring)
    with pytest.raises(DivergenceError, match=r"through a\(1\), a\(2\)"):
        chart["b"]
    assert chart["c"] == semiring.one


def test_no_weight_is_too_small_to_count():
    program = read("x(0) += 1.  x(J) += x(I) * step(I,J).  x(I) += x(I) * 0.5.")
    facts = {("step", i, i + 1): Rule("step", [], -1000, "log") for i in range(9)}
    assert program.solve(facts, LogInside())["x(9)"] == pytest.approx(10 * math.log(2) - 9000)
    assert read("a += 1e-200.  a += 0.5 * a.").solve({}, PlainSum())["a"] == 2e-200


def test_shortest_paths_with_negative_costs_against_floyd_and_warshall():
    rng = np.random.default_rng(0)
    heights = rng.integers(0, 20, 40)
    costs = rng.integers(0, 30, (40, 40)) + heights - heights[:, None]
    facts = {("road", i, j): costs[i, j] for i in range(40) for j in range(40)}
    for via in range(40):
        costs = np.minimum(costs, costs[:, [via]] + costs[via])
    for agenda in ("fifo", "best-first"):
        chart = PATHS.solve(facts, agenda=agenda, goal="far(7)")
        assert [chart["far", j] for j in range(1, 40)] == costs[0, 1:].tolist()
    steps = [leaf for leaf in chart.best("far(7)").leaves() if leaf.startswith("road")]
    assert sum(chart[step] for step in steps) == costs[0, 7]


def test_a_cycle_that_always_gains_has_no_best_proof():
    chart = PATHS.solve({"road(0,1)": 1, "road(1,0)": -2, "road(1,2)": 0})
    assert chart["far(2)"] == -math.inf
    with pytest.raises(DivergenceError, match=r"far\(0\), far\(1\)|far\(1\), far\(0\)"):
        chart.best("far(2)")


def test_best_proofs():
    chart = PATHS.solve(
        {"road(0,1)": 0, "road(1,0)": 0, "road(1,1)": 0, "road(0,2)": 5, "road(1,2)": 1}
    )
    to_one = Tree("far(1)", ["far(0)", "road(0,1)"])
    assert chart.best(("far", 2)) == Tree("far(2)", [to_one, "road(1,2)"])
    logic = read("in(J) :- in(I), road(I,J).  in(0).  road(0,1).  road(1,2).  road(0,2).").solve()
    assert logic.best("in(2)") == Tree("in(2)", ["in(0)", "road(0,2)"])
    with pytest.raises(NoParseError, match=r"far\(3\) has no proof"):
        chart.best("far(3)")


def test_each_agenda_has_its_order():
    program = read(
        "n(1) :- go.  n(J) :- n(I), I < 4, J is 2*I.  n(J) :- n(I), I < 4, J is 2*I+1.  go."
    )

    def order(agenda):
        return [item[1] for item in program.solve(agenda=agenda).popped]

    assert order("fifo") == [1, 2, 3, 4, 5, 6, 7]
    assert order("depth-first") == [1, 3, 7, 6, 2, 5, 4]
    assert order(lambda item: item[1] % 2) == [1, 2, 4, 3, 6, 5, 7]


def test_best_first_stops_at_the_goal_even_among_endless_items():
    program = read(
        "n(1) min= 0.  n(J) min= n(I) + 1 + (J is I+1).  n(J) min= n(I) + 1 + (J is 2*I)."
    )
    chart = program.solve(agenda="best-first", goal="n(20)", max_items=500)
    assert chart["n(20)"] == 5
    costs = [chart[item] for item in chart.popped]
    assert costs == sorted(costs) and chart.popped[-1] == ("n", 20)
    assert chart.best("n(20)").leaves().count("1") == 5
    with pytest.raises(LimitError):
        len(chart)


def test_best_first_goes_by_the_semirings_own_order():
    widest = NumericSemiring(
        zero=0, one=9, oplus=max, otimes=min, lift=lambda r: r.weight, idempotent=True
    )
    program = read("goal += a * a.  goal += b.  a += 3.  b += 4.  c += b * 1.")
    chart = program.solve({}, widest, agenda="best-first")
    assert (chart["goal"], chart.popped) == (4, [("goal",)])
    assert (chart.best().leaves(), chart["c"]) == (["a", "a"], 1)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("goal += 0.5.  goal += b.  b += 0.5 * 0.5.", 0.75),
        ("goal max= 0.5.  goal max= 8 * b.  b max= 0.5 * 0.5.", 2),
        ("goal max= 0.5.  goal max= ok.  ok :- b.  b max= 0.5 * 0.5.", 1),
    ],
)
def test_best_first_goes_on_where_stopping_is_unsound(text, value):
    assert read(text).solve(agenda="best-first")["goal"] == value


def test_an_update_works_out_only_what_depends_on_it():
    class Counted(MinWeight):
        products = 0

        def otimes(self, a, b):
            self.products += 1
            return a + b

    semiring = Counted()
    chart = PATHS.solve({("road", i, i + 1): 1 for i in range(200)}, semiring)
    assert (chart["far(200)"], semiring.products) == (200, 200)
    dearer = chart.updated({("road", 197, 198): 2})
    assert (dearer["far(200)"], semiring.products, dearer.popped) == (201, 203, [])
    longer = dearer.updated({("road", 200, 201): 1})
    assert (longer["far(201)"], semiring.products, longer.popped) == (202, 204, [("far", 201)])
    assert (chart["far(200)"], "far(201)" in dearer) == (200, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n(0).  n(J) :- n(I), J is I+1.", "2,000 items, lately on n"),
        ("n(1).  n(K) :- n(I), n(J), K is I+J.", "50,000 steps"),
        ("n([]).  n([a|T]) :- n(T).", "50,000 steps"),
        ("n(a).  n(f(X,X)) :- n(X).", "50,000 steps"),
        ("n(z).  n(s(X)) :- n(X).", "nest more than 100 deep"),
        ("n(2).  n(J) :- n(I), J is I*I.", "1024 bits"),
    ],
)
def test_endless_items_reach_a_limit(text, message):
    with pytest.raises(LimitError, match=message):
        read(text).solve(max_items=2000, max_steps=50_000)


def test_a_join_starts_from_the_fewest_matches():
    program = read("at(0) :- go.  at(J) :- at(I), any(I,W), word(W,I,J).  go.")
    facts = {("any", i, w): True for i in range(20) for w in range(100)}
    facts |= {("word", i, i, i + 1): True for i in range(20)}
    assert program.solve(facts, max_steps=100)["at(20)"]


def test_facts_and_items_in_each_form():
    term = Compound("f", ("a", (1, 2)))
    program = read("seen(X) += w(X).")
    facts = {
        ("w", term): [0.5, Rule("r", [], 2, "cost")],
        "w(b)": True,
        ("w", np.int8(3)): 0,
        "other": 4,
    }
    chart = program.solve(facts)
    assert chart.query("seen(_)") == {("seen", term): 0.75, ("seen", "b"): 1}
    assert chart["seen(f(a,[1,2]))"] == chart["seen", Compound("f", ("a", [1, 2]))] == 0.75
    assert (chart["other"], chart["nothing"], len(chart), ("w", 3) in chart) == (4, 0, 5, False)
    assert chart.updated({"other": 5})["other"] == 5
    slopes = program.solve({"w(b)": 0.5}, Gradient(lambda fact: {fact.lhs: 1}))["seen(b)"]
    assert slopes.gradient == {"w(b)": 1}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"facts": [("w", 1)]}, TypeError, "mapping"),
        ({"facts": {3: 1}}, TypeError, "an item is"),
        ({"facts": {("w", 1.5): 1}}, TypeError, "a term is"),
        ({"facts": {("w", True): 1}}, TypeError, "a term is"),
        ({"facts": {"w(X)": 1}}, InputError, "holds a variable"),
        ({"facts": {"w(1)": "1"}}, TypeError, r"weight of w\(1\)"),
        ({"facts": {"w(1)": -1}}, InputError, "negative"),
        ({"facts": {"w(1)": math.nan}}, InputError, "NaN"),
        ({"semiring": Viterbi}, TypeError, "not its class"),
        ({"agenda": "random"}, ValueError, "depth-first"),
        ({"max_items": 0}, ValueError, "positive"),
        ({"max_steps": None}, ValueError, "positive"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        read("goal += w(_).").solve(**arguments)


class Dual:
    """A number with a slope, which `==` passes over as a tensor's does."""

    def __init__(self, value, slope=0.0):
        self.value, self.slope = value, lambda: slope

    def __eq__(self, other):
        return self.value == other.value


class Slopes:
    zero, one = Dual(0.0), Dual(1.0)

    def oplus(self, a, b):
        return Dual(a.value + b.value, a.slope() + b.slope())

    def otimes(self, a, b):
        return Dual(a.value * b.value, a.slope() * b.value + a.value * b.slope())

    def lift(self, rule):
        return Dual(0.0, 1.0) if rule.lhs == "w" else Dual(rule.prob)


@pytest.mark.parametrize(("body", "slope"), [("w * 3", 3), ("w * g", 0.5), ("w * g * g", 0.25)])
def test_a_weight_that_equals_zero_keeps_its_gradient(body, slope):
    answer = read(f"g += 0.5.  g += {body}.").solve({"w": 1}, Slopes())["g"]
    assert (answer.value, answer.slope()) == (0.5, slope)


def test_a_given_fact_replaces_a_stated_one_and_a_rule_adds_to_it(example):
    chart = example("shortest-paths").solve()
    assert chart.updated({"road(inn,sea)": 4})["goal"] == 6
    assert chart.updated({"road(inn,sea)": False})["goal"] == 7
    assert chart.updated({"source(home)": False, "source(inn)": True})["distance(home)"] == 2
    program = read("a.  b = 2.  c += 2.")
    for form in (program, read(str(program))):
        values = form.solve({"a": True, "b": 3, "c": 3}).items()
        assert dict(values) == {("a",): 1, ("b",): 3, ("c",): 5}


def test_the_best_proof_may_lie_beyond_where_the_search_stopped():
    program = read("goal += 0.1.  goal += a.  a += b.  b += 0.9.")
    assert program.solve({}, Boolean(), agenda="best-first").best().leaves() == ["b"]


def test_a_number_in_a_body_is_lifted_under_its_own_name():
    chart = read("goal += 0.5 * 4 * a.  a = 3.").solve({}, Gradient(lambda fact: {fact.lhs: 1}))
    assert chart["goal"].gradient == pytest.approx({"0.5": 1, "4": 1, "a": 1})


@pytest.mark.parametrize(
    ("text", "facts", "said"),
    [
        ("goal += edge(X,Y).", ["edge(a,b,1)"], "edge(X,Y), .* edge has 3 arguments, not 2"),
        ("goal += edge(X,Y).  edge(a).", [], "edge has 1 argument, not 2"),
        ("goal += far(X).  far(X,1) += edge(X).", ["edge(a)"], "far has 2 arguments, not 1"),
        ("goal += egde(X).", ["edge(a)"], "egde(X), .* did you mean edge?"),
        ("goal += egde(X).  edge(a).", [], "did you mean edge?"),
        ("goal += pth(X).  path(X) += edge(X).", ["edge(a)"], "did you mean path?"),
        ("goal += edge(X) * egde(X).", ["edge(a)"], "did you mean edge?"),
    ],
)
def test_a_slip_that_keeps_a_rule_from_firing_gets_a_warning(text, facts, said):
    with pytest.warns(InputWarning, match=".*".join(map(re.escape, said.split(".*")))) as caught:
        assert read(text).solve(dict.fromkeys(facts, True))["goal"] == 0
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["cky", "earley", "dotted"])
@pytest.mark.parametrize(
    ("rules", "words"), [("S -> 'a'", "a"), ("S -> ε", ""), ("S -> S S | ε", "")]
)
def test_to_have_no_facts_of_some_kind_is_no_slip(name, rules, words):
    program = Program.load(ROOT / f"examples/programs/{name}.dl")
    assert "goal" in program.solve(facts_of(Grammar.from_string(rules), words), Boolean())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "goal += edge1(X).  goal += edge2(X).  edge1(a).",
        "goal += father(X).  goal += mother(X).  father(a).",
        "goal += rewrite(X).  goal += rewrite(X,Y).  rewrite(a,b).",
        "goal.  words(X) += word(X).",
    ],
)
def test_names_that_are_merely_alike_are_no_slip(text):
    assert read(text).solve()["goal"] == 1

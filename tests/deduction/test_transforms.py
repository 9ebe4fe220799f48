"""What the transformations gain. That they keep the answers is tested with the programs."""

import pytest

from semichart import InputError
from semichart.deduction import Program

read = Program.from_string


def test_folding_cky(example):
    assert (example("cky").degree, example("cky").folded().degree) == (6, 5)
    assert example("earley").folded() == example("earley")


@pytest.mark.parametrize("length", [3, 6, 25])
def test_a_chain_of_any_length_folds_to_two_variables(length):
    program = read(f"goal += {' * '.join(f'w(X{i},X{i + 1})' for i in range(length))}.")
    assert (program.degree, program.folded().degree) == (length + 1, 2)
    assert program.folded().solve({"w(0,0)": 1, "w(0,1)": 1, "w(1,1)": 1})["goal"] == length + 2
    assert program.solve({"w(0,0)": 1, "w(0,1)": 1, "w(1,1)": 1})["goal"] == length + 2


def test_factors_change_places_only_if_they_commute():
    bilexical = read("c(H,I,K) += arc(H,D) * c(H,I,J) * c(D,J,K).")
    assert (bilexical.folded().degree, bilexical.folded(commutative=True).degree) == (5, 4)


def test_new_names_are_new():
    program = read("a(I) += b(I,J) * b(J,K) * b(K,L).  a_part(1) += need_a(1).")
    assert "a_part2(" in str(program.folded())
    assert "need_a2(1)." in str(program.demand_driven("a(1)"))


def test_demand_makes_an_endless_program_finite():
    fibonacci = read("""
        f(0) += 1.  f(1) += 1.
        f(N) += f(M) * (M is N-1) * (N > 1).
        f(N) += f(M) * (M is N-2) * (N > 1).
    """)
    assert fibonacci.demand_driven("f(30)").solve(max_items=100)["f(30)"] == 1346269


@pytest.mark.parametrize(
    "rule", ["n(J) += n(I) * (J is I+1) * (I < 5).", "n(X) += n(s(X)).  n(s(5)).", "n(5) += n(0)."]
)
def test_demand_never_makes_a_finite_program_endless(rule):
    assert read(f"n(0).  {rule}").demand_driven("n(5)").solve(max_items=100)["n(5)"] == 1


def test_demand_for_what_no_rule_proves():
    with pytest.raises(InputError, match="no rule proves goal"):
        read("a += b.").demand_driven()


def test_costs_stay_costs_in_print_when_no_weighted_rule_is_needed():
    program = read("far(Y) min= far(X) + road(X,Y).  ok :- road(a,_).").demand_driven("ok")
    assert read(str(program)).solve({"road(a,b)": 0}).query("ok") == {("ok",): 0}

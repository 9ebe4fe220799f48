import math
import os
import re

import pytest

from semichart import Grammar
from tests.brute_force import BruteForce
from tests.data import ROOT
from tests.processes import run_python


def test_the_demo_shows_the_chart_the_best_tree_and_seven_right_answers(run):
    grammar = Grammar.load(ROOT / "semichart/grammar/bundled/time-flies.pcfg")
    trees = BruteForce(grammar, "time flies like an arrow").trees()
    by_tree = {str(tree): math.prod(rule.prob for rule in rules) for tree, rules in trees}
    probs = sorted(by_tree.values(), reverse=True)
    expected = {
        "counting": [len(probs)],
        "viterbi": probs[:1],
        "min-weight": [-math.log2(probs[0])],
        "inside": [sum(probs)],
        "log-inside": [math.log(sum(probs))],
        "k-best": probs[:3],
    }
    status, out, err = run("demo")
    assert (status, err) == (0, "")
    assert max(by_tree, key=by_tree.get) in out
    assert re.search(r"│ Det 1 +│ NP 0.08 +│", out)
    answers = dict(re.findall(r"^ +([a-z-]+) .*\? +(.*?) *$", out, re.MULTILINE))
    assert answers.pop("boolean") == "true"
    for name, numbers in expected.items():
        assert list(map(float, answers[name].split(","))) == pytest.approx(numbers, rel=1e-5)


def test_the_demo_survives_an_ascii_terminal():
    printed = run_python("-m", "semichart", "demo", env={**os.environ, "PYTHONIOENCODING": "ascii"})
    assert "log-inside" in printed

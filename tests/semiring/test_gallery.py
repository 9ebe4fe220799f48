"""Each semiring of examples/semirings.py means what it says, by a list of all the trees."""

import cmath
import math
import runpy
from functools import cache

import numpy as np
import pytest

from semichart import CKYParser
from semichart.semiring import check_laws
from tests.brute_force import BruteForce
from tests.data import ROOT
from tests.processes import run_python
from tests.random_grammars import random_grammar, random_sentences

FILE = ROOT / "examples/semirings.py"
GALLERY = {type(each).__name__: each for each in runpy.run_path(FILE)["gallery"]("A")}


def p(rules):
    return math.prod(rule.prob for rule in rules)


def labelled(rules):
    return sum(rule.lhs == "A" for rule in rules)


def children(rules):
    return sum(len(rule.rhs) for rule in rules)


def total(trees, factor):
    return sum(p(tree) * factor(tree) for tree in trees)


def best_derivations(trees):
    best = max(map(p, trees))
    return best, {tuple(tree) for tree in trees if math.isclose(p(tree), best)}


def frontier(trees):
    points = sorted({(labelled(tree), len(tree) - labelled(tree)) for tree in trees})
    return {x for i, x in enumerate(points) if all(x[1] < y[1] for y in points[:i])}


def by_parity(trees):
    odd = total(trees, lambda tree: labelled(tree) % 2)
    even = total(trees, lambda tree: 1 - labelled(tree) % 2)
    return np.array([[even, odd], [odd, even]])


MEANINGS = {
    "ViterbiDerivation": best_derivations,
    "SecondOrderExpectation": lambda trees: tuple(
        total(trees, f)
        for f in [lambda _: 1, labelled, children, lambda t: labelled(t) * children(t)]
    ),
    "SignedLog": lambda trees: total(trees, lambda tree: (-1) ** labelled(tree)),
    "Lexicographic": lambda trees: min((len(tree), -math.log2(p(tree))) for tree in trees),
    "Pareto": frontier,
    "Tempered": lambda trees: math.log(sum(p(tree) ** 2 for tree in trees)) / 2,
    "Modular": len,
    "Polynomial": lambda trees: np.bincount(list(map(labelled, trees)), list(map(p, trees)), 6)[:6],
    "Bottleneck": lambda trees: max(min(rule.prob for rule in tree) for tree in trees),
    "CountOfBest": lambda trees: (n := min(map(len, trees)), list(map(len, trees)).count(n)),
    "Characteristic": lambda trees: total(trees, lambda tree: cmath.exp(0.5j * len(tree))),
    "Automaton": by_parity,
}


@cache
def examples():
    oracles = [
        (g := random_grammar(s), w, BruteForce(g, w))
        for s in range(24)
        for w in random_sentences(s, [3, 5])
    ]
    found = [
        (g, w, [rules for _, rules in o.trees()]) for g, w, o in oracles if 1 < o.count() < 500
    ]
    assert len(found) > 5
    return found


@pytest.mark.parametrize("name", GALLERY)
def test_it_means_what_it_says(name, interpreted):
    for grammar, words, trees in examples():
        parser = CKYParser(grammar, GALLERY[name])
        found, expected = parser.parse(words), MEANINGS[name](trees)
        assert parser.compiled == (name not in ("ViterbiDerivation", "Pareto")), parser.explain()
        if name == "ViterbiDerivation":
            assert found == (pytest.approx(expected[0]), expected[1])
        elif name == "Pareto":
            assert found == expected
        else:
            found = (-1) ** found[0] * math.exp(found[1]) if name == "SignedLog" else found
            assert found == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", GALLERY)
def test_it_is_a_semiring(name):
    def as_reals(*pair):  # the log of what is left when two numbers cancel is all rounding
        return math.isclose(*((-1) ** sign * math.exp(log) for sign, log in pair), abs_tol=1e-12)

    close = as_reals if name == "SignedLog" else None
    assert check_laws(GALLERY[name], grammar=random_grammar(1), close=close) is None


def test_the_file_runs():
    assert run_python(FILE).count(", compiled:") == 10

import math
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from semichart.errors import GrammarError
from semichart.grammar import Grammar
from semichart.rule import Rule

TEXT = "S -> Missing NP 'b' [2] | 'a' [6]\nNP -> ('a' | 'S')+ [0.1]"


def test_parts():
    grammar = Grammar.from_string(TEXT)
    assert grammar.start == "S"
    assert grammar.nonterminals == ("S", "NP", "Missing")
    assert grammar.words == ("b", "a", "S")
    assert repr(grammar) == "<Grammar of 3 rules, start 'S'>"
    with pytest.raises(AttributeError):
        grammar.start = "NP"


def test_equality_is_by_start_and_rules_in_order():
    grammar = Grammar.from_string(TEXT)
    assert {grammar} == {Grammar(iter(grammar.rules))}
    assert grammar != Grammar(grammar.rules, "NP")
    assert grammar != Grammar(grammar.rules[::-1], "S")


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Grammar([]), "at least one rule"),
        (lambda: Grammar(TEXT), "from_string"),
        (lambda: Grammar([("S", "a")]), "not a Rule"),
        (lambda: Grammar.from_string(TEXT, start="np"), "such as 'NP'"),
        (lambda: Grammar([Rule("S", [])], "T"), "'T' has no rules"),
        (lambda: Grammar.from_string(TEXT, format="yacc"), "choose from native"),
        (lambda: Grammar.from_string(TEXT, weights="bits"), "prob, cost, log"),
        (lambda: Grammar.from_string("english.pcfg"), "Grammar.load"),
    ],
)
def test_misuse_is_explained(build, message):
    with pytest.raises(GrammarError, match=message):
        build()


def test_load_names_the_file_in_its_errors(tmp_path):
    for data in [b"S -> 'a'\nS -> 'b", b"S -> 'a'\n\0\0\0\0"]:
        (tmp_path / "g.cfg").write_bytes(data)
        with pytest.raises(GrammarError, match=r"g\.cfg:2"):
            Grammar.load(tmp_path / "g.cfg")


@pytest.mark.parametrize(
    ("weights", "probs"),
    [
        (["2", "6", "0"], [0.25, 0.75, 0]),
        (["1e308", "1e308"], [0.5, 0.5]),
        (["5e-324", "1.5e-323"], [0.25, 0.75]),
        (["0", "0"], [0, 0]),
        (["log 1e6", "log 1000001"], [1 / (1 + math.e), 1 / (1 + 1 / math.e)]),
        (["log -1e6", "log -1e6", "log -inf"], [0.5, 0.5, 0]),
        (["cost 1e6", "cost 1000002", "cost inf"], [0.8, 0.2, 0]),
        (["cost 1", "log 0", "0.5"], [0.25, 0.5, 0.25]),
    ],
)
def test_normalized(weights, probs):
    grammar = Grammar.from_string(
        "T -> S [9]\n" + "".join(f"S -> a [{w}]\n" for w in weights), start="S"
    )
    normal = grammar.normalized()
    assert [rule.prob for rule in normal.rules] == pytest.approx([1, *probs], rel=1e-15, abs=0)
    assert [rule.scale for rule in normal.rules] == [rule.scale for rule in grammar.rules]
    assert normal.start == "S"


def test_normalized_keeps_a_log_weight_too_small_for_a_probability():
    grammar = Grammar.from_string("S -> a [1e6] | b [-1e6]", weights="log")
    assert [rule.weight for rule in grammar.normalized().rules] == [0, -2e6]


def test_the_cache_builds_once_across_threads_and_is_not_pickled():
    grammar = Grammar.from_string(TEXT)

    def build():
        time.sleep(0.02)
        return grammar.words, threading.Lock()

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: grammar._cached("tables", build), range(4)))
    assert all(result is results[0] for result in results)
    copy = pickle.loads(pickle.dumps(grammar))
    assert copy == grammar
    assert copy._cached("tables", lambda: "fresh") == "fresh"

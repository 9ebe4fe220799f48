import json
from pathlib import Path

import pytest

HEADER = "sentence\tposition\tword\tsurprisal\n"


@pytest.fixture(autouse=True)
def grammar_files(run):
    Path("g.pcfg").write_text("S -> S 'a' [.5] | 'b' [.125] | 'c' [.375]")
    Path("endless.cfg").write_text("S -> S S | 'a'")


def test_a_row_for_each_word(run):
    rows = "1\t0\tb\t2\n1\t1\ta\t1\n3\t0\tb\t2\n"
    assert run("surprisal", "g.pcfg", stdin=b"b a\n\nb\n") == (0, HEADER + rows, "")


def test_the_end_of_the_sentence(run):
    rows = "1\t0\tb\t2\n1\t1\t</s>\t1\n2\t0\t</s>\tinf\n"
    assert run("surprisal", "g.pcfg", "b", "", "--end").out == HEADER + rows


def test_json_with_an_impossible_word(run):
    result = run("surprisal", "g.pcfg", "b x a", "--json")
    error = "no sentence goes on with 'x' at position 1"
    assert json.loads(result.out) == {
        "words": ["b", "x", "a"],
        "surprisal": [pytest.approx(2), "inf", "inf"],
        "end": "inf",
        "error": error,
    }
    assert (result.status, result.err) == (0, f"semichart: sentence 1: {error}\n")


def test_an_infinite_total(run):
    result = run("surprisal", "endless.cfg", "a")
    assert (result.status, result.out) == (2, "")
    assert "finite total weight" in result.err
    assert run("surprisal", "endless.cfg", "a a", "--normalize").out.endswith("1\t1\ta\t1\n")


def test_the_memory_limit_loses_one_sentence(run):
    result = run("surprisal", "g.pcfg", "b" + " a" * 50, "b", "--max-memory", "1K")
    assert result.status == 2
    assert result.out.endswith("1\t50\ta\tnan\n2\t0\tb\t2\n")
    assert "--max-memory" in result.err

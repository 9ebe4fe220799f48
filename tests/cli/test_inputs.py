"""What every command does with doubtful, untokenized and oddly encoded input."""

import csv
import io
import json
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from semichart.cli import main

pytestmark = pytest.mark.usefixtures("interpreted")

TREE = "( (S (NP (NNP Ann)) (VP (VBD saw) (NP (NNS stars))) (. .)) )\n"


@pytest.fixture
def model(run):
    assert run("induce", "-", "-o", "m.pcfg", stdin=TREE.encode()) == (0, "", "")
    return "m.pcfg"


def test_a_doubt_is_a_warning_and_a_problem(run):
    Path("g.cfg").write_text("S -> a S | lambda")
    status, out, err = run("parse", "g.cfg", "a lambda")
    assert (status, out, err.count("\n")) == (0, "(S a (S lambda))\n", 1)
    assert err.startswith("semichart: warning: g.cfg:1:12: lambda is read as a symbol")
    status, out, err = run("check", "g.cfg", "--json")
    assert (status, json.loads(out)["kind"], err) == (1, "reading", "")


def test_of_many_warnings_a_few_are_shown(run):
    trees = "".join(f"(P{n % 8} (A a) (B b))\n" for n in range(30))
    lines = run("dependencies", stdin=trees.encode()).err.splitlines()
    assert ["--head-rules" in line for line in lines] == [True] * 5 + [False]
    assert "3 more" in lines[-1]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("T_T", [1, 3]),
        ("_TT__T_", [2, 3, 6]),
        ("T_T_T", [1, 2, 3]),
        ("T_T_", [1, 2]),
        ("#_TT", [1, 2]),
        ("TBT", [1, 3]),
    ],
)
def test_a_failed_parse_keeps_its_number(run, layout, numbers):
    lines = {"T": TREE, "_": "\n", "#": "# a note\n", "B": TREE[:-3] + "\n"}
    out = run("dependencies", "--skip-broken", stdin="".join(map(lines.get, layout)).encode()).out
    assert [int(line[12:]) for line in out.splitlines() if "sent_id" in line] == numbers


def test_tokenize_and_its_hint(run, model):
    assert run("parse", model, "Ann saw stars.", "--tokenize") == (0, TREE.replace(" )", ")"), "")
    Path("g.cfg").write_text("S -> Ann saw stars '.' | 'Ann' 'saw' 'stars' '.'")
    for command in [("parse", model), ("parse", "g.cfg"), ("surprisal", model)]:
        assert run(*command, "Ann saw stars.").err.count("--tokenize") == 1
    assert run("parse", model, "Ann. saw comets .").err == ""


def test_tags_with_slashes_come_back(run):
    tree = r"(S (NP 1/2) (VP (S\NP/NP saw) (NP (NP/N and/or) (N stars))))" + "\n"
    run("induce", "-", "-o", "m.pcfg", stdin=tree.encode())
    tagged = run("sentences", "--tagged", stdin=tree.encode()).out
    assert run("parse", "m.pcfg", "--tagged", stdin=tagged.encode()) == (0, tree, "")


@pytest.mark.parametrize(
    ("encoding", "word"), [("latin2", "Łódź"), ("gbk", "猫"), ("cp1251", "кот")]
)
def test_a_named_encoding_serves_from_a_treebank_to_a_score(run, encoding, word):
    tree, named = f"(S (N {word}) (V x))\n", ("--encoding", encoding)
    Path("t.mrg").write_text(tree, encoding)
    Path("g.cfg").write_text(f"S -> N V\nN -> {word}\nV -> x", encoding)
    run("induce", "t.mrg", "--plain", "-o", "m.pcfg", *named)
    for grammar in ("g.cfg", "m.pcfg"):
        assert run("parse", grammar, *named, stdin=f"{word} x".encode(encoding)) == (0, tree, "")
    Path("p.mrg").write_text(tree, "utf-8")
    assert json.loads(run("score", "t.mrg", "p.mrg", "--json", *named).out)["f1"] == 100


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ([], 0, "warning: line 2: this line is read as Windows-1252"),
        (["--encoding", "utf-8"], 2, "line 2: this line is not in the encoding utf-8"),
        (["--encoding", "hex"], 2, "no text encoding 'hex'"),
        (["--conventions", "id"], 2, "no convention 'id'"),
    ],
)
def test_a_wrong_encoding_is_not_passed_in_silence(run, options, status, said):
    result = run("sentences", *options, stdin="(S (N a))\n(S (N mały))".encode("latin2"))
    assert (result.status, said in result.err) == (status, True)


def test_redirected_output_is_utf8(run, monkeypatch):
    Path("g.cfg").write_text("S -> 'Łódź'", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\n"))
    assert main(["parse", "g.cfg", "Łódź"]) == 0
    assert sys.stdout.buffer.getvalue() == "(S Łódź)\n".encode()


def test_the_surprisal_table_holds_no_formula_and_no_stray_quote(run):
    Path("g.pcfg").write_text("%unknown unk\nS -> S '<unk>' [0.5] | '<unk>' [0.5]")
    plain = ['"', '5"', "'s", "-", "--", "=", "-5", "-LRB-", "a=b"]
    formulas = ["=1+1", '=T("a")', "+A1", "-1+1", "@SUM(1)", "'=1"]
    out = run("surprisal", "g.pcfg", stdin=" ".join(plain + formulas).encode()).out
    rows = list(csv.DictReader(io.StringIO(out), delimiter="\t"))
    assert [row["word"] for row in rows] == plain + ["'" + word for word in formulas]


def test_bars_have_totals(run, model, monkeypatch):
    bars = {}

    @contextmanager
    def drawn(title, total, unit):
        bars[title] = [0, total]
        yield lambda count: bars[title].__setitem__(0, bars[title][0] + count)

    monkeypatch.setattr("semichart._support.progress._drawn", drawn)
    monkeypatch.setattr("semichart._support.progress._DELAY", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    Path("s.txt").write_text("Ann\nsaw\nstars\n")
    run("parse", model, "-i", "s.txt")
    run("induce", "-", stdin=TREE.encode() * 2)
    assert bars == {"Parsing": [3, 3], "Reading": [2, None], "Inducing": [4, 4]}
    Path("t.mrg").write_text("*x* a header\n" + TREE + "\n" + TREE.replace(" (VP", "\n  (VP") * 2)
    run("induce", "t.mrg", "t.mrg")
    assert bars["Reading"] == [6, 6]

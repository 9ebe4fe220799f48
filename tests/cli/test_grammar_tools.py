import json
from pathlib import Path

import pytest

from semichart import Grammar, Tree


@pytest.fixture
def files(run):
    Path("g.gr").write_text("3 ROOT A b\n1 ROOT A\n2 A a\n")
    Path("s.cfg").write_text("S -> A | 'b' S\nA -> 'a'\n")


pytestmark = pytest.mark.usefixtures("files")


def test_check(run):
    assert run("check", "g.gr", "--normalize") == (0, "no problems found\n", "")
    status, out, _ = run("check", "g.gr", "--json")
    assert status == 1
    assert [json.loads(line)["symbols"] for line in out.splitlines()] == [["ROOT"], ["A"]]


def test_convert_through_every_format(run):
    expected = Grammar.load("g.gr").normalized().to_cnf()
    assert run("convert", "g.gr", "--normalize", "--cnf", "-o", "h.rules").status == 0
    assert run("convert", "h.rules", "-o", "i.lt").status == 0
    assert run("convert", "i.lt", "--to", "gr", "-o", "j.txt").status == 0
    assert set(Grammar.from_string(run("convert", "j.txt").out).rules) == set(expected.rules)


def test_a_new_root_lets_gr_hold_any_start(run):
    assert "--root ROOT" in run("convert", "s.cfg", "--to", "gr").err
    assert run("convert", "s.cfg", "--to", "gr", "--root", "ROOT").out.startswith("1\tROOT\tS\n")


def test_generate(run):
    assert run("generate", "s.cfg", "--all", "-n", 3).out == "a\nb a\nb b a\n"
    sentences = run("generate", "s.cfg", "--seed", 4, "-n", 9).out.splitlines()
    trees = run("generate", "s.cfg", "--seed", 4, "-n", 9, "--trees").out.splitlines()
    assert len(sentences) == 9
    assert [" ".join(Tree.from_string(tree).leaves()) for tree in trees] == sentences


@pytest.mark.parametrize(
    "arguments",
    [
        "check missing.cfg",
        "check s.cfg --format gr",
        "check g.gr --format bitpar",
        "convert g.gr --to bitpar",
        "convert g.gr --normalize --cnf --to bitpar -o h.lex",
        "convert g.gr -s viterbi",
        "convert g.gr --root A",
        "generate g.gr --all --trees",
        "generate g.gr --start Z",
    ],
)
def test_bad_input_gets_one_line(run, arguments):
    status, out, err = run(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)

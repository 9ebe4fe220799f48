from pathlib import Path

import pytest

from tests.data import ROOT

PROGRAMS, TELESCOPE = ROOT / "examples/programs", ROOT / "examples/telescope.pcfg"
SENTENCE = "she saw stars with a telescope"
PARSING = ["--grammar", TELESCOPE, "--sentence", SENTENCE]


@pytest.mark.parametrize("name", ["inside", "counting", "exact-inside", "k-best"])
@pytest.mark.parametrize("options", [[], ["--fold", "--demand", "--agenda", "best-first"]])
def test_deduce_gives_what_parse_does(run, name, options):
    parsed = run("parse", TELESCOPE, SENTENCE, "-s", name).out.strip().splitlines()
    result = run("deduce", PROGRAMS / "cky.dl", *PARSING, "-s", name, *options)
    assert result == (0, "".join(f"goal\t{line}\n" for line in parsed), "")


def test_facts_from_files_and_standard_input(run):
    Path("p.dl").write_text("far(Y) min= far(X) + road(X,Y).")
    Path("roads.dl").write_text('road(a,"B 2") = 2.5.')
    result = run(
        "deduce", "p.dl", "roads.dl", "-", "-q", "far(X)", "-q", "far(c)", stdin=b"far(a)."
    )
    assert result.out == 'far(a)\t0\nfar("B 2")\t2.5\nfar(c)\tinf\n'
    assert result.err == "semichart: no item that matches far(c) has a proof\n"


def test_a_syntax_error_has_a_caret(run):
    Path("p.dl").write_text("a += b / c.")
    status, _, err = run("deduce", "p.dl")
    assert (status, err.splitlines()[1:3]) == (2, ["    a += b / c.", "           ^"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["deduce", "missing.dl"], "No such file"),
        (["deduce", PROGRAMS / "cky.dl", "--sentence", "a"], "go together"),
        (["deduce", PROGRAMS / "cky.dl", *PARSING, "--max-items", "3"], "raise --max-items"),
        (["deduce", PROGRAMS / "hmm.dl", "-q", "state(X"], "expected ','"),
        (["trace", TELESCOPE, SENTENCE, "--strategy", "top-down", "-s", "inside"], "leave out -s"),
        (["trace", TELESCOPE, SENTENCE, "--strategy", "best-first", "-s", "inside"], "idempotent"),
        (["trace", TELESCOPE, SENTENCE, "--html", "."], "is a folder"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "") and message in err


def test_trace_prints_steps_or_saves_a_page(run):
    assert run("trace", TELESCOPE, SENTENCE, "-s", "counting").out.endswith("S[0,6] = 2\n")
    assert run("trace", TELESCOPE, SENTENCE, "--html", "steps.html") == (0, "", "")
    assert '"words":["she","saw",' in Path("steps.html").read_text("utf-8")


def test_the_encoding_is_that_of_the_program_the_facts_and_the_grammar(run):
    Path("p.dl").write_text("goal += rewrite(_,łoś) * w(łoś).", "latin2")
    Path("g.cfg").write_text("S -> 'łoś' [0.5]", "latin2")
    options = ["--grammar", "g.cfg", "--sentence", "łoś", "--encoding", "latin2"]
    result = run("deduce", "p.dl", "-", *options, stdin="w(łoś) = 3.".encode("latin2"))
    assert result == (0, "goal\t1.5\n", "")


def test_the_grammar_is_read_with_the_options_of_the_other_commands(run):
    Path("g.cfg").write_text("S -> 'b'\nA -> 'a' [1] | 'b' [3]")
    options = ["--grammar", "g.cfg", "--sentence", "a", "--start", "A", "--normalize"]
    assert run("deduce", PROGRAMS / "cky.dl", *options) == (0, "goal\t0.25\n", "")
    assert "--start needs --grammar" in run("deduce", PROGRAMS / "cky.dl", "--start", "A").err

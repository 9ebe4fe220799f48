import pickle

import pytest

from semichart import errors
from semichart.errors import GrammarError

PLACED = GrammarError("bad", file="g.cfg", line=3, column=6, source_line="S -> 'a", mend="fix it")


def test_shows_the_place_a_caret_and_the_mend():
    assert str(PLACED) == "g.cfg:3:6: bad\n    S -> 'a\n         ^\n    fix it"
    assert PLACED.summary == "g.cfg:3:6: bad; fix it"


def test_shows_only_what_is_known():
    assert str(GrammarError("bad")) == "bad"
    assert str(GrammarError("bad", file="g", mend="fix it")) == "g: bad; fix it"
    assert GrammarError("bad", line=2, column=1).summary == "line 2, column 1: bad"


def test_the_caret_allows_for_tabs_wide_letters_and_accents():
    error = GrammarError("bad", column=5, source_line="猫\te\u0301!")
    assert str(error).split("\n")[2] == "    " + " " * 4 + "^"


def test_a_long_line_is_cut_around_the_caret():
    error = GrammarError("bad", column=5001, source_line="a" * 5000 + "!" + "b" * 5000)
    _, line, caret = str(error).split("\n")
    assert len(line) < 140
    assert line[caret.index("^")] == "!"


def test_control_characters_never_reach_the_terminal():
    error = GrammarError("a\nb\x1b", source_line="\x1b[2J")
    assert error.summary == r"a b\x1b"
    assert "\x1b" not in str(error)


@pytest.mark.parametrize(
    "error",
    [
        PLACED,
        errors.InputError("bad", line=1),
        errors.NoParseError("none", ((0, "q"),)),
        errors.DivergenceError("endless", ("S", "T")),
        errors.LimitError("large"),
        errors.LawError("broken", "identity", (1, 2)),
    ],
    ids=lambda error: type(error).__name__,
)
def test_errors_pickle(error):
    copy = pickle.loads(pickle.dumps(error))
    assert isinstance(copy, errors.SemichartError)
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))

import pytest

from semichart import Grammar
from tests.data import shared_grammar


def found(text):
    return {(p.kind, *p.symbols): p.message for p in Grammar.from_string(text).check()}


@pytest.mark.parametrize(
    "text",
    [
        "S -> 'a' S [0.9] | 'b' [0.1]",
        "S -> S S | 'a' | 'b'",  # no weights, so no sums
        "S -> S S [0.5] | 'a' [0.5]",  # critical: nothing is lost, though only just
        "S -> A+ 'b'? [1]\nA -> 'a' [1/3] | 'b' [1/3] | 'c' [1/3]",
        "%weights cost\nS -> 'a' [1] | 'b' [1]",
    ],
)
def test_a_sound_grammar_has_no_problems(text):
    assert found(text) == {}


@pytest.mark.parametrize(("typo", "name"), [("Nuon", "Noun"), ("np", "NP"), ("PV", "VP")])
def test_a_misspelt_name_is_traced_from_both_ends(typo, name):
    problems = found(f"S -> {typo} 'x'\n{name} -> 'y'")
    assert list(problems) == [("undefined", typo), ("unreachable", name), ("unproductive", "S")]
    assert f"did you mean {name}?" in problems["undefined", typo]
    assert f"was {typo} meant" in problems["unreachable", name]


@pytest.mark.filterwarnings("ignore:.*much like the nonterminal VP")
def test_missing_quotes_and_a_name_taken_for_a_word():
    assert "the word 'the'" in found("S -> the | 'the' S")["undefined", "the"]
    assert "the word 'VPP'" in found("S -> we VPP\nVP -> run")["unreachable", "VP"]


def test_duplicates_and_sums():
    problems = found("S -> 'a' [0.25] | 'a' [0.5] | A [0.125]\nA -> 'a'")
    assert list(problems) == [("duplicate", "S"), ("sum", "S")]
    assert "S -> 'a' is written 2 times" in problems["duplicate", "S"]
    assert "0.875" in problems["sum", "S"]


@pytest.mark.parametrize(
    ("text", "cycle"),
    [
        ("S -> S | 'a'", ("S",)),
        ("S -> A\nA -> B | 'a'\nB -> A", ("A", "B")),
        ("S -> E S E | 'a'\nE -> ε", ("S",)),
        ("S -> E* 'a'\nE -> ε", ("S",)),
    ],
)
def test_cycles(text, cycle):
    assert list(found(text)) == [("cycle", *cycle)]


@pytest.mark.parametrize("p", [0.501, 0.6, 0.99])
def test_mass_lost_to_infinite_trees_has_a_closed_form(p):
    problems = found(f"S -> S S [{p}] | 'a' [{1 - p}]")
    assert list(problems) == [("mass", "S")]
    assert f"loses {1 - (1 - p) / p:.6g} " in problems["mass", "S"]


def test_mass_is_judged_apart_from_other_faults():
    assert ("mass", "S") not in found("S -> 'a' [0.5] | Missing [0.5]")
    assert ("mass", "S") not in found("S -> 'a' S [0.1] | 'a' [0.1]")
    assert "loses 0.5 " in found("S -> S S [2] | 'a' [1]")["mass", "S"]


def test_a_treebank_grammar_has_only_cycles():
    assert {problem.kind for problem in shared_grammar("bench/gum-h1.pcfg").check()} == {"cycle"}


@pytest.mark.parametrize(
    ("text", "kind", "said"),
    [
        ("S -> A '0.8'\nA -> 'a'", "weight", "'0.8' in a rule of S looks like a weight"),
        ("S -> 'aSb' | 'c'", "joined", "was a S b meant?"),
        ("S -> NP 'VNP' | V\nNP -> 'we'\nV -> 'eat'", "joined", "was V NP meant?"),
    ],
)
def test_a_word_that_looks_like_something_else(text, kind, said):
    assert said in found(text)[kind, "S"]


def test_words_under_tags_are_taken_for_words():
    assert found("S -> IN TO CD\nIN -> 'INTO'\nTO -> 'to'\nCD -> '0.5'") == {}

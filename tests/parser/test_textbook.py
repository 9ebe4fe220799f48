"""The tuned parsers give every item the value that the textbook's CKY gives it."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from semichart import Grammar, Rule, Terminal
from semichart.parser.textbook import cky
from semichart.semiring import Counting, Inside
from tests.user_semirings import Matrices

LABELS, WORDS = st.sampled_from("SAB"), st.sampled_from("ab")
SIDES = st.tuples(LABELS, LABELS) | st.tuples(WORDS.map(Terminal))
RULES = st.lists(st.builds(Rule, LABELS, SIDES, st.floats(0.1, 2)), min_size=3, max_size=10)
AMBIGUOUS = Grammar.from_string("S -> S S [0.3] | A S [0.2] | 'a' [0.5]\nA -> 'a' | 'b' | S A")


def test_the_textbook_counts_catalan_numbers():
    rules = Grammar.from_string("S -> S S | 'a'").rules
    assert [cky(rules, Counting(), "a" * n)["S", 0, n] for n in range(1, 7)] == [1, 1, 2, 5, 14, 42]


@pytest.mark.parametrize("semiring", [Inside(), Counting(), Matrices()], ids=type)
@settings(max_examples=25)
@given(rules=RULES, words=st.lists(WORDS, max_size=10))
@example(rules=AMBIGUOUS.rules, words="abaabaaabaa")
def test_every_item_agrees(parser_class, both_kernels, semiring, rules, words):
    found = dict(parser_class(Grammar(rules), semiring).chart(list(words)).items())
    plain = {item: v for item, v in cky(rules, semiring, words).items() if v != semiring.zero}
    assert found.keys() == plain.keys()
    for item, value in plain.items():
        assert found[item] == pytest.approx(value, rel=1e-12)

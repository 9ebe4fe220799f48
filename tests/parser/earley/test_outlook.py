import pytest

from semichart import EarleyParser, Grammar, LimitError
from semichart.semiring import Boolean

pytestmark = pytest.mark.usefixtures("compiled")

GRAMMAR = Grammar.from_string("L -> L 'b' | S\nS -> S S | 'a'")


def test_a_long_ambiguous_line_is_refused_long_before_the_memory_is_full():
    with pytest.raises(LimitError, match=r"100,000 words may need .* GiB.*max_memory"):
        EarleyParser(GRAMMAR, Boolean()).parse(["a"] * 100_000)


def test_an_ambiguous_beginning_is_not_held_against_a_long_line():
    assert EarleyParser(GRAMMAR, Boolean()).parse(["a"] * 700 + ["b"] * 100_000)

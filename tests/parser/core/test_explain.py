import pytest

from semichart import Forest, Grammar, NoParseError

GRAMMAR = Grammar.from_string("""
    %label NP^S NP
    %hide Verb
    S -> NP^S VP
    NP^S -> the dog | Kim | NP^S and NP^S
    VP -> Verb NP^S
    Verb -> saw
""")


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("", "S does not derive the empty sentence"),
        ("the", "S does not derive these words"),
        (
            "kim saw cats",
            "unknown words 'kim' at position 0 (the grammar has 'Kim'), 'cats' at position 2",
        ),
        ([("Kim", "VP")], "unknown word 'Kim' at position 0 (the grammar has it under other tags)"),
        (
            "the dog Kim saw the dog saw",
            "S does not derive these words; the longest found: "
            "NP 'the dog' at 0..2, S 'Kim saw the dog' at 2..6",
        ),
        (
            "Kim and " * 4 + "the dog",
            "S does not derive these words; the longest found: NP 'Kim and Kim … the dog' at 0..10",
        ),
    ],
)
def test_a_failed_parse_says_why(words, reason):
    with pytest.raises(NoParseError) as caught:
        Forest(GRAMMAR, words).best()
    assert str(caught.value) == f"no parse: {reason}"

import doctest

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semichart import tokenize
from semichart._support import tokenizer

PLAIN = [
    "She didn't see stars.",
    'He said, "I can\'t go," and (sadly) left.',
    "They'll pay $3.88, or 1,000.50 yen; we've 5% more!",
    "Mr. Lee cannot come at 10:30 -- he's gonna sleep...",
    "Is the dogs' well-known owner Ann's friend?",
    '"Stop."',
]


@pytest.mark.parametrize("text", PLAIN)
def test_plain_english_is_split_as_nltk_splits_it(text):
    nltk = pytest.importorskip("nltk")
    assert tokenize(text) == nltk.TreebankWordTokenizer().tokenize(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("“I didn’t,” she said…", "`` I did n't , '' she said ..."),
        ("'Go,' he shouldn't've said.", "` Go , ' he should n't 've said ."),
        ("AT&T left the U.S.", "AT&T left the U.S. ."),
        ("See (https://example.org/a?b=1).", "See ( https://example.org/a?b=1 ) ."),
        ("did n't see Ann 's `` stars '' .", "did n't see Ann 's `` stars '' ."),
        ("", ""),
    ],
)
def test_other_text(text, words):
    assert tokenize(text) == words.split()


def test_known_words_stay_as_typed():
    assert tokenize('I cannot "go".', {"cannot", '"'}) == ["I", "cannot", '"', "go", '"', "."]


@given(st.text("ab'\".,:-( n't1", max_size=20))
def test_no_letter_is_lost_and_no_word_is_empty(text):
    words = tokenize(text)
    assert all(word and " " not in word for word in words)
    assert [*filter(str.isalnum, "".join(words))] == [*filter(str.isalnum, text)]


def test_the_example():
    assert doctest.testmod(tokenizer) == (0, 1)

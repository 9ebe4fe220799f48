"""How any symbol is written so that it reads back exactly, and what a misspelt one may mean."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

ARROW = r"(?:-->|->|→|::=)"
CODE_POINT = r"u\{(?:10[0-9a-fA-F]{4}|[0-9a-fA-F]{0,5})\}"  # what follows the backslash
MAX_SEARCHES = 50  # for near misses, each of which reads every name

_SPECIAL_IN_NAME = re.compile(rf"""[\\|()\[\]?*+#'"‘’‚“”„]|^(?:%|ε$|(?={ARROW}).)""")
_ESCAPE_IN_NAME = re.compile(rf"\\({CODE_POINT}|.)")
_ESCAPE_IN_WORD = re.compile(rf"""\\({CODE_POINT}|[\\'"])""")


def protect(text: str) -> str:
    """Write as code points the characters that are unseen, or that reading a file would change."""
    if not unicodedata.is_normalized("NFC", text):
        return "".join(c if c.isascii() and c.isprintable() else _code_point(c) for c in text)
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else _code_point(c) for c in text)


def unescape(text: str, escape: re.Pattern[str]) -> str:
    """Replace each match of `escape`, whose group is what follows the backslash."""
    return escape.sub(_escaped_character, text) if "\\" in text else text


@lru_cache(maxsize=1 << 14)
def spell_name(name: str) -> str:
    """A nonterminal in the native format."""
    # A backslash and a space at the end of a line would read as a continuation.
    return protect(_SPECIAL_IN_NAME.sub(_escaped, name)).replace(" ", _code_point(" "))


def read_name(spelling: str) -> str:
    return unescape(spelling, _ESCAPE_IN_NAME)


def spell_word(word: str) -> str:
    """A word in the native format, in quotes that it does not begin with."""
    quote = '"' if word[0] == "'" or ("'" in word and '"' not in word) else "'"
    return quote + protect(word.replace("\\", "\\\\").replace(quote, "\\" + quote)) + quote


def read_word(between_quotes: str) -> str:
    return unescape(between_quotes, _ESCAPE_IN_WORD)


def near_miss(name: str, candidates: Iterable[str]) -> str | None:
    by_folded = {candidate.casefold()[:100]: candidate for candidate in candidates}
    folded = name.casefold()[:100]
    near = get_close_matches(folded, by_folded, n=1, cutoff=0.65)
    # Two letters swapped leave too little of a short name in place.
    near = near or [other for other in by_folded if sorted(other) == sorted(folded)]
    return by_folded[near[0]] if near else None


def _escaped(match: re.Match[str]) -> str:
    # `protect` may rewrite a character beyond ASCII, which would strand a backslash before it.
    return "\\" + match[0] if match[0].isascii() else _code_point(match[0])


def _code_point(character: str) -> str:
    return f"\\u{{{ord(character):x}}}"


def _escaped_character(match: re.Match[str]) -> str:
    escaped = match[1]
    if len(escaped) == 1:
        return escaped
    digits = escaped[2:-1]
    return chr(int(digits, 16)) if digits else ""

"""Telling a grammar's format from its content, and from its name where that is not enough."""

import os
import re

from semichart._support.spelling import ARROW
from semichart.errors import GrammarError
from semichart.grammar.formats.numbers import is_number
from semichart.grammar.formats.source import SourceText

FORMATS = ("native", "gr", "lt", "bitpar")
_SUFFIXES = {".gr": "gr", ".lt": "lt", ".rules": "bitpar", ".gram": "bitpar"}
_ARROW = re.compile(ARROW)
# "1. S --> NP VP" is more likely a numbered rule than a weighted one.
_WEIGHTED_LT = re.compile(r"\s*+([^\s#]++)(?<!\.)(?:\s++(?!-->|->|→|::=)\S++){1,2}?\s++-->(?!\S)")


def format_of_name(name: str | None) -> str | None:
    """The format that a file's suffix stands for, if any."""
    return _SUFFIXES.get(os.path.splitext((name or "").lower().removesuffix(".gz"))[1])


def guess(source: SourceText, has_lexicon: bool) -> str:
    """The format of a text. `has_lexicon` says that a lexicon lies beside its file."""
    named = format_of_name(source.file) or ("bitpar" if has_lexicon else None)
    rows = [row for row, line in enumerate(source.lines) if line.lstrip()[:1] not in ("", "#")]
    if not rows:
        return "bitpar" if named == "bitpar" else "native"
    lines = [source.lines[row] for row in rows]
    first, *others = lines[0].partition("#")[0].split()
    if first.startswith(("%", "|")):
        return "native"
    # A number before an arrow is a nonterminal.
    weighted = is_number(first) and others not in ([], ["\\"]) and not _ARROW.match(others[0])
    if weighted and named in ("gr", "bitpar") and not all("-->" in line for line in lines):
        return named
    arrowed = (_WEIGHTED_LT.match(line) for line in lines if "-->" in line)
    if any(match and is_number(match[1]) for match in arrowed):
        return "lt"
    if not weighted:
        if any(map(_ARROW.search, lines)):
            return "lt" if named == "lt" and "-->" in others else "native"
        if named:
            return named
        raise _undecided(source, rows[0], "this line has no arrow and no weight")
    if any(map(_ARROW.fullmatch, others[:3])):
        raise _undecided(source, rows[0], "the number before this rule may be a weight, as in lt")
    if _has_tags_for_words(source):
        raise _undecided(source, rows[0], "this could be gr, or bitpar without its lexicon")
    return "gr"


def _has_tags_for_words(source: SourceText) -> bool:
    """Whether the symbols that are never a left side are all in capitals."""
    rows = [line.partition("#")[0].split() for line in source.lines]
    left_sides = {row[1] for row in rows if row[1:]}
    return "".join({field for row in rows for field in row[2:]} - left_sides).isupper()


def _undecided(source: SourceText, row: int, reason: str) -> GrammarError:
    line = source.lines[row]
    mend = f"write a rule as S -> NP VP, or name the format: one of {', '.join(FORMATS)}"
    if len(source.lines) == 1 and source.file is None and "." in line:
        mend += "; Grammar.load reads a file"
    return source.error((row, len(line) - len(line.lstrip())), reason, mend)

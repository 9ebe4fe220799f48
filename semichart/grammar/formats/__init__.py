"""Grammar files. A format is a reader and a writer over rules and a start symbol."""

from collections.abc import Callable
from typing import NamedTuple

from semichart import _files
from semichart.errors import GrammarError, InputError
from semichart.grammar.formats import native
from semichart.grammar.formats.contents import Contents
from semichart.grammar.formats.source import SourceText
from semichart.rule import SCALES, Scale


class Format(NamedTuple):
    read: Callable[[SourceText, str | None, Scale | None], Contents]
    write: Callable[[Contents], str]


FORMATS = {"native": Format(native.read, native.write)}


def read(
    text: str,
    *,
    start: str | None,
    format: str | None,
    weights: Scale | None,
    file: str | None = None,
) -> Contents:
    """The rules and the start symbol in `text`."""
    if weights is not None and weights not in SCALES:
        raise GrammarError(f"weights are one of {', '.join(SCALES)}, not {weights!r}")
    return _named(format).read(SourceText(text, file), start, weights)


def load(
    path: _files.Source, *, start: str | None, format: str | None, weights: Scale | None
) -> Contents:
    """The rules and the start symbol in a file."""
    try:
        text = _files.read_text(path)
    except InputError as error:
        raise GrammarError(
            error.reason, file=error.file, line=error.line, mend=error.mend
        ) from None
    return read(text, start=start, format=format, weights=weights, file=_files.name_of(path))


def write(contents: Contents, format: str | None = None) -> str:
    """The text of a file, without its last newline."""
    return _named(format).write(contents)


def _named(format: str | None) -> Format:
    try:
        return FORMATS["native" if format is None else format]
    except KeyError:
        mend = f"choose from {', '.join(FORMATS)}"
        raise GrammarError(f"there is no format {format!r}", mend=mend) from None

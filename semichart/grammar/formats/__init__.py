"""Grammar files. docs/formats.md specifies each format."""

import os

from semichart._support import files
from semichart.errors import GrammarError, InputError
from semichart.grammar.formats import bitpar, gr, lt, native
from semichart.grammar.formats.contents import Contents
from semichart.grammar.formats.guess import FORMATS, guess
from semichart.grammar.formats.source import SourceText
from semichart.rule import SCALES, Scale

__all__ = ["FORMATS", "load", "read", "save", "write"]

_READERS = {"native": native.read, "gr": gr.read, "lt": lt.read}
_WRITERS = {"native": native.write, "gr": gr.write, "lt": lt.write}


def read(
    text: str, lexicon: str | None, start: str | None, format: str | None, weights: Scale | None
) -> Contents:
    """The grammar in `text`."""
    entries = None if lexicon is None else SourceText(lexicon)
    source = SourceText(text)
    format = _checked(format, lexicon) or guess(source, has_lexicon=False)
    return _read(source, entries, start, format, weights)


def load(
    path: files.Source,
    lexicon: files.Source | None,
    start: str | None,
    format: str | None,
    weights: Scale | None,
) -> Contents:
    """The grammar in a file."""
    format, source = _checked(format, lexicon), _source(path)
    if lexicon is None and isinstance(path, str | os.PathLike):
        beside = filter(os.path.isfile, bitpar.lexicon_names(path))
        lexicon = next((name for name in beside if not name.samefile(path)), None)
    format = format or guess(source, has_lexicon=lexicon is not None)
    entries = _source(lexicon) if format == "bitpar" and lexicon is not None else None
    return _read(source, entries, start, format, weights)


def write(contents: Contents, format: str | None = None) -> str:
    """The text of a file, without its last newline."""
    if _checked(format, None) == "bitpar":
        raise GrammarError("bitpar takes two files", mend="give the rules file a name")
    return _WRITERS[format or "native"](contents)


def save(
    contents: Contents, path: files.FilePath, lexicon: files.FilePath | None, format: str | None
) -> None:
    if _checked(format, lexicon) != "bitpar":
        files.write_text(path, write(contents, format) + "\n")
        return
    lexicon = bitpar.lexicon_names(path)[0] if lexicon is None else lexicon
    if os.path.realpath(lexicon) == os.path.realpath(path):
        mend = "end the name of the rules file in .rules"
        raise GrammarError("the rules and the lexicon would be one file", mend=mend)
    rules, entries = bitpar.write(contents)
    files.write_texts({path: rules + "\n", lexicon: entries + "\n"})


def _read(
    source: SourceText,
    lexicon: SourceText | None,
    start: str | None,
    format: str,
    weights: Scale | None,
) -> Contents:
    if weights is not None and weights not in SCALES:
        raise GrammarError(f"weights are one of {', '.join(SCALES)}, not {weights!r}")
    if format != "bitpar":
        return _READERS[format](source, start, weights)
    if lexicon is None:
        beside = f", or put it in {bitpar.lexicon_names(source.file)[0]}" if source.file else ""
        mend = f"give it with lexicon= or --lexicon{beside}"
        raise GrammarError("a bitpar grammar needs its lexicon", file=source.file, mend=mend)
    return bitpar.read(source, lexicon, start, weights)


def _source(path: files.Source) -> SourceText:
    try:
        return SourceText(files.read_text(path), files.name_of(path))
    except InputError as error:
        raise GrammarError(
            error.reason, file=error.file, line=error.line, mend=error.mend
        ) from None


def _checked(format: str | None, lexicon: object) -> str | None:
    """The format that the caller named, or implied by giving a lexicon."""
    if format is not None and format not in FORMATS:
        mend = f"choose from {', '.join(FORMATS)}"
        raise GrammarError(f"there is no format {format!r}", mend=mend)
    if lexicon is not None and format not in (None, "bitpar"):
        raise GrammarError(f"{format} has no lexicon file", mend="leave it out, or use bitpar")
    return format if lexicon is None else "bitpar"

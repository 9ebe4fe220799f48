"""Kinds of argument that are not tied to one command."""

import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

import click

from semichart._files import read_lines


def memory_size(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    """Read a size such as 500M or 8GiB as a number of bytes."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d{1,20}(?:\.\d+)?) *(?:([KMGT])I?)?B?", text.strip().upper())
    size = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if not size:
        raise click.BadParameter(f"{text!r} is not a size such as 500M or 8G")
    return size


def read_sentences(arguments: Sequence[str], path: str | None) -> Iterator[tuple[str, list[str]]]:
    """Each sentence's place, for messages, and its words: from arguments, a file or stdin."""
    if arguments and path is not None:
        raise click.UsageError("give sentences as arguments or with -i, not both")
    lines: Iterable[str]
    if arguments:
        # Accents are composed, as they are in every file that is read.
        unit, lines = "sentence", [unicodedata.normalize("NFC", text) for text in arguments]
    elif path is not None and path != "-":
        unit, lines = "line", read_lines(path)
    elif sys.stdin is None:
        raise click.UsageError("standard input is closed: give sentences as arguments or with -i")
    else:
        unit, lines = "line", read_lines(sys.stdin.buffer)
    return ((f"{unit} {number}", line.split()) for number, line in enumerate(lines, 1))

"""Arguments that name a treebank."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

from semichart._support.files import Source
from semichart.cli.options import encoding_option, given_encoding
from semichart.treebank.files.conventions import CONVENTIONS

T = TypeVar("T")

_READING_OPTIONS = (
    encoding_option,
    click.option(
        "--conventions",
        metavar="NAMES",
        help=f"What the trees have: none, or some of {','.join(CONVENTIONS)}.  [default: detected]",
    ),
    click.option("--skip-broken", is_flag=True, help="Go on past broken trees, and count them."),
)


def treebank_options(command: Callable[..., T]) -> Callable[..., T]:
    """Add the options for reading trees. The command gets `reading`, for `read_trees`."""

    @functools.wraps(command)
    def with_reading(**others: Any) -> T:
        reading = {name: others.pop(name) for name in ("conventions", "skip_broken")}
        return command(reading={**reading, "encoding": given_encoding()}, **others)

    decorated: Callable[..., T] = with_reading
    for option in reversed(_READING_OPTIONS):
        decorated = option(decorated)
    return decorated


def file_or_stdin(path: str) -> Source:
    if path != "-":
        return path
    if sys.stdin is None:
        raise click.UsageError("standard input is closed: name a file or a folder")
    return sys.stdin.buffer

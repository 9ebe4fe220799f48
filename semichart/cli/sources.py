"""Arguments that name a treebank."""

import sys

import click

from semichart._support.files import Source


def file_or_stdin(path: str) -> Source:
    if path != "-":
        return path
    if sys.stdin is None:
        raise click.UsageError("standard input is closed: name a file or a folder")
    return sys.stdin.buffer

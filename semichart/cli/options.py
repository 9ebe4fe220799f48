"""Kinds of argument that are not tied to one command."""

import errno
import functools
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import click

from semichart import Grammar
from semichart._support.files import read_lines
from semichart._support.limits import DEFAULT_MAX_MEMORY
from semichart.cli.reporting import complain
from semichart.grammar.formats import FORMATS
from semichart.rule import SCALES

T = TypeVar("T")

_GRAMMAR_PARAMETERS = (
    click.argument("grammar_path", metavar="GRAMMAR"),
    click.option(
        "--format",
        type=click.Choice(list(FORMATS)),
        help="The grammar's format.  [default: guessed]",
    ),
    click.option("--lexicon", metavar="FILE", help="The lexicon of a bitpar grammar."),
    click.option("--start", metavar="SYMBOL", help="Use this start symbol."),
    click.option("--weights", type=click.Choice(SCALES), help="How to read the grammar's weights."),
    click.option("--normalize", is_flag=True, help="Make each left side's weights sum to one."),
)


def grammar_argument(command: Callable[..., T]) -> Callable[..., T]:
    """Add GRAMMAR and the options for reading it. The command gets the loaded `grammar`.

    Put it above the command's other arguments, so that GRAMMAR comes first.
    """

    @functools.wraps(command)
    def with_grammar(grammar_path: str, normalize: bool, **others: Any) -> T:
        reading = {name: others.pop(name) for name in ("format", "lexicon", "start", "weights")}
        grammar = Grammar.load(grammar_path, **reading)
        return command(grammar=grammar.normalized() if normalize else grammar, **others)

    decorated: Callable[..., T] = with_grammar
    for parameter in reversed(_GRAMMAR_PARAMETERS):
        decorated = parameter(decorated)
    return decorated


def _memory_size(context: click.Context, option: click.Parameter, text: str) -> int:
    """Read a size such as 500M or 8GiB as a number of bytes."""
    match = re.fullmatch(r"(\d{1,20}(?:\.\d+)?) *(?:([KMGT])I?)?B?", text.strip().upper())
    size = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
    if not size:
        raise click.BadParameter(f"{text!r} is not a size such as 500M or 8G")
    return size


max_memory_option = click.option(
    "--max-memory",
    metavar="SIZE",
    default=f"{DEFAULT_MAX_MEMORY / 1024**3:g}G",
    show_default=True,
    callback=_memory_size,
    help="The most that one sentence's chart may take, such as 500M.",
)


def sentence_arguments(command: Callable[..., T]) -> Callable[..., T]:
    """Add SENTENCE... and `-i`, which arrive as `sentences` and `input_path`."""
    arguments = click.argument("sentences", metavar="[SENTENCE]...", nargs=-1)
    file = click.option(
        "-i", "--input", "input_path", metavar="FILE", help="Read one sentence a line."
    )
    return arguments(file(command))


def suggest_other_reading(arguments: Sequence[str], unparsed: int) -> None:
    """If no argument parsed, say whether they look like a file's name or one sentence's words."""
    if unparsed < len(arguments):
        return
    if any(map(os.path.isfile, arguments)):
        complain("each argument is a sentence: to read sentences from a file, use -i FILE")
    elif len(arguments) > 1 and all(len(text.split()) == 1 for text in arguments):
        complain("each argument is a sentence: if these are the words of one, put it in quotes")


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


def check_output(output: str, others: Iterable[str | None]) -> None:
    """Refuse now what would otherwise fail, or destroy one of `others`, after all the work."""
    if os.path.realpath(output) in [os.path.realpath(path) for path in others if path]:
        raise click.UsageError(f"the output would replace {output}, which is in use here")
    if os.path.isdir(output or "."):
        raise click.UsageError(f"the output {output or os.curdir!r} is a folder: name a file")
    target = output if os.path.exists(output) else os.path.dirname(os.path.realpath(output))
    if not os.access(target, os.W_OK):
        code = errno.EACCES if os.path.exists(target) else errno.ENOENT
        raise OSError(code, os.strerror(code), output)

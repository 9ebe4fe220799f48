"""The `semichart` command. Each subcommand has a file of its own."""

import io
import sys
from collections.abc import Sequence

import click

from semichart.cli.check import check
from semichart.cli.convert import convert
from semichart.cli.demo import demo
from semichart.cli.dependencies import dependencies
from semichart.cli.generate import generate
from semichart.cli.induce import induce
from semichart.cli.parse import parse
from semichart.cli.reporting import BAD_INPUT, FAILURES, INTERRUPTED, complain, reason
from semichart.cli.score import score
from semichart.cli.sentences import sentences
from semichart.cli.surprisal import surprisal
from semichart.cli.train import train

__all__ = ["main"]


@click.group(
    commands=[
        check,
        convert,
        demo,
        dependencies,
        generate,
        induce,
        parse,
        score,
        sentences,
        surprisal,
        train,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="semichart", message="%(prog)s %(version)s")
def _commands() -> None:
    """Weighted parsing: any context-free grammar, any semiring."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    sys.set_int_max_str_digits(0)  # Counts of trees are exact, however long.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _commands.main(arguments, prog_name="semichart", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        complain(error.format_message())
    except FAILURES as error:
        complain(reason(error))
    except click.Abort:
        return INTERRUPTED
    return BAD_INPUT

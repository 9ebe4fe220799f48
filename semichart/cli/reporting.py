"""How the commands say that something went wrong: one line on standard error."""

import re

import click

from semichart.errors import InputError, LimitError, SemichartError

BAD_INPUT = 2
INTERRUPTED = 130

# What input can cause. Anything else is a bug, and keeps its traceback.
FAILURES = (SemichartError, OSError, MemoryError)


def reason(error: BaseException) -> str:
    """Why `error` was raised, in the user's terms."""
    if isinstance(error, InputError):
        return error.summary
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, LimitError):
        return re.sub(r"\bmax_memory\b=?", "--max-memory", str(error))
    if isinstance(error, MemoryError):
        return "the machine ran out of memory"
    return str(error)


def complain(message: str) -> None:
    """Print `message` as one line on standard error."""
    click.echo("semichart: " + " ".join(map(str.strip, message.splitlines())), err=True)

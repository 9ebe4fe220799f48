"""The lines of a grammar file, and errors that point into them."""

from typing import TypeAlias

from semichart._support.files import split_lines
from semichart.errors import GrammarError

Place: TypeAlias = tuple[int, int]  # a row and an offset in it, both from 0


class SourceText:
    def __init__(self, text: str, file: str | None = None) -> None:
        if not isinstance(text, str):
            raise TypeError(
                f"expected a string, not {type(text).__name__}; Grammar.load reads files"
            )
        self.lines = split_lines(text.lstrip("\ufeff"))
        self.file = file

    def error(self, place: Place, reason: str, mend: str | None) -> GrammarError:
        row, offset = place
        return GrammarError(
            reason,
            file=self.file,
            line=row + 1,
            column=offset + 1,
            source_line=self.lines[row],
            mend=mend,
        )


def brief(text: str) -> str:
    """A piece of the file, cut to a length that fits in a message."""
    return text if len(text) <= 40 else text[:37] + "..."

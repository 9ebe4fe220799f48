"""A chart as the textbook triangle: a row for each start and a column for each end."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import zip_longest

from semichart._support.text import display_width, pad, visible
from semichart.derivation import Item
from semichart.errors import DivergenceError


def brief(value: object) -> str:
    """A semiring value, short enough for a cell."""
    if value is True:
        return ""
    if isinstance(value, DivergenceError):
        return "diverges"
    if parts := getattr(value, "_brief_", None):  # a value may say what matters in it
        return " ".join(map(brief, parts()))
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, int) and value.bit_length() > 10_000:  # too long for `str`
        return f"about 2^{value.bit_length()}"
    if isinstance(value, Fraction) and max(value.as_integer_ratio()).bit_length() > 10_000:
        return f"about 2^{value.numerator.bit_length() - value.denominator.bit_length()}"
    if type(value) is dict:
        return f"{{{', '.join(f'{key}: {brief(part)}' for key, part in value.items())}}}"
    if type(value) is tuple:
        return f"({', '.join(brief(part) or 'True' for part in value)})"
    return str(value)


def triangle_text(words: Sequence[str], length: int, items: Iterable[tuple[Item, object]]) -> str:
    cells: dict[tuple[int, int], list[str]] = defaultdict(list)
    for (label, start, end), value in items:
        cells[start, end].append(visible(f"{label} {brief(value)}".rstrip()))
    # Empty spans are worth the same everywhere, so one line under the triangle serves for all.
    empty = dict.fromkeys(text for at in range(length + 1) for text in cells[at, at])
    footer = [f"empty spans: {', '.join(empty)}"] if empty else []
    if not length:
        return "\n".join(footer) or "no items"

    headings = [f"{visible(word)} {end}".lstrip() for end, word in enumerate(words, 1)]
    widths = [
        max(display_width(text) for start in range(end) for text in [heading, *cells[start, end]])
        for end, heading in enumerate(headings, 1)
    ]
    margin = len(str(length)) + 1

    def indent(column: int) -> str:
        return " " * sum(width + 3 for width in widths[:column])

    def line(label: str, column: int, texts: Iterable[str], bar: str = "│") -> str:
        padded = [f" {pad(text, w)} " for text, w in zip(texts, widths[column:], strict=True)]
        return label.ljust(margin) + indent(column) + bar + bar.join(padded) + bar

    def border(column: int, first: str, joints: str, last: str) -> str:
        pieces = ["─" * (width + 2) for width in widths[column:]]
        return " " * margin + indent(column) + first + joints.join(pieces) + last

    lines = [line("", 0, headings, " ").rstrip(), border(0, "┌", "┬", "┐")]
    for start in range(length):
        row = [cells[start, end] or [""] for end in range(start + 1, length + 1)]
        for number, texts in enumerate(zip_longest(*row, fillvalue="")):
            lines.append(line("" if number else str(start), start, texts))
        lines.append(border(start, "└", "┼", "┤" if start + 1 < length else "┘"))
    return "\n".join(lines + footer)

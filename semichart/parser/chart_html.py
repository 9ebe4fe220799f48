"""A chart as an HTML triangle, each cell shaded by the marginal of its likeliest item."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import NamedTuple

from semichart._width import visible

LONGEST_IN_NOTEBOOK = 60  # words; a larger triangle would stall the page
_SMALLEST_MARGINAL = 0.001
_LINES_IN_VIEW = 4

# Styles are inline and colours are fixed, since a notebook brings its own of both.
_TABLE = "border-collapse:collapse;font:13px/1.4 sans-serif;color:#1f2328;background:#fff"
_PLAIN = "padding:3px 8px;background:#fff;white-space:nowrap"
_CELL = (
    "padding:3px 8px;border:1px solid #afb8c1;text-align:left;vertical-align:top;white-space:nowrap"
)
_PALEST, _DEEPEST = (255, 255, 255), (110, 175, 240)


class Entry(NamedTuple):
    label: str
    start: int
    end: int
    value: str
    marginal: float


def marginals_html(words: Sequence[str], marginals: Mapping[tuple[str, int, int], float]) -> str:
    """The triangle of the items that are likely enough to be worth a look."""
    likely = ((item, share) for item, share in marginals.items() if share >= _SMALLEST_MARGINAL)
    return triangle_html(words, (Entry(*item, f"{share:.3g}", share) for item, share in likely))


def triangle_html(words: Sequence[str], entries: Iterable[Entry]) -> str:
    """A table with a row for each start and a column for each end."""
    cells: dict[tuple[int, int], list[Entry]] = defaultdict(list)
    for entry in sorted(entries, key=lambda entry: -entry.marginal):
        cells[entry.start, entry.end].append(entry)
    # Empty spans lie on a diagonal of their own, which most charts can do without.
    first_end = 0 if any(start == end for start, end in cells) else 1
    ends = range(first_end, len(words) + 1)

    rows = [
        "".join([_heading(""), *(_heading(words[end - 1] if end else "", end) for end in ends)])
    ]
    for start in range(len(ends)):
        gap = f'<td colspan="{start}" style="{_PLAIN}"></td>' if start else ""
        own = (_cell(cells[start, end]) for end in ends[start:])
        rows.append("".join([_heading("", start), gap, *own]))
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    # The classes keep a notebook from reading the text between two $ signs as mathematics.
    return f'<table class="tex2jax_ignore mathjax_ignore" style="{_TABLE}">\n{body}</table>'


def paragraph(text: str) -> str:
    return f'<p class="tex2jax_ignore mathjax_ignore">{_text(text)}</p>'


def _heading(word: str, position: int | str = "") -> str:
    number = f'<small style="color:#656d76;font-weight:normal">{position}</small>'
    return f'<th style="{_PLAIN};text-align:center">{_text(word)} {number}</th>'


def _cell(entries: list[Entry]) -> str:
    lines = [
        f'<div title="marginal {entry.marginal:.4g}"><b>{_text(entry.label)}</b> '
        f"{_text(entry.value)}</div>"
        for entry in entries
    ]
    content = "".join(lines[:_LINES_IN_VIEW])
    if rest := lines[_LINES_IN_VIEW:]:
        content += f"<details><summary>{len(rest)} more</summary>{''.join(rest)}</details>"
    # Through a cycle, an item can be expected more than once.
    depth = min(entries[0].marginal, 1.0) if entries else 0.0
    channels = (round(a + (b - a) * depth) for a, b in zip(_PALEST, _DEEPEST, strict=True))
    return f'<td style="{_CELL};background:#{bytes(channels).hex()}">{content}</td>'


def _text(text: str) -> str:
    return escape(visible(text))

import re

from semichart import CKYParser, Grammar
from semichart.semiring import Counting


def cells(text):
    """Each span's text, found by the headings above it and the number beside it."""
    found = {}
    for band in text.split("\n\n"):
        heading, *lines = band.splitlines()
        ends = list(map(int, re.findall(r"\d+", heading)))
        for line in (line for line in lines if "│" in line):
            start, *own, _ = line.split("│")
            found |= {
                (int(start), e): c.strip() for e, c in zip(ends[-len(own) :], own, strict=True)
            }
    return found


def test_a_wide_chart_is_cut_into_bands_that_fit(monkeypatch, interpreted):
    chart = CKYParser(Grammar.from_string("S -> S S | 'a'"), Counting()).chart(["a"] * 14)
    expected = {(i, j): f"S {count}" for (_, i, j), count in chart.items()}
    monkeypatch.delenv("COLUMNS", raising=False)
    assert "\n\n" not in str(chart)
    monkeypatch.setenv("COLUMNS", "40")
    assert max(map(len, str(chart).splitlines())) <= 40
    assert cells(str(chart)) == expected

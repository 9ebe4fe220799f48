"""The reference cases, and the real grammars that lie beside the checkout."""

import json
from functools import cache
from pathlib import Path

import pytest

from semichart import Grammar

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
CASES = json.loads((ROOT / "tests/cases.json").read_text("utf-8"))


def shared_file(name):
    """The path of a file of real data; without it, the test is skipped."""
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


@cache
def shared_grammar(name):
    return Grammar.load(shared_file(f"data/{name}"))


def gum_sentences():
    lines = shared_file("data/bench/sentences.txt").read_text("utf-8").splitlines()
    return [line.split() for line in lines]


def gum_expected(name):
    """For each sentence, the logs of the best tree's probability and of the total."""
    rows = shared_file(f"data/bench/{name}.expected.tsv").read_text("utf-8").splitlines()[1:]
    return [tuple(map(float, row.split())) for row in rows]


def commandtalk_counts():
    """Each sentence with its published number of parses."""
    text = shared_file("data/commandtalk/commandtalk_sentences.txt").read_text("latin-1")
    rows = [line.split(":", 1) for line in text.splitlines() if line[:1].isdigit()]
    return [(sentence.split(), int(count)) for count, sentence in rows]

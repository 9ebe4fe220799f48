import math
import random
from pathlib import Path

import pytest

from semichart import Grammar, GrammarError, Group, Rule, Terminal
from tests.awkward import awkward_symbol


def test_labels_and_the_unknown_word_model_survive_a_file(tmp_path):
    rng = random.Random(0)
    names = [awkward_symbol(rng) for _ in range(3000)]
    labels = {name: rng.choice([None, "", "NP", awkward_symbol(rng)]) for name in names}
    rules = [Rule(name, [Terminal("<unk>")]) for name in names[:1000]]
    grammar = Grammar(rules, labels=labels, unknown_words="unk")
    grammar.save(tmp_path / "g")
    for again in Grammar.load(tmp_path / "g"), Grammar.from_string(str(grammar)):
        assert again == grammar
        assert list(again.labels.items()) == list(labels.items())


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ("%label S", "takes two names"),
        ("%label S A B", "takes two names"),
        ("%hide S A", "one name"),
        (r"%hide \u{}", "empty"),
        ("%hide S\n%label S A", "an earlier line has %hide S"),
        ("%unknown martian", "cannot be 'martian'"),
    ],
)
def test_a_wrong_directive_is_refused(lines, reason):
    with pytest.raises(GrammarError, match=reason):
        Grammar.from_string(f"S -> 'a'\n{lines}")


def test_a_file_saved_by_the_first_release_opens():
    """The file must never be changed: users have files like it."""
    names = Group((("N",), (Terminal("New York"),)), "+")
    rules = [
        Rule("NP^S", [Group((("Det",),), "?"), names], -0.5, "log"),
        Rule("S", ["NP^S", "@S|''"], 0.0, "log"),
        Rule("@S|''", ["WP$", "-LRB-", "#"], 2, "cost"),
        Rule("N", [Terminal("o'clock")], 1 / 3),
        Rule("N", [Terminal("<unk>")], -1e6, "log"),
        Rule("N", [Terminal("a\\b\xa0")], -math.inf, "log"),
        Rule("Det", [], 1e-12),
    ]
    labels = {"NP^S": "NP", "Det": "", "@S|''": None}
    stored = Grammar.load(Path(__file__).with_name("stored-0.1.pcfg"))
    assert stored == Grammar(rules, "S", labels=labels, unknown_words="unk")

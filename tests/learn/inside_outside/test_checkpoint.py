import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from semichart import Grammar, InputError
from semichart.learn import em

# The stored checkpoint is of these, after two iterations. None of the three may ever change.
TEXT = """
    S -> S S [0.25] | S 'a' S [0.125] | X+ [0.625]
    X -> 'a' [0.5] | 'b' [0.25] | 'é' [0.25]
"""
GRAMMAR = Grammar(Grammar.from_string(TEXT).rules, labels={"X": None})
SENTENCES = ["a b a", "b a é a", "c", "a a", "a b a"]
STORED = Path(__file__).with_name("checkpoint-1.json")
RUN = {"grammar": GRAMMAR, "sentences": SENTENCES, "iterations": 5, "pseudo_counts": 0.5}


@pytest.fixture
def stored(tmp_path):
    return Path(shutil.copy(STORED, tmp_path))


def test_the_first_format_opens_and_is_resumed(stored):
    heard, whole = [], em(**RUN)
    resumed = em(**RUN, checkpoint=stored, on_iteration=heard.append)
    assert [iteration.number for iteration in heard] == [0, 1, 2, 3, 4, 5]
    assert resumed.log_likelihoods == pytest.approx(whole.log_likelihoods, rel=1e-12)
    assert resumed.unparsed == (2,)


def test_a_finished_run_parses_nothing_again(stored, monkeypatch):
    monkeypatch.setattr("semichart.learn.counting.Forest", None)
    training = em(**RUN | {"iterations": 2}, checkpoint=stored)
    saved = json.loads(STORED.read_text())["state"]["probabilities"]
    assert [rule.prob for rule in training.grammar.rules] == saved


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("victim", ["semichart.learn.counting.Forest", "os.fsync"])
def test_a_run_killed_while_parsing_or_saving_ends_with_the_same_grammar(tmp_path, victim):
    script = f"""
import os, semichart.learn.counting
from tests.learn.inside_outside.test_checkpoint import RUN, em
def arm(iteration):
    if iteration.number == 2:
        {victim} = lambda *arguments, **options: os.kill(os.getpid(), 9)
em(**RUN, checkpoint={str(tmp_path / "run")!r}, on_iteration=arm)
"""
    root = Path(__file__).parents[3]
    assert subprocess.run([sys.executable, "-c", script], cwd=root).returncode == -9
    assert len(json.loads((tmp_path / "run").read_text())["state"]["history"]) == 3
    assert em(**RUN, checkpoint=tmp_path / "run", workers=2) == em(**RUN)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"sentences": SENTENCES[::-1]}, "sentences"),
        ({"sentences": ["a b", "a b a é a", *SENTENCES[2:]]}, "sentences"),
        ({"grammar": GRAMMAR.with_weights([0.5] * 6)}, "grammar"),
        ({"grammar": Grammar(GRAMMAR.rules)}, "grammar"),
        ({"pseudo_counts": 0}, "pseudo-counts"),
        ({"max_memory": 1e8}, "memory limit"),
        ({"iterations": 1}, "iteration 2"),
    ],
)
def test_another_run_is_refused_and_the_file_kept(stored, change, named):
    with pytest.raises(InputError, match=named):
        em(**RUN | change, checkpoint=stored)
    assert stored.read_bytes() == STORED.read_bytes()


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda text: text[:-40], "damaged"),
        (lambda text: text.replace('"unparsed": [2]', '"unparsed": [3]'), "damaged"),
        (lambda text: "S -> 'precious'", "not a checkpoint"),
        (lambda text: "[1]", "not a checkpoint"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "upgrade"),
    ],
)
def test_another_file_is_refused_and_kept(stored, spoil, named):
    stored.write_text(spoilt := spoil(STORED.read_text()))
    with pytest.raises(InputError, match=named):
        em(**RUN, checkpoint=stored)
    assert stored.read_text() == spoilt

"""Two workers against one, and the memory that ten times the corpus takes."""

import sys
import time
from collections import deque
from functools import partial
from itertools import chain, repeat

import numpy as np

from benchmarks.race import own_process, peak_bytes
from benchmarks.report import megabytes, print_table, verdict
from semichart import CKYParser, Grammar
from semichart.learn import em
from semichart.semiring import Inside, KBest

SPEED_UP = 1.7
GROWTH = 1.2
SECONDS = 20  # of turns at each kind of work, for each of --repeats
FEWEST_TURNS = 5


class InPython(KBest):
    """Only a semiring that is not compiled gets processes."""

    compiled = False


def run(settings):
    path = settings.grammar_path("h1")
    sentences = settings.sentences()[: settings.sentence_limit]
    short = [words for words in sentences if len(words) <= 5]
    rows = []
    for name, grammar, prepare, corpus in [
        ("Inside, threads", "h1", partial(_parsing, Inside()), sentences),
        ("Inside, threads", "h2v2", partial(_parsing, Inside()), sentences),
        ("KBest(2) in Python, processes", "h1", partial(_parsing, InPython(2)), short),
        ("EM, threads", "h1", _training, sentences),
    ]:
        seconds = SECONDS * settings.repeats
        turns = _apart(_take_turns, prepare, settings.grammar_path(grammar), corpus, seconds)
        low, high = _interval(turns)
        figures = f"{_speed_up(turns):.2f}", f"{low:.2f} to {high:.2f}"
        met = "met" if low >= SPEED_UP else "MISSED" if high < SPEED_UP else "within the noise"
        rows.append([name, grammar, len(corpus), len(turns), *figures, f"≥ {SPEED_UP}: {met}"])
    header = ["Work", "Grammar", "Sentences", "Turns", "Times as fast", "95% interval", "Target"]
    print_table("Two workers against one: all answers identical", header, rows)

    rows = []
    for name, work, corpus in [("Inside", _parse, sentences), ("EM", _train, sentences[::2])]:
        # The first run fills the cache of kernels, since compiling one takes memory too.
        _, once, tenfold = (_apart(_peak, work, path, corpus, copies) for copies in (10, 1, 10))
        sizes = [len(corpus), megabytes(once), megabytes(tenfold)]
        rows.append([name, *sizes, f"{tenfold / once:.2f}", verdict(tenfold / once, GROWTH)])
    header = ["Work", "Sentences", "Peak MB", "Ten times as many", "Ratio", "Target"]
    print_table("Memory of two workers on h1", header, rows)


def _apart(function, *arguments):
    with own_process() as process:
        return process.submit(function, *arguments).result()


def _take_turns(prepare, path, sentences, seconds):
    """The times of one worker and of two, turn by turn.

    A shared machine's speed drifts, so many short turns are surer than a few long ones.
    """
    work = prepare(Grammar.load(path), sentences)
    right, turns = work(1), []
    while len(turns) < FEWEST_TURNS or np.sum(turns) < seconds:
        turns.append([0.0, 0.0])
        for workers in (1, 2) if len(turns) % 2 else (2, 1):
            begin = time.perf_counter()
            answers = work(workers)
            turns[-1][workers - 1] = time.perf_counter() - begin
            if answers != right:
                sys.exit(f"the answers differ from one run to another, with {workers} workers")
    return np.array(turns)


def _speed_up(turns):
    return turns[:, 0].sum() / turns[:, 1].sum()


def _interval(turns):
    """By the bootstrap: the speed-ups of turns that are drawn again from these."""
    draws = np.random.default_rng(0).choice(turns, (2000, len(turns)))
    return np.percentile([_speed_up(draw) for draw in draws], [2.5, 97.5])


def _parsing(semiring, grammar, sentences):
    parser = CKYParser(grammar, semiring)
    return lambda workers: list(_values(parser.parse_many(sentences, workers, progress=False)))


def _training(grammar, sentences):
    return lambda workers: em(grammar, sentences, 1, workers=workers, progress=False)


def _values(answers):
    for answer in answers:
        if isinstance(answer, Exception):
            raise answer
        yield answer


def _peak(work, path, sentences, copies):
    # Each copy has its words rotated, since EM parses a repeated sentence only once.
    turns = chain.from_iterable(zip(sentences, repeat(turn)) for turn in range(copies))
    work(Grammar.load(path), (words[turn:] + words[:turn] for words, turn in turns))
    return peak_bytes()


def _parse(grammar, sentences):
    deque(_values(CKYParser(grammar, Inside()).parse_many(sentences, 2, progress=False)), maxlen=0)


def _train(grammar, sentences):
    em(grammar, sentences, 0, workers=2, progress=False)

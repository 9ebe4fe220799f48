"""Time several parsers on the same sentences, each in a process of its own, taking turns."""

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.report import megabytes, print_table, verdict

BATCH = 50
WARM_UP_SECONDS = 1  # Long enough that even a short sentence gets its kernels compiled.
TOLERANCE = 1e-9


@dataclass(frozen=True)
class Contender:
    """`build(grammar_path)` returns a function from words to the answer to `question`."""

    name: str
    build: Callable
    question: str
    target: float | None = None  # The most time it may take, as a multiple of its rival's.
    rival: str = "yardstick"
    by_corpus: bool = False  # Its function takes many sentences, and gives their answers.
    slow: bool = False  # It takes seconds, so all in its race are timed only once.


@dataclass
class Result:
    set_up_seconds: float
    batch_seconds: dict[int, float] = field(default_factory=dict)
    answers: list[float] = field(default_factory=list)
    peak_bytes: int = 0

    @property
    def seconds(self):
        return sum(self.batch_seconds.values())


def race(contenders, grammar_path, sentences, repeats, *, warm=True):
    """Each contender's result by name. Its time is the sum of its best time on each batch.

    All are treated alike: each first parses one sentence over and over for a while, untimed.
    """
    batches = [sentences[i : i + BATCH] for i in range(0, len(sentences), BATCH)]
    repeats = 1 if any(contender.slow for contender in contenders) else repeats
    typical = sorted(sentences, key=len)[len(sentences) // 2]
    with ExitStack() as stack:
        workers = {contender: stack.enter_context(own_process()) for contender in contenders}
        results = {}
        for contender, worker in workers.items():
            results[contender.name] = Result(
                worker.submit(_set_up, contender, grammar_path).result()
            )
            if warm:
                worker.submit(_warm_up, typical, WARM_UP_SECONDS).result()
        for turn, (number, batch) in product(range(repeats), enumerate(batches)):
            for contender, worker in workers.items():
                seconds, answers = worker.submit(_answer, batch).result()
                result = results[contender.name]
                result.answers += answers * (turn == 0)
                result.batch_seconds[number] = min(
                    seconds, result.batch_seconds.get(number, math.inf)
                )
        for contender, worker in workers.items():
            results[contender.name].peak_bytes = worker.submit(peak_bytes).result()
    return results


def compare(title, contenders, grammar_path, examples, repeats):
    """Race the contenders, check every answer, and print the table."""
    results = race(contenders, grammar_path, [words for words, _ in examples], repeats)
    rows = []
    for contender in contenders:
        result = results[contender.name]
        for (words, right), answer in zip(examples, result.answers, strict=True):
            if not math.isclose(answer, right[contender.question], rel_tol=0, abs_tol=TOLERANCE):
                sys.exit(f"{contender.name} gives {answer} for {words}, where {right} is right")
        ratio = result.seconds / results[contender.rival].seconds
        against = "" if contender.rival == "yardstick" else f" × {contender.rival} ({ratio:.2f})"
        remark = against and f"{ratio:,.0f} × {contender.rival}"
        rows.append(
            [
                contender.name,
                f"{result.seconds:.4f}",
                f"{result.seconds / results['yardstick'].seconds:,.2f}",
                verdict(ratio, contender.target, against) if contender.target else remark,
                f"{result.set_up_seconds:.2f}",
                megabytes(result.peak_bytes),
            ]
        )
    header = ["Parser", "Seconds", "× yardstick", "Target or rival", "Set-up, s", "Peak MB"]
    print_table(f"{title}: {len(examples)} sentences, all answers agree", header, rows)


def own_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def peak_bytes():
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, ru_maxrss starts from the parent's figure.
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


_parse = None  # In a contender's process, its parser of corpora.


def _set_up(contender, grammar_path):
    global _parse
    begin = time.perf_counter()
    parse = contender.build(grammar_path)
    _parse = parse if contender.by_corpus else partial(map, parse)
    return time.perf_counter() - begin


def _warm_up(words, seconds):
    _answer([words])
    while seconds > 0:
        seconds -= _answer([words])[0]


def _answer(sentences):
    begin = time.perf_counter()
    answers = list(_parse(sentences))
    return time.perf_counter() - begin, answers

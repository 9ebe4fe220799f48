"""Values and gradients of a dense PCFG beside torch-struct, and `parse` by matrix products."""

import math
import sys
import time
import warnings
from contextlib import ExitStack
from importlib.util import find_spec

import numpy as np

from benchmarks.race import own_process, peak_bytes
from benchmarks.report import megabytes, print_table, verdict
from semichart import CKYParser, Grammar
from semichart.semiring import LogInside

NONTERMINALS, PRETERMINALS, WORDS, BATCH = 30, 60, 30, 8
SYMBOLS = NONTERMINALS + PRETERMINALS
TOLERANCE = 1e-4  # torch-struct computes in the tensors' own float32.


def log_softmax(*shape, axes=-1):
    scores = np.random.default_rng(shape).normal(size=shape)
    return scores - np.log(np.exp(scores).sum(axes, keepdims=True))


def semichart(terms, rules, root):
    from semichart.torch import dense_log_partition

    return dense_log_partition(root, rules, terms)


def torch_struct(terms, rules, root):
    from torch_struct import SentCFG

    with warnings.catch_warnings(action="ignore"):  # that it declares no arg_constraints
        return SentCFG((terms, rules, root)).partition


def step(log_partition):
    """The time of one forward and backward pass, and the values and gradients."""
    import torch

    torch.set_num_threads(1)
    arrays = [
        log_softmax(BATCH, WORDS, PRETERMINALS),
        log_softmax(BATCH, NONTERMINALS, SYMBOLS, SYMBOLS, axes=(2, 3)),
        log_softmax(BATCH, NONTERMINALS),
    ]
    tensors = [torch.tensor(array, dtype=torch.float32, requires_grad=True) for array in arrays]
    begin = time.perf_counter()
    totals = log_partition(*tensors)
    gradients = torch.autograd.grad(totals.sum(), tensors)
    return time.perf_counter() - begin, [part.detach().numpy() for part in (totals, *gradients)]


def against_torch_struct(repeats):
    field = [torch_struct, semichart]
    seconds, answers = dict.fromkeys(field, math.inf), {}
    with ExitStack() as stack:
        workers = {entry: stack.enter_context(own_process()) for entry in field}
        for entry in field * (1 + min(repeats, 3)):
            taken, answers[entry] = workers[entry].submit(step, entry).result()
            seconds[entry] = min(seconds[entry], taken)
        peaks = {entry: worker.submit(peak_bytes).result() for entry, worker in workers.items()}
    for ours, theirs in zip(answers[semichart], answers[torch_struct], strict=True):
        if not np.allclose(ours, theirs, rtol=TOLERANCE, atol=0):
            sys.exit(f"torch-struct's answers differ by up to {np.abs(ours - theirs).max()}")

    speed = seconds[torch_struct] / seconds[semichart]
    memory = peaks[semichart] / peaks[torch_struct]
    theirs, ours = ([f"{seconds[entry]:.3f}", megabytes(peaks[entry])] for entry in field)
    speed_verdict = f"{speed:.1f} (≥ 15: {'met' if speed >= 15 else 'MISSED'})"
    print_table(
        f"{NONTERMINALS} nonterminals, {PRETERMINALS} preterminals, {BATCH} sentences of {WORDS} "
        "words, each with its own rules: values and gradients agree",
        ["Library", "Seconds", "Peak MB", "Times as fast", "Share of memory"],
        [
            ["torch-struct, SentCFG", *theirs, "1", "1"],
            ["semichart.torch", *ours, speed_verdict, f"{memory:.2f} ({verdict(memory, 0.25)})"],
        ],
    )


def time_parses(repeats):
    """`parse` may use matrix products, while `chart` always runs the general kernel."""
    words = [f"w{number}" for number in range(WORDS)]
    root, emissions = log_softmax(NONTERMINALS), log_softmax(PRETERMINALS, WORDS)
    binary = log_softmax(NONTERMINALS, SYMBOLS, SYMBOLS, axes=(1, 2))
    grammar = Grammar.from_arrays(root, binary, emissions, words, scale="log")
    parser = CKYParser(grammar, LogInside())
    ways = {"General kernel": lambda w: parser.chart(w).total, "Matrix products": parser.parse}
    seconds, totals = dict.fromkeys(ways, math.inf), {}
    for name in list(ways) * (1 + repeats):
        begin = time.perf_counter()
        totals[name] = ways[name](words)
        seconds[name] = min(seconds[name], time.perf_counter() - begin)
    return seconds, totals


def against_the_general_kernel(repeats):
    with own_process() as worker:
        seconds, totals = worker.submit(time_parses, repeats).result()
    if not math.isclose(*totals.values(), rel_tol=0, abs_tol=1e-9):
        sys.exit(f"the totals differ: {totals}")
    general = seconds["General kernel"]
    print_table(
        f"LogInside of one sentence of {WORDS} words under a dense grammar: the answers agree",
        ["Method", "Seconds", "Times as fast"],
        [[name, f"{taken:.4f}", f"{general / taken:.1f}"] for name, taken in seconds.items()],
    )


def run(settings):
    against_the_general_kernel(settings.repeats)
    if find_spec("torch") and find_spec("torch_struct"):
        against_torch_struct(settings.repeats)
    else:
        print("\nPyTorch or torch-struct is not installed, so that comparison is left out.")

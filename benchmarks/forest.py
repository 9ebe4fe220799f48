"""The outside pass, ranking, counting and `KBest`, each beside the work that it builds on."""

import math
import sys
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from itertools import islice
from timeit import timeit

import numpy as np

from benchmarks import contenders
from benchmarks.peers import genlm_inside
from benchmarks.race import TOLERANCE, Contender, race
from benchmarks.report import print_table, verdict
from benchmarks.settings import commandtalk_counts
from semichart import CKYParser, Forest, Grammar, Rule, Terminal
from semichart.semiring import Counting, KBest, LogInside
from semichart.treebank import induce, read_trees

HEADER = ["Grammar", "Work", "Seconds", "Beside", "Seconds", "Ratio", "Target"]


def run(settings):
    rows = [row for name in ["h1", "h2v2"] for row in _beside_ourselves(settings, name)]
    rows += [*_marginals(settings), *(_out_of_range(settings, n) for n in ["h1", "h2v2"])]
    if find_spec("genlm"):
        rows.append(_k_best(settings))
        if folder := settings.published("commandtalk"):
            rows.append(_counting(settings, folder))
    else:
        print("\ngenlm-grammar is not installed, so it is left out; the bench extra has it.")
    print_table("The forest: all answers agree", HEADER, rows)


def _beside_ourselves(settings, name):
    counts = Contender("expected_counts()", _expected_counts, "total", 4, "Inside")
    best = Contender("best()", _one_best, "best")
    hundred = Contender("The 100 best", _hundred_best, "best", 3, best.name)
    field = [contenders.INSIDE, counts, best, hundred]
    results = _checked(
        field, settings.grammar_path(name), settings.examples(name), settings.repeats
    )
    for entry in [counts, hundred]:
        ours, theirs = results[entry.name].seconds, results[entry.rival].seconds
        yield _row(name, entry.name, ours, entry.rival, theirs, entry.target)


def _marginals(settings):
    field = [
        Contender(name, partial(_asking, name), "total")
        for name in ["log_prob", "marginals", "mbr"]
    ]
    sentences = settings.sentences()[::5][: settings.sentence_limit]
    results = race(field, settings.treebank_path("train"), sentences, settings.repeats)
    total = results.pop("log_prob")
    for name, result in results.items():
        if result.answers != total.answers:
            sys.exit(f"{name}() does not fit log_prob")
        yield _row("induced", f"{name}()", result.seconds, "log_prob", total.seconds, 2.5)


def _out_of_range(settings, name):
    field = [
        Contender("plain", _under_top, "total"),
        Contender("wide", partial(_under_top, log=-5000.0), "total"),
    ]
    examples = settings.examples(name)[::5]
    plain, wide = _checked(field, settings.grammar_path(name), examples, settings.repeats).values()
    return _row(name, "Past scaled floats", wide.seconds, "Within them", plain.seconds, 6)


def _counting(settings, folder):
    """One pass in a new process, from the grammar's file to the last count."""
    rows = commandtalk_counts(folder)[: settings.sentence_limit]
    examples = [(words, {"count": contenders.log(count)}) for words, count in rows]
    ours = Contender("ours", _count, "count")
    field = [
        replace(ours, name="to fill the cache of kernels"),
        ours,
        Contender("theirs", genlm_inside, "count"),
    ]
    path = folder / "commandtalk.cfg"
    results = _checked(field, path, examples, 1, warm=False)
    whole = {name: result.set_up_seconds + result.seconds for name, result in results.items()}
    # genlm gets its rules from our reader, for which it is not charged.
    theirs = whole["theirs"] - timeit(partial(Grammar.load, path), number=1)
    work = f"Counting with set-up, {len(examples)} sentences"
    return _row("CommandTalk", work, whole["ours"], "genlm's Earley", theirs, 0.333)


def _k_best(settings):
    examples = settings.examples("h1", lengths=range(11, 17))[:20]
    field = [
        Contender("ours", _ten_best, "best", slow=True),
        Contender("theirs", genlm_inside, "total", slow=True),
    ]
    ours, theirs = _checked(field, settings.grammar_path("h1"), examples, 1).values()
    work = f"KBest(10), {len(examples)} sentences of 11 to 16 words"
    return _row("h1", work, ours.seconds, "genlm's inside", theirs.seconds, 2)


def _checked(field, path, examples, repeats, warm=True):
    results = race(field, path, [words for words, _ in examples], repeats, warm=warm)
    for entry in field:
        for (words, right), answer in zip(examples, results[entry.name].answers, strict=True):
            if not math.isclose(answer, right[entry.question], rel_tol=0, abs_tol=TOLERANCE):
                sys.exit(f"{entry.name} gives {answer} for {words}, where {right} is right")
    return results


def _row(grammar, work, seconds, rival, rival_seconds, target):
    ratio = seconds / rival_seconds
    times = [f"{seconds:.3f}", rival, f"{rival_seconds:.3f}"]
    return [grammar, work, *times, f"{ratio:.3g}", verdict(ratio, target)]


def _asking(question, treebank):
    grammar = induce(read_trees(treebank))

    def log_total(words):
        """NaN, which equals no answer, unless the other answer is about the whole sentence."""
        forest, is_right = Forest(grammar, words), True
        if forest.log_prob == -math.inf:
            return -math.inf
        if question == "marginals":
            is_right = math.isclose(forest.marginals()[forest.root], 1)
        elif question == "mbr":
            is_right = forest.mbr().leaves() == words
        return forest.log_prob if is_right else math.nan

    return log_total


def _under_top(path, log=0.0):
    """A new start symbol of this log weight. If that is tiny, every sentence is parsed twice."""
    grammar = Grammar.load(path)
    rules = [Rule(rule.lhs, rule.rhs, rule.log_prob, "log") for rule in grammar.rules]
    parser = CKYParser(Grammar([Rule("top", [grammar.start], log, "log"), *rules]), LogInside())
    return lambda words: parser.parse(words) - log


def _expected_counts(path):
    grammar = Grammar.load(path)
    lexical = np.flatnonzero([isinstance(rule.rhs[0], Terminal) for rule in grammar.rules])

    def log_total(words):
        """NaN, which equals no answer, unless the counts give each word one rule."""
        forest = Forest(grammar, words)
        if forest.log_prob == -math.inf:
            return -math.inf
        is_right = math.isclose(forest.expected_counts()[lexical].sum(), len(words))
        return forest.log_prob if is_right else math.nan

    return log_total


def _one_best(path):
    grammar = Grammar.load(path)
    return lambda words: _best_log([forest.best()] if (forest := Forest(grammar, words)) else [])


def _hundred_best(path):
    grammar = Grammar.load(path)
    return lambda words: _best_log(list(islice(Forest(grammar, words), 100)))


def _ten_best(path):
    parser = CKYParser(Grammar.load(path), KBest(10))
    return lambda words: _best_log(parser.parse(words))


def _best_log(parses):
    return parses[0].log_prob if parses else -math.inf


def _count(path):
    parser = CKYParser(Grammar.load(path), Counting())
    return lambda words: contenders.log(parser.parse(words))

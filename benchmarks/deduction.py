"""Viterbi CKY written as rules, beside egglog; and how time grows with the number of ways."""

import gc
import math
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from benchmarks.report import at_least, print_table
from semichart import Grammar, Rule, Terminal
from semichart.deduction import Program, facts_of
from semichart.semiring import Counting, Viterbi

CKY = Path(__file__).resolve().parents[1] / "examples/programs/cky.dl"
LENGTHS = range(10, 13)
SENTENCES = 10
TARGET = 0.5
PATHS = "far(0) min= 0.  far(J) min= far(I) + road(I,J).  goal min= far(J) + end(J)."

EGGLOG_CKY = """
(function lexical (i64 i64) f64 :merge (max old new))
(function unary (i64 i64) f64 :merge (max old new))
(function binary (i64 i64 i64) f64 :merge (max old new))
(function phrase (i64 i64 i64) f64 :merge (max old new))
(relation word (i64 i64 i64))
(rule ((= p (lexical x w)) (word w i j)) ((set (phrase x i j) p)))
(rule ((= p (unary x y)) (= a (phrase y i j))) ((set (phrase x i j) (* p a))))
(rule ((= p (binary x y z)) (= a (phrase y i mid)) (= b (phrase z mid j)))
      ((set (phrase x i j) (* p (* a b)))))
"""


def run(settings):
    _beside_egglog(settings)
    _by_ways(settings.repeats)


def _beside_egglog(settings):
    if not find_spec("egglog"):
        print("\negglog is not installed, so the comparison with it is left out.")
        return
    grammar, program = Grammar.load(settings.grammar_path("h1")), Program.load(CKY)
    examples, seconds = settings.examples("h1", LENGTHS)[:SENTENCES], []
    builds = {"egglog": _egglog, "solve": _afresh, "updated": _loaded}
    for words, right in examples:
        contenders = [partial(build, program, grammar, words) for build in builds.values()]
        answers = [math.exp(right["best"])] * len(contenders)
        seconds.append(_least_seconds(contenders, answers, settings.repeats))
    theirs, *ours = map(sum, zip(*seconds, strict=True))
    rows = [
        [name, f"{own:.2f}", f"{theirs:.2f}", f"{theirs / own:.2f}", at_least(theirs / own, TARGET)]
        for name, own in zip(list(builds)[1:], ours, strict=True)
    ]
    header = ["Call", "Seconds", "egglog", "Times as fast", "Target"]
    title = f"Viterbi CKY as rules on h1: {len(examples)} sentences of 10 to 12 words, all agree"
    print_table(title, header, rows)


def _least_seconds(contenders, answers, repeats):
    """They take turns. Each sets itself up, and returns work that gives a chart with a goal."""
    least = [math.inf] * len(contenders)
    for number, contender in list(enumerate(contenders)) * repeats:
        work, chart = contender(), None
        gc.collect()  # no one pays for clearing away another's chart
        begin = time.process_time()
        chart = work()
        answer = chart["goal"]
        least[number] = min(least[number], time.process_time() - begin)
        if not math.isclose(answer, answers[number]):
            raise SystemExit(f"{contender} gives {answer}, where {answers[number]} is right")
    return least


def _afresh(program, grammar, words):
    """All the work, with the grammar's rules read as facts."""
    return lambda: program.solve(facts_of(grammar, words), Viterbi())


def _loaded(program, grammar, words):
    """The grammar is loaded beforehand, as egglog's is."""
    facts = facts_of(grammar, words)
    sentence = {item: facts.pop(item) for item in list(facts) if item[0] == "word"}
    return partial(program.solve(facts, Viterbi()).updated, sentence)


def _egglog(program, grammar, words):
    from egglog import bindings

    numbers = {}

    def number(symbol):
        return numbers.setdefault(symbol, len(numbers))

    lines = [EGGLOG_CKY]
    for rule in grammar.rules:
        is_lexical = isinstance(rule.rhs[0], Terminal)
        table = "lexical" if is_lexical else ["unary", "binary"][len(rule.rhs) - 1]
        symbols = " ".join(str(number(symbol)) for symbol in (rule.lhs, *rule.rhs))
        lines.append(f"(set ({table} {symbols}) {rule.prob:.25f})")
    lines += [f"(word {number(Terminal(word))} {i} {i + 1})" for i, word in enumerate(words)]
    graph = bindings.EGraph()
    for text in lines:  # read as one text, they would each keep a copy of it
        graph.run_program(*graph.parse_program(text))
    goal = f"(phrase {number(grammar.start)} 0 {len(words)})"
    commands = graph.parse_program(f"(run-schedule (saturate (run))) (extract {goal})")
    return lambda: {"goal": float(str(graph.run_program(*commands)[-1]))}


def _by_ways(repeats):
    """Two programs whose ways and answers have closed forms, each at ten times the size too."""
    cky, one_word = (
        Program.load(CKY),
        Grammar([Rule("S", ["S", "S"]), Rule("S", [Terminal("a")])]),
    )
    paths = Program.from_string(PATHS)

    def brackets(length):
        facts = facts_of(one_word, ["a"] * length)
        catalan = math.comb(2 * length - 2, length - 1) // length
        ways = math.comb(length + 1, 3) + length + 1
        return ways, catalan, lambda: lambda: cky.solve(facts, Counting())

    def ring(size):
        facts = {("road", i, (i + step) % size): step**2 for i in range(size) for step in (1, 2)}
        return 2 * size, size - 1, lambda: lambda: paths.solve(facts | {("end", size - 1): True})

    rows = []
    for name, build, sizes in [
        ("CKY", brackets, (70, 151)),
        ("Paths, one cycle", ring, (10_000, 100_000)),
    ]:
        ways, answers, contenders = zip(*map(build, sizes), strict=True)
        seconds = _least_seconds(contenders, answers, repeats)
        exponent = math.log(seconds[1] / seconds[0]) / math.log(ways[1] / ways[0])
        cells = [f"{n:,} in {s:.3f} s" for n, s in zip(ways, seconds, strict=True)]
        rows.append([name, *cells, f"{exponent:.2f}"])
    print_table("Time by the number of ways", ["Program", "Ways", "Ten times", "Exponent"], rows)

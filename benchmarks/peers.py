"""NLTK and genlm-grammar, on short sentences, since they take seconds for each."""

import math
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version

from benchmarks import contenders
from benchmarks.race import Contender, compare
from semichart import Grammar, Terminal


def nltk_viterbi(path):
    import nltk

    def symbol(part):
        return part.word if isinstance(part, Terminal) else nltk.Nonterminal(part)

    grammar = Grammar.load(path)
    rules = [
        nltk.ProbabilisticProduction(symbol(rule.lhs), list(map(symbol, rule.rhs)), prob=rule.prob)
        for rule in grammar.rules
    ]
    parser = nltk.ViterbiParser(nltk.PCFG(symbol(grammar.start), rules), max_time=None)
    return lambda words: max((math.log(t.prob()) for t in parser.parse(words)), default=-math.inf)


def genlm_grammar(grammar):
    from genlm.grammar import CFG, Float

    def name(part):  # Words and labels share one name space there, and "," is both.
        return part.word if isinstance(part, Terminal) else f"label {part}"

    cfg = CFG(Float, name(grammar.start), set(grammar.words))
    for rule in grammar.rules:
        cfg.add(rule.prob, name(rule.lhs), *map(name, rule.rhs))
    return cfg


def genlm_inside(path):
    from genlm.grammar.parse.earley import Earley

    parser = Earley(genlm_grammar(Grammar.load(path)))

    def log_total(sentence):
        parser.clear_cache()
        return contenders.log(parser(tuple(sentence)))

    return log_total


PEERS = [
    ("nltk", "ViterbiParser", nltk_viterbi, "best"),
    ("genlm-grammar", "Earley, inside", genlm_inside, "total"),
]


def run(settings):
    ours = [replace(entry, target=None) for entry in [contenders.BEST_TREE, contenders.INSIDE]]
    field = [contenders.YARDSTICK, *ours]
    for package, parser, build, question in PEERS:
        try:
            name = f"{package} {version(package)}, {parser}"
        except PackageNotFoundError:
            print(f"\n{package} is not installed, so it is left out; the bench extra has it.")
        else:
            rival = next(entry.name for entry in ours if entry.question == question)
            field.append(Contender(name, build, question, rival=rival, slow=True))
    examples = settings.examples("h1", lengths=range(5, 17))[::4][:30]
    path = settings.grammar_path("h1")
    compare("Peers on h1, 5 to 16 words", field, path, examples, settings.repeats)

"""How much probability a grammar gives to finite trees."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

from semichart.grammar.indexed.binarize import Binarized
from semichart.grammar.indexed.top_down import Production, Productions
from semichart.semiring.cycles.closure import Term, productive
from semichart.semiring.cycles.totals import InfiniteTotalError, log_totals

TOLERANCE = 1e-6  # how far a sum may be from one and still count as one


def as_choices(productions: Productions) -> list[Production]:
    """The productions with weights that sum to one for each symbol.

    Productions that stand for one regular rule share its weight equally.
    """
    choices = []
    for own in filter(None, productions.of):
        copies = Counter(production.source for production in own)
        top = max(production.log_prob for production in own)
        logs = [p.log_prob - top - math.log(copies[p.source]) for p in own]
        log_total = math.log(math.fsum(map(math.exp, logs)))
        choices += [p._replace(log_prob=log - log_total) for p, log in zip(own, logs, strict=True)]
    return choices


def log_masses(productions: Iterable[Production], grammar: Binarized) -> list[float]:
    """The log of the total weight of each symbol's finite trees, for those that the start uses.

    If the start symbol's total is infinite, all that derive anything count as infinite.
    """
    terms = [Term(p.parent, p.log_prob, p.children) for p in productions]
    try:
        masses: list[float] = log_totals(terms, len(grammar.names), grammar.start).tolist()
    except InfiniteTotalError:
        masses = [-math.inf] * len(grammar.names)
        for term in productive(terms):
            masses[term.target] = math.inf
    return masses

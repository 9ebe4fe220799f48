"""How much probability a grammar gives to finite trees."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from semichart.grammar.productions import Production, Productions
from semichart.semiring import LogInside
from semichart.semiring.arithmetic import arithmetic_of
from semichart.semiring.closure import Term, least_solution
from semichart.semiring.series import Algebra, Diverged

TOLERANCE = 1e-6  # how far a sum may be from one and still count as one
_PLAIN_ROUNDS = 4_000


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


def log_masses(productions: Iterable[Production], names: list[str]) -> dict[int, float]:
    """The log of the total weight of each symbol's finite trees."""
    terms = [Term(p.parent, p.log_prob, p.children) for p in productions]
    masses = defaultdict(lambda: -math.inf, _iterated(terms, len(names)) or {})
    if not masses:
        algebra = Algebra(arithmetic := arithmetic_of(LogInside()))
        terms = [term._replace(weight=arithmetic.encode(term.weight)) for term in terms]
        for symbol, value in least_solution(algebra, terms, names).items():
            masses[symbol] = math.inf if isinstance(value, Diverged) else arithmetic.decode(value)
    return masses


def _iterated(terms: list[Term], symbols: int) -> dict[int, float] | None:
    """Plain iteration, which suits large grammars; None if it is slow or leaves a float's range."""
    rows = [(term.target, *term.factors, symbols, symbols)[:3] for term in terms]
    parent, left, right = np.array(rows, np.int64).reshape(-1, 3).T.copy()
    values = np.append(np.zeros(symbols), 1.0)  # the last stands for a missing child
    try:
        with np.errstate(all="raise"):
            weights = np.exp([term.weight for term in terms])
            for _ in range(_PLAIN_ROUNDS):
                sums = np.bincount(parent, weights * values[left] * values[right], symbols)
                if np.allclose(sums, values[:-1], rtol=1e-14, atol=0):
                    return {s: math.log(total) for s, total in enumerate(sums.tolist()) if total}
                values[:-1] = sums
    except FloatingPointError:
        pass
    return None

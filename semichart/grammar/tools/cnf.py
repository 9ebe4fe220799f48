"""Chomsky normal form: the binarised grammar, with its empty rules and chains summed out."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any, TypeAlias

from semichart.errors import DivergenceError, GrammarError, LimitError
from semichart.grammar.formats.contents import Contents
from semichart.grammar.indexed.binarize import Binarized
from semichart.grammar.indexed.lifting import lift
from semichart.grammar.indexed.top_down import Production, Productions, reachable
from semichart.grammar.indexed.weighting import Chain, Weighting
from semichart.grammar.structure import Weighted
from semichart.rule import SCALES, Rule, Scale, Symbol, Terminal
from semichart.semiring.compare import close, equal
from semichart.semiring.cycles.series import Algebra, Diverged
from semichart.semiring.machine import wide
from semichart.semiring.machine.arithmetic import arithmetic_of
from semichart.semiring.protocol import Semiring

MAX_RULES = 10_000_000

_Side: TypeAlias = tuple[int, ...] | str  # two symbols, or a word


def cnf_names(grammar: Binarized) -> tuple[list[str], str]:
    """A name for each symbol, and one for a new start symbol. They depend on no weight."""
    taken = {*grammar.nonterminals, *grammar.words}

    def fresh(stem: str, first: int) -> Iterator[str]:
        return (name for n in count(first) if (name := f"{stem}{n}") not in taken)

    own, helpers = {number: name for name, number in grammar.nonterminals.items()}, fresh("X", 1)
    names = [own.get(symbol) or next(helpers) for symbol in range(len(grammar.names))]
    return names, next(fresh("S", 0))


def to_cnf(weighted: Weighted, productions: Productions, semiring: Semiring[Any]) -> Contents:
    grammar, structure = productions.binarized, productions.structure
    speller = _Speller(semiring)
    lifted = lift(weighted, semiring, speller.algebra.arithmetic, None)
    sums = _Sums(productions, Weighting(grammar, speller.algebra, lifted))
    names, new_start = cnf_names(grammar)
    made: list[Rule] = []

    def add(lhs: str, side: _Side, value: Any) -> None:
        rhs: list[Symbol] = [Terminal(side)] if isinstance(side, str) else [names[s] for s in side]
        if speller.diverges(value):
            raise sums.divergence(speller)
        rule, copies = speller.rule(lhs, rhs, value)
        if len(made) + copies > MAX_RULES:
            raise LimitError(
                f"Chomsky normal form would take more than {MAX_RULES:,} rules; "
                "the parsers need none, and take the grammar as it is"
            )
        made.extend([rule] * copies)

    sides = sums.reachable_sides()
    start, empty = structure.start, sums.empty.get(grammar.start)
    children = (
        c for own in sides.values() for side in own if isinstance(side, tuple) for c in side
    )
    if empty is not None and grammar.start in children:
        start = new_start  # or the empty rule could be used inside a sentence
        for side, value in sides[grammar.start].items():
            add(start, side, value)
    if empty is not None:
        add(start, (), empty)
    for symbol, own in sides.items():
        for side, value in own.items():
            add(names[symbol], side, value)
    made = made or [
        Rule(start, [start, start])
    ]  # a start symbol needs a rule; this derives nothing
    if structure.unknown_words:
        # A word that is in no tree must not turn into an unknown one.
        kept = {rule.rhs[0] for rule in made if len(rule.rhs) == 1}
        made += [Rule(start, [w], 0.0) for w in map(Terminal, grammar.words) if w not in kept]
    return Contents(made, start, unknown_words=structure.unknown_words)


class _Sums:
    """What each symbol rewrites to in one step, once the steps that cover no word are summed."""

    def __init__(self, productions: Productions, weighting: Weighting) -> None:
        self._productions, self._algebra = productions, weighting.algebra
        self._weights = self._algebra.arithmetic.operations.unpack(weighting.weights)
        self.empty = weighting.empty
        self._own = _covering_words(productions)
        # below[A][B] sums the chains that lead from A down to a B with productions of its own.
        self._below: dict[int, dict[int, Any]] = defaultdict(dict)
        self._below.update({symbol: {symbol: self._algebra.one} for symbol in self._own})
        for chain in weighting.closure:
            assert isinstance(chain, Chain)  # there are no loops where ⊗ commutes
            for symbol, value in list(self._below[chain.child].items()):
                self._add(self._below[chain.parent], symbol, chain.before, value)

    def _add(self, sums: dict[Any, Any], key: Any, a: Any, b: Any) -> None:
        algebra = self._algebra
        if (product := algebra.times(a, b)) is not algebra.zero:
            sums[key] = algebra.plus(sums.get(key, algebra.zero), product)

    def reachable_sides(self) -> dict[int, dict[_Side, Any]]:
        """The right sides of each symbol that is still needed, the start symbol's first."""
        sides: dict[int, dict[_Side, Any]] = {}

        def expand(symbol: int) -> Iterator[int]:
            own = sides[symbol] = {}
            for below, value in self._below[symbol].items():
                for production in self._own[below]:
                    side = production.word or production.children
                    self._add(own, side, value, self._weights[production.source])
            return (child for side in own if isinstance(side, tuple) for child in side)

        reachable([self._productions.binarized.start], expand)
        return sides

    def divergence(self, speller: _Speller) -> DivergenceError:
        """The error that names the lowest cycle whose sum has no finite value."""
        for members in self._productions.cycles():
            values = [value for member in members for value in self._below[member].values()]
            values += [self.empty[member] for member in members if member in self.empty]
            if members[0] in self._productions.useful and any(map(speller.diverges, values)):
                reason = "no rule of Chomsky normal form can weigh as much; lower its weights"
                return Diverged(self._productions.names(members), reason).error()
        return DivergenceError("a weight in Chomsky normal form would be too large for a float")


def _covering_words(productions: Productions) -> dict[int, list[Production]]:
    """By parent, the productions over a word, or over two children that can each cover one."""
    useful = [production for own in productions.useful.values() for production in own]
    parents: dict[int, list[int]] = defaultdict(list)
    for production in useful:
        for child in production.children:
            parents[child].append(production.parent)
    wordy = set(reachable((p.parent for p in useful if p.word), parents.__getitem__))
    found: dict[int, list[Production]] = defaultdict(list)
    for production in useful:
        if production.word or sum(child in wordy for child in production.children) == 2:
            found[production.parent].append(production)
    return found


class _Speller:
    """Undoes a semiring's `lift`: finds rules that have a given value."""

    def __init__(self, semiring: Semiring[Any]) -> None:
        self._semiring = semiring
        self._arithmetic = arithmetic_of(semiring)
        self.algebra = Algebra(self._arithmetic)
        if not self._arithmetic.commutative:
            raise self._unfit("it does not declare `commutative = True`")
        self._is_wide = self.algebra.zero is wide.ZERO
        # None where the values are not weights, as truth values and counts are not.
        self._scale = next((scale for scale in SCALES if self._reads(scale)), None)

    def _reads(self, scale: Scale) -> bool:
        try:
            return close(self._semiring.lift(Rule("S", [Terminal("a")], 0.25, scale)), 0.25, 1e-12)
        except LookupError:  # it knows only the grammar's own rules
            return False

    def diverges(self, value: Any) -> bool:
        if isinstance(value, Diverged):
            return True
        if self._is_wide:
            return wide.to_log(value) == math.inf
        endless = -math.inf if self._scale == "cost" else math.inf
        return equal(self._arithmetic.decode(value), endless)

    def rule(self, lhs: str, rhs: list[Symbol], value: Any) -> tuple[Rule, int]:
        """A rule, and how many copies of it sum to the value."""
        plain = self._arithmetic.decode(value)
        if self._is_wide and self._scale == "prob" and not sys.float_info.min <= plain < math.inf:
            return Rule(lhs, rhs, wide.to_log(value), "log"), 1
        if self._scale:
            rule, copies = Rule(lhs, rhs, plain, self._scale), 1
        elif isinstance(plain, int):
            rule, copies, plain = Rule(lhs, rhs), int(plain), self._semiring.one
        else:
            raise self._unfit("its values are not weights")
        if not (self._arithmetic.lift_all or close(self._semiring.lift(rule), plain, 1e-12)):
            raise self._unfit("its lift looks at more than a rule's weight")
        return rule, copies

    def _unfit(self, why: str) -> GrammarError:
        return GrammarError(
            f"Chomsky normal form cannot keep the values of {self._semiring!r}: {why}",
            mend="use a semiring such as Inside or Viterbi, or parse with the grammar as it is",
        )

"""A binarised grammar under one semiring's weights, with its empty rules and cycles summed out.

Two things can happen without covering another word: a symbol derives nothing, or it derives one
child over its own span, by a unary rule or beside an empty sibling. Neither depends on the
sentence, so both are worked out here, once.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from semichart.grammar.indexed.binarize import NONE, Binarized
from semichart.semiring.cycles.closure import (
    Term,
    components,
    cycle_names,
    eliminate,
    least_solution,
)
from semichart.semiring.cycles.series import Algebra, Diverged
from semichart.semiring.machine.arithmetic import Array


class Chain(NamedTuple):
    """x[parent] ⊕= before ⊗ x[child] ⊗ after, over one span. `after` is None where it is one."""

    parent: int
    child: int
    before: Any
    after: Any = None


class Loop(NamedTuple):
    """Chains in a cycle with factors on both sides, which no star can sum: they are iterated."""

    members: list[int]
    chains: list[Chain]
    names: tuple[str, ...]
    algebra: Algebra

    def settle(self, entering: list[Any]) -> list[Any]:
        """The members' values, given what they are worth without going round the cycle."""
        algebra = self.algebra
        index = {member: position for position, member in enumerate(self.members)}
        if algebra.arithmetic.parts and not any(map(_is_diverged, (*entering, *self._weights()))):
            return self._settle_parts(entering)
        if algebra.arithmetic.commutative:
            values = list(entering)
            edges = [
                (
                    index[parent],
                    index[child],
                    before if after is None else algebra.times(before, after),
                )
                for parent, child, before, after in self.chains
            ]
            for a, b, weight in eliminate(algebra, edges, self.names):
                values[a] = algebra.plus(values[a], algebra.times(weight, values[b]))
            return values

        def go_round(values: list[Any]) -> list[Any]:
            totals = list(entering)
            for parent, child, before, after in self.chains:
                value = algebra.times(before, values[index[child]])
                value = value if after is None else algebra.times(value, after)
                totals[index[parent]] = algebra.plus(totals[index[parent]], value)
            return totals

        constants = [*entering, *self._weights()]
        return algebra.fixed_point(go_round, len(entering), self.names, constants)

    def _weights(self) -> list[Any]:
        return [weight for chain in self.chains for weight in chain[2:] if weight is not None]

    def _settle_parts(self, entering: list[Any]) -> list[Any]:
        """Each part of a product by itself, since one that commutes needs no iteration."""
        settled = []
        for side, part in enumerate(self.algebra.arithmetic.parts):
            chains = [
                Chain(parent, child, before[side], None if after is None else after[side])
                for parent, child, before, after in self.chains
            ]
            loop = self._replace(chains=chains, algebra=Algebra(part))
            settled.append(loop.settle([value[side] for value in entering]))
        zero = self.algebra.zero
        return [
            zero if all(map(operator.is_, row, zero)) else next(filter(_is_diverged, row), row)
            for row in zip(*settled, strict=True)
        ]


def _is_diverged(value: Any) -> bool:
    return isinstance(value, Diverged)


class Weighting:
    """`weights` holds a value of the algebra for each source of the binarised grammar."""

    def __init__(self, grammar: Binarized, algebra: Algebra, weights: Array) -> None:
        self.grammar, self.algebra, self.weights = grammar, algebra, weights
        # The value of each symbol that can derive nothing.
        self.empty: dict[int, Any] = {}
        if (grammar.left == NONE).any():
            terms = (
                Term(parent, weight, tuple(child for child in children if child != NONE))
                for parent, *children, weight in self._productions(grammar.parent >= 0)
            )
            self.empty = least_solution(algebra, terms, grammar.names)
        # Run once, in order, over the values of one span, these sum over all chains.
        self.closure: list[Chain | Loop] = []
        # Symbols that can derive each other over one span share a number here.
        self.component = np.arange(len(grammar.names), dtype=np.int32)
        self._close()

    def _productions(self, chosen: Array) -> Iterator[tuple[int, int, int, Any]]:
        grammar = self.grammar
        weights = self.algebra.arithmetic.operations.unpack(self.weights[grammar.source[chosen]])
        columns = (
            column[chosen].tolist() for column in (grammar.parent, grammar.left, grammar.right)
        )
        return (
            row for row in zip(*columns, weights, strict=True) if row[3] is not self.algebra.zero
        )

    def _chains(self) -> Iterator[Chain]:
        grammar, empty, times = self.grammar, self.empty, self.algebra.times
        can_vanish = np.zeros(len(grammar.names) + 1, bool)
        can_vanish[[NONE, *empty]] = True
        chosen = (grammar.left != NONE) & (can_vanish[grammar.left] | can_vanish[grammar.right])
        for parent, left, right, weight in self._productions(chosen):
            if right == NONE:
                yield Chain(parent, left, weight)
                continue
            if left in empty:
                yield Chain(parent, right, times(weight, empty[left]))
            if right in empty:
                if self.algebra.arithmetic.commutative:
                    yield Chain(parent, left, times(weight, empty[right]))
                else:
                    yield Chain(parent, left, weight, empty[right])

    def _close(self) -> None:
        chains: dict[int, list[Chain]] = defaultdict(list)
        for chain in self._chains():
            chains[chain.parent].append(chain)
        graph = {parent: [chain.child for chain in own] for parent, own in chains.items()}
        for members in components(graph):
            if len(members) == 1 and members[0] not in graph.get(members[0], ()):
                self.closure += chains.get(members[0], ())
                continue
            self.component[members] = members[0]
            inside, within = set(members), list[Chain]()
            for member in members:
                for chain in chains[member]:
                    (within if chain.child in inside else self.closure).append(chain)
            names = cycle_names(members, self.grammar.names)
            if any(chain.after is not None for chain in within):
                self.closure.append(Loop(members, within, names, self.algebra))
            else:
                updates = eliminate(self.algebra, [chain[:3] for chain in within], names)
                self.closure += [Chain(*update) for update in updates]

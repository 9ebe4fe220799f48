"""Summing a semiring over the ways that a search has found."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from functools import reduce
from itertools import chain, filterfalse

from semichart._support.graphs import components, reachable
from semichart.deduction.engine.cycles import Cycle
from semichart.deduction.engine.joins import Way
from semichart.deduction.engine.search import Search
from semichart.deduction.notation.terms import spell_item
from semichart.derivation import Step, _collector_paused
from semichart.errors import DivergenceError
from semichart.grammar.weights import views_of_rules
from semichart.rule import Rule
from semichart.semiring.compare import equal
from semichart.semiring.machine.arithmetic import Diverged, Value, arithmetic_of
from semichart.semiring.protocol import Semiring


class Valuation:
    """`values` holds what has been worked out, which is only what some question has needed."""

    def __init__(self, search: Search, semiring: Semiring) -> None:
        self.search, self.semiring = search, semiring
        self.arithmetic = arithmetic_of(semiring)
        self.is_idempotent = bool(getattr(semiring, "idempotent", False))
        self.values: dict[int, Value] = {}
        # Until some value is zero or `Diverged`, ⊕ and ⊗ need no guard against those.
        self._is_plain = True

    def updated(self, search: Search, changed: Iterable[int]) -> Valuation:
        """The values for a later search: these, but for all that depends on what has changed."""

        def valued(nodes: Iterable[int]) -> list[int]:
            return [node for node in nodes if node in self.values and not search.is_logical(node)]

        new = copy.copy(self)
        new.search, new.values = search, dict(self.values)
        for node in reachable(valued(changed), lambda node: valued(search.users(node))):
            del new.values[node]
        return new

    def answer(self, node: int) -> object:
        if node not in self.values:
            self.work_out([node])
        answer = self.decoded(self.values[node])
        if isinstance(answer, DivergenceError):
            raise answer
        return answer

    def decoded(self, value: Value) -> object:
        """The semiring's own form of a value, or the error if it diverges."""
        if type(value) is Diverged:
            return value.error()
        return (
            self.semiring.zero if value is self.arithmetic.zero else self.arithmetic.decode(value)
        )

    @_collector_paused()
    def work_out(self, roots: Iterable[int]) -> list[list[int]]:
        """Find the values of these nodes. Returns the components that it took, lowest first."""
        search, values, arithmetic = self.search, self.values, self.arithmetic
        graph: dict[int, set[int]] = {}

        def needs(node: int) -> Iterable[int]:
            # What a `:-` rule proves is worth one, whatever its premises are worth.
            if search.is_logical(node):
                values[node] = arithmetic.one
            elif search.ways[node]:
                graph[node] = set(chain.from_iterable(search.ways[node])).difference(values)
            return graph.get(node, ())

        nodes = reachable((node for node in roots if node not in values), needs)
        given = self.lifted(node for node in nodes if node not in values)
        values.update((node, value) for node, value in given.items() if node not in graph)
        order = list(components({node: graph.keys() & own for node, own in graph.items()}))
        for members in order:
            node = members[0]
            if len(members) > 1 or node in graph[node]:
                values.update(self._noted(self._cycle(members, given)))
            else:
                values[node] = self.total(search.ways[node], given.get(node, arithmetic.zero))
        return order

    def total(self, ways: Iterable[Way], total: Value) -> Value:
        """Add to `total` the product of each way's factors, from left to right."""
        values, arithmetic = self.values, self.arithmetic
        plus = arithmetic.operations.oplus if self._is_plain else arithmetic.plus
        times = arithmetic.operations.otimes if self._is_plain else arithmetic.times
        products = [
            times(times(values[way[0]], values[way[1]]), values[way[2]])
            if len(way) == 3  # the commonest length, which is worth spelling out
            else reduce(times, map(values.__getitem__, way))
            if way
            else arithmetic.one
            for way in ways
        ]
        return arithmetic.plus(total, reduce(plus, products)) if products else total

    def lifted(self, nodes: Iterable[int]) -> dict[int, Value]:
        """What each of the facts among these nodes is given, apart from any ways it has."""
        arithmetic, weights, zero = self.arithmetic, self.search.weights, self.arithmetic.zero
        facts = [node for node in nodes if weights.get(node)]
        rules = [step for node in facts for step in weights[node] if isinstance(step, Rule)]
        if arithmetic.lift_all and rules:  # which also keeps weights too small for a float
            of_rules = iter(
                arithmetic.operations.unpack(arithmetic.lift_all(views_of_rules(rules)))
            )
        else:
            encoded = (arithmetic.encode(self.semiring.lift(rule)) for rule in rules)
            of_rules = (zero if equal(value, zero) else value for value in encoded)

        def lift(step: Step | None) -> Value:
            if isinstance(step, Rule):
                return next(of_rules)
            return arithmetic.lift_step(step) if step and arithmetic.lift_step else arithmetic.one

        sums = {node: reduce(arithmetic.plus, map(lift, weights[node])) for node in facts}
        return self._noted(sums)

    def _noted(self, values: dict[int, Value]) -> dict[int, Value]:
        zero = self.arithmetic.zero
        self._is_plain &= not any(v is zero or type(v) is Diverged for v in values.values())
        return values

    def _cycle(self, members: list[int], given: dict[int, Value]) -> dict[int, Value]:
        inside, entering, within = set(members), {}, list[tuple[int, Way]]()
        for node in sorted(members):
            ways, fact = self.search.ways[node], given.get(node, self.arithmetic.zero)
            entering[node] = self.total(filter(inside.isdisjoint, ways), fact)
            within += [(node, way) for way in filterfalse(inside.isdisjoint, ways)]
        cycle = Cycle(self.arithmetic, entering, within, self.values)
        settled = cycle.relaxed() if self.is_idempotent else None
        return settled or cycle.closed([spell_item(self.search.items[node]) for node in entering])

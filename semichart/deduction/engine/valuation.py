"""Summing a semiring over the ways that a search has found."""

from collections.abc import Iterable
from functools import reduce
from itertools import chain

from semichart._support.graphs import components, reachable
from semichart.deduction.engine.cycles import Cycle
from semichart.deduction.engine.joins import Way
from semichart.deduction.engine.search import Search
from semichart.deduction.notation.terms import spell_item
from semichart.derivation import Step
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

    def decoded(self, value: Value) -> object:
        """The semiring's own form of a value, or the error if it diverges."""
        if type(value) is Diverged:
            return value.error()
        return (
            self.semiring.zero if value is self.arithmetic.zero else self.arithmetic.decode(value)
        )

    def work_out(self, roots: Iterable[int]) -> list[list[int]]:
        """Find the values of these nodes. Returns the components that it took, lowest first."""
        search, values, arithmetic = self.search, self.values, self.arithmetic
        graph: dict[int, set[int]] = {}

        def needs(node: int) -> set[int]:
            # What a `:-` rule proves is worth one, whatever its premises are worth.
            ways = () if search.is_logical(node) else search.ways[node]
            graph[node] = set(chain.from_iterable(ways)).difference(values)
            return graph[node]

        given = self.lifted(reachable((node for node in roots if node not in values), needs))
        order = list(components(graph))
        for members in order:
            node = members[0]
            if len(members) > 1 or node in graph[node]:
                values.update(self._cycle(members, given))
            elif search.is_logical(node):
                values[node] = arithmetic.one
            else:
                values[node] = self.total(search.ways[node], given.get(node, arithmetic.zero))
        return order

    def total(self, ways: Iterable[Way], total: Value) -> Value:
        """Add to `total` the product of each way's factors, from left to right."""
        values, plus, times = self.values, self.arithmetic.plus, self.arithmetic.times
        one = self.arithmetic.one
        for way in ways:
            product = one
            for factor in way:
                product = values[factor] if product is one else times(product, values[factor])
            total = plus(total, product)
        return total

    def lifted(self, nodes: Iterable[int]) -> dict[int, Value]:
        """What each of the facts among these nodes is given, apart from any ways it has."""
        arithmetic, weights, zero = self.arithmetic, self.search.weights, self.arithmetic.zero
        facts = [node for node in nodes if node in weights]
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

        return {node: reduce(arithmetic.plus, map(lift, weights[node]), zero) for node in facts}

    def _cycle(self, members: list[int], given: dict[int, Value]) -> dict[int, Value]:
        inside, ways = set(members), self.search.ways
        entering = {
            node: self.total(
                filter(inside.isdisjoint, ways[node]), given.get(node, self.arithmetic.zero)
            )
            for node in sorted(members)
        }
        within = [
            (node, way) for node in entering for way in ways[node] if not inside.isdisjoint(way)
        ]
        cycle = Cycle(self.arithmetic, entering, within, self.values)
        settled = cycle.relaxed() if self.is_idempotent else None
        return settled or cycle.closed([spell_item(self.search.items[node]) for node in entering])

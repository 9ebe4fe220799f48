"""What a program proves from its facts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar, cast

from semichart.deduction.engine.agendas import Agenda
from semichart.deduction.engine.best_first import UnsoundOrderError, best_first
from semichart.deduction.engine.joins import Joins, matcher
from semichart.deduction.engine.proofs import best_proof
from semichart.deduction.engine.search import Search, SearchLimits, Weights
from semichart.deduction.engine.valuation import Valuation
from semichart.deduction.facts import ItemLike, checked_facts, checked_item
from semichart.deduction.notation.term_reader import read_pattern
from semichart.deduction.notation.terms import Item, spell_item, to_python
from semichart.errors import DivergenceError, NoParseError
from semichart.rule import Scale
from semichart.semiring import MinWeight, Semiring
from semichart.tree import Tree

T = TypeVar("T")


@dataclass(frozen=True)
class Task:
    """All that `Program.solve` was given."""

    joins: Joins
    scale: Scale
    stated: Mapping[Item, Weights]  # the facts in the program's own text
    given: Mapping[Item, Weights]
    semiring: Semiring
    agenda: Agenda
    goal: Item | None  # where a best-first search may stop; None for any other
    limits: SearchLimits

    def weights(self, items: Iterable[Item]) -> dict[Item, Weights]:
        return {item: self.stated.get(item, ()) + self.given.get(item, ()) for item in items}

    def started(self) -> tuple[Valuation, range]:
        search = Search(self.joins, self.scale, self.limits)
        facts = {**self.given, **self.weights(self.stated)}
        nodes = search.add_facts({item: own for item, own in facts.items() if own})
        return Valuation(search, self.semiring), nodes

    def solved(self) -> tuple[Valuation, bool]:
        """The items, and whether they are all there are."""
        if self.goal is not None:
            with suppress(UnsoundOrderError):
                valuation, facts = self.started()
                items = valuation.search.items
                stopped = any(items[node] == self.goal for node, _ in best_first(valuation, facts))
                return valuation, not stopped
        valuation, facts = self.started()
        valuation.search.begin()
        for _ in valuation.search.run(facts, self.agenda):
            pass
        return valuation, True


class DeductionChart(Generic[T]):
    """`chart["path", "a", "b"]` or `chart["path(a,b)"]` is the ⊕ over the proofs of that item.

    `Program.solve` makes these. A value is worked out when it is first needed.
    """

    def __init__(self, task: Task, valuation: Valuation, is_complete: bool) -> None:
        self._task, self._valuation, self._is_complete = task, valuation, is_complete

    def __getitem__(self, item: ItemLike) -> T:
        """The item's value, which is zero if it has no proof."""
        node = self._node(checked_item(item))
        return cast(T, self._task.semiring.zero) if node is None else self._value(node)

    def __contains__(self, item: ItemLike) -> bool:
        """Whether the item has a proof."""
        return self._node(checked_item(item)) is not None

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        """The items that have a proof: the facts, and then the others as they were found."""
        return map(to_python, self._completed().search.nodes)

    def __len__(self) -> int:
        return len(self._completed().search.nodes)

    def items(self) -> list[tuple[tuple[Any, ...], T]]:
        """Each item that has a proof, with its value."""
        return list(self._values(lambda item: True).items())

    def query(self, pattern: str) -> dict[tuple[Any, ...], T]:
        """The items that match a pattern such as `phrase(X,0,J)`, with their values."""
        return self._values(matcher(read_pattern(pattern)))

    def best(self, item: ItemLike = "goal") -> Tree:
        """The item's most probable proof, whatever the semiring. Its labels are items."""
        goal, search = checked_item(item), self._valuation.search
        if not self._is_complete:
            search = replace(self._task, semiring=MinWeight(), goal=goal).solved()[0].search
        if goal not in search.nodes:
            raise NoParseError(f"{spell_item(goal)} has no proof")
        return best_proof(search, search.nodes[goal])

    @property
    def popped(self) -> list[tuple[Any, ...]]:
        """The items that were taken off the agenda to make this chart, in that order."""
        search = self._valuation.search
        return [to_python(search.items[node]) for node in search.popped]

    def updated(self, facts: Mapping[Any, Any]) -> DeductionChart[T]:
        """A new chart, in which these facts are added or have new weights. False removes one.

        Only what depends on them is worked out again, and this chart stays as it is.
        """
        changes = checked_facts(facts, self._task.scale)
        task = replace(self._task, given={**self._task.given, **changes})
        if not self._is_complete:
            return DeductionChart(task, *task.solved())
        search, stale = self._valuation.search.updated(task.weights(changes), task.agenda)
        valuation = Valuation(search, task.semiring)
        # Values are told from zero and one by identity, so they keep their arithmetic.
        valuation.arithmetic = self._valuation.arithmetic
        valuation.values = dict(self._valuation.values)
        for node in stale:
            valuation.values.pop(node, None)
        return DeductionChart(task, valuation, True)

    def __repr__(self) -> str:
        count = len(self._valuation.search.nodes)
        return (
            f"<DeductionChart of {count:,} item{'s' * (count != 1)} under {self._task.semiring!r}>"
        )

    def _completed(self) -> Valuation:
        """If the search stopped at its goal, one that does not takes its place."""
        if not self._is_complete:
            self._valuation, self._is_complete = replace(self._task, goal=None).solved()
        return self._valuation

    def _node(self, item: Item) -> int | None:
        node = self._valuation.search.nodes.get(item)
        return node if node in self._valuation.values else self._completed().search.nodes.get(item)

    def _value(self, node: int) -> T:
        valuation = self._valuation
        if node not in valuation.values:
            valuation.work_out([node])
        value = valuation.decoded(valuation.values[node])
        if isinstance(value, DivergenceError):
            raise value
        return cast(T, value)

    def _values(self, is_wanted: Callable[[Item], bool]) -> dict[tuple[Any, ...], T]:
        valuation = self._completed()
        wanted = {item: node for item, node in valuation.search.nodes.items() if is_wanted(item)}
        valuation.work_out(wanted.values())
        return {to_python(item): self._value(node) for item, node in wanted.items()}

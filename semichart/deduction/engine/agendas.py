"""The orders in which items can wait their turn."""

import heapq
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from semichart.deduction.notation.terms import Item

# Given the list of items, which grows as they are worked on, and the first that has yet to be,
# an agenda yields the place in that list of each in turn.
Agenda: TypeAlias = Callable[[list[Item], int], Iterator[int]]


def first_in_first_out(items: list[Item], first: int) -> Iterator[int]:
    while first < len(items):
        yield first
        first += 1


def depth_first(items: list[Item], first: int) -> Iterator[int]:
    stack = list(range(first, len(items)))
    while stack:
        first = len(items)
        yield stack.pop()
        stack += range(first, len(items))


def by_priority(priority: Callable[[Item], Any]) -> Agenda:
    """The lowest first, and of equal ones the oldest."""

    def agenda(items: list[Item], first: int) -> Iterator[int]:
        heap: list[tuple[Any, int]] = []
        while True:
            for node in range(first, len(items)):
                heapq.heappush(heap, (priority(items[node]), node))
            if not heap:
                return
            first = len(items)
            yield heapq.heappop(heap)[1]

    return agenda

"""The cheapest derivations in a chart of costs, in order.

Each item's ways are ranked, as far as anyone asks. A derivation is then a rank for each of its
nodes in preorder, and the best is all zeros. Every other one comes from exactly one before it, by
raising the rank at or after the last non-zero one and giving the nodes after that their best ways.
So a queue of such changes gives each derivation once, in order, cycles or not.
"""

from __future__ import annotations

import heapq
import math
from typing import Any, NamedTuple

import numpy as np

from semichart.grammar.binarize import NONE
from semichart.parser.compile.rings import Ring
from semichart.parser.sentence import Seeds
from semichart.parser.tables import Productions
from semichart.parser.ways import Ways, find_ways
from semichart.semiring.arithmetic import Array

_UNKNOWN = -2


class _Choices(NamedTuple):
    """Ways that have been ranked, numbered as they were found."""

    item: list[tuple[int, int, int]]
    way: list[tuple[int, int, int]]  # its place among the item's ways, its production, its middle
    cost: list[float]  # with the best way for each child
    following: list[int]  # the item's next choice, or NONE, or _UNKNOWN
    children: list[int]  # two for each choice: the child's best choice, or NONE, or _UNKNOWN
    best: dict[tuple[int, int, int], int]


def rank(
    ring: Ring,
    chart: Any,
    productions: Productions,
    seeds: Seeds,
    ways: Ways,
    symbol: int,
    wanted: int,
) -> tuple[Array, Array, Array]:
    """Up to `wanted` derivations of a symbol over all the words, which must have a finite cost.

    Gives their costs, their productions in preorder, and where each one's productions begin.
    """
    root = (symbol, 0, chart.length)
    # Entry 0 of each list is only there to tell Numba its type.
    choices = _Choices([root], [root], [0.0], [NONE], [NONE, NONE], {(NONE, 0, 0): 0})
    forest = (chart, productions, seeds, ways)
    first = _best_choice(ring, forest, choices, root)
    nodes, begins, costs = [first][:0], [0], [0.0][:0]
    # Each change is (cost, order of arrival, derivation to change, node to change).
    queue, arrivals = [(chart.values[chart.position(*root)], 0, NONE, 0)], 1
    changed_at = [0][:0]
    while queue:
        cost, _, source, place = heapq.heappop(queue)
        pending = [first]
        while pending:
            choice, index = pending.pop(), len(nodes) - begins[-1]
            if source != NONE and index <= place:
                choice = nodes[begins[source] + index]
                if index == place:
                    choice = choices.following[choice]
            nodes.append(choice)
            for side in (1, 0):
                if choices.children[2 * choice + side] == _UNKNOWN:
                    child = _child(productions, choices.item[choice], choices.way[choice], side)
                    found = _best_choice(ring, forest, choices, child)
                    choices.children[2 * choice + side] = found
                if choices.children[2 * choice + side] != NONE:
                    pending.append(choices.children[2 * choice + side])
        begins.append(len(nodes))
        costs.append(cost)
        changed_at.append(place)
        if len(costs) == wanted:
            break
        # Only each derivation's cheapest unused change waits in the queue.
        for derivation, used in ((len(costs) - 1, NONE), (source, place)):
            if derivation == NONE:
                continue
            begin = begins[derivation]
            floor = (-1.0, 0) if used == NONE else (_extra(choices, nodes[begin + used]), used)
            cheapest = (math.inf, 0)
            for index in range(changed_at[derivation], begins[derivation + 1] - begin):
                choice = nodes[begin + index]
                if choices.following[choice] == _UNKNOWN:
                    count = find_ways(ring, *forest, *choices.item[choice])
                    _rank_further(productions, ways, count, choices, choice)
                if floor < (_extra(choices, choice), index) < cheapest:
                    cheapest = (_extra(choices, choice), index)
            if cheapest[0] < math.inf:
                change = (costs[derivation] + cheapest[0], arrivals, derivation, cheapest[1])
                heapq.heappush(queue, change)
                arrivals += 1
    for index in range(len(nodes)):
        nodes[index] = choices.way[nodes[index]][1]
    return np.array(costs), np.array(nodes), np.array(begins)


def _extra(choices: _Choices, choice: int) -> float:
    """What it costs to take the item's next choice instead."""
    following = choices.following[choice]
    return (
        math.inf if following == NONE else max(choices.cost[following] - choices.cost[choice], 0.0)
    )


def _child(
    productions: Productions, item: tuple[int, int, int], way: tuple[int, int, int], side: int
) -> tuple[int, int, int]:
    """The left (0) or the right (1) child of a way; its symbol is NONE if there is none."""
    _, production, middle = way
    if production < 0:
        return NONE, 0, 0
    if side == 0:
        return productions.left[production], item[1], middle
    return productions.right[production], middle, item[2]


def _add(
    productions: Productions, ways: Ways, place: int, choices: _Choices, item: tuple[int, int, int]
) -> int:
    way = (place, ways.production[place], ways.middle[place])
    choices.item.append(item)
    choices.way.append(way)
    choices.cost.append(ways.value[place])
    choices.following.append(_UNKNOWN)
    for side in (0, 1):
        choices.children.append(
            NONE if _child(productions, item, way, side)[0] == NONE else _UNKNOWN
        )
    return len(choices.item) - 1


def _rank_further(
    productions: Productions, ways: Ways, count: int, choices: _Choices, choice: int
) -> None:
    """Find the few choices that follow the last known one of an item, whose ways are in `ways`."""
    item = choices.item[choice]
    best = choices.best[item]
    for _ in range(2):
        floor = (-math.inf, 0) if choice == best else (choices.cost[choice], choices.way[choice][0])
        cheapest, taken = (math.inf, NONE), choices.way[best][0]
        for place in range(count):
            if (
                ways.value[place] < cheapest[0]
                and place != taken
                and (ways.value[place], place) > floor
            ):
                cheapest = (ways.value[place], place)
        if cheapest[1] == NONE:
            choices.following[choice] = NONE
            return
        following = _add(productions, ways, cheapest[1], choices, item)
        choices.following[choice] = following
        choice = following


def _best_choice(ring: Ring, forest: Any, choices: _Choices, item: tuple[int, int, int]) -> int:
    """An item's cheapest way that does not lead round a free cycle back to the item.

    A way whose child lies on a cycle with the item is taken only once that child has its own.
    """
    productions, ways = forest[1], forest[3]
    unsettled, tolerance = [item], 0.0
    while item not in choices.best:
        progress = len(unsettled) + len(choices.item)
        for index in range(len(unsettled) - 1, -1, -1):
            current = unsettled[index]
            if current in choices.best:
                continue
            count = find_ways(ring, *forest, *current)
            least = math.inf
            for place in range(count):
                least = min(least, ways.value[place])
            for place in range(count):
                if ways.value[place] > least + tolerance:
                    continue
                ready, way = True, (place, ways.production[place], ways.middle[place])
                for side in (0, 1):
                    child = _child(productions, current, way, side)
                    if _on_one_cycle(productions, current, child) and child not in choices.best:
                        ready = False
                        if child not in unsettled:
                            unsettled.append(child)
                if ready:
                    choices.best[current] = _add(productions, ways, place, choices, current)
                    _rank_further(productions, ways, count, choices, choices.best[current])
                    break
        if progress == len(unsettled) + len(choices.item):
            tolerance = max(16 * tolerance, 1e-15)  # rounding made the cycle look the cheapest
    return choices.best[item]


def _on_one_cycle(
    productions: Productions, item: tuple[int, int, int], child: tuple[int, int, int]
) -> bool:
    if child[0] == NONE or child[1:] != item[1:]:
        return False
    return bool(productions.component[child[0]] == productions.component[item[0]])

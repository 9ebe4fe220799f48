"""Earley's algorithm, for every semiring, over the same binarised grammar as CKY.

A helper symbol plays the part of a dotted rule. Prediction asks for a symbol and not for each of
its rules, and a finished item is summed before it is used, so the time is O(n³·|G|).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from semichart._jit.engine import interpreted_only
from semichart._jit.rings import Ring, Table, lowest_bit
from semichart.grammar.indexed.binarize import NONE
from semichart.parser.cky.rows import MASK_BITS
from semichart.parser.core.input import Seeds
from semichart.parser.core.tables import BinaryRules, Closure, Empties, Tables
from semichart.parser.earley.columns import Cells, Columns, finish_column, new_columns, with_room
from semichart.parser.earley.lookups import Lookups, lookups

_STEPS_PER_CALL = 20_000_000  # few enough for Ctrl-C to be heard


class Earley(NamedTuple):
    chart: Columns
    cells: Cells
    rules: BinaryRules
    closure: Closure
    empties: Empties
    lookups: Lookups
    seeds: Seeds
    predicted: Table  # by position and symbol
    # Working space.
    stack: Table
    due_steps: Table


def advance(ring: Ring, state: Earley) -> None:
    """Make columns until the words end, the chart is out of room, or a while has passed."""
    chart, cells, steps = state.chart, state.cells, 0
    while chart.finished[0] <= chart.length and steps < _STEPS_PER_CALL:
        end = chart.finished[0]
        if cells.tally[2] == 0:  # otherwise this column was only waiting for room
            scan(ring, state, end)
            start = cells.take_narrowest()
            while start >= 0:
                if start < end:
                    add_chains(ring, state, start)
                    steps += complete(ring, state, start)
                start = cells.take_narrowest()
        if not finish_column(chart, cells):
            return
        steps += chart.symbols + predict(state, end)


def scan(ring: Ring, state: Earley, end: int) -> None:
    """X → 'word' over i..j, and X predicted at i, give X over i..j. X ⇒ ε gives X over j..j."""
    seeds, empties = state.seeds, state.empties
    for seed in range(seeds.first[end], seeds.first[end + 1]):
        symbol, start = seeds.symbol[seed], seeds.start[seed]
        if state.predicted[start * state.chart.symbols + symbol]:
            state.cells.put(ring, symbol, start, seeds.value[seed])
    for index in range(len(empties.symbol)):
        state.cells.put(ring, empties.symbol[index], end, empties.value[index])


def complete(ring: Ring, state: Earley, middle: int) -> int:
    """X → Y Z, with Y over i..k, Z over k..j and X predicted at i, gives X over i..j."""
    chart, cells, rules, lookups = state.chart, state.cells, state.rules, state.lookups
    steps = 0
    for group in range(cells.groups):
        mask = cells.masks[middle * cells.groups + group]
        while mask:
            z = group * MASK_BITS + lowest_bit(mask)
            mask &= mask - 1
            right = cells.values[middle * chart.symbols + z]
            for index in range(lookups.first_as_right[z], lookups.first_as_right[z + 1]):
                pair = lookups.as_right[index]
                y = rules.left[pair]
                for item in range(chart.begin(y, middle), chart.begin(y + 1, middle)):
                    start = chart.start[item]
                    if start == middle:  # an empty child is the closure's business
                        continue
                    children = ring.otimes(chart.values[item], right)
                    for rule in range(rules.first_rule[pair], rules.first_rule[pair + 1]):
                        x = rules.parent[rule]
                        if state.predicted[start * chart.symbols + x]:
                            cells.put(ring, x, start, ring.otimes(rules.weight[rule], children))
                        steps += 1
    return steps


def predict(state: Earley, end: int) -> int:
    """X → Y Z, with Y over i..j and X predicted at i, predicts Z and its left corners at j."""
    chart, rules, lookups, predicted = state.chart, state.rules, state.lookups, state.predicted
    here, depth, steps = end * chart.symbols, 0, 0
    if end == 0:
        depth = _expect(state, here, lookups.root, depth)
    for y in range(chart.symbols):
        first, last = chart.begin(y, end), chart.begin(y + 1, end)
        if first == last:
            continue
        for index in range(lookups.first_as_left[y], lookups.first_as_left[y + 1]):
            pair = lookups.as_left[index]
            for item in range(first, last):
                if predicted[here + rules.right[pair]]:
                    break
                there = chart.start[item] * chart.symbols
                for rule in range(rules.first_rule[pair], rules.first_rule[pair + 1]):
                    if lookups.rule_is_useful[rule] and predicted[there + rules.parent[rule]]:
                        depth = _expect(state, here, rules.right[pair], depth)
                    steps += 1
    while depth:
        depth -= 1
        x = state.stack[depth]
        for index in range(lookups.first_corner[x], lookups.first_corner[x + 1]):
            depth = _expect(state, here, lookups.corner[index], depth)
    return steps


def _expect(state: Earley, here: int, symbol: int, depth: int) -> int:
    if state.predicted[here + symbol]:
        return depth
    state.predicted[here + symbol], state.stack[depth] = 1, symbol
    return depth + 1


def add_chains(ring: Ring, state: Earley, start: int) -> None:
    """X ⇒ Y over one span: those steps of the closure that the cell's items set off, in order."""
    cells, closure, due = state.cells, state.closure, state.due_steps
    here = start * cells.symbols
    for group in range(cells.groups):
        mask = cells.masks[start * cells.groups + group]
        while mask:
            _set_off(state, group * MASK_BITS + lowest_bit(mask), -1)
            mask &= mask - 1
    for group in range(len(due)):
        while due[group]:
            step = group * MASK_BITS + lowest_bit(due[group])
            due[group] &= due[group] - 1
            parent, child = closure.parent[step], closure.child[step]
            if child == NONE:
                settle_loop(ring, state, start, step)
            elif state.predicted[here + parent]:
                built = ring.otimes(closure.before[step], cells.values[here + child])
                if closure.two_sided[step]:
                    built = ring.otimes(built, closure.after[step])
                is_new = not cells.has(parent, start)
                cells.put(ring, parent, start, built)
                if is_new and cells.has(parent, start):
                    _set_off(state, parent, step)


def _set_off(state: Earley, symbol: int, after: int) -> None:
    lookups = state.lookups
    for index in range(lookups.first_step[symbol], lookups.first_step[symbol + 1]):
        step = lookups.step[index]
        if step > after:
            state.due_steps[step // MASK_BITS] |= 1 << (step % MASK_BITS)


@interpreted_only
def settle_loop(ring: Ring, state: Earley, start: int, step: int) -> None:
    cells, loop, here = state.cells, state.closure.before[step], start * state.cells.symbols
    entering = [cells.values[here + m] if cells.has(m, start) else ring.zero for m in loop.members]
    for member, value in zip(loop.members, loop.settle(entering), strict=True):
        if value is not ring.zero:
            cells.put(ring, member, start, value)
            cells.values[here + member] = value
            _set_off(state, member, step)


def run_states(
    tables: Tables, seeds: Seeds, length: int, max_memory: float, *, all_items: bool = False
) -> Earley:
    """Run to the end. With `all_items`, every symbol counts as predicted everywhere."""
    chart, cells = new_columns(tables, length, max_memory)
    state = Earley(
        *(chart, cells, tables.rules, tables.closure, tables.empties),
        lookups=tables._cached("earley", lambda: lookups(tables)),
        seeds=seeds,
        predicted=np.full((length + 1) * chart.symbols, all_items, np.uint8),
        stack=np.empty(chart.symbols, np.int32),
        due_steps=np.zeros(len(tables.closure.child) // MASK_BITS + 1, np.uint64),
    )
    size = len(tables.rules.parent) * (1 + length * length / 50) + chart.symbols + 50
    while state.chart.finished[0] <= length:
        tables.engine.run(advance, state, seconds=size * length * 1e-6)
        state = state._replace(chart=with_room(state.chart, cells, tables, max_memory))
    return state


def run_earley(tables: Tables, seeds: Seeds, length: int, **options: Any) -> Columns:
    return run_states(tables, seeds, length, **options).chart


def dead_end(
    tables: Tables, seeds: Seeds, length: int, max_memory: float
) -> tuple[int, list[str], bool]:
    """Where a sentence with no parse goes wrong.

    Gives the last position that some sentence of the grammar reaches, the words that can come
    there, and whether a sentence can end there.
    """
    state, grammar = run_states(tables, seeds, length, max_memory), tables.grammar
    _, starts, ends, _ = state.chart.stored_items(np.arange(state.chart.symbols))
    position = int(ends[starts < ends].max(initial=0))
    possible = state.predicted.reshape(length + 1, -1)[position][grammar.entry_symbol] > 0
    possible &= tables.entry_weight != tables.operations.zero
    numbers = np.searchsorted(grammar.first_entry, np.flatnonzero(possible), "right") - 1
    words = list(grammar.words)
    can_end = bool(state.chart.position(grammar.start, 0, position))
    return position, [words[number] for number in np.unique(numbers).tolist()], can_end

"""The shared grammar tables, indexed as Earley's algorithm looks them up."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from semichart._jit.rings import Table
from semichart.grammar.indexed.binarize import NONE, group_offsets
from semichart.parser.core.tables import Tables
from semichart.semiring.cycles.closure import Term, productive
from semichart.semiring.machine.arithmetic import Array


class Lookups(NamedTuple):
    """Each pair of tables lists, for symbol s, the entries from first_…[s] on."""

    root: int
    # The pairs of children that have s on the left, and those that have it on the right.
    first_as_left: Table
    as_left: Table
    first_as_right: Table
    as_right: Table
    # The symbols with which a tree of s can begin, one rule down.
    first_corner: Table
    corner: Table
    # The steps of the closure that s sets off.
    first_step: Table
    step: Table
    rule_is_useful: Table  # by binary rule


def lookups(tables: Tables) -> Lookups:
    """Rules that can be in no tree are left out, so whatever is predicted can really come."""
    grammar, index, zero = tables.grammar, tables.index, tables.exact_operations.zero
    weights = tables.arithmetic.operations.unpack(tables.weighting.weights)
    weighted = np.array([weight is not zero for weight in weights])
    rows = np.stack([grammar.parent, grammar.left, grammar.right], 1)[weighted[grammar.source]]
    lexical = np.unique(grammar.entry_symbol[weighted[grammar.entry_source]])
    terms = [Term(symbol, None, ()) for symbol in lexical.tolist()]
    terms += [Term(a, None, (b, c)[: (b != NONE) + (c != NONE)]) for a, b, c in rows.tolist()]
    derives, vanishes = np.zeros((2, index.symbols + 1), bool)
    derives[[NONE, *(term.target for term in productive(terms))]] = True
    vanishes[list(tables.weighting.empty)] = True

    parent, left, right = rows[derives[rows].all(axis=1)].T
    above = np.concatenate([parent, parent[vanishes[left]]]).astype(np.int64)
    below = np.concatenate([left, right[vanishes[left]]])
    corners = np.unique((above * index.symbols + below)[below != NONE])
    pairs = np.flatnonzero(derives[index.left] & derives[index.right])

    sets_off = [(child, step) for step, child in enumerate(tables.closure.child.tolist())]
    for _, step in [entry for entry in sets_off if entry[0] == NONE]:
        sets_off += [(member, step) for member in tables.closure.before[step].members]
    children, steps = np.array([e for e in sets_off if e[0] != NONE], np.int32).reshape(-1, 2).T

    def grouped(keys: Array, entries: Array) -> tuple[Array, Array]:
        order = np.argsort(keys, kind="stable")
        return group_offsets(keys[order], index.symbols), entries[order].astype(np.int32)

    return Lookups(
        grammar.start,
        *grouped(index.left[pairs], pairs),
        *grouped(index.right[pairs], pairs),
        *grouped(*np.divmod(corners, index.symbols)),
        *grouped(children, steps),
        weighted[index.source].astype(np.uint8),
    )

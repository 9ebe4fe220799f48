"""Which symbols stand for the nodes that branch: those with two or more children that have words.

A parser can score such a node at the moment when it joins two spans. But under `X -> A B C` with
C empty, that moment belongs to the helper for `A B`, which other rules share; and so it does under
a regular rule. So each nonterminal gets its own copies of the helpers that can finish it.
"""

from dataclasses import replace

import numpy as np
from typing_extensions import override

from semichart._support.graphs import NONE
from semichart._support.memo import remembered
from semichart.grammar.indexed.binarized import Binarized
from semichart.grammar.structure import Structure
from semichart.semiring.machine.arithmetic import Array

_EMPTY = -2  # in place of an owner: the copy of a symbol that derives nothing else


class BranchingStructure(Structure):
    """A grammar's rules, binarised so that `owners` holds. It cannot parse the empty sentence."""

    def __init__(self, original: Structure) -> None:
        super().__init__((), original.start, original.labels, original.unknown_words)
        self.binarized, self.owners = _with_owners(original.binarized)

    @override
    def __len__(self) -> int:
        return self.binarized.free


branching_structure = remembered(BranchingStructure)


def _with_owners(binarized: Binarized) -> tuple[Binarized, Array]:
    """A grammar with the same derivations of any words, and each of its symbols' owner.

    Where a symbol joins two spans, a node of its owner branches over both. NONE is no owner.
    """
    owners = np.full(len(binarized.names), NONE)
    nonterminals = list(binarized.nonterminals.values())
    owners[nonterminals] = nonterminals
    if not (binarized.left == NONE).any():
        return binarized, owners

    columns = np.stack([binarized.left, binarized.right, binarized.source], axis=1).tolist()
    first, usable = (
        binarized.first_production.tolist(),
        binarized.by_source(np.zeros(binarized.free)) == 0,
    )
    nullable = binarized.deriving(usable, with_words=False)
    # The symbols keep their numbers, but no longer derive the empty string.
    copies: list[tuple[int, int]] = list(enumerate(owners.tolist()))
    numbers = {copy: number for number, copy in enumerate(copies)}

    def copy_of(symbol: int, owner: int) -> int:
        is_helper = owners[symbol] == NONE and first[symbol] < first[symbol + 1]
        if symbol == NONE or not (owner == _EMPTY or is_helper):
            return symbol
        if (symbol, owner) not in numbers:
            numbers[symbol, owner] = len(copies)
            copies.append((symbol, owner))
        return numbers[symbol, owner]

    rows = []
    for parent, (symbol, owner) in enumerate(copies):  # which grows as it is read
        for left, right, source in columns[first[symbol] : first[symbol + 1]]:
            if owner == _EMPTY:
                if nullable[left] and nullable[right]:
                    rows.append((parent, copy_of(left, _EMPTY), copy_of(right, _EMPTY), source))
                continue
            if left != NONE and nullable[right]:
                rows.append((parent, copy_of(left, owner), copy_of(right, _EMPTY), source))
            if right != NONE:
                rows.append((parent, left, right, source))
                if nullable[left]:
                    rows.append((parent, copy_of(left, _EMPTY), right, source))

    table = np.ascontiguousarray(np.array(rows, np.int32).reshape(-1, 4).T)
    productions = dict(zip(("parent", "left", "right", "source"), table, strict=True))
    names = [binarized.names[symbol] for symbol, _ in copies]
    owners = np.array([max(owner, NONE) for _, owner in copies])
    return replace(binarized, names=names, **productions), owners

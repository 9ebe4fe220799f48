"""A grammar's rules and weights, laid out as the arrays that kernels read."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semichart._jit.engine import Engine
from semichart._jit.rings import Table
from semichart.derivation import Arc, Leaf
from semichart.grammar import Grammar
from semichart.grammar.indexed.binarize import NONE, Binarized, group_offsets
from semichart.grammar.indexed.margins import margins
from semichart.grammar.indexed.weighting import Chain, Loop, Weighting
from semichart.grammar.structure import Memo
from semichart.grammar.weights import views
from semichart.semiring.cycles.series import Diverged
from semichart.semiring.machine.arithmetic import (
    OBJECT,
    Array,
    InexactError,
    Operations,
    Shortcut,
)
from semichart.semiring.protocol import Semiring


class BinaryRules(NamedTuple):
    """Rules grouped by their pair of children: pair p has those from first_rule[p] on."""

    left: Table
    right: Table
    margin: Table  # by right child: the fewest words that a sentence has outside its parent
    first_rule: Table
    parent: Table
    weight: Table


class Closure(NamedTuple):
    """Steps to run in order over one span: x[parent] ⊕= before ⊗ x[child], then ⊗ after.

    Only `two_sided` steps have an `after`. A step whose child is NONE is the `Loop` in `before`.
    """

    parent: Table
    child: Table
    before: Table
    after: Table
    two_sided: Table


class Empties(NamedTuple):
    """The symbols that can derive nothing, and their values when they do."""

    symbol: Table
    value: Table


class Productions(NamedTuple):
    """All productions over symbols: symbol A has those from first[A] on."""

    first: Table
    parent: Table
    left: Table
    right: Table
    weight: Table
    component: Table


class Index:
    """The part of the tables that no weight changes."""

    def __init__(self, grammar: Binarized) -> None:
        self.symbols = len(grammar.names)
        self.first_production = group_offsets(grammar.parent, self.symbols)
        self.parents = int(np.count_nonzero(np.diff(self.first_production)))
        self.most_productions = int(np.diff(self.first_production).max())
        binary = np.flatnonzero(grammar.right != NONE)
        left, right = grammar.left[binary].astype(np.int64), grammar.right[binary].astype(np.int64)
        # A child that only covers single words allows one split. With such pairs side by side,
        # the processor predicts the loop over splits; with one right child, its rows stay cached.
        is_parent = np.diff(self.first_production) > 0
        kinds = 2 * is_parent[right] + is_parent[left]
        keys = (kinds * self.symbols + right) * self.symbols + left
        order = np.argsort(keys, kind="stable")
        by_pair = binary[order]
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        self.left, self.right = grammar.left[by_pair[firsts]], grammar.right[by_pair[firsts]]
        self.first_rule = np.append(firsts, len(by_pair)).astype(np.int32)
        self.production = by_pair
        self.margin = np.full(self.symbols, np.iinfo(np.int32).max, np.int32)
        np.minimum.at(self.margin, right, margins(grammar)[grammar.parent[binary]])
        self.parent, self.source = grammar.parent[by_pair], grammar.source[by_pair]

    @staticmethod
    def of(grammar: Grammar) -> Index:
        return grammar._structure._cached("index", lambda: Index(binarized(grammar)))


def require_grammar(grammar: object) -> None:
    if not isinstance(grammar, Grammar):
        raise TypeError(
            f"expected a Grammar, not {type(grammar).__name__}; "
            "Grammar.from_string and Grammar.load make one"
        )


def binarized(grammar: Grammar) -> Binarized:
    require_grammar(grammar)
    return grammar._structure.binarized


class Tables(Memo):
    """One weighted grammar, in its semiring's arithmetic or in that arithmetic's shortcut."""

    def __init__(
        self, index: Index, weighting: Weighting, semiring: Semiring[Any], *, shortcut: bool
    ) -> None:
        super().__init__()
        self._semiring = semiring
        self.index, self.grammar, self.algebra = index, weighting.grammar, weighting.algebra
        self.arithmetic = arithmetic = weighting.algebra.arithmetic
        self.weighting = weighting
        self.entry_weight = weighting.weights[self.grammar.entry_source]

        steps = [s if isinstance(s, Chain) else Chain(NONE, NONE, s) for s in weighting.closure]
        parent, child, before, after = zip(*steps, strict=True) if steps else ((),) * 4
        summed = [*before, *(arithmetic.one if a is None else a for a in after)]
        summed += weighting.empty.values()
        irregular = any(isinstance(value, Diverged | Loop) for value in summed)

        operations = arithmetic.operations
        if irregular:
            operations = Operations(operations.zero, self.algebra.plus, self.algebra.times)
        self.shortcut = Shortcut(operations)
        weights = weighting.weights
        if irregular and weights.dtype != OBJECT:
            weights = operations.pack(arithmetic.operations.unpack(weights))
            self.entry_weight = weights[self.grammar.entry_source]
        of_rules, of_sums = weights[index.source], operations.pack(summed)
        self._of_productions = weights[self.grammar.source]
        if shortcut:
            if irregular or not arithmetic.shortcut:
                raise InexactError
            structural = np.concatenate([self._of_productions, of_sums])
            self.shortcut = arithmetic.shortcut(structural, self.entry_weight)
            of_rules, of_sums = self.shortcut.narrow(of_rules), self.shortcut.narrow(of_sums)
        self.operations = self.shortcut.operations
        self.exact_operations = operations
        self.engine = Engine(self.operations)

        self.rules = BinaryRules(
            index.left, index.right, index.margin, index.first_rule, index.parent, of_rules
        )
        of_before, of_after, of_empty = np.split(of_sums, [len(steps), 2 * len(steps)])
        self.closure = Closure(
            np.array(parent, np.int32),
            np.array(child, np.int32),
            of_before,
            of_after,
            np.array([value is not None for value in after], np.uint8),
        )
        self.empties = Empties(np.array(list(weighting.empty), np.int32), of_empty)

    def lift_step(self, step: Arc | Leaf) -> Any:
        """The value in the arithmetic of something that the input adds to a derivation."""
        arithmetic = self.arithmetic
        if isinstance(step, Leaf):
            return arithmetic.lift_step(step) if arithmetic.lift_step else arithmetic.one
        if arithmetic.lift_all:
            lifted = arithmetic.lift_all(views(np.array([step.weight]), step.scale))
            return arithmetic.operations.unpack(lifted)[0]
        return arithmetic.encode(self._semiring.lift(step))

    @cached_property
    def scaled_entries(self) -> tuple[Array, list[int]]:
        """The lexicon's weights as charts hold them, and each word's exponent; NONE's is last."""
        first = self.grammar.first_entry
        of_words = np.zeros(len(first), np.int64)
        if self.shortcut.rescales and len(self.entry_weight):
            exponents = self.shortcut.exponents(self.entry_weight)
            exponents[self.entry_weight[:, 0] == 0] = exponents.min()
            of_words[:-1] = np.maximum.reduceat(exponents, first[:-1])
        narrowed = self.shortcut.narrow(self.entry_weight, of_words[:-1].repeat(np.diff(first)))
        return narrowed, of_words.tolist()

    @cached_property
    def productions(self) -> Productions:
        return Productions(
            self.index.first_production,
            self.grammar.parent,
            self.grammar.left,
            self.grammar.right,
            self.shortcut.narrow(self._of_productions),
            self.weighting.component,
        )

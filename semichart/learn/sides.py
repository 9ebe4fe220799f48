"""Arithmetic on each left side's rules."""

import numpy as np

from semichart.grammar import Grammar
from semichart.semiring.machine.arithmetic import Array


class Sides:
    """Every array here has one entry for each rule."""

    def __init__(self, grammar: Grammar) -> None:
        numbers: dict[str, int] = {}
        self._side = np.array([numbers.setdefault(r.lhs, len(numbers)) for r in grammar.rules])
        self._count = len(numbers)

    def sums(self, values: Array) -> Array:
        """For each rule, the sum over the rules of its left side."""
        sums: Array = np.bincount(self._side, values)[self._side]
        return sums

    def log_shares(self, logs: Array) -> Array:
        """The logs of weights that sum to one on each side. A side of all zeros stays so."""
        largest = np.full(self._count, -np.inf)
        np.maximum.at(largest, self._side, logs)
        shifted = logs - np.where(largest > -np.inf, largest, 0.0)[self._side]
        shares: Array = shifted - np.log(np.maximum(self.sums(np.exp(shifted)), 1.0))
        return shares

"""Choosing matrix products for a sentence's total, where they apply and pay."""

from __future__ import annotations

from typing import Any

import numpy as np

from semichart.grammar import Grammar
from semichart.grammar.arrays import DenseStructure
from semichart.parser.core.input import Sentence
from semichart.parser.core.limits import check_memory
from semichart.parser.dense.matrices import DenseChart, Rules, chart_bytes
from semichart.semiring.machine import wide
from semichart.semiring.machine.arithmetic import Arithmetic, InexactError, arithmetic_of
from semichart.semiring.protocol import Semiring

_LEAST_RULES = 100_000  # With a third as many binary rules, the general kernel is as fast.


class DenseModel:
    """A dense grammar under a semiring whose arithmetic is that of sums and products."""

    def __init__(self, grammar: Grammar, structure: DenseStructure, arithmetic: Arithmetic) -> None:
        root, binary, self._emissions = structure.shapes.split(grammar._weights.log_prob)
        self._root, self._rules, self._decode = root[None], Rules(binary[None]), arithmetic.decode

    @staticmethod
    def of(grammar: Grammar, semiring: Semiring[Any]) -> DenseModel | None:
        structure = grammar._structure
        if not isinstance(structure, DenseStructure) or structure.shapes.sizes[1] < _LEAST_RULES:
            return None
        ours, needed = arithmetic_of(semiring), wide.SUM_PRODUCT
        if ours.operations is not needed.operations or ours.lift_all is not needed.lift_all:
            return None
        return DenseModel(grammar, structure, ours)

    def total(self, sentence: Sentence, max_memory: float) -> Any:
        """The semiring's value, or `InexactError` if the general engine must find it."""
        length, (rows, _) = sentence.length, self._emissions.shape
        if not length or sentence.lattice is not None:
            raise InexactError
        check_memory(chart_bytes(length, *self._rules.weight.shape[1:3]), max_memory, length)
        words = np.full((1, length, rows), -np.inf)
        word, row = np.divmod(sentence.entries, rows)
        words[0, sentence.arcs, row] = self._emissions[row, word]
        chart = DenseChart(self._root, self._rules, words, np.array([length]))
        if not chart.exact()[0]:
            raise InexactError
        return self._decode(wide.from_log(float(chart.log_totals[0])))

"""Every question about one sentence."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from semichart.errors import DivergenceError
from semichart.grammar import Grammar
from semichart.parse import Parse, Step
from semichart.parser.cky import run_cky
from semichart.parser.limits import DEFAULT_MAX_MEMORY, checked_limit
from semichart.parser.model import Filled, Model
from semichart.parser.ranking import cheapest
from semichart.parser.sentence import Sentence, Words
from semichart.parser.tables import binarized
from semichart.semiring import MinWeight
from semichart.semiring.arithmetic import arithmetic_of


class Forest:
    """All the parses of one sentence. It is false if there are none."""

    def __init__(
        self, grammar: Grammar, words: Words, *, max_memory: float = DEFAULT_MAX_MEMORY
    ) -> None:
        self._grammar = grammar
        self._sentence = Sentence(grammar, words)
        self._max_memory = checked_limit(max_memory)

    @property
    def words(self) -> tuple[str, ...]:
        return self._sentence.words

    def __bool__(self) -> bool:
        return bool(self._costs.total < math.inf)

    def best(self) -> Parse:
        """The most probable parse. Ties break the same way every time."""
        if not self:
            raise self._sentence.no_parse_error()
        return self._cheapest(1)[0]

    def _fill(self, model: Model) -> Filled:
        return model.answer(self._sentence, run_cky, self._max_memory, lambda filled: filled)

    @cached_property
    def _costs(self) -> Filled:
        return self._fill(
            self._grammar._cached("costs", partial(Model, self._grammar, MinWeight()))
        )

    def _cheapest(self, wanted: int) -> list[Parse]:
        filled = self._costs
        if filled.total == -math.inf:
            self._name_gaining_cycle()
        spell = partial(_steps, self._grammar, self._sentence)
        return [Parse(partial(spell, nodes), cost) for cost, nodes in cheapest(filled, wanted)]

    def _name_gaining_cycle(self) -> None:
        """Parse again with no infinity, so that the error can say which cycle is to blame."""
        semiring = MinWeight()

        def star(cost: float) -> float:
            if semiring.star(cost) < 0:
                raise DivergenceError("going round once more always gives a better tree")
            return 0.0

        model = Model(self._grammar, semiring, None, replace(arithmetic_of(semiring), star=star))
        _ = self._fill(model).total
        raise DivergenceError("there is no best tree: a cycle of empty rules always gives a better")


def _steps(grammar: Grammar, sentence: Sentence, productions: Any) -> tuple[Step, ...]:
    """A derivation in the user's grammar, from its productions in the binarised one."""
    structure = binarized(grammar)
    steps: list[Step] = []
    for production in productions.tolist():
        if production >= 0:
            source = structure.source[production]
        else:
            source = structure.entry_source[sentence.entries[~production]]
        if source < structure.free:
            steps.append(grammar._rule(source))
        elif source > structure.free:
            steps.append(structure.matches[source - structure.free - 1])
        if production < 0 and sentence.leaves:
            steps.append(sentence.leaves[sentence.arcs[~production]])
    return tuple(steps)

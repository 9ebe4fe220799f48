"""From a derivation in the binarised grammar to a `Parse` in the user's."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from semichart.derivation import Parse, Step
from semichart.parser.core.input import Sentence
from semichart.parser.core.tables import binarized
from semichart.rule import Rule
from semichart.semiring.machine.arithmetic import Array


def parse_of(
    sentence: Sentence, productions: Sequence[int] | Array, cost: float | None = None
) -> Parse:
    """The parse with these productions in preorder. Given its cost, it is spelled out lazily."""
    labels = sentence.grammar._structure.labels
    if cost is not None:
        return Parse(partial(_steps, sentence, productions), cost, labels)
    steps = _steps(sentence, productions)
    return Parse(steps, math.fsum(step.cost for step in steps if isinstance(step, Rule)), labels)


def _steps(sentence: Sentence, productions: Sequence[int] | Array) -> tuple[Step, ...]:
    grammar, structure = sentence.grammar, binarized(sentence.grammar)
    steps: list[Step] = []
    for production in np.asarray(productions).tolist():
        if production >= 0:
            source = structure.source.item(production)
        else:
            source = structure.entry_source.item(sentence.entries.item(~production))
        if source < structure.free:
            steps.append(grammar._rule(source))
        elif source > structure.free:
            steps.append(structure.matches[source - structure.free - 1])
        if production < 0 and (sentence.needs_leaves or sentence.lattice):
            steps += sentence.arc_steps(sentence.arcs.item(~production))
    return tuple(steps)

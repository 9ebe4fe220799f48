"""A grammar's weights as the values of a semiring."""

import math
from collections.abc import Sequence

import numpy as np

from semichart.grammar.structure import Weighted, structure_of, weights_of
from semichart.semiring.compare import equal
from semichart.semiring.machine.arithmetic import Arithmetic, Array, Value
from semichart.semiring.protocol import Semiring


def lift(
    grammar: Weighted, semiring: Semiring, arithmetic: Arithmetic, given: Sequence[Value] | None
) -> Array:
    """The value of each source of weight in the binarised grammar; `given` replaces the rules'."""
    operations, zero = arithmetic.operations, arithmetic.operations.zero
    if given is None and arithmetic.lift_all:
        of_rules = arithmetic.lift_all(weights_of(grammar))
    else:
        if given is None:
            # Whatever `lift` makes of it, a rule of probability zero is in no tree.
            given = [
                semiring.lift(rule) if rule.log_prob > -math.inf else semiring.zero
                for rule in grammar.rules
            ]
        elif len(given) != len(structure_of(grammar)):
            raise ValueError(
                f"{len(given)} weights were given for {len(structure_of(grammar))} rules"
            )
        values = given.tolist() if isinstance(given, np.ndarray) and given.ndim == 1 else given
        if any(isinstance(value, float) and math.isnan(value) for value in values):
            raise ValueError("a rule's weight cannot be NaN")
        encoded = map(arithmetic.encode, values)
        of_rules = operations.pack(zero if equal(value, zero) else value for value in encoded)
    of_match = arithmetic.lift_step or (lambda _: arithmetic.one)
    matches = structure_of(grammar).binarized.matches
    of_helpers = operations.pack([arithmetic.one, *map(of_match, matches)])
    return np.concatenate([of_rules, of_helpers])

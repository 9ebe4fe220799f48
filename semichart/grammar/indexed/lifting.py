"""A grammar's weights as the values of a semiring."""

import math
from collections.abc import Callable, Iterable, Sequence
from numbers import Number
from typing import NamedTuple, TypeAlias

import numpy as np

from semichart.derivation import Leaf
from semichart.grammar.structure import Weighted, structure_of, weights_of
from semichart.grammar.weights import views
from semichart.rule import Rule
from semichart.semiring.compare import is_zero
from semichart.semiring.machine.arithmetic import OBJECT, Arithmetic, Array, Value

GivenWeights: TypeAlias = Sequence[Value] | Array
_CONTAINERS = (tuple, list, dict, set, frozenset, str)


class Lifter(NamedTuple):
    """All that is needed of a semiring besides its arithmetic."""

    zero: Value
    lift: Callable[[Rule], Value]

    def lift_rules(self, grammar: Weighted) -> list[Value]:
        # Whatever `lift` makes of it, a rule of probability zero is in no tree.
        return [
            self.lift(rule) if rule.log_prob > -math.inf else self.zero for rule in grammar.rules
        ]


def lift(
    grammar: Weighted, lifter: Lifter, arithmetic: Arithmetic, given: GivenWeights | None
) -> Array:
    """The value of each source of weight in the binarised grammar; `given` replaces the rules'."""
    structure, operations = structure_of(grammar), arithmetic.operations
    if given is None and arithmetic.lift_all:
        of_rules = arithmetic.lift_all(weights_of(grammar))
    elif given is None:
        of_rules = _encoded(lifter.lift_rules(grammar), arithmetic)
    elif len(given) != len(structure):
        raise ValueError(f"{len(given)} weights were given for {len(structure)} rules")
    elif (
        isinstance(arithmetic.one, _CONTAINERS)
        and operations.dtype == OBJECT
        and isinstance(given[0], Number)
    ):
        raise wrong_kind(given[0])
    elif isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "biuf":
        distinct, places = np.unique(given, return_inverse=True)
        of_rules = _encoded(distinct, arithmetic)[places]
    else:
        of_rules = _encoded(given, arithmetic)
    of_match = arithmetic.lift_step or (lambda _: arithmetic.one)
    of_helpers = operations.pack([arithmetic.one, *map(of_match, structure.binarized.matches)])
    return np.concatenate([of_rules, of_helpers])


def lift_step(lifter: Lifter, arithmetic: Arithmetic, step: Rule | Leaf) -> Value:
    """The value in the arithmetic of something that the input adds to a derivation."""
    if isinstance(step, Leaf):
        return arithmetic.lift_step(step) if arithmetic.lift_step else arithmetic.one
    if arithmetic.lift_all:
        lifted = arithmetic.lift_all(views(np.array([step.weight]), step.scale))
    else:
        lifted = _encoded([lifter.lift(step)], arithmetic)
    return arithmetic.operations.unpack(lifted)[0]


def wrong_kind(value: Value, detail: str = "") -> TypeError:
    return TypeError(
        f"weights, given or lifted, are values of the semiring, and {value!r} is none{detail}; "
        "to parse with other probabilities, use grammar.with_weights"
    )


def _encoded(values: Iterable[Value], arithmetic: Arithmetic) -> Array:
    zero = arithmetic.zero

    def encoded(value: Value) -> Value:
        if isinstance(value, float) and math.isnan(value):
            raise ValueError("a rule's weight cannot be NaN")
        try:
            value = arithmetic.encode(value)
        except (TypeError, AttributeError, IndexError) as error:
            raise wrong_kind(value, f" ({error})") from None
        return zero if is_zero(value, zero) else value

    return arithmetic.operations.pack(map(encoded, values))

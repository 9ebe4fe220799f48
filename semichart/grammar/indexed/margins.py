"""How many words a sentence must have besides those of a given constituent."""

import numpy as np

from semichart.grammar.indexed.binarize import NONE, Binarized
from semichart.semiring.machine.arithmetic import Array

_MANY = 1 << 29
_MOST_ROUNDS = 64


def margins(grammar: Binarized) -> Array:
    """For each symbol, a lower bound on the words outside it in any tree of the start symbol."""
    parent, left, right = grammar.parent, grammar.left, grammar.right
    # The last entry is that of NONE, the missing child.
    shortest, outside = np.full((2, len(grammar.names) + 1), _MANY, np.int32)
    shortest[grammar.entry_symbol], shortest[NONE], outside[grammar.start] = 1, 0, 0
    for _ in range(_MOST_ROUNDS):
        before = np.concatenate([shortest, outside])
        of_left, of_right, above = shortest[left], shortest[right], outside[parent]
        np.minimum.at(shortest, parent, of_left + of_right)
        np.minimum.at(outside, left, above + of_right)
        np.minimum.at(outside, right, above + of_left)
        if np.array_equal(before, np.concatenate([shortest, outside])):
            return outside
    return np.zeros_like(outside)  # true of any grammar, and quicker than going on with a deep one

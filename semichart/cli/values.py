"""The semirings that the command line knows by name, and how their values are written."""

import decimal
import math
import sys
from collections.abc import Callable
from typing import Any

from semichart import Chart, Parse
from semichart.semiring import (
    Boolean,
    Counting,
    Inside,
    KBest,
    LogInside,
    MinWeight,
    Semiring,
    Viterbi,
)

K_BEST = "k-best"
TRANSLATION = "translation"
DEFAULT_K = 5
LISTS = {K_BEST, TRANSLATION}  # values that take a line for each member
IN_PYTHON = {"exact", TRANSLATION}

_PLAIN_SEMIRINGS: dict[str, Callable[[], Semiring[Any]]] = {
    "boolean": Boolean,
    "min-weight": MinWeight,
    "viterbi": Viterbi,
    "inside": Inside,
    "log-inside": LogInside,
    "counting": Counting,
}
SEMIRING_NAMES = (*_PLAIN_SEMIRINGS, K_BEST)


def semiring_named(name: str, k: int = DEFAULT_K) -> Semiring[Any]:
    """The semiring that `-s name` stands for."""
    return KBest(k) if name == K_BEST else _PLAIN_SEMIRINGS[name]()


def chosen_semirings(names, k, grammar, templates):
    return {name: semiring_named(name, k or DEFAULT_K) for name in names}


def as_text(value: object, digits: int = 15) -> str:
    """A truth value or a number, with floats rounded to `digits` significant digits."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def probability_text(parse: Parse, digits: int = 15) -> str:
    """The probability of a tree, also where it is too small or too large for a float."""
    if sys.float_info.min <= parse.prob < math.inf:
        return as_text(parse.prob, digits)
    wide = decimal.Context(min(digits, 9), Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
    return f"{decimal.Decimal(parse.log_prob).exp(wide).normalize(wide):g}"


def as_json(value: object) -> Any:
    """`value` in the types of JSON, which has no number for infinity."""
    if isinstance(value, Parse):
        scores = {"prob": value.prob, "log_prob": value.log_prob, "cost": value.cost}
        return {"tree": str(value.tree), **{key: as_json(x) for key, x in scores.items()}}
    if isinstance(value, Chart):
        return [
            {"label": label, "start": start, "end": end, "value": as_json(item_value)}
            for (label, start, end), item_value in value.items()
        ]
    if isinstance(value, list | tuple):
        return [as_json(part) for part in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value

"""Rules and the symbols in them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from semichart.errors import GrammarError

Scale: TypeAlias = Literal["prob", "cost", "log"]
SCALES: tuple[Scale, ...] = ("prob", "cost", "log")
LN2 = math.log(2)


@dataclass(frozen=True, slots=True)
class Terminal:
    """A word on the right side of a rule. It never equals the nonterminal of the same name."""

    word: str

    def __post_init__(self) -> None:
        if not isinstance(self.word, str) or not self.word:
            raise GrammarError(f"a word is a non-empty string, not {self.word!r}")

    def __repr__(self) -> str:
        return f"Terminal({self.word!r})"


@dataclass(frozen=True, slots=True)
class Group:
    """A regular part of a right side: `(A B | C)+` is `Group((("A", "B"), ("C",)), "+")`."""

    alternatives: tuple[tuple[Part, ...], ...]
    repeat: Literal["", "?", "*", "+"] = ""


Symbol: TypeAlias = str | Terminal
Part: TypeAlias = str | Terminal | Group


@dataclass(frozen=True, slots=True, init=False)
class Rule:
    """`lhs -> rhs` with a weight, which `scale` says how to read.

    The scales are "prob", "cost" (bits) and "log" (natural). With no weight, the probability is 1.
    """

    lhs: str
    rhs: tuple[Part, ...]
    weight: float
    scale: Scale

    def __init__(
        self, lhs: str, rhs: Iterable[Part], weight: float | None = None, scale: Scale = "prob"
    ) -> None:
        if not isinstance(lhs, str) or not lhs:
            raise GrammarError(f"a left side is a non-empty string, not {lhs!r}")
        if isinstance(rhs, str | Terminal):
            raise GrammarError(f"a right side is a sequence of symbols: write [{rhs!r}]")
        rhs = tuple(rhs)
        for part in rhs:
            if not isinstance(part, Part) or part == "":
                raise GrammarError(f"{part!r} is neither a nonterminal's name nor a Terminal")
        if weight is None:
            weight = 1.0 if scale == "prob" else 0.0
        object.__setattr__(self, "lhs", lhs)
        object.__setattr__(self, "rhs", rhs)
        object.__setattr__(self, "weight", _checked_weight(weight, scale))
        object.__setattr__(self, "scale", scale)

    @property
    def prob(self) -> float:
        """The weight as a probability; 0 or infinite where a float cannot hold it."""
        if self.scale == "prob":
            return self.weight
        try:
            return math.exp(self.weight) if self.scale == "log" else math.exp2(-self.weight)
        except OverflowError:
            return math.inf

    @property
    def log_prob(self) -> float:
        """The natural log of the probability."""
        if self.scale == "prob":
            return math.log(self.weight) if self.weight else -math.inf
        return self.weight if self.scale == "log" else 0.0 - self.weight * LN2

    @property
    def cost(self) -> float:
        """−log₂ of the probability."""
        if self.scale == "prob":
            return 0.0 - math.log2(self.weight) if self.weight else math.inf
        return self.weight if self.scale == "cost" else 0.0 - self.weight / LN2

    @property
    def is_regular(self) -> bool:
        """Whether the right side holds a `Group`."""
        return any(isinstance(part, Group) for part in self.rhs)

    def symbols(self) -> Iterator[Symbol]:
        """The nonterminals and words of the right side, as written, those in groups too."""
        pending = list(reversed(self.rhs))
        while pending:
            part = pending.pop()
            if isinstance(part, Group):
                pending += reversed([inner for option in part.alternatives for inner in option])
            else:
                yield part


def _checked_weight(weight: float, scale: Scale) -> float:
    if scale not in SCALES:
        raise GrammarError(f"weights are one of {', '.join(SCALES)}, not {scale!r}")
    try:
        weight = float(weight)
    except (TypeError, ValueError, OverflowError):
        raise GrammarError(f"a weight is a number that a float can hold, not {weight!r}") from None
    if math.isnan(weight):
        raise GrammarError("a weight cannot be NaN")
    if scale == "prob" and weight < 0:
        raise GrammarError(f"a probability cannot be negative: {weight}")
    if weight == (-math.inf if scale == "cost" else math.inf):
        raise GrammarError(f"the weight {weight} means an infinite probability")
    return weight

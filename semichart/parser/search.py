"""How a chart is to be filled: by which algorithm, within which limits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from semichart.parser.cky.beam import Beam
from semichart.parser.cky.recurrence import run_cky
from semichart.parser.core.input import Sentence
from semichart.parser.core.limits import checked_limit
from semichart.parser.core.model import Algorithm
from semichart.parser.earley.steps import run_earley

ALGORITHMS = ("cky", "earley")


@dataclass(frozen=True)
class Search:
    name: str
    max_memory: float
    beam: float | None

    def __post_init__(self) -> None:
        if self.name not in ALGORITHMS:
            raise ValueError(f"the algorithm is one of {', '.join(ALGORITHMS)}, not {self.name!r}")
        checked_limit(self.max_memory)
        if self.beam is None:
            return
        if isinstance(self.beam, bool | str) or not 0 < self.beam <= 1:
            raise ValueError(f"beam is a ratio of probabilities such as 1e-4, not {self.beam!r}")
        if self.name != "cky":
            raise ValueError("beam works with CKY only")

    def algorithm(self, sentence: Sentence, *, all_items: bool = False) -> Algorithm:
        """`all_items` asks also for the items that cannot be in a parse of the whole sentence."""
        if self.name == "earley":
            return partial(run_earley, max_memory=self.max_memory, all_items=all_items)
        if self.beam is not None:
            return Beam(sentence, self.beam, self.max_memory, all_items=all_items)
        return partial(run_cky, max_memory=self.max_memory, all_items=all_items)

"""Semirings: what to compute over the trees of a sentence."""

from semichart.semiring.kbest import KBest
from semichart.semiring.laws import check_laws
from semichart.semiring.numeric import NumericSemiring
from semichart.semiring.protocol import Semiring
from semichart.semiring.standard import Boolean, Counting, Inside, LogInside, MinWeight, Viterbi

__all__ = [
    "Boolean",
    "Counting",
    "Inside",
    "KBest",
    "LogInside",
    "MinWeight",
    "NumericSemiring",
    "Semiring",
    "Viterbi",
    "check_laws",
]

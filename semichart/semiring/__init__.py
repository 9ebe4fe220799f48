"""Semirings: what to compute over the trees of a sentence."""

from semichart.semiring.adapters import NumericSemiring, from_values
from semichart.semiring.counting import Counting
from semichart.semiring.exact import ExactInside
from semichart.semiring.expectation import Entropy, Expectation, Gradient
from semichart.semiring.kbest import KBest
from semichart.semiring.laws import check_laws
from semichart.semiring.product import Product
from semichart.semiring.protocol import Semiring
from semichart.semiring.standard import Boolean, Inside, LogInside, MinWeight, Viterbi
from semichart.semiring.translation import Translation

__all__ = [
    "Boolean",
    "Counting",
    "Entropy",
    "ExactInside",
    "Expectation",
    "Gradient",
    "Inside",
    "KBest",
    "LogInside",
    "MinWeight",
    "NumericSemiring",
    "Product",
    "Semiring",
    "Translation",
    "Viterbi",
    "check_laws",
    "from_values",
]

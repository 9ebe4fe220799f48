"""Parsers written as a few weighted rules, and traces that show a parser's search."""

from semichart.deduction.chart import DeductionChart
from semichart.deduction.facts import facts_of
from semichart.deduction.notation.terms import Compound
from semichart.deduction.program import Program

__all__ = ["Compound", "DeductionChart", "Program", "facts_of"]

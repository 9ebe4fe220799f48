"""Parsers written as a few weighted rules, and traces that show a parser's search."""

from semichart.deduction.chart import DeductionChart
from semichart.deduction.facts import facts_of
from semichart.deduction.notation.terms import Compound
from semichart.deduction.program import Program
from semichart.deduction.traces.steps import TraceStep
from semichart.deduction.traces.trace import Trace, trace

__all__ = ["Compound", "DeductionChart", "Program", "Trace", "TraceStep", "facts_of", "trace"]

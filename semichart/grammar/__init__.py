"""Grammars and their files."""

from semichart.grammar.grammar import Grammar
from semichart.grammar.tools.check import Problem

__all__ = ["Grammar", "Problem"]

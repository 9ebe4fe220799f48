"""Grammars and their files."""

from semichart.grammar.check import Problem
from semichart.grammar.grammar import Grammar

__all__ = ["Grammar", "Problem"]

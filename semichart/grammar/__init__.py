"""Grammars and their files."""

from semichart.grammar.grammar import Grammar

__all__ = ["Grammar"]

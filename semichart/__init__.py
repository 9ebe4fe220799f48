"""Exact, fast weighted parsing: any context-free grammar, any semiring."""

from semichart.errors import (
    DivergenceError,
    GrammarError,
    InputError,
    LawError,
    LimitError,
    NoParseError,
    SemichartError,
    WorkerError,
)
from semichart.grammar import Grammar
from semichart.parse import Parse
from semichart.parser import Chart, CKYParser, Forest, Prefix
from semichart.rule import Group, Rule, Terminal
from semichart.semiring import Semiring
from semichart.tree import Tree

__all__ = [
    "CKYParser",
    "Chart",
    "DivergenceError",
    "Forest",
    "Grammar",
    "GrammarError",
    "Group",
    "InputError",
    "LawError",
    "LimitError",
    "NoParseError",
    "Parse",
    "Prefix",
    "Rule",
    "SemichartError",
    "Semiring",
    "Terminal",
    "Tree",
    "WorkerError",
]

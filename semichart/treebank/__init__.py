"""Treebanks: reading them, inducing grammars from them, scoring against them, finding heads."""

from semichart.treebank.cleaning import clean
from semichart.treebank.head_rules import HeadRules
from semichart.treebank.heads import Dependency, dependencies, lexicalize, to_conllu
from semichart.treebank.reading import read_trees
from semichart.treebank.scoring import Mismatch, Score, score

__all__ = [
    "Dependency",
    "HeadRules",
    "Mismatch",
    "Score",
    "clean",
    "dependencies",
    "lexicalize",
    "read_trees",
    "score",
    "to_conllu",
]

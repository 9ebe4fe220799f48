"""The weight of a given tree, found by parsing its brackets as if they were words.

That sums over all derivations of the tree, however many repeated rules, regular rules, shared
labels and hidden nonterminals make.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from semichart.grammar import Grammar
from semichart.grammar.binarize import NONE
from semichart.parser.earley import run_earley
from semichart.parser.lexicon import Lexicon
from semichart.parser.model import sum_model
from semichart.parser.sentence import Sentence
from semichart.parser.tables import binarized
from semichart.rule import Group, Part, Rule, Terminal
from semichart.tree import Tree

_CLOSE = ")"


def tree_log_weight(sentence: Sentence, tree: Tree, max_memory: float) -> float:
    """The log of the tree's weight, times that of the input's paths that spell its leaves."""
    grammar, of_path = sentence.grammar, _path_log_weight(sentence, tree.leaves())
    if of_path == -math.inf:
        return of_path
    bracketed = grammar._cached("bracketed", lambda: _bracketed(grammar))
    algorithm = partial(run_earley, max_memory=max_memory)

    def log_weight(tokens: list[str]) -> float:
        question = Sentence(bracketed, tokens)
        return float(sum_model(bracketed).answer(question, algorithm, lambda filled: filled.total))

    tokens = _tokens(sentence, tree)
    total = log_weight(tokens)
    if grammar.labels.get(grammar.start, "") is None:
        # A hidden root keeps its name, unless it has one subtree that can take its place.
        has_heir = [type(child) for child in tree.children] == [Tree]
        if tree.label == grammar.start and not has_heir:
            total = float(np.logaddexp(total, log_weight(tokens[1:-1])))
    return of_path + total


def _bracketed(grammar: Grammar) -> Grammar:
    """The grammar of the trees themselves, in which each word goes by its number."""
    numbers = binarized(grammar).words

    def numbered(part: Part) -> Part:
        if isinstance(part, Group):
            options = tuple(tuple(map(numbered, option)) for option in part.alternatives)
            return replace(part, alternatives=options)
        return Terminal(str(numbers[part.word])) if isinstance(part, Terminal) else part

    rules = []
    for rule in grammar.rules:
        parts, label = [*map(numbered, rule.rhs)], grammar.labels.get(rule.lhs, rule.lhs)
        if label is not None:
            parts = [Terminal(f"({label}"), *parts, Terminal(_CLOSE)]
        rules.append(Rule(rule.lhs, parts, rule.weight, rule.scale))
    return Grammar(rules, grammar.start)


def _tokens(sentence: Sentence, tree: Tree) -> list[str]:
    """The tree as a sentence of the bracketed grammar. A tag must hold its word alone."""
    lexicon, tokens, position = Lexicon.of(sentence.grammar), list[str](), 0
    pending: list[Tree | str | None] = [tree]
    while pending:
        part = pending.pop()
        if isinstance(part, Tree):
            tokens.append(f"({part.label}")
            pending += [None, *reversed(part.children)]
        elif part is None:
            tokens.append(_CLOSE)
        else:
            tag = None if sentence.lattice else sentence.tags[position]
            fits = tag is None or (tokens[-1] == f"({tag}" and pending[-1] is None)
            tokens.append(str(lexicon.match(part, position == 0, tag) if fits else NONE))
            position += 1
    return tokens


def _path_log_weight(sentence: Sentence, leaves: list[str]) -> float:
    # For each position, the weight of the paths to it by the number of leaves that they spell.
    reached: list[dict[int, float]] = [{0: 0.0}] + [{} for _ in range(sentence.length)]
    columns = sentence.starts.tolist(), sentence.ends.tolist(), sentence.log_probs.tolist()
    for word, start, end, log_prob in zip(sentence.arc_words, *columns, strict=True):
        for count, so_far in reached[start].items():
            if leaves[count : count + 1] == [word]:
                before = reached[end].get(count + 1, -math.inf)
                reached[end][count + 1] = float(np.logaddexp(before, so_far + log_prob))
    return reached[-1].get(len(leaves), -math.inf)

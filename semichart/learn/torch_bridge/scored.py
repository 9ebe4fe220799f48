"""One sentence's total and expected counts under any grammar, with scores on words and spans."""

import math
from typing import NamedTuple

import numpy as np
from typing_extensions import override

from semichart._support.graphs import NONE
from semichart._support.memo import remembered
from semichart.errors import DivergenceError
from semichart.grammar import Grammar
from semichart.grammar.structure import Structure, structure_of, weights_of
from semichart.learn.torch_bridge.branching import branching_structure
from semichart.parser.cky.driver import CKY
from semichart.parser.cky.span_scores import ScoredSpans, stored_scores
from semichart.parser.core.filled import Filled
from semichart.parser.core.input import Input, Seeds
from semichart.parser.core.model import sum_model
from semichart.parser.core.tables import Tables
from semichart.parser.forest.posterior import Posterior
from semichart.semiring.machine.arithmetic import Array


class Counts(NamedTuple):
    """Expected counts, shaped as the weights and the scores are. None stands for zeros."""

    rules: Array | None = None
    words: Array | None = None
    spans: Array | None = None


def scored_total(
    grammar: Grammar,
    sentence: Input,
    words: Array | None,
    spans: Array | None,
    max_memory: float,
    *,
    gradients: bool,
) -> tuple[float, Counts]:
    """`words` is [position, nonterminal] and `spans` is [start, end, nonterminal or just 0]."""
    scored_words = None if words is None else _ScoredWords(sentence, words)
    scored_spans = None
    if spans is not None and sentence.length > 1:
        owners = branching_structure(structure_of(grammar)).owners
        columns = (
            _columns(structure_of(grammar))[owners]
            if spans.shape[-1] > 1
            else np.minimum(owners, 0)
        )
        scored_spans, grammar = ScoredSpans(spans, columns, max_memory), _branching(grammar)

    def question(filled: Filled) -> tuple[float, Counts]:
        log_total = filled.total + (scored_words.left_out if scored_words else 0)
        if log_total == math.inf:
            raise DivergenceError("a cycle of rules makes the total of a sentence infinite")
        if not gradients or log_total == -math.inf:
            return log_total, Counts()
        posterior = Posterior(filled)
        of_spans = scored_spans.counts(filled) if scored_spans else None
        of_words = scored_words.counts(posterior.seed_counts) if scored_words else None
        return log_total, Counts(posterior.rule_counts(), of_words, of_spans)

    algorithm = scored_spans or CKY(max_memory)
    return sum_model(grammar).answer(scored_words or sentence, algorithm, question)


@remembered
def _branching(grammar: Grammar) -> Grammar:
    structure = branching_structure(structure_of(grammar))
    return Grammar._from_structure(structure, weights_of(grammar).log_prob, "log")


class _ScoredWords(Input):
    """A sentence whose seeds carry their scores."""

    def __init__(self, sentence: Input, scores: Array) -> None:
        vars(self).update(vars(sentence))
        symbols = structure_of(self.grammar).binarized.entry_symbol[self.entries]
        self._shape, self._columns = scores.shape, _columns(structure_of(self.grammar))[symbols]
        of_seeds = np.where(self._columns == NONE, 0, scores[self.arcs, self._columns])
        # Every tree has one seed at each position, so the best score there can be set aside.
        best = np.full(self.length, -np.inf)
        np.maximum.at(best, self.arcs, of_seeds)
        best[best == -np.inf] = 0
        self._scores, self.left_out = of_seeds - best[self.arcs], math.fsum(best)

    @override
    def seeds(self, tables: Tables, drift: float = 0.0) -> tuple[Seeds, list[int]]:
        seeds, scales = super().seeds(tables, drift)
        operations = tables.operations
        factors = map(operations.unpack, (seeds.value, stored_scores(tables, self._scores)))
        return seeds._replace(value=operations.pack(map(operations.otimes, *factors))), scales

    def counts(self, of_seeds: Array) -> Array:
        counts, scored = np.zeros(self._shape), self._columns != NONE
        np.add.at(counts, (self.arcs[scored], self._columns[scored]), of_seeds[scored])
        return counts


@remembered
def _columns(structure: Structure) -> Array:
    """Each symbol's place among the nonterminals, or NONE. The last entry is for NONE."""
    columns = np.full(structure.binarized.symbols + 1, NONE)
    symbols = [structure.binarized.nonterminals[name] for name in structure.nonterminals]
    columns[symbols] = np.arange(len(symbols))
    return columns

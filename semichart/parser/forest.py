"""Every question about one sentence."""

from __future__ import annotations

import math
import operator
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn, TypeVar

import numpy as np

from semichart.errors import DivergenceError, NoParseError
from semichart.grammar import Grammar
from semichart.grammar.structure import Memo
from semichart.parse import Parse, Step
from semichart.parser import chart_html
from semichart.parser.chart import Item, numbered_item
from semichart.parser.earley import dead_end
from semichart.parser.given_tree import tree_log_weight
from semichart.parser.lexicon import Lexicon
from semichart.parser.limits import DEFAULT_MAX_MEMORY
from semichart.parser.mbr import mbr_tree
from semichart.parser.model import Filled, Model, cost_model, sum_model
from semichart.parser.posterior import Posterior, best_through
from semichart.parser.ranking import cheapest
from semichart.parser.search import Search
from semichart.parser.sentence import Sentence, Words
from semichart.parser.tables import binarized
from semichart.parser.walk import Walker, Way
from semichart.rule import LN2, Rule
from semichart.semiring import Counting, LogInside, MinWeight
from semichart.semiring.arithmetic import Array, InexactError, arithmetic_of
from semichart.tree import Tree

R = TypeVar("R")

_FIRST_BATCH = 128  # ranking this many costs about as much as filling the chart


class Forest(Memo):
    """All the parses of one sentence. It is false if there are none.

    Nothing is computed until a question needs it. `algorithm` is "cky" or "earley";
    `max_memory` and `beam` are as for `CKYParser`.
    """

    def __init__(
        self,
        grammar: Grammar,
        words: Words,
        *,
        algorithm: str = "cky",
        max_memory: float = DEFAULT_MAX_MEMORY,
        beam: float | None = None,
    ) -> None:
        super().__init__()
        self._grammar = grammar
        self._sentence = Sentence(grammar, words)
        self._search = Search(algorithm, max_memory, beam)
        self._algorithm = self._search.algorithm(self._sentence)

    @property
    def grammar(self) -> Grammar:
        return self._grammar

    @property
    def words(self) -> tuple[str, ...]:
        return self._sentence.words

    @property
    def root(self) -> Item:
        """The start symbol over the whole sentence."""
        return self._grammar.start, 0, self._sentence.length

    def __bool__(self) -> bool:
        if "sums" in self._cache:
            return self.log_prob > -math.inf
        return bool(self._costs.total < math.inf)

    def best(self) -> Parse:
        """The most probable parse. Ties break the same way every time."""
        return self._cheapest(1)[0]

    def __iter__(self) -> Iterator[Parse]:
        """Every parse, best first. There is no end to them if a cycle is in some parse."""
        given, wanted = 0, _FIRST_BATCH
        while self and (batch := self._cheapest(wanted)):
            yield from batch[given:]
            if len(batch) < wanted:
                return
            given, wanted = wanted, 2 * wanted

    def count(self) -> int | float:
        """The number of parses: an exact `int`, or `math.inf`."""
        model = self._grammar._cached("counts", partial(Model, self._grammar, Counting()))
        count: int | float = self._cached("count", lambda: self._ask(model, lambda f: f.total))
        return count

    @property
    def log_prob(self) -> float:
        """The natural log of the total weight of all parses."""
        return float(self._sums.total)

    def expected_counts(self) -> Array:
        """How often each of `grammar.rules` is used on average: ∂ log_prob / ∂ its log weight."""
        return self._posterior.rule_counts()

    def marginals(self) -> dict[Item, float]:
        """For each `(label, i, j)` in some parse, how often it occurs on average."""
        return self._posterior.brackets.as_dict(Lexicon.of(self._grammar))

    def max_marginals(self) -> dict[Item, float]:
        """For each `(label, i, j)` in some parse, the log probability of the best that holds it."""
        brackets = best_through(self._finite_costs())
        logs = brackets._replace(value=0.0 - brackets.value * LN2)
        return logs.as_dict(Lexicon.of(self._grammar))

    def entropy(self) -> float:
        """The entropy, in nats, of the distribution over parses."""
        expected = self._posterior.expected_log_weight(self._grammar._weights.log_prob)
        return max(self.log_prob - expected, 0.0)

    def kl_divergence(self, other: Grammar | Forest) -> float:
        """KL(this ‖ other), in nats, where `other` has the same rules with other weights."""
        if isinstance(other, Forest):
            if other._sentence.arc_words != self._sentence.arc_words:
                raise ValueError("the two forests must be of the same words")
            other = other._grammar
        if not _same_rules(self._grammar, other):
            raise ValueError("the two grammars must have the same start and rules, in one order")
        posterior, logs = self._posterior, other._weights.log_prob
        if (posterior.rule_counts()[logs == -math.inf] > 0).any():
            return math.inf
        other_total = sum_model(other).answer(self._sentence, self._algorithm, lambda f: f.total)
        with np.errstate(invalid="ignore"):
            gaps = logs - self._grammar._weights.log_prob
        expected_gap = posterior.expected_log_weight(gaps, with_arcs=False)
        return max(float(other_total) - self.log_prob - expected_gap, 0.0)

    def log_prob_of(self, tree: Tree | str) -> float:
        """The log of a tree's weight, summed over its derivations; -inf if it is no parse."""
        tree = Tree.from_string(tree) if isinstance(tree, str) else tree
        if not isinstance(tree, Tree):
            raise TypeError(f"expected a Tree or its brackets, not {type(tree).__name__}")
        return tree_log_weight(self._sentence, tree, self._search.max_memory)

    def posterior(self, tree: Tree | str) -> float:
        """The probability of a tree given the sentence."""
        return min(math.exp(self.log_prob_of(tree) - self._finite_sums().total), 1.0)

    def sample(self, n: int, seed: int | None = 0) -> list[Parse]:
        """`n` independent draws from the distribution over parses. A seed of None never repeats."""
        if operator.index(n) < 0:
            raise ValueError(f"cannot draw {n} samples")
        self._finite_sums()
        generator = random.Random(None if seed is None else operator.index(seed))
        drawn = (_steps(self._sentence, self._walker.draw(generator)) for _ in range(n))
        return [
            self._parse(steps, math.fsum(step.cost for step in steps if isinstance(step, Rule)))
            for steps in drawn
        ]

    def mbr(self) -> Tree:
        """The tree with the best expected F1 of labelled brackets. The grammar need not derive it.

        Of a lattice, it is a tree over the words of the best parse.
        """
        if self._sentence.lattice:
            words, search = self.best().tree.leaves(), self._search
            options: dict[str, Any] = {"max_memory": search.max_memory, "beam": search.beam}
            return Forest(self._grammar, words, algorithm=search.name, **options).mbr()
        tree = mbr_tree(self._posterior, lambda: self._walker)
        if self._sums.tables.weighting.empty:
            # Empty constituents score nothing, but a parse that scores as well can show them.
            best = self.best().tree
            if _brackets(best) == _brackets(tree):
                return best
        return tree

    def ways(self, item: Item | None = None) -> Iterator[Way]:
        """Each way of building `(nonterminal, i, j)`, by default `root`, from its children."""
        return self._walker.ways(numbered_item(self._sums, self.root if item is None else item))

    def to_html(self) -> str:
        """The triangle of `marginals()` as a shaded HTML table."""
        return chart_html.marginals_html(self.words, self.marginals())

    def _repr_html_(self) -> str | None:
        return chart_html.forest_html(self)

    def __repr__(self) -> str:
        return f"<Forest of {self._sentence.length:,} words under {self._grammar!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        search, sentence = self._search, self._sentence
        build = partial(
            Forest, algorithm=search.name, max_memory=search.max_memory, beam=search.beam
        )
        words = sentence.lattice or list(zip(sentence.words, sentence.tags, strict=True))
        return build, (self._grammar, words)

    def _ask(self, model: Model, question: Callable[[Filled], R]) -> R:
        return model.answer(self._sentence, self._algorithm, question)

    @property
    def _costs(self) -> Filled:
        return self._cached("costs", lambda: self._ask(cost_model(self._grammar), lambda f: f))

    @property
    def _sums(self) -> Filled:
        return self._cached("sums", lambda: self._ask(sum_model(self._grammar), lambda f: f))

    @property
    def _walker(self) -> Walker:
        return self._cached("walker", lambda: Walker(self._sums))

    @property
    def _posterior(self) -> Posterior:
        def build() -> Posterior:
            try:
                return Posterior(self._finite_sums())
            except InexactError:
                return self._ask(sum_model(self._grammar), Posterior)

        return self._cached("posterior", build)

    def _finite_costs(self) -> Filled:
        if self._costs.total == math.inf:
            raise self._no_parse_error()
        if self._costs.total == -math.inf:
            self._blame_cycle(MinWeight(), "going round once more always gives a better tree")
        return self._costs

    def _finite_sums(self) -> Filled:
        if self.log_prob == -math.inf:
            raise self._no_parse_error()
        if self.log_prob == math.inf:
            self._blame_cycle(LogInside(), "the weights of the parses have no finite sum")
        return self._sums

    def _cheapest(self, wanted: int) -> list[Parse]:
        return [
            self._parse(partial(_steps, self._sentence, productions), cost)
            for cost, productions in cheapest(self._finite_costs(), wanted)
        ]

    def _parse(self, steps: Any, cost: float) -> Parse:
        return Parse(steps, cost, self._grammar._structure.labels)

    def _blame_cycle(self, semiring: MinWeight | LogInside, reason: str) -> NoReturn:
        """Parse again with no infinity, so that the error can say which cycle is at fault."""
        arithmetic = arithmetic_of(semiring)

        def star(value: Any) -> Any:
            if math.isinf(semiring.star(arithmetic.decode(value))):
                raise DivergenceError(reason)
            return arithmetic.star and arithmetic.star(value)

        model = Model(self._grammar, semiring, None, replace(arithmetic, star=star))
        self._ask(model, lambda filled: filled.total)
        raise DivergenceError(f"a cycle diverges: {reason}")

    def _no_parse_error(self) -> NoParseError:
        error, search = self._sentence.no_parse_error(), self._search
        if search.beam is not None and not error.unknown_words:
            return NoParseError(f"no parse within the beam {search.beam:g}; try a smaller one")
        if search.name == "earley":
            costs, length = self._costs, self._sentence.length
            at, expected, can_end = dead_end(costs.tables, costs.seeds, length, search.max_memory)
            return self._sentence.dead_end_error(at, expected, can_end)
        return self._sentence.no_parse_error(self._widest_first())

    def _widest_first(self) -> Iterator[Item]:
        """The constituents, under their labels in trees. A large chart is read only as needed."""
        filled, labels = self._costs, self._grammar.labels
        names = {n: labels.get(s, s) for s, n in binarized(self._grammar).nonterminals.items()}
        visible = np.array([symbol for symbol, name in names.items() if name is not None], int)
        symbols, starts, ends, positions = filled.chart.stored_items(visible)
        for row in np.lexsort((symbols, starts, starts - ends)):
            if filled.stored_at([positions[row]])[0] is not filled.tables.operations.zero:
                yield str(names[symbols.item(row)]), starts.item(row), ends.item(row)


def _steps(sentence: Sentence, productions: Iterable[int]) -> tuple[Step, ...]:
    """A derivation in the user's grammar, from its productions in the binarised one."""
    grammar, structure = sentence.grammar, binarized(sentence.grammar)
    steps: list[Step] = []
    for production in np.asarray(productions).tolist():
        if production >= 0:
            source = structure.source.item(production)
        else:
            source = structure.entry_source.item(sentence.entries.item(~production))
        if source < structure.free:
            steps.append(grammar._rule(source))
        elif source > structure.free:
            steps.append(structure.matches[source - structure.free - 1])
        if production < 0 and (sentence.needs_leaves or sentence.lattice):
            steps += sentence.arc_steps(sentence.arcs.item(~production))
    return tuple(steps)


def _same_rules(a: Grammar, b: Grammar) -> bool:
    if not isinstance(b, Grammar):
        raise TypeError(f"expected a Grammar or a Forest, not {type(b).__name__}")
    first, second = a._structure, b._structure
    if first is second:
        return True
    same_size = first.start == second.start and len(first) == len(second)
    return same_size and all(first.sides(i) == second.sides(i) for i in range(len(first)))


def _brackets(tree: Tree) -> list[Item]:
    return sorted(span for span in tree.spans() if span[1] < span[2])

"""The parsers that users hold."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, TypeVar

from semichart._support.workers.mapping import WorkerCount, parse_corpus
from semichart.grammar import Grammar
from semichart.parser.chart import Chart
from semichart.parser.core.input import Sentence, Words
from semichart.parser.core.limits import DEFAULT_MAX_MEMORY
from semichart.parser.core.model import Model
from semichart.parser.dense.shortcut import DenseModel
from semichart.parser.search import Search
from semichart.semiring.machine.arithmetic import InexactError
from semichart.semiring.protocol import Semiring

T = TypeVar("T")


class _Parser(Generic[T]):
    _algorithm: ClassVar[str]

    def __init__(
        self,
        grammar: Grammar,
        semiring: Semiring[T],
        *,
        weights: Sequence[T] | None = None,
        max_memory: float = DEFAULT_MAX_MEMORY,
        beam: float | None = None,
    ) -> None:
        """`weights` are semiring values, one for each of `grammar.rules`, in place of `lift`.

        A sentence whose chart could pass `max_memory` bytes raises `LimitError`. `beam`
        gives up exactness for speed: the nearer it is to 1, the more is pruned.
        """
        self._grammar, self._semiring = grammar, semiring
        self._weights = None if weights is None else list(weights)
        self._search = Search(self._algorithm, max_memory, beam)
        self._model = Model(grammar, semiring, self._weights)

    @property
    def grammar(self) -> Grammar:
        return self._grammar

    @property
    def semiring(self) -> Semiring[T]:
        return self._semiring

    def parse(self, words: Words) -> T:
        """The ⊕ over all trees of the words, or zero. One string is split on white space."""
        total: T = self._asker(words)(lambda filled: filled.total, totals_only=True)
        return total

    def chart(self, words: Words) -> Chart[T]:
        """The value of every nonterminal over every span of the words."""
        return Chart(self._semiring, self._asker(words, all_items=True))

    def parse_many(
        self,
        sentences: Iterable[Words],
        workers: WorkerCount = None,
        *,
        executor: Any = None,
        progress: bool | None = None,
    ) -> Generator[T | Exception, None, None]:
        """Each sentence's value, in order, as it is ready. A failure's exception takes its place.

        `workers` is a number or "auto"; `executor` is one of `concurrent.futures`, or a Dask
        client. Unless `progress` says otherwise, a long run shows a bar on a terminal.
        """
        return parse_corpus(self.parse, sentences, workers, executor, self._compiled, progress)

    @property
    def _compiled(self) -> bool:
        """Whether the kernels run on machine values, and so release the GIL."""
        tables = self._model._shortcut or self._model.exact
        return not tables.operations.dtype.hasobject

    def _asker(self, words: Words, *, all_items: bool = False) -> Any:
        sentence = Sentence(self._grammar, words)
        algorithm = self._search.algorithm(sentence, all_items=all_items)
        return partial(self._model.answer, sentence, algorithm)

    def __reduce__(self) -> tuple[Any, ...]:
        rebuild = partial(
            type(self),
            weights=self._weights,
            max_memory=self._search.max_memory,
            beam=self._search.beam,
        )
        return rebuild, (self._grammar, self._semiring)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._grammar!r}, {self._semiring!r})"


class CKYParser(_Parser[T]):
    """Computes a semiring's value for sentences of any context-free grammar, bottom up."""

    _algorithm = "cky"

    def parse(self, words: Words) -> T:
        """The ⊕ over all trees of the words, or zero. One string is split on white space."""
        if self._dense is None:
            return super().parse(words)
        words = tuple(words) if isinstance(words, Iterator) else words  # they may be read twice
        try:
            total: T = self._dense.total(Sentence(self._grammar, words), self._search.max_memory)
        except InexactError:
            return super().parse(words)
        return total

    @cached_property
    def _dense(self) -> DenseModel | None:
        plain = self._weights is None and self._search.beam is None
        return DenseModel.of(self._grammar, self._semiring) if plain else None


class EarleyParser(_Parser[T]):
    """Gives what `CKYParser` does, but builds only what the words to the left leave room for."""

    _algorithm = "earley"

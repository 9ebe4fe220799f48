"""All of a grammar but its weights. Grammars that differ only in weights share one of these."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Protocol, TypeVar, cast

from semichart.grammar.indexed.binarize import Binarized, binarize
from semichart.rule import Part, Rule, Terminal
from semichart.semiring.machine.arithmetic import RuleWeights

T = TypeVar("T")


class Memo:
    """Remembers what is dear to build. Subclasses must leave it out when they are pickled."""

    def __init__(self) -> None:
        self._cache: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.RLock] = {}

    def _cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """`build()`, run once for this key however many threads ask."""
        if key not in self._cache:
            with self._locks.setdefault(key, threading.RLock()):
                if key not in self._cache:
                    self._cache[key] = build()
        return cast(T, self._cache[key])


class Structure(Memo):
    """The sides of the rules, the start symbol, and how trees and unknown words are read."""

    def __init__(
        self,
        rules: Sequence[Rule],
        start: str,
        labels: Mapping[str, str | None],
        unknown_words: str | None,
    ) -> None:
        super().__init__()
        self._rules = rules
        self.start, self.labels, self.unknown_words = start, labels, unknown_words

    def __len__(self) -> int:
        return len(self._rules)

    def sides(self, index: int) -> tuple[str, tuple[Part, ...]]:
        rule = self._rules[index]
        return rule.lhs, rule.rhs

    @property
    def nonterminals(self) -> tuple[str, ...]:
        return self._cached("nonterminals", self._find_nonterminals)

    @property
    def words(self) -> tuple[str, ...]:
        return self._cached("words", self._find_words)

    @property
    def binarized(self) -> Binarized:
        return self._cached("binarized", self._binarize)

    def _binarize(self) -> Binarized:
        return binarize(self._rules, self.start)

    def _find_nonterminals(self) -> tuple[str, ...]:
        used = [s for rule in self._rules for s in rule.symbols() if isinstance(s, str)]
        return tuple(dict.fromkeys([rule.lhs for rule in self._rules] + used))

    def _find_words(self) -> tuple[str, ...]:
        used = (s.word for rule in self._rules for s in rule.symbols() if isinstance(s, Terminal))
        return tuple(dict.fromkeys(used))

    def __reduce__(self) -> tuple[Any, ...]:
        return Structure, (self._rules, self.start, self.labels, self.unknown_words)


class Weighted(Protocol):
    """A `Grammar`, for the modules that `Grammar` itself is built from."""

    _structure: Structure

    @property
    def _weights(self) -> RuleWeights: ...

    @property
    def rules(self) -> tuple[Rule, ...]: ...

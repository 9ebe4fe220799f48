"""A weighted context-free grammar."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar, cast

from semichart import _files
from semichart.errors import GrammarError
from semichart.grammar import formats
from semichart.grammar.normalize import normalize
from semichart.grammar.start import missing_start
from semichart.rule import Rule, Scale, Terminal

T = TypeVar("T")


class Grammar:
    """Rules and a start symbol, which is the first left side unless given. Immutable."""

    __slots__ = ("__weakref__", "_cache", "_locks", "_rules", "_start")

    def __init__(self, rules: Iterable[Rule], start: str | None = None) -> None:
        if isinstance(rules, str):
            raise GrammarError(
                "Grammar takes rules", mend="use Grammar.from_string or Grammar.load"
            )
        self._rules = tuple(rules)
        for rule in self._rules:
            if not isinstance(rule, Rule):
                raise GrammarError(f"{rule!r} is not a Rule")
        if not self._rules:
            raise GrammarError("a grammar needs at least one rule")
        self._start = self._rules[0].lhs if start is None else start
        if not any(rule.lhs == self._start for rule in self._rules):
            reason, mend = missing_start(self._start, self._rules)
            raise GrammarError(reason, mend=mend)
        self._cache: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.RLock] = {}

    @classmethod
    def from_string(
        cls,
        text: str,
        *,
        start: str | None = None,
        format: str | None = None,
        weights: Scale | None = None,
    ) -> Grammar:
        """Read a grammar from text. `start` and `weights` override what the text says."""
        return cls(*formats.read(text, start=start, format=format, weights=weights))

    @classmethod
    def load(
        cls,
        path: _files.Source,
        *,
        start: str | None = None,
        format: str | None = None,
        weights: Scale | None = None,
    ) -> Grammar:
        """Read a grammar from a file or a binary stream, as `from_string` does from text."""
        return cls(*formats.load(path, start=start, format=format, weights=weights))

    def save(self, path: _files.FilePath, *, format: str | None = None) -> None:
        """Write a file that `load` reads back exactly. A failure leaves the old file whole."""
        _files.write_text(path, formats.write(self._rules, self._start, format) + "\n")

    @property
    def rules(self) -> tuple[Rule, ...]:
        """The rules as written, in order."""
        return self._rules

    @property
    def start(self) -> str:
        return self._start

    @property
    def nonterminals(self) -> tuple[str, ...]:
        """The left sides in order of appearance, then the nonterminals that have no rules."""
        return self._cached("nonterminals", self._find_nonterminals)

    @property
    def words(self) -> tuple[str, ...]:
        """The words, in order of appearance."""
        return self._cached("words", self._find_words)

    def normalized(self) -> Grammar:
        """The grammar in which each left side's probabilities sum to one, unless all are zero."""
        return Grammar(normalize(self._rules), self._start)

    def __str__(self) -> str:
        return formats.write(self._rules, self._start)

    def __repr__(self) -> str:
        count = len(self._rules)
        return f"<Grammar of {count:,} rule{'s' * (count != 1)}, start {self._start!r}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Grammar):
            return NotImplemented
        return self is other or (self._start, self._rules) == (other._start, other._rules)

    def __hash__(self) -> int:
        return self._cached("hash", lambda: hash((self._start, self._rules)))

    def __reduce__(self) -> tuple[type[Grammar], tuple[tuple[Rule, ...], str]]:
        return type(self), (self._rules, self._start)

    def _cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """`build()`, run once for this grammar and key however many threads ask. Not pickled."""
        if key not in self._cache:
            with self._locks.setdefault(key, threading.RLock()):
                if key not in self._cache:
                    self._cache[key] = build()
        return cast(T, self._cache[key])

    def _find_nonterminals(self) -> tuple[str, ...]:
        used = [s for rule in self._rules for s in rule.symbols() if isinstance(s, str)]
        return tuple(dict.fromkeys([rule.lhs for rule in self._rules] + used))

    def _find_words(self) -> tuple[str, ...]:
        used = (s.word for rule in self._rules for s in rule.symbols() if isinstance(s, Terminal))
        return tuple(dict.fromkeys(used))

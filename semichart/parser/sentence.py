"""The input to a parser, and the items that its words give at once."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from semichart.errors import NoParseError
from semichart.grammar import Grammar
from semichart.grammar.binarize import NONE, group_offsets
from semichart.parse import Leaf
from semichart.parser.compile.rings import Table
from semichart.parser.tables import Tables, binarized
from semichart.semiring.arithmetic import Array

Words: TypeAlias = str | Iterable[str]


class Seeds(NamedTuple):
    """The items of one word each. Those that end at position j stand from first[j] on."""

    first: Table
    symbol: Table
    start: Table
    end: Table
    value: Table


class Sentence:
    """Words as arcs between positions, each matched with a word of the grammar or with NONE."""

    def __init__(self, grammar: Grammar, words: Words) -> None:
        if isinstance(words, bytes) or not isinstance(words, Iterable):
            raise TypeError(f"words are a string or a sequence of strings, not {words!r}")
        self.words = tuple(words.split() if isinstance(words, str) else words)
        for word in self.words:
            if not isinstance(word, str):
                raise TypeError(f"a word is a string, not {word!r}")
        self.length = len(self.words)
        self.starts = np.arange(self.length, dtype=np.int32)
        self.ends = self.starts + 1
        self._grammar, lexicon = grammar, binarized(grammar)
        self._ids = [lexicon.words.get(word, NONE) for word in self.words]
        # Where the rules alone would not spell the sentence, a derivation carries its words.
        self.leaves: list[Leaf] | None = None
        if NONE in self._ids:
            self._ids = [self._match(word) for word in self.words]
            self.leaves = [Leaf(word) for word in self.words]

        ids = np.array(self._ids, np.int64)
        firsts = lexicon.first_entry[ids]
        counts = np.where(ids == NONE, 0, lexicon.first_entry[ids + 1] - firsts)
        # For each seed, its arc and its entry in the lexicon.
        self.arcs = np.repeat(np.arange(len(ids)), counts)
        self.entries = np.arange(len(self.arcs)) + (firsts - np.cumsum(counts) + counts)[self.arcs]

    def _match(self, word: str) -> int:
        """The grammar's word, allowing for accents that are composed on one side only."""
        known = binarized(self._grammar).words
        if word in known:
            return known[word]
        composed = self._grammar._cached(
            "composed words", lambda: {unicodedata.normalize("NFC", w): n for w, n in known.items()}
        )
        return composed.get(unicodedata.normalize("NFC", word), NONE)

    def seeds(self, tables: Tables, drift: float = 0.0) -> tuple[Seeds, list[int]]:
        """The seeds, and each position's scale: item i..j is held over 2**(scale[j] - scale[i]).

        `drift` is what the rules are expected to add to an item's exponent for each word.
        """
        values = tables.entry_weight[self.entries]
        exact = tables.exact_operations
        if self.leaves and (lift_step := tables.arithmetic.lift_step):
            leaves = [lift_step(leaf) for leaf in self.leaves]
            values = exact.pack(
                tables.algebra.times(value, leaves[arc])
                for value, arc in zip(exact.unpack(values), self.arcs.tolist(), strict=True)
            )
        starts, ends = self.starts[self.arcs], self.ends[self.arcs]
        scales = self._scales(tables.shortcut.exponents(values), starts, ends)
        if drift:
            scales += (drift * np.arange(self.length + 1)).astype(np.int64)
        values = tables.shortcut.narrow(values, scales[ends] - scales[starts])
        symbols = tables.grammar.entry_symbol[self.entries]
        seeds = Seeds(group_offsets(ends, self.length + 1), symbols, starts, ends, values)
        return seeds, scales.tolist()

    def _scales(self, exponents: Array, starts: Array, ends: Array) -> Array:
        """The exponent of the weightiest way to reach each position, counting words alone."""
        scales = [0] * (self.length + 1)
        if exponents.any():
            previous = 0
            for start, end, exponent in zip(
                starts.tolist(), ends.tolist(), exponents.tolist(), strict=True
            ):
                if end != previous or scales[start] + exponent > scales[end]:
                    scales[end], previous = scales[start] + exponent, end
        return np.array(scales)

    def no_parse_error(self) -> NoParseError:
        unknown = tuple(
            (position, word)
            for position, word, number in zip(
                self.starts.tolist(), self.words, self._ids, strict=True
            )
            if number == NONE
        )
        if unknown:
            listed = ", ".join(
                f"{word!r} at position {position}" for position, word in unknown[:10]
            )
            more = f" and {len(unknown) - 10} more" * (len(unknown) > 10)
            return NoParseError(
                f"no parse: unknown word{'s' * (len(unknown) > 1)} {listed}{more}", unknown
            )
        what = "these words" if self.words else "the empty sentence"
        return NoParseError(f"no parse: {self._grammar.start} does not derive {what}")

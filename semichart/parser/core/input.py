"""The input to a parser, and the items that its words give at once."""

from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np

from semichart._support.graphs import NONE, group_offsets
from semichart._support.memo import Memo
from semichart.derivation import Arc, Item, Leaf
from semichart.errors import NoParseError
from semichart.grammar import Grammar
from semichart.grammar.indexed.lexicon import lexicon_of
from semichart.grammar.indexed.lifting import lift_step
from semichart.grammar.structure import structure_of
from semichart.parser.core import explain
from semichart.parser.core.tables import Tables
from semichart.parser.lattice import Lattice
from semichart.rule import Terminal
from semichart.semiring.machine.arithmetic import Array, Value

# A string to split on white space, words, (word, tag) pairs, or a lattice.
Words: TypeAlias = str | Iterable[str | tuple[str, str | None]] | Lattice

_NO_SEED = -(1 << 62)


class Seeds(NamedTuple):
    """The items of one word each. Those that end at position j stand from first[j] on."""

    first: Array
    symbol: Array
    start: Array
    end: Array
    value: Array


class Input(Memo):
    """Words as arcs between positions, each matched with a word of the grammar or with NONE."""

    def __init__(self, grammar: Grammar, words: Words) -> None:
        super().__init__()
        self.grammar, binarized, lexicon = (
            grammar,
            structure_of(grammar).binarized,
            lexicon_of(grammar),
        )
        self.lattice = words if isinstance(words, Lattice) else None
        if isinstance(words, Lattice):
            self._read_lattice(words)
        else:
            self._read_words(words)
        self.ids = [binarized.words.get(word, NONE) for word in self.arc_words]
        # Where the rules alone would not spell the sentence, a derivation carries its words.
        self.needs_leaves = NONE in self.ids
        if self.needs_leaves or any(self.tags):
            exact, arcs = (
                self.ids,
                zip(self.arc_words, self.starts.tolist(), self.tags, strict=True),
            )
            self.ids = [lexicon.match(word, start == 0, tag) for word, start, tag in arcs]
            self.needs_leaves = self.ids != exact

        # For each seed, its arc and its entry in the lexicon.
        of_arcs = [lexicon.entries_of(number) for number in self.ids]
        self.arcs = np.arange(len(of_arcs), dtype=np.int32).repeat(list(map(len, of_arcs)))
        self.entries = np.concatenate([lexicon.entries_of(NONE), *of_arcs])
        if any(self.tags):
            wanted = np.array(
                [lexicon.labels.get(tag, NONE) if tag else NONE for tag in self.tags]
            )[self.arcs]
            kept = (wanted == NONE) | (wanted == lexicon.entry_labels(self.entries))
            self.arcs, self.entries = self.arcs[kept], self.entries[kept]

    def _read_words(self, words: object) -> None:
        if isinstance(words, bytes) or not isinstance(words, Iterable):
            raise TypeError(f"words are a string or a sequence of strings, not {words!r}")
        tokens = tuple(words.split() if isinstance(words, str) else words)
        self.words: tuple[str, ...] = tokens
        self.tags: tuple[str | None, ...] = (None,) * len(tokens)
        if not all(isinstance(token, str) for token in tokens):
            self.words, self.tags = zip(*map(_word_and_tag, tokens), strict=True)
        self.length, self.arc_words = len(tokens), self.words
        self.starts = np.arange(self.length, dtype=np.int32)
        self.ends = self.starts + np.int32(1)
        self.log_probs = np.zeros(self.length)

    def _read_lattice(self, lattice: Lattice) -> None:
        arcs, self.length = lattice._arcs, len(lattice.nodes) - 1
        self.arc_words, self.tags = tuple(arc.word for arc in arcs), (None,) * len(arcs)
        self.starts = np.array([arc.start for arc in arcs], np.int32)
        self.ends = np.array([arc.end for arc in arcs], np.int32)
        self.log_probs = np.array([arc.weight.log_prob for arc in arcs])
        ending: list[dict[str, None]] = [{} for _ in range(self.length)]
        for arc in arcs:
            ending[arc.end - 1][arc.word] = None
        self.words = tuple("|".join(words) for words in ending)

    def arc_steps(self, arc: int) -> list[Arc | Leaf]:
        """What a derivation holds of an arc, after the rule that took its word."""
        word = self.arc_words[arc]
        weight = self.lattice._arcs[arc].weight.steps(Terminal(word)) if self.lattice else []
        return [*weight, Leaf(word)] if self.needs_leaves else [*weight]

    def wordless_value(self, tables: Tables) -> Value:
        """The arithmetic's value for the paths of a lattice that have no word, and so no span."""
        arithmetic, total = tables.arithmetic, tables.arithmetic.zero
        empty = tables.weighting.empty.get(tables.binarized.start, total)
        for weight in self.lattice._empty_paths if self.lattice else ():
            path = next(
                (lift_step(tables.lifter, arithmetic, s) for s in weight.steps()), arithmetic.one
            )
            total = arithmetic.plus(total, arithmetic.times(empty, path))
        return total

    def seeds(self, tables: Tables, drift: float = 0.0) -> tuple[Seeds, list[int]]:
        """The seeds, and each position's scale: item i..j is held over 2**(scale[j] - scale[i]).

        `drift` is what the rules are expected to add to an item's exponent for each word.
        """
        has_factors = self.lattice or (self.needs_leaves and tables.arithmetic.lift_step)
        if has_factors or drift:
            values = tables.entry_weight[self.entries]
            values = self._with_arcs(tables, values) if has_factors else values
            scales = self._scales(tables.shortcut.exponents(values), drift)
            starts, ends = self.starts[self.arcs], self.ends[self.arcs]
            values = tables.shortcut.narrow(values, np.take(scales, ends) - np.take(scales, starts))
        else:
            of_entries, exponents = tables.scaled_entries
            values, starts, ends = of_entries[self.entries], self.arcs, self.arcs + np.int32(1)
            scales = [0, *accumulate([exponents[number] for number in self.ids])]
        symbols = tables.binarized.entry_symbol[self.entries]
        return Seeds(group_offsets(ends, self.length + 1), symbols, starts, ends, values), scales

    def _with_arcs(self, tables: Tables, values: Array) -> Array:
        arithmetic, exact = tables.arithmetic, tables.exact_operations
        factors = [arithmetic.one] * len(self.ids)
        for arc in range(len(factors)):
            for step in self.arc_steps(arc):
                factors[arc] = arithmetic.times(
                    factors[arc], lift_step(tables.lifter, arithmetic, step)
                )
        of_seeds = (factors[arc] for arc in self.arcs.tolist())
        return exact.pack(map(arithmetic.times, exact.unpack(values), of_seeds))

    def _scales(self, exponents: Array, drift: float) -> list[int]:
        """The exponent of the weightiest way to reach each position, counting words alone."""
        of_arcs = np.full(len(self.ids), _NO_SEED)
        np.maximum.at(of_arcs, self.arcs, exponents)
        scales, previous = [0] * (self.length + 1), 0
        arcs = zip(self.starts.tolist(), self.ends.tolist(), of_arcs.tolist(), strict=True)
        for start, end, exponent in arcs:
            if exponent != _NO_SEED and (end != previous or scales[start] + exponent > scales[end]):
                scales[end], previous = scales[start] + exponent, end
        return [scale + int(drift * at) for at, scale in enumerate(scales)]

    def no_parse_error(self, found: Iterable[Item] = ()) -> NoParseError:
        """`found` holds the constituents, the widest first. Unknown words leave it unread."""
        unknown = tuple(
            (position, word)
            for position, word, number in zip(
                self.starts.tolist(), self.arc_words, self.ids, strict=True
            )
            if number == NONE
        )
        if unknown:
            reason = explain.unknown_words(unknown, structure_of(self.grammar).binarized.words)
        else:
            reason = explain.no_derivation(self.grammar.start, self.words, found)
        return NoParseError(f"no parse: {reason}", unknown)

    def dead_end_error(self, position: int, expected: list[str], can_end: bool) -> NoParseError:
        """The error for a sentence that no sentence of the grammar follows past `position`."""
        arcs = zip(self.arc_words, self.starts.tolist(), strict=True)
        found = " or ".join(dict.fromkeys(repr(word) for word, at in arcs if at == position))
        options = [*map(repr, expected[:12]), *["the end of the sentence"] * can_end]
        options += [f"{len(expected) - 12:,} other words"] * (len(expected) > 12)
        reason = f"unexpected {found}" if found else "the sentence ends too soon"
        wanted = (
            f"expected {', '.join(options[:-1])}{' or ' * (len(options) > 1)}{options[-1]}"
            if options
            else "the grammar has no sentences"
        )
        plain = self.no_parse_error()
        stop = f"{reason} at position {position}; "
        if plain.unknown_words and plain.unknown_words[0][0] == position:
            stop = ""  # the unknown word has been named already
        lead = f"{plain};" if plain.unknown_words else "no parse:"
        error = NoParseError(f"{lead} {stop}{wanted}", plain.unknown_words)
        error.position, error.expected = position, tuple(expected)
        return error


def _word_and_tag(token: object) -> tuple[str, str | None]:
    match token:
        case str():
            return token, None
        case (str() as word, str() | None as tag):
            return word, tag or None
    raise TypeError(f"a word is a string or a (word, tag) pair, not {token!r}")

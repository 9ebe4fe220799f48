"""How CKY's chart is stored.

A row holds the values of one symbol at one width, for every start, side by side. So a block of
neighbouring spans is read with one instruction, and so are their right children. A row is made
when it is first needed, and bit masks say which rows exist.
"""

from typing import NamedTuple

import numpy as np

from semichart._jit.rings import (
    MASK_BITS,
    Block,
    Ring,
    add_block,
    filled_values,
    lanes_of,
    lowest_bit,
    new_values,
)
from semichart._support.limits import check_memory
from semichart.errors import LimitError
from semichart.parser.core.input import Seeds
from semichart.parser.core.tables import BinaryRules, Tables
from semichart.semiring.machine.arithmetic import Array

_FULL_MASK = (1 << MASK_BITS) - 1


class Rows(NamedTuple):
    length: int
    symbols: int
    lanes: int
    all_items: bool  # or only those that leave enough words for the rest of a parse
    values: Array
    # Where each row starts in `values`, by symbol and width; 0 if there is no such row.
    row_start: Array
    used: Array  # how much of `values`
    # For each MASK_BITS widths and each symbol: bit w is set if it has a row of width w > 0.
    widths: Array
    # The same with bit `length - w`, which a shift lines up with the widths of a left sibling.
    mirrored: Array
    # Working space, which `find_pairs` fills.
    right_splits: Array
    pair: Array
    pair_splits: Array

    def row(self, symbol: int, width: int) -> int:
        """Where a row starts in `values`, or 0."""
        start: int = self.row_start[symbol * (self.length + 1) + width]
        return start

    def ensure_row(self, ring: Ring, symbol: int, width: int) -> int:
        """Where a row starts, after making it of zeros if it is new."""
        blocks, slot = ring.blocks, symbol * (self.length + 1) + width
        row: int = self.row_start[slot]
        if row == 0:
            row = self.row_start[slot] = self.used[0]
            for start in range(0, self.length - width + 1, blocks.lanes):
                blocks.store(self.values, row + start, blocks.lanes, blocks.zeros())
            self.used[0] = row + ((self.length - width) // blocks.lanes + 1) * blocks.lanes
            if width:
                _set_bit(self.widths, self.symbols, symbol, width)
                _set_bit(self.mirrored, self.symbols, symbol, self.length - width)
        return row

    def read(self, ring: Ring, symbol: int, start: int, width: int) -> Block:
        """The block of items of this width from `start` on. Their row must exist."""
        at = self.row(symbol, width) + start
        return ring.blocks.load(self.values, at, self.length - width + 1 - start)

    def add(self, ring: Ring, symbol: int, start: int, width: int, block: Block) -> None:
        """⊕ a block into the items of this width from `start` on."""
        at = self.ensure_row(ring, symbol, width) + start
        add_block(ring, self.values, at, self.length - width + 1 - start, block)

    def find_pairs(self, rules: BinaryRules, width: int, first_split: int) -> int:
        """List the pairs of children that may meet at one of the next MASK_BITS splits.

        Bit k of a pair's mask says that the left child has a row of width `first_split + k`, and
        the right child a row of the rest.
        """
        room = _FULL_MASK if self.all_items else self.length - width
        for symbol in range(self.symbols):
            splits = self.splits_before(symbol, width, first_split)
            self.right_splits[symbol] = splits if rules.margin[symbol] <= room else 0
        found, left_masks = 0, first_split // MASK_BITS * self.symbols
        for pair in range(len(rules.left)):
            left, right = rules.left[pair], rules.right[pair]
            self.pair_splits[pair] = self.widths[left_masks + left] & self.right_splits[right]
        for pair in range(len(rules.left)):
            # Writing every pair and keeping some is faster than a branch that cannot be predicted.
            self.pair[found] = pair
            found += self.pair_splits[pair] != 0
        return found

    def splits_before(self, right: int, width: int, first_split: int) -> int:
        """Bit k says that `right` has a row of width `width - first_split - k`."""
        group, shift = divmod(self.length - width + first_split, MASK_BITS)
        low: int = self.mirrored[group * self.symbols + right]
        high: int = self.mirrored[(group + 1) * self.symbols + right]
        return (low >> shift | high << (MASK_BITS - shift)) & _FULL_MASK

    def drop(self, symbol: int, width: int) -> None:
        """Keep a row from being a child of wider items."""
        mirror = self.length - width
        self.widths[width // MASK_BITS * self.symbols + symbol] &= ~(1 << width % MASK_BITS)
        self.mirrored[mirror // MASK_BITS * self.symbols + symbol] &= ~(1 << mirror % MASK_BITS)

    def is_in(self, widths: Array, symbol: int, width: int) -> bool:
        """Whether a row is in the `widths` of another chart of the same grammar."""
        return bool(widths[width // MASK_BITS * self.symbols + symbol] >> width % MASK_BITS & 1)

    # The rest makes this a `StoredChart`.

    def position(self, symbol: int, start: int, end: int) -> int:
        row = self.row(symbol, end - start)
        return row + start if row else 0

    def list_middles(
        self, left: int, right: int, start: int, end: int, out: Array, count: int
    ) -> int:
        width = end - start
        if self.row(left, 0):
            out[count] = start
            count += 1
        for first_split in range(0, width, MASK_BITS):
            splits = self.widths[first_split // MASK_BITS * self.symbols + left]
            splits &= self.splits_before(right, width, first_split)
            while splits:
                out[count] = start + first_split + lowest_bit(splits)
                count += 1
                splits &= splits - 1
        if width and self.row(right, 0):
            out[count] = end
            count += 1
        return count

    def positions(self) -> int:
        return int(self.used[0])

    def stored_items(self, symbols: Array) -> tuple[Array, Array, Array, Array]:
        row_starts = self.row_start.reshape(self.symbols, -1)[symbols]
        chosen, width = np.nonzero(row_starts)
        row, start = np.nonzero(np.arange(self.length + 1) <= (self.length - width)[:, None])
        position = row_starts[chosen, width].astype(np.int64)[row] + start
        return symbols[chosen[row]], start, start + width[row], position


def _set_bit(masks: Array, symbols: int, symbol: int, bit: int) -> None:
    masks[bit // MASK_BITS * symbols + symbol] |= 1 << (bit % MASK_BITS)


def new_rows(tables: Tables, seeds: Seeds, max_memory: float, all_items: bool) -> Rows:
    """An empty chart, unless at its fullest it would take more than `max_memory` bytes."""
    operations, symbols, pairs = tables.operations, tables.binarized.symbols, len(tables.rules.left)
    length, lanes = len(seeds.first) - 2, lanes_of(operations)
    longest_row = length // lanes + 1
    all_widths = lanes * longest_row * (longest_row + 1) // 2
    word_rows = len(seeds.symbol)
    if word_rows > symbols:
        word_rows = min(word_rows, symbols * int((seeds.end - seeds.start).max()))
    # Block 0 stands for no row, and the last is there because loads run past the end of a row.
    blocks = tables.binarized.parents * all_widths + word_rows * longest_row + 2
    masks = (length // MASK_BITS + 2) * symbols
    needed = blocks * lanes * operations.value_size + symbols * (length + 1) * 4 + masks * 16
    check_memory(needed, max_memory, length)
    if blocks * lanes >= 1 << 32:
        raise LimitError(
            f"the chart for {length:,} words may pass the 2**32 values that CKY can address; "
            "EarleyParser has no such limit"
        )
    values = new_values(operations, blocks * lanes)
    values[:lanes] = filled_values(operations, lanes)
    return Rows(
        length,
        symbols,
        lanes,
        all_items,
        values,
        row_start=np.zeros(symbols * (length + 1), np.uint32),
        used=np.array([lanes], np.uint32),
        widths=np.zeros(masks, np.uint64),
        mirrored=np.zeros(masks, np.uint64),
        right_splits=np.empty(symbols, np.uint64),
        pair=np.empty(pairs + 1, np.int32),
        pair_splits=np.empty(pairs + 1, np.uint64),
    )

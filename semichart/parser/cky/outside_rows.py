"""The outside pass, for every semiring whose ⊗ commutes: the inside pass run backwards.

    outer[Y,i,mid] ⊕= outer[X,i,j] ⊗ weight(X → Y Z) ⊗ chart[Z,mid,j]

`outer` is laid out as the chart's own values are. Each step here is itself a kernel, so code that
scores spans can call `cky.add_words`, `add_pairs` and `add_chains` for a width, scale the rows
before the last of those, and on the way back scale `outer` between `unchain` and `unpair`.
"""

from __future__ import annotations

from typing import NamedTuple

from semichart._jit.rings import Block, Ring, Table, lowest_bit
from semichart.grammar.indexed.binarize import NONE
from semichart.parser.cky.rows import MASK_BITS, Rows
from semichart.parser.core.input import Seeds
from semichart.parser.core.tables import BinaryRules, Closure, Productions
from semichart.parser.core.ways import Reader, find_ways


class Sums(NamedTuple):
    """What the pass adds up. `uses` is the ⊕ over all trees, once for each use of a production."""

    outer: Table
    uses: Table
    seed_outer: Table


class BlockSums(NamedTuple):
    """A block for each production, of its uses without its own weight; summed at the very end."""

    production: Table  # the binary rules in their order, then the productions that keep a span
    blocks: Table


def spread_rows(
    ring: Ring,
    chart: Rows,
    rules: BinaryRules,
    closure: Closure,
    productions: Productions,
    sums: Sums,
    partial: BlockSums,
    first_width: int,
    last_width: int,
) -> None:
    """Pass the outer values of these widths down, the widest first."""
    for width in range(last_width, first_width - 1, -1):
        unchain(ring, chart, rules, closure, productions, sums.outer, partial, width)
        unpair(ring, chart, rules, sums.outer, partial, width)


def unpair(
    ring: Ring, chart: Rows, rules: BinaryRules, outer: Table, partial: BlockSums, width: int
) -> None:
    """X → Y Z. The parents of each pair Y Z are summed once, for all of its splits."""
    blocks, spans = ring.blocks, chart.length - width + 1
    for first_split in range(0, width, MASK_BITS):
        for found in range(chart.find_pairs(rules, width, first_split)):
            pair = chart.pair[found]
            y, z = rules.left[pair], rules.right[pair]
            first_rule, last_rule = rules.first_rule[pair], rules.first_rule[pair + 1]
            for start in range(0, spans, blocks.lanes):
                count, above = spans - start, blocks.zeros()
                for rule in range(first_rule, last_rule):
                    row = chart.row(rules.parent[rule], width)
                    if row:
                        parent = blocks.load(outer, row + start, count)
                        weighted = blocks.otimes(blocks.repeat(rules.weight[rule]), parent)
                        above = blocks.oplus(above, weighted)
                if not blocks.any(above):
                    continue
                children, splits = blocks.zeros(), chart.pair_splits[pair]
                while splits:
                    split = first_split + lowest_bit(splits)
                    splits &= splits - 1
                    at_left = chart.row(y, split) + start
                    at_right = chart.row(z, width - split) + start + split
                    left = blocks.load(chart.values, at_left, count)
                    right = blocks.load(chart.values, at_right, count)
                    children = blocks.oplus(children, blocks.otimes(left, right))
                    _add(ring, outer, at_left, count, blocks.otimes(above, right))
                    _add(ring, outer, at_right, count, blocks.otimes(above, left))
                for rule in range(first_rule, last_rule):
                    row = chart.row(rules.parent[rule], width)
                    if row:
                        used = blocks.otimes(blocks.load(outer, row + start, count), children)
                        _add(ring, partial.blocks, rule * blocks.lanes, count, used)


def unchain(
    ring: Ring,
    chart: Rows,
    rules: BinaryRules,
    closure: Closure,
    productions: Productions,
    outer: Table,
    partial: BlockSums,
    width: int,
) -> None:
    """X ⇒ Y over one span: the closure's steps in reverse, then the productions behind them."""
    blocks, spans = ring.blocks, chart.length - width + 1
    for step in range(len(closure.parent) - 1, -1, -1):
        parent, child = (
            chart.row(closure.parent[step], width),
            chart.row(closure.child[step], width),
        )
        for start in range(0, spans if parent and child else 0, blocks.lanes):
            above = blocks.load(outer, parent + start, spans - start)
            built = blocks.otimes(blocks.repeat(closure.before[step]), above)
            _add(ring, outer, child + start, spans - start, built)
    for slot in range(len(rules.parent), len(partial.production)):
        production = partial.production[slot]
        y, z = productions.left[production], productions.right[production]
        parent = chart.row(productions.parent[production], width)
        # The left child takes all of the span, or none of it.
        for side in range(0 if not parent else 2 if width and z != NONE else 1):
            split = 0 if side else width
            at_left = chart.row(y, split) if y != NONE else int(width == 0)
            at_right = chart.row(z, width - split) if z != NONE else 1
            for start in range(0, spans if at_left and at_right else 0, blocks.lanes):
                count = spans - start
                used = blocks.load(outer, parent + start, count)
                if z != NONE and width:
                    at_full = at_right + start if side else at_left + start
                    at_empty = at_left + start if side else at_right + start + width
                    used = blocks.otimes(used, blocks.load(chart.values, at_full, count))
                    weighted = blocks.otimes(blocks.repeat(productions.weight[production]), used)
                    _add(ring, outer, at_empty, count, weighted)
                    used = blocks.otimes(used, blocks.load(chart.values, at_empty, count))
                elif y != NONE:
                    used = blocks.otimes(used, blocks.load(chart.values, at_left + start, count))
                    if z != NONE:
                        right = blocks.load(chart.values, at_right + start, count)
                        used = blocks.otimes(used, right)
                _add(ring, partial.blocks, slot * blocks.lanes, count, used)


def _add(ring: Ring, values: Table, at: int, count: int, block: Block) -> None:
    blocks = ring.blocks
    blocks.store(values, at, blocks.oplus(blocks.load(values, at, count), block))


def gather(
    ring: Ring, chart: Rows, productions: Productions, seeds: Seeds, sums: Sums, partial: BlockSums
) -> None:
    """Sum each production's block, and read off the outer value of each seed."""
    lanes = ring.blocks.lanes
    for slot in range(len(partial.production)):
        production, total = partial.production[slot], ring.zero
        for lane in range(lanes):
            total = ring.oplus(total, partial.blocks[slot * lanes + lane])
        total = ring.otimes(productions.weight[production], total)
        sums.uses[production] = ring.oplus(sums.uses[production], total)
    _read_seeds(chart, seeds, sums)


def _read_seeds(chart: Table, seeds: Seeds, sums: Sums) -> None:
    for seed in range(len(seeds.symbol)):
        position = chart.position(seeds.symbol[seed], seeds.start[seed], seeds.end[seed])
        sums.seed_outer[seed] = sums.outer[position]


class Spans(NamedTuple):
    """The items of a chart, by span, the widest first: span s has those from first[s] on."""

    first: Table
    start: Table
    end: Table
    symbol: Table


def spread_items(
    ring: Ring, reader: Reader, closure: Closure, spans: Spans, sums: Sums, first: int, last: int
) -> None:
    """The same pass over some spans of a sparse chart, one item at a time."""
    chart, outer = reader.chart, sums.outer
    for span in range(first, last):
        start, end = spans.start[span], spans.end[span]
        for step in range(len(closure.parent) - 1, -1, -1):
            above = outer[chart.position(closure.parent[step], start, end)]
            at = 0 if ring.is_zero(above) else chart.position(closure.child[step], start, end)
            if at:
                outer[at] = ring.oplus(outer[at], ring.otimes(closure.before[step], above))
        for index in range(spans.first[span], spans.first[span + 1]):
            _spread_item(ring, reader, sums, (spans.symbol[index], start, end))
    if last == len(spans.start):
        _read_seeds(chart, reader.seeds, sums)


def _spread_item(ring: Ring, reader: Reader, sums: Sums, item: tuple[int, int, int]) -> None:
    chart, productions, ways, outer = reader.chart, reader.productions, reader.ways, sums.outer
    symbol, start, end = item
    above = outer[chart.position(symbol, start, end)]
    for place in range(0 if ring.is_zero(above) else find_ways(ring, reader, item)):
        production, middle = ways.production[place], ways.middle[place]
        if production < 0:
            continue
        used = ring.otimes(above, ways.value[place])
        sums.uses[production] = ring.oplus(sums.uses[production], used)
        if productions.right[production] == NONE:
            continue
        left = chart.position(productions.left[production], start, middle)
        right = chart.position(productions.right[production], middle, end)
        weighted = ring.otimes(above, productions.weight[production])
        # A child over the whole span had its share from the closure.
        if middle < end:
            outer[left] = ring.oplus(outer[left], ring.otimes(weighted, chart.values[right]))
        if middle > start:
            outer[right] = ring.oplus(outer[right], ring.otimes(weighted, chart.values[left]))

"""The tree whose labelled brackets are expected to score best."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from semichart.parser.lexicon import Lexicon
from semichart.parser.posterior import Posterior
from semichart.parser.walk import Walker
from semichart.tree import Tree

Span: TypeAlias = tuple[int, int]
# For each span, what may stand on it: (chance of being right, label), the likeliest first.
Candidates: TypeAlias = dict[Span, list[tuple[float, int]]]

_SLACK = 1e-9
_MOST_REPEATS = 8  # of one label on one span; its expected count may be infinite


def mbr_tree(posterior: Posterior, walker: Callable[[], Walker]) -> Tree:
    """Maximise 2 · E[right brackets] / (brackets + E[true brackets]), and give the likeliest tags.

    At the best value F, a bracket pays its way if its chance is above F / 2, so choosing brackets
    and updating F in turn finds it (Dinkelbach). Where every parse is binary, so is the result.
    """
    filled = posterior.filled
    grammar, length = filled.sentence.grammar, filled.sentence.length
    lexicon = Lexicon.of(grammar)
    tags, candidates, expected, is_binary = _candidates(posterior)
    threshold = 0.0 if is_binary else 0.5
    chosen = _without_crossing(candidates, threshold)
    while not is_binary:
        chances = [chance for stack in chosen.values() for chance, _ in stack]
        chances += [1.0] * (length < 2)  # the root, which is then no phrase
        true_brackets = expected + (length < 2)
        previous, threshold = threshold, sum(chances) / (len(chances) + true_brackets or 1)
        if abs(threshold - previous) < _SLACK:
            break
        chosen = _without_crossing(candidates, max(threshold, _SLACK))

    def depth(label: int, span: Span) -> int:
        items = posterior.items
        here = (items.start == span[0]) & (items.end == span[1])
        here &= lexicon.label_of[items.label] == label
        symbol = items.label[here][items.value[here].argmax()]
        return walker().depth_on_span((int(symbol), *span))

    names, root = list(lexicon.labels), int(lexicon.label_of[filled.root[0]])
    stacks: dict[Span, list[str]] = {}
    for span, stack in chosen.items():
        labels = [label for _, label in stack]
        if span == (0, length) and root in labels:
            labels.remove(root)
        if len(set(labels)) > 1:
            labels.sort(key=lambda label: depth(label, span))
        stacks[span] = [names[label] for label in labels]
    for span, label in tags.items():
        stacks.setdefault(span, []).insert(0, names[label])
    top = stacks.setdefault((0, length), [])
    if not top or (root >= 0 and top[-1] != names[root]):
        top.append(names[root] if root >= 0 else grammar.start)
    return _build(filled.sentence.words, stacks)


def _candidates(posterior: Posterior) -> tuple[dict[Span, int], Candidates, float, bool]:
    """Each word's tag; the phrases; how many a parse has on average; whether all are binary."""
    brackets, length = posterior.brackets, posterior.filled.sentence.length
    as_tag: dict[Span, dict[int, float]] = defaultdict(dict)
    for label, start, end, count in zip(*(c.tolist() for c in posterior.tags()), strict=True):
        as_tag[start, end][label] = count
    tags = {
        s: max(own, key=own.__getitem__) for s, own in as_tag.items() if sum(own.values()) > 0.5
    }

    counts = np.where(brackets.start < brackets.end, np.minimum(brackets.value, _MOST_REPEATS), 0)
    for index in np.flatnonzero(brackets.end - brackets.start == 1).tolist():
        start = int(brackets.start[index])
        counts[index] -= as_tag[start, start + 1].get(int(brackets.label[index]), 0.0)
    spans, span_of = np.unique(brackets.start * (length + 1) + brackets.end, return_inverse=True)
    totals, expected = np.bincount(span_of, counts), float(counts.sum())
    narrow = spans % (length + 1) - spans // (length + 1) < 2
    is_binary = abs(expected - (length - 1)) < _SLACK * length and totals.max() < 1 + _SLACK
    is_binary = bool(is_binary and not (totals[narrow] > _SLACK).any())

    # The best F is at least that of the likeliest bracket alone, which rules most others out.
    floor = 0.0 if is_binary else min(counts.max(), 1) / (1 + expected)
    candidates: Candidates = defaultdict(list)
    for index in np.flatnonzero((counts >= floor) & (counts > _SLACK)).tolist():
        stack = candidates[int(brackets.start[index]), int(brackets.end[index])]
        count, label = float(counts[index]), int(brackets.label[index])
        stack += [(min(count - copy, 1.0), label) for copy in range(int(count - _SLACK) + 1)]
    for (start, end), stack in candidates.items():
        # Labels that rule each other out must not be stacked: a span holds only so many.
        total = float(totals[np.searchsorted(spans, start * (length + 1) + end)])
        stack.sort(key=lambda entry: -entry[0])
        stack[:] = [(min(chance, total - n), label) for n, (chance, label) in enumerate(stack)]
    return tags, candidates, expected, is_binary


def _without_crossing(candidates: Candidates, threshold: float) -> Candidates:
    """The brackets that do not cross and have the greatest sum of chances above the threshold."""
    floor = threshold + _SLACK
    worthy = {span: [e for e in stack if e[0] > floor] for span, stack in candidates.items()}
    gains = {s: sum(c - threshold for c, _ in stack) for s, stack in worthy.items() if stack}
    last = max((end for _, end in gains), default=0)
    starts_by_end: dict[int, list[int]] = defaultdict(list)
    reach = {0: last}
    for start, end in gains:
        starts_by_end[end].append(start)
        reach[start] = max(reach.get(start, 0), end)

    # The best choice within a span: its gain, and its spans as nested pairs.
    within: dict[Span, tuple[float, object]] = {}
    best: list[tuple[float, object]] = []
    for first in sorted(reach, reverse=True):
        best = [(0.0, None)]
        for end in range(first + 1, reach[first] + 1):
            gain, spans = best[-1]
            for start in starts_by_end[end]:
                if start > first and best[start - first][0] + within[start, end][0] > gain:
                    gain = best[start - first][0] + within[start, end][0]
                    spans = [best[start - first][1], within[start, end][1]]
            if (first, end) in gains:
                gain, spans = within[first, end] = gain + gains[first, end], [spans, (first, end)]
            best.append((gain, spans))

    chosen: Candidates = {}
    pending = [best[-1][1]]
    while pending:
        part = pending.pop()
        if isinstance(part, list):
            pending += part
        elif isinstance(part, tuple):
            chosen[part] = worthy[part]
    return chosen


def _build(words: Sequence[str], stacks: dict[Span, list[str]]) -> Tree:
    """The tree of spans that do not cross, each with its labels from the bottom up."""
    built: list[tuple[int, Tree | str]] = []
    read = 0
    for start, end in sorted(stacks, key=lambda span: (span[1], -span[0])):
        built += zip(range(read, end), words[read:end], strict=True)
        read, children = end, list[Tree | str]()
        while built and built[-1][0] >= start:
            children.append(built.pop()[1])
        children.reverse()
        for label in stacks[start, end]:
            children = [Tree(label, children)]
        built += [(start, child) for child in children]
    root = built[0][1]
    assert isinstance(root, Tree)
    return root

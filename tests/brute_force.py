"""Every tree of a sentence, found the slow and obvious way, with no code of the parsers.

A node is `(what, i, j)`. If `what` is a label, the node is an item. Otherwise it is a frozenset:
the tails of one right side that may still follow, which together must cover words i to j.
Reading a symbol takes one set of tails to exactly one other, so however a regular right side is
written, each sequence of children that it matches is met once.
"""

import math
from functools import cache, reduce

from semichart import Terminal, Tree
from semichart.rule import Group

MAX_SWEEPS = 5000


@cache
def _opened(tails):
    """The same tails, with groups unfolded until each is empty or begins with a symbol."""
    seen, pending = set(), list(tails)
    while pending:
        tail = pending.pop()
        if tail not in seen:
            seen.add(tail)
            if tail and isinstance(group := tail[0], Group):
                again = (Group(group.alternatives, "*"),) if group.repeat in ("*", "+") else ()
                pending += [option + again + tail[1:] for option in group.alternatives]
                pending += [tail[1:]] if group.repeat in ("?", "*") else []
    return frozenset(tail for tail in seen if not (tail and isinstance(tail[0], Group)))


@cache
def _steps(tails):
    """Each symbol that may come next, with the tails that may follow it."""
    firsts = sorted({tail[0] for tail in tails if tail}, key=repr)
    return [
        (first, _opened(frozenset(tail[1:] for tail in tails if tail[:1] == (first,))))
        for first in firsts
    ]


class BruteForce:
    """The trees of every item over `words`. An item is `(label, i, j)`; the default is the root."""

    def __init__(self, grammar, words):
        self.words = words.split() if isinstance(words, str) else list(words)
        self.root = (grammar.start, 0, len(self.words))
        self._sides = {}
        for rule in grammar.rules:
            if rule.log_prob > -math.inf:
                self._sides.setdefault(rule.lhs, []).append((rule, _opened(frozenset([rule.rhs]))))
        kinds = list(dict.fromkeys(tails for sides in self._sides.values() for _, tails in sides))
        for tails in kinds:  # The list grows as it is read.
            for _, rest in _steps(tails):
                kinds += [] if rest in kinds else [rest]
        self._ways = {}  # For each node that has a tree: its (rule, word or None, children).
        self._fewest_rules = {}
        self._spans = []
        for width in range(len(self.words) + 1):
            for i in range(len(self.words) - width + 1):
                self._fill([(what, i, i + width) for what in [*kinds, *self._sides]])
        self.items = [node for node in self._ways if isinstance(node[0], str)]
        self._counts = self._count()

    def _fill(self, nodes):
        changed = True
        while changed:
            changed = False
            for node in nodes:
                if ways := list(self._find_ways(*node)):
                    fewest = min(
                        isinstance(node[0], str) + sum(map(self._fewest_rules.get, children))
                        for _, children in ways
                    )
                    changed |= fewest != self._fewest_rules.get(node)
                    self._ways[node], self._fewest_rules[node] = ways, fewest
        self._spans.append([node for node in nodes if node in self._ways])

    def _find_ways(self, what, i, j):
        found = self._ways
        if isinstance(what, str):
            for rule, tails in self._sides[what]:
                if (tails, i, j) in found:
                    yield rule, ((tails, i, j),)
            return
        if i == j and () in what:
            yield None, ()
        for first, rest in _steps(what):
            if not isinstance(first, Terminal):
                for mid in range(i, j + 1):
                    if (first, i, mid) in found and (rest, mid, j) in found:
                        yield None, ((first, i, mid), (rest, mid, j))
            elif i < j and self.words[i] == first.word and (rest, i + 1, j) in found:
                yield first.word, ((rest, i + 1, j),)

    def _count(self):
        """A node is counted once its children are. One that reaches a cycle never is."""
        counts = {}
        for nodes in self._spans:
            while ready := [
                node
                for node in nodes
                if node not in counts
                and all(child in counts for _, children in self._ways[node] for child in children)
            ]:
                for node in ready:
                    ways = self._ways[node]
                    counts[node] = sum(math.prod(map(counts.get, children)) for _, children in ways)
        return counts

    def count(self, item=None):
        """The number of trees, which may be infinite."""
        item = item or self.root
        return self._counts.get(item, math.inf) if item in self._ways else 0

    def trees(self, item=None, max_rules=math.inf):
        """Yield (tree, its rules in preorder) for each tree that has at most `max_rules` rules."""
        item = item or self.root
        assert min(max_rules, self.count(item)) < math.inf, "endless trees need max_rules"
        for rule, (rest,) in self._ways.get(item, ()):
            for children, rules in self._sequences(rest, max_rules - 1):
                yield Tree(rule.lhs, children), (rule, *rules)

    def _sequences(self, node, max_rules):
        if self._fewest_rules[node] > max_rules:
            return
        for word, parts in self._ways[node]:
            if not parts:
                yield (), ()
                continue
            rest = parts[-1]
            room = max_rules - self._fewest_rules[rest]
            for first, rules in [(word, ())] if word else self.trees(parts[0], room):
                for others, more_rules in self._sequences(rest, max_rules - len(rules)):
                    yield (first, *others), rules + more_rules

    def sum_of_trees(self, semiring, item=None, max_rules=math.inf):
        """The definition of a value: ⊕ over the trees, of ⊗ over the rules in preorder."""
        products = (
            reduce(semiring.otimes, map(semiring.lift, rules), semiring.one)
            for _, rules in self.trees(item, max_rules)
        )
        return reduce(semiring.oplus, products, semiring.zero)

    def limits(self, semiring):
        """Every item's value where trees are too many to list: add taller ones until none tells."""
        values = dict.fromkeys(self._ways, semiring.zero)

        def value_of(node):
            total = semiring.zero
            for head, children in self._ways[node]:
                product = semiring.lift(head) if isinstance(node[0], str) else semiring.one
                for child in children:
                    product = semiring.otimes(product, values[child])
                total = semiring.oplus(total, product)
            return total

        for nodes in self._spans:
            for _ in range(MAX_SWEEPS):
                before = [values[node] for node in nodes]
                for node in nodes:
                    values[node] = value_of(node)
                if before == [values[node] for node in nodes]:
                    break
            else:
                raise ArithmeticError(f"no limit over the span {nodes[0][1:]}")
        return {item: values[item] for item in self.items}

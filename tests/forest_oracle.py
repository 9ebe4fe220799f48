"""What a forest should say, worked out from `BruteForce` with no outside pass and no ranking."""

import heapq
import itertools
import math
from collections import Counter, defaultdict
from functools import cache, cached_property

import numpy as np
import pytest

from semichart import Grammar, Rule, Tree
from tests.brute_force import BruteForce
from tests.random_grammars import KINDS, random_grammar, random_sentences

SEEDS = range(4)
# By seed: none, a shared label, a hidden one, and both under a hidden root.
LABELS = [{}, {"A": "B"}, {"A": None}, {"TOP": None, "S": None, "a": "B"}]
AMBIGUOUS = """
    S -> S S [0.3] | 'a' S 'b' [0.2] | A [0.2] | 'b' [0.1]
    A -> 'a' O [0.5] | S [0.1]
    O -> 'b' [0.4] | [0.5]
"""
NESTED = "S -> '(' S ')' S [0.5] | '(' S ')' [0.1] | S [0.1] | [0.3]"


def near(expected):
    """Log weights of 1e6 leave some ten digits."""
    return pytest.approx(expected, rel=1e-8, abs=1e-8)


def under_top(grammar, shift=0.0, labels=None):
    """The grammar under a new start rule, which comes last and has the log weight `shift`."""
    rules = [*grammar.rules, Rule("TOP", [grammar.start], shift, "log")]
    return Grammar(rules, "TOP", labels=labels or {})


def relabelled(tree, labels):
    def shown(part):
        if isinstance(part, str):
            return [part]
        children = [new for child in part.children for new in shown(child)]
        label = labels.get(part.label, part.label)
        return children if label is None else [Tree(label, children)]

    top = shown(tree)
    return top[0] if [type(part) for part in top] == [Tree] else Tree(tree.label, top)


@cache
def oracles(kind):
    """The oracles of one of `KINDS`, or of "long" sentences, with and without parses."""
    if kind == "long":
        pairs = [
            (AMBIGUOUS, random_sentences(0, lengths=[9])[0]),
            (NESTED, list("(" * 20 + "(()())()" * 3 + ")" * 20 + "()")),
        ]
        return [Oracle(under_top(Grammar.from_string(text)), words) for text, words in pairs]
    grammars = {
        seed: under_top(random_grammar(seed, **KINDS[kind]), labels=LABELS[seed % 4])
        for seed in (SEEDS if KINDS[kind] else range(3 * len(SEEDS)))  # plain ones seldom parse
    }
    return [Oracle(g, words) for seed, g in grammars.items() for words in random_sentences(seed)]


def parsed_oracles(kind):
    return [oracle for oracle in oracles(kind) if oracle.count()]


@cache
def shifted(grammar, shift):
    """A grammar from `under_top`, with another log weight on its start rule."""
    return grammar.with_weights([*(rule.log_prob for rule in grammar.rules[:-1]), shift], "log")


class Oracle(BruteForce):
    def __init__(self, grammar, words):
        super().__init__(grammar, words)
        self.grammar = grammar
        self.number = {id(rule): number for number, rule in enumerate(grammar.rules)}

    def __repr__(self):
        return f"{self.words} under\n{self.grammar}"

    def label(self, item):
        return self.grammar.labels.get(item[0], item[0])

    def _weighed_ways(self, node, values):
        for head, children in self._ways[node]:
            own = head.prob if isinstance(node[0], str) else 1.0
            yield head, children, own * math.prod(values[child] for child in children)

    def _fixed_point(self, combine):
        values = dict.fromkeys(self._ways, 0.0)
        for nodes in self._spans:
            before = None
            while before != (before := [values[node] for node in nodes]):
                for node in nodes:
                    values[node] = combine(
                        weight for *_, weight in self._weighed_ways(node, values)
                    )
        return values

    @cached_property
    def sums(self):
        return self._fixed_point(sum)

    @cached_property
    def bests(self):
        return self._fixed_point(max)

    @cached_property
    def _reachable(self):
        found = {self.root: 0} if self.count() else {}
        for node in (pending := list(found)):
            for child in {child for _, children in self._ways[node] for child in children}:
                if child not in found:
                    found[child] = len(found)
                    pending.append(child)
        return found

    @cached_property
    def visits(self):
        """How often a tree grown at random from the root meets each node: v = root + Pᵀ v."""
        place = self._reachable
        matrix = np.eye(len(place))
        for node in place:
            for _, children, weight in self._weighed_ways(node, self.sums):
                for child in children:
                    matrix[place[child], place[node]] -= weight / self.sums[node]
        return dict(zip(place, np.linalg.solve(matrix, np.eye(len(place))[0]), strict=True))

    def _uses(self):
        """Each item and rule, with how often the rule is expected there."""
        for item in self.items_in_parses:
            for rule, _, weight in self._weighed_ways(item, self.sums):
                yield item, rule, self.visits[item] * weight / self.sums[item]

    @property
    def items_in_parses(self):
        return [node for node in self._reachable if isinstance(node[0], str)]

    @cached_property
    def rule_counts(self):
        counts = np.zeros(len(self.grammar.rules))
        for _, rule, count in self._uses():
            counts[self.number[id(rule)]] += count
        return counts

    def _by_label(self, pairs, combine=sum):
        found = defaultdict(list)
        for item, value in pairs:
            if self.label(item) is not None:
                found[self.label(item), *item[1:]].append(value)
        return {bracket: combine(values) for bracket, values in found.items()}

    def marginals(self, most=math.inf):
        return self._by_label((i, min(self.visits[i], most)) for i in self.items_in_parses)

    def tags(self):
        """The part of the marginals that rules over one word make."""
        return self._by_label(
            (item, count)
            for item, rule, count in self._uses()
            if len(rule.rhs) == 1 and hasattr(rule.rhs[0], "word")
        )

    @cached_property
    def best_through(self):
        """The probability of the best tree that holds each node. Each detour loses a factor."""
        through, pending = {self.root: self.bests[self.root]}, [self.root]
        for node in pending:
            for _, children, weight in self._weighed_ways(node, self.bests):
                value = through[node] * weight / self.bests[node]
                for child in children:
                    if value > through.get(child, 0) * (1 + 1e-12):
                        through[child] = value
                        pending.append(child)
        return through

    def max_marginals(self):
        logs = ((item, math.log(self.best_through[item])) for item in self.items_in_parses)
        return self._by_label(logs, max)

    def entropy(self):
        """By the chain rule: each visit to a node adds the entropy of the choice made there."""
        return -sum(
            visits * weight / self.sums[node] * math.log(weight / self.sums[node])
            for node, visits in self.visits.items()
            for *_, weight in self._weighed_ways(node, self.sums)
        )

    @cache  # noqa: B019
    def ranked(self, wanted):
        """(probability, tree, rules) of the best derivations, and of all that tie with the last."""
        found, age = [], itertools.count()
        queue = [(-self.bests[self.root], 0, (self.root,), (), ())] if self.count() else []
        while queue and (len(found) < wanted or -queue[0][0] > found[wanted - 1][0] * (1 - 1e-9)):
            bound, _, todo, tokens, rules = heapq.heappop(queue)
            while todo and todo[0] is None:
                todo, tokens = todo[1:], (*tokens, None)
            if not todo:
                found.append((-bound, relabelled(_tree(tokens), self.grammar.labels), rules))
                continue
            for head, children, weight in self._weighed_ways(todo[0], self.bests):
                is_rule = isinstance(head, Rule)
                entry = (
                    (*children, *[None] * is_rule, *todo[1:]),
                    (*tokens, head) if head else tokens,
                    (*rules, head) if is_rule else rules,
                )
                heapq.heappush(queue, (bound * weight / self.bests[todo[0]], -next(age), *entry))
        return found


def _tree(tokens):
    """The tree in which a rule opens a node and None closes one."""
    open_nodes = [(None, [])]
    for token in tokens:
        if isinstance(token, Rule):
            open_nodes.append((token.lhs, []))
        else:
            child = token or Tree(*open_nodes.pop())
            open_nodes[-1][1].append(child)
    return open_nodes[0][1][0]


def check_against_list(forest, listed):
    """Hold a forest against the definitions, given all of its (probability, tree, rules)."""
    total = math.fsum(prob for prob, _, _ in listed)
    marginals, bests, counts = Counter(), {}, Counter()
    hidden_root = forest.grammar.labels.get(forest.grammar.start, "") is None
    for prob, tree, rules in listed:
        for bracket in tree.spans()[hidden_root and tree.label == forest.grammar.start :]:
            marginals[bracket] += prob / total
            bests[bracket] = max(bests.get(bracket, -math.inf), math.log(prob))
        for rule in rules:
            counts[rule] += prob / total
    assert forest.count() == len(listed)
    assert forest.log_prob == near(math.log(total))
    assert forest.best().prob == pytest.approx(max(prob for prob, _, _ in listed), rel=1e-9, abs=0)
    assert forest.marginals() == near(dict(marginals))
    assert forest.max_marginals() == near(bests)
    assert forest.entropy() == near(-sum(p / total * math.log(p / total) for p, _, _ in listed))
    found = Counter()  # equal rules cannot be told apart in a list of parses
    for rule, count in zip(forest.grammar.rules, forest.expected_counts(), strict=True):
        found[rule] += count
    assert dict(+found) == near(dict(counts))

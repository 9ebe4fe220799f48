"""Solving the equations that cycles give rise to, in any arithmetic."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from semichart.semiring.compare import close, equal, has_nan
from semichart.semiring.cycles.growth import Growth
from semichart.semiring.cycles.series import Algebra, Diverged

# (a, b, w) says x[a] ⊕= w ⊗ x[b].
Update: TypeAlias = tuple[int, int, Any]

_MAX_NEWTON_ROUNDS = 200
# Where the equations only just have a solution (x = x²/2 + 1/2), each round halves the error, so
# one step more lands on it. Going on lets rounding tip the sum into infinity; a sum that truly
# diverges gets there before this round, unless its weights are within 1e-14 of such a case.
_TANGENT_ROUND = 20
_TANGENT_TOLERANCE = 1e-7


def components(successors: Mapping[int, Iterable[int]]) -> Iterator[list[int]]:
    """The strongly connected components of a graph, each after all that it reaches (Tarjan)."""
    finished = 1 << 62
    lowest: dict[int, int] = {}
    unplaced: list[int] = []
    for root in successors:
        if root in lowest:
            continue
        lowest[root] = 0
        unplaced.append(root)
        path = [(root, 0, iter(successors[root]))]
        while path:
            node, depth, unseen = path[-1]
            for child in unseen:
                if child not in lowest:
                    lowest[child] = len(unplaced)
                    path.append((child, len(unplaced), iter(successors.get(child, ()))))
                    unplaced.append(child)
                    break
                lowest[node] = min(lowest[node], lowest[child])
            else:
                path.pop()
                if lowest[node] == depth:
                    members = unplaced[depth:]
                    del unplaced[depth:]
                    lowest.update(dict.fromkeys(members, finished))
                    yield members
                else:
                    lowest[path[-1][0]] = min(lowest[path[-1][0]], lowest[node])


def eliminate(algebra: Algebra, edges: Iterable[Update], cycle: tuple[str, ...]) -> list[Update]:
    """Updates that, run once in order, have the effect of running `edges` for ever.

    This is Gaussian elimination with `star` in place of division. It keeps the order of factors,
    and a sparse cycle stays sparse.
    """
    rows: dict[int, dict[int, Any]] = defaultdict(dict)
    users: dict[int, dict[int, None]] = defaultdict(dict)  # ordered sets, to sum in one order

    def add(a: int, b: int, weight: Any) -> None:
        rows[a][b] = algebra.plus(rows[a].get(b, algebra.zero), weight)
        users[b][a] = None

    for edge in edges:
        add(*edge)
    forward: list[Update] = []
    backward: list[Update] = []
    for pivot in sorted(rows, key=lambda node: len(rows[node]) * len(users[node])):
        row = rows.pop(pivot)
        if pivot in row:
            loop = row.pop(pivot)
            loops = algebra.star(loop, cycle)
            forward.append((pivot, pivot, algebra.times(loop, loops)))
            row = {node: algebra.times(loops, weight) for node, weight in row.items()}
        backward += [(pivot, node, weight) for node, weight in row.items()]
        for user in [user for user in users[pivot] if user in rows]:
            to_pivot = rows[user].pop(pivot)
            forward.append((user, pivot, to_pivot))
            for node, weight in row.items():
                add(user, node, algebra.times(to_pivot, weight))
    return forward + backward[::-1]


class Term(NamedTuple):
    """x[target] ⊕= weight ⊗ x[factors[0]] ⊗ x[factors[1]], with up to two factors."""

    target: int
    weight: Any
    factors: tuple[int, ...]


def least_solution(algebra: Algebra, terms: Iterable[Term], names: Sequence[str]) -> dict[int, Any]:
    """The non-zero unknowns of a system of equations. `names` is for naming cycles."""
    if algebra.arithmetic.parts:
        return _solve_parts(algebra, list(terms), names)
    by_target: dict[int, list[Term]] = defaultdict(list)
    for term in productive(term for term in terms if term.weight is not algebra.zero):
        by_target[term.target].append(term)
    graph = {target: [f for t in own for f in t.factors] for target, own in by_target.items()}
    solved: dict[int, Any] = {}
    for members in components(graph):
        own = [term for member in members for term in by_target[member]]
        system = _System(algebra, members, own, solved, cycle_names(members, names))
        if len(members) == 1 and members[0] not in graph[members[0]]:
            values = system.substitute([algebra.zero])
        else:
            values = system.newton() if system.commutes() else system.iterate()
        solved.update(zip(members, values, strict=True))
    return solved


def _solve_parts(algebra: Algebra, terms: list[Term], names: Sequence[str]) -> dict[int, Any]:
    """Each part by the method that suits it, which need not suit the others."""
    parts = [Algebra(part) for part in algebra.arithmetic.parts]
    solutions = [
        least_solution(part, (term._replace(weight=term.weight[index]) for term in terms), names)
        for index, part in enumerate(parts)
    ]
    solved: dict[int, Any] = {}
    for unknown in dict.fromkeys(itertools.chain(*solutions)):
        values = tuple(s.get(unknown, p.zero) for s, p in zip(solutions, parts, strict=True))
        solved[unknown] = next((value for value in values if type(value) is Diverged), values)
    return solved


def cycle_names(members: Iterable[int], names: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names[member] for member in sorted(members) if names[member]))


def productive(terms: Iterable[Term]) -> list[Term]:
    """The terms none of whose factors is bound to be zero."""
    waiting: dict[int, list[Term]] = defaultdict(list)
    ready = list(terms)[::-1]
    kept: list[Term] = []
    nonzero: set[int] = set()
    while ready:
        term = ready.pop()
        missing = next((factor for factor in term.factors if factor not in nonzero), None)
        if missing is not None:
            waiting[missing].append(term)
            continue
        kept.append(term)
        nonzero.add(term.target)
        ready += waiting.pop(term.target, ())
    return kept


class _System:
    """The equations of one strongly connected component, given the unknowns below it."""

    def __init__(
        self,
        algebra: Algebra,
        members: list[int],
        terms: list[Term],
        solved: dict[int, Any],
        cycle: tuple[str, ...],
    ) -> None:
        self.algebra, self.terms, self.solved, self.cycle = algebra, terms, solved, cycle
        self.index = {member: index for index, member in enumerate(members)}

    def substitute(self, values: list[Any]) -> list[Any]:
        """The right sides at these values of the unknowns."""
        sums = [self.algebra.zero] * len(values)
        for target, product, factors in self.terms:
            for factor in factors:
                value = values[self.index[factor]] if factor in self.index else self.solved[factor]
                product = self.algebra.times(product, value)
            sums[self.index[target]] = self.algebra.plus(sums[self.index[target]], product)
        return sums

    def _constants(self) -> list[Any]:
        below = [self.solved[f] for t in self.terms for f in t.factors if f not in self.index]
        return list({id(c): c for c in [*(t.weight for t in self.terms), *below]}.values())

    def _squares(self) -> bool:
        return any(sum(f in self.index for f in term.factors) == 2 for term in self.terms)

    def iterate(self) -> list[Any]:
        return self.algebra.fixed_point(
            self.substitute, len(self.index), self.cycle, self._constants(), squares=self._squares()
        )

    def commutes(self) -> bool:
        """Whether the constants commute with each other, as all that is made of them then does."""
        algebra = self.algebra
        if algebra.arithmetic.commutative:
            return True
        return all(
            equal(algebra.evaluate(algebra.times(a, b)), algebra.evaluate(algebra.times(b, a)))
            for a, b in itertools.combinations(self._constants(), 2)
        )

    def newton(self) -> list[Any]:
        """Newton's method. It needs no subtraction: a step leaves over its own quadratic terms."""
        algebra, size = self.algebra, len(self.index)
        terms = [self._with_constants_folded(term) for term in self.terms]
        values = [algebra.zero] * size
        residual = self.substitute(values)
        tangent_point, complete_rounds = values, 0
        unsolved = Diverged(self.cycle, "Newton's method did not reach an exact solution")
        growth = Growth(algebra.size(self._constants()), squares=True, free_rounds=size)
        guessing = algebra.arithmetic.guessing if self._squares() else None
        for _ in range(size + _MAX_NEWTON_ROUNDS):
            step = residual
            for a, b, weight in eliminate(algebra, self._slopes(terms, values), self.cycle):
                step[a] = algebra.plus(step[a], algebra.times(weight, step[b]))
            if guessing:
                step = [s if type(s) is Diverged else guessing.shorten(s) for s in step]
            before = values
            values = [algebra.evaluate(total) for total in map(algebra.plus, values, step)]
            values = [unsolved if has_nan(value) else value for value in values]
            # Linear equations are solved by the first step.
            if not self._squares() or all(map(equal, before, values)):
                return values
            if guessing and not any(type(value) is Diverged for value in values):
                guess = list(map(guessing.simplest, values, step))
                if self._is_solution(guess, 0.0):
                    return guess
            complete_rounds += all(value is not algebra.zero for value in values)
            if complete_rounds == _TANGENT_ROUND:
                tangent_point = list(map(algebra.plus, values, step))
            if complete_rounds > _TANGENT_ROUND + 3 and any(map(self._is_infinite, values)):
                solves = self._is_solution(tangent_point, _TANGENT_TOLERANCE)
                return tangent_point if solves else [unsolved] * size
            if growth.runs_away(algebra.size(values)):
                break
            residual = [algebra.zero] * size
            for target, weight, factors in terms:
                if len(factors) == 2:
                    square = algebra.times(step[factors[0]], step[factors[1]])
                    residual[target] = algebra.plus(residual[target], algebra.times(weight, square))
        # Exact numbers halve their error for ever, and never round onto the solution.
        return tangent_point if self._is_solution(tangent_point, 0.0) else [unsolved] * size

    def _is_solution(self, values: list[Any], tolerance: float) -> bool:
        evaluate = self.algebra.evaluate
        pairs = zip(values, self.substitute(values), strict=True)
        return all(close(evaluate(a), evaluate(b), tolerance) for a, b in pairs)

    def _with_constants_folded(self, term: Term) -> Term:
        """The term over positions in this component, with its other factors in its weight."""
        weight = term.weight
        for factor in term.factors:
            if factor not in self.index:
                weight = self.algebra.times(weight, self.solved[factor])
        factors = tuple(self.index[factor] for factor in term.factors if factor in self.index)
        return Term(self.index[term.target], weight, factors)

    def _slopes(self, terms: list[Term], values: list[Any]) -> Iterator[Update]:
        """The derivative of each term by each of its factors."""
        for target, weight, factors in terms:
            if len(factors) == 1:
                yield target, factors[0], weight
            elif factors:
                for factor, other in (factors, factors[::-1]):
                    if values[other] is not self.algebra.zero:
                        yield target, factor, self.algebra.times(weight, values[other])

    def _is_infinite(self, value: Any) -> bool:
        plus, one = self.algebra.plus, self.algebra.one
        return not equal(plus(one, one), one) and equal(plus(value, value), value)

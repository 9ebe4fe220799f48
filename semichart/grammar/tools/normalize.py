"""Scaling weights so that each left side's probabilities sum to one."""

import math
from collections import defaultdict
from collections.abc import Sequence

from semichart.rule import LN2, Rule


def normalize(rules: Sequence[Rule]) -> list[Rule]:
    """The rules in the same order and on the same scales. A side of all zeros stays as it is."""
    sides: defaultdict[str, list[Rule]] = defaultdict(list)
    for rule in rules:
        sides[rule.lhs].append(rule)
    weights = {lhs: iter(_shares(side)) for lhs, side in sides.items()}
    return [Rule(rule.lhs, rule.rhs, next(weights[rule.lhs]), rule.scale) for rule in rules]


def _shares(side: list[Rule]) -> list[float]:
    scales = {rule.scale for rule in side}
    largest = max(rule.log_prob for rule in side)
    if largest == -math.inf:
        return [rule.weight for rule in side]
    if scales == {"prob"}:
        # Shifting the exponents is exact, and keeps the sum from overflowing.
        _, exponent = math.frexp(max(rule.weight for rule in side))
        shifted = [math.ldexp(rule.weight, -exponent) for rule in side]
        total = math.fsum(shifted)
        return [weight / total for weight in shifted]
    if scales == {"cost"}:
        cheapest = min(rule.weight for rule in side)
        costs = [rule.weight - cheapest for rule in side]
        log_total = math.log2(math.fsum(math.exp2(-cost) for cost in costs))
        return [cost + log_total for cost in costs]
    # The largest is taken off first: beside 1e6, the log of the sum would lose its digits.
    logs = [rule.log_prob - largest for rule in side]
    log_total = math.log(math.fsum(map(math.exp, logs)))
    return [_on_scale_of(rule, log - log_total) for rule, log in zip(side, logs, strict=True)]


def _on_scale_of(rule: Rule, log_prob: float) -> float:
    if rule.scale == "prob":
        return math.exp(log_prob)
    return log_prob if rule.scale == "log" else 0.0 - log_prob / LN2

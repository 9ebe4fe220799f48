"""Slips that leave a rule with nothing to match, so that it would give zero and say nothing."""

from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import islice

from semichart._support.spelling import MAX_SEARCHES, near_miss
from semichart.deduction.notation.rules import Inference
from semichart.deduction.notation.terms import Predicate, predicate_of, spell_item
from semichart.errors import InputWarning


def slips(
    rules: Sequence[Inference], facts: Set[Predicate], unread: Iterable[str]
) -> Iterator[InputWarning]:
    """A warning for each item in a body that nothing proves, if something much like it is proved.

    `unread` are the names of the facts that the program never mentions. To have no facts of some
    kind is no slip by itself: the empty sentence has no words.
    """
    read = {predicate_of(item): item for rule in rules for item in rule.subgoals}
    heads = {predicate_of(rule.head) for rule in rules}
    unproved = [each for each in read if each not in heads and each not in facts]
    if not unproved:
        return
    names_in_use = {name for name, _ in read.keys() & facts}
    likely = sorted(heads | {fact for fact in facts if fact[0] not in names_in_use})
    names = {*unread, *(name for name, _ in likely)}
    for name, length in islice(unproved, MAX_SEARCHES):
        reason = f"nothing proves {spell_item(read[name, length])}, so its rule never fires"
        if others := [other - 1 for alike, other in likely if alike == name]:
            mend = f"elsewhere {name} has {others[0]} argument{'s' * (others[0] != 1)}"
            yield InputWarning(reason, mend=f"{mend}, not {length - 1}")
        elif name not in names_in_use and (near := near_miss(name, sorted(names))):
            yield InputWarning(reason, mend=f"did you mean {near}?")

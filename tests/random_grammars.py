"""Small seeded grammars with everything that makes parsing awkward, and sentences for them."""

import random

from semichart import Grammar, Rule, Terminal
from semichart.rule import Group

# "a" is both a label and a word, and nothing rewrites "Undefined".
LABELS = ["S", "A", "B", "a"]
WORDS = ["a", "b"]

KINDS = {
    "plain": {},
    "cycles": {"cycles": True},
    "empty": {"empty": True},
    "empty+cycles": {"empty": True, "cycles": True},
    "regular": {"regular": True},
    "everything": {"empty": True, "cycles": True, "regular": True},
}


def random_grammar(seed, *, empty=False, cycles=False, regular=False):
    """A grammar with long rules, words inside rules, duplicate rules and rules of weight zero.

    `empty` adds empty rules, `cycles` unary cycles, and `regular` groups. Empty rules and groups
    can make cycles of their own. The weights of a left side sum to well under one, so that sums
    over endless trees converge.
    """
    rng = random.Random(seed)

    def symbol():
        if rng.random() < 0.03:
            return "Undefined"
        return Terminal(rng.choice(WORDS)) if rng.random() < 0.3 else rng.choice(LABELS)

    def part(depth=0):
        if not regular or depth > 1 or rng.random() > 0.3:
            return symbol()
        options = [[part(depth + 1) for _ in range(rng.randint(1, 2))] for _ in range(2)]
        repeat = rng.choice(["", "?", "*", "+"])
        return Group(tuple(map(tuple, options[: rng.randint(1, 2) if repeat else 2])), repeat)

    sides = {label: [[Terminal(rng.choice(WORDS))]] for label in LABELS}
    for rank, label in enumerate(LABELS):
        for _ in range(rng.randint(1, 2)):
            sides[label].append([part() for _ in range(rng.choice([2, 2, 2, 3, 3, 4, 5]))])
        if (below := LABELS if cycles else LABELS[rank + 1 :]) and rng.random() < 0.5:
            sides[label].append([rng.choice(below)])
    if cycles:
        ring = rng.sample(LABELS, rng.randint(1, 3))
        for parent, child in zip(ring, ring[1:] + ring[:1], strict=True):
            sides[parent].append([child])
    for label in rng.sample(LABELS, rng.randint(1, 3)) if empty else ():
        sides[label].append([])

    rules = []
    for label, right_sides in sides.items():
        if rng.random() < 0.3:
            right_sides.append(rng.choice(right_sides))
        share = (0.4 if regular else 0.9) / len(right_sides)
        for rhs in right_sides:
            # Few distinct weights, so that trees tie and some duplicates are equal.
            rules.append(Rule(label, rhs, share * rng.choice([0, *[0.25, 0.5, 0.7, 1] * 4])))
    rng.shuffle(rules)
    return Grammar(rules, start="S")


def random_sentences(seed, lengths=(0, 1, 2, 3, 4, 5)):
    """One sentence of each length. With so few words, many of them parse."""
    rng = random.Random(seed)
    return [rng.choices(WORDS, k=length) for length in lengths]

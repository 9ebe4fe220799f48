"""Random symbols made of the pieces that text formats trip over."""

from hypothesis import strategies as st

PIECES = [
    *"abSNPu019 \t\n\r\0\\'\"|()[]{}?*+#%-<>:=,.;$`/ε→‘’‚“”„é猫",
    *["->", "-->", "::=", "''", "-LRB-", "-RRB-", "o'clock", "WP$", "\\u{41}", "%start", "[1]"],
    *["e\u0301", "\u0338", "\u212b", "\xa0", "\x85", "\u2028", "\ufeff", "\u200d", "\udc80", "😀"],
]


symbols = st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join)


def awkward_symbol(random):
    return "".join(random.choices(PIECES, k=random.choice([1, 1, 2, 2, 3, 5])))


def mutated(random, text):
    """The text with a few pieces put in, taken out or swapped."""
    for _ in range(random.randint(1, 4)):
        at = random.randint(0, len(text))
        text = text[:at] + random.choice(["", *PIECES]) + text[at + random.randint(0, 2) :]
    return text

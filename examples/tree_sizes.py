"""A semiring of your own: the fewest and the most rules in any tree of a sentence."""

import math

from semichart import CKYParser, Grammar, Rule

Range = tuple[float, float]


class TreeSizes:
    zero = (math.inf, -math.inf)
    one = (0, 0)

    def oplus(self, a: Range, b: Range) -> Range:
        return min(a[0], b[0]), max(a[1], b[1])

    def otimes(self, a: Range, b: Range) -> Range:
        return a[0] + b[0], a[1] + b[1]

    def lift(self, rule: Rule) -> Range:
        return 1, 1


if __name__ == "__main__":
    grammar = Grammar.from_string("S -> S S | S S S | 'la'")
    fewest, most = CKYParser(grammar, TreeSizes()).parse("la la la la la")
    print(f"The trees have {fewest} to {most} rules.")

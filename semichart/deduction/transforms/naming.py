"""Names for the items that a transformation brings in."""

from collections.abc import Iterable
from itertools import count

from semichart.deduction.notation.rules import Inference, names_in


class FreshNames:
    def __init__(self, rules: Iterable[Inference]) -> None:
        self._taken = names_in(rules)

    def like(self, stem: str) -> str:
        names = (f"{stem}{number if number > 1 else ''}" for number in count(1))
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        return name

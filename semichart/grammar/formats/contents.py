"""What a grammar file holds."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from semichart.rule import Rule


class Contents(NamedTuple):
    """The arguments of `Grammar`."""

    rules: Sequence[Rule]
    start: str
    labels: Mapping[str, str | None] = MappingProxyType({})
    unknown_words: str | None = None

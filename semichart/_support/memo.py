"""Keeping what is dear to build with the object that it was built from."""

import threading
from collections.abc import Callable, Hashable, Sequence
from functools import wraps
from typing import Any, TypeVar, TypeVarTuple, cast

T = TypeVar("T")
Ts = TypeVarTuple("Ts")
M = TypeVar("M", bound="Memo")


class Memo:
    """Remembers what is dear to build. Subclasses must leave it out when they are pickled."""

    def __init__(self) -> None:
        self._cache: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.RLock] = {}

    def _cached(self, key: Hashable, build: Callable[[], T]) -> T:
        """`build()`, run once for this key however many threads ask."""
        if key not in self._cache:
            with self._locks.setdefault(key, threading.RLock()):
                if key not in self._cache:
                    self._cache[key] = build()
        return cast(T, self._cache[key])


def remembered(build: Callable[[M, *Ts], T]) -> Callable[[M, *Ts], T]:
    """Make a function run once for each `Memo` that it is given, and any further arguments."""

    @wraps(build, updated=())
    def recall(owner: M, *args: *Ts) -> T:
        return owner._cached((build, *args), lambda: build(owner, *args))

    return recall


def map_distinct(function: Callable[[Any], T], values: Sequence[Any]) -> list[T]:
    """The function of each value, called once for an object that stands in many places."""
    results = {key: function(value) for key, value in {id(v): v for v in values}.items()}
    return [results[id(value)] for value in values]

"""Taking a value apart into its numbers, and putting one together again."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from semichart.semiring.compare import attributes, is_plain_class
from semichart.semiring.machine.tracing.arrays import symbolic_array
from semichart.semiring.machine.tracing.formula import UntraceableError
from semichart.semiring.machine.tracing.symbols import class_of, kind_of

MOST_NUMBERS = 128  # in a value: a pair of arrays of 64, or one of complex numbers
_DEEPEST = 8


class Form(NamedTuple):
    """All about a value but its numbers: its type, and the forms of its parts."""

    cls: type
    parts: tuple[Form, ...] = ()
    keys: tuple[Any, ...] = ()  # an object's attributes, or an array's shape

    def classes(self) -> list[type]:
        """The type of each of its numbers."""
        if kind_of(self.cls):
            return [self.cls]
        inner = [cls for part in self.parts for cls in part.classes()]
        return inner * math.prod(self.keys) if self.cls is np.ndarray else inner

    def __str__(self) -> str:
        if self.cls is np.ndarray:
            return f"an array of {'×'.join(map(str, self.keys))} {self.parts[0]}"
        return self.cls.__name__ + f"({', '.join(map(str, self.parts))})" * bool(self.parts)


def _itself(value: Any) -> Any:
    return value


def take_apart(
    value: Any,
    found: list[Any],
    state: Callable[[Any], tuple[type, dict[str, Any]]] = lambda v: (type(v), attributes(v)),
    depth: int = 0,
) -> Form:
    """The value's form. Its numbers are added to `found`. `state` looks into a user's object."""
    cls = class_of(value)
    if kind_of(cls):
        found.append(value)
        return Form(cls)
    if isinstance(value, np.ndarray) and cls.__name__ in ("ndarray", "SymbolicArray"):
        if not kind_of(value.dtype.type) or value.size > MOST_NUMBERS:
            raise _unfit(f"an array of {value.size:,} {value.dtype}")
        found += np.asarray(value).flat
        return Form(np.ndarray, (Form(value.dtype.type),), value.shape)
    if value is None:
        return Form(cls)
    keys: tuple[Any, ...] = ()
    if cls in (tuple, list) or (isinstance(value, tuple) and hasattr(cls, "_fields")):
        cls, parts = state(value)[0], value
    elif is_plain_class(cls) and not isinstance(value, numbers.Rational):
        cls, own = state(value)
        keys, parts = tuple(own), own.values()
    else:
        raise _unfit(f"a {cls.__name__}")
    if depth == _DEEPEST or len(found) + len(parts) > 2 * MOST_NUMBERS:
        raise _unfit("too much")
    return Form(cls, tuple(take_apart(part, found, state, depth + 1) for part in parts), keys)


def parts_of(value: Any) -> Iterator[Any]:
    """The value and all that is in it, down to its numbers and its arrays."""
    yield value
    if isinstance(value, tuple | list) or (
        not kind_of(class_of(value)) and is_plain_class(type(value))
    ):
        for part in value if isinstance(value, tuple | list) else attributes(value).values():
            yield from parts_of(part)


def put_together(
    form: Form, given: Iterator[Any], stand_in: Callable[[type], Any] = _itself
) -> Any:
    """A value of this form with the next numbers. With `stand_in`, a symbolic one."""
    cls = form.cls
    if kind_of(cls):
        return next(given)
    if cls is np.ndarray:
        entries = [next(given) for _ in range(math.prod(form.keys))]
        make = np.array if stand_in is _itself else symbolic_array
        return make(entries, form.parts[0].cls).reshape(form.keys)
    parts = [put_together(part, given, stand_in) for part in form.parts]
    if cls is list or cls is type(None):
        return parts if cls is list else None
    if issubclass(cls, tuple):
        return tuple.__new__(stand_in(cls), parts)
    value = object.__new__(stand_in(cls))
    for name, part in zip(form.keys, parts, strict=True):
        object.__setattr__(value, name, part)
    return value


def _unfit(what: str) -> UntraceableError:
    return UntraceableError(
        f"its values hold {what}; only bools, ints, floats and complex numbers are compiled, alone "
        "or in tuples, small classes, or NumPy arrays of up to 64"
    )

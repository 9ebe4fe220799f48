"""Comparing and sizing values of types that we know nothing about."""

import dataclasses
import gc
import math
import sys
from collections.abc import Mapping
from types import FunctionType, ModuleType
from typing import Any

import numpy as np


def close(a: Any, b: Any, tolerance: float = 0.0) -> bool:
    """Whether two values are equal, but for `tolerance` in the floats inside them."""
    if a is b:
        return True
    if isinstance(a, float | np.floating) or isinstance(b, float | np.floating):
        try:
            return bool(a == b) or math.isclose(a, b, rel_tol=tolerance, abs_tol=tolerance / 1e3)
        except (TypeError, ValueError, OverflowError):
            return False
    if hasattr(a, "shape") and hasattr(b, "shape") and hasattr(a, "tolist"):
        return close(a.tolist(), b.tolist(), tolerance)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(close(x, y, tolerance) for x, y in zip(a, b, strict=True))
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return a.keys() == b.keys() and all(close(a[key], b[key], tolerance) for key in a)
    if type(a) is type(b) and dataclasses.is_dataclass(a):
        names = [field.name for field in dataclasses.fields(a) if field.compare]
        return all(close(getattr(a, name), getattr(b, name), tolerance) for name in names)
    return bool(a == b)


def equal(a: Any, b: Any) -> bool:
    """`a == b`, also where that gives an array or the values hold arrays."""
    try:
        return bool(a == b)
    except (ValueError, RuntimeError):
        return close(a, b)


def size_in_bytes(value: object) -> int:
    """The memory that a value holds, apart from classes, functions and modules."""
    total, seen, pending = 0, set(), [value]
    while pending:
        part = pending.pop()
        if id(part) not in seen and not isinstance(part, type | ModuleType | FunctionType):
            seen.add(id(part))
            total += sys.getsizeof(part)
            pending += gc.get_referents(part)
    return total

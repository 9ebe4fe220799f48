"""Deciding whether a kernel runs as plain Python or compiled. The answers are the same."""

from __future__ import annotations

import sys
import threading
import time
import warnings
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from semichart._jit.fingerprint import fingerprint
from semichart._jit.rings import MachineValues, Ring
from semichart.semiring.machine.arithmetic import OBJECT, Operations

R = TypeVar("R")

# Seconds that a kernel may run as plain Python before it is compiled: about what loading Numba
# takes. Once Numba is loaded, a fifth of it.
INTERPRETER_BUDGET = 0.5

_lock = threading.Lock()
_shared: dict[str, _Kernels] = {}


def interpreted_only(function: Callable[..., None]) -> Any:
    """Mark a function that only runs on Python objects. Compiled, a call to it does nothing."""
    function.__interpreted_only__ = True  # type: ignore[attr-defined]
    return function


class _Kernels:
    """What is known of each kernel for one set of operations, whichever parsers use them."""

    def __init__(self, operations: Operations, key: str | None) -> None:
        self.operations, self.key = operations, key
        self.can_compile = operations.dtype != OBJECT
        self.compiled: dict[Hashable, Callable[..., Any]] = {}
        self.seconds_interpreted: dict[Hashable, float] = {}
        self._compiler: Any = None

    def compile(self, name: Hashable, kernel: Callable[..., Any], args: tuple[Any, ...]) -> None:
        from semichart._jit import compiler as jit

        with _lock:
            if self.can_compile and name not in self.compiled:
                self._compiler = self._compiler or jit.Compiler(self.operations, self.key)
                try:
                    self.compiled[name] = self._compiler.compile(kernel, args)
                except jit.UnsupportedError as error:
                    self.can_compile = False
                    warnings.warn(
                        "Numba cannot compile this semiring's oplus and otimes, so the parser runs "
                        f"as plain Python, a few hundred times as slowly. Numba says: {error}",
                        RuntimeWarning,
                        stacklevel=2,
                    )


def _kind(arg: Any) -> Any:
    """What may differ between calls of one kernel: the kind of chart, which comes first."""
    return (type(arg), type(arg[0])) if isinstance(arg, tuple) else None


class Engine:
    """Runs kernels over one set of operations.

    A kernel is a function of a `Ring`, then of numbers, arrays and named tuples of those. It may
    call other plain functions, and the methods of those tuples.
    """

    def __init__(self, operations: Operations) -> None:
        self.operations = operations
        self._ring = Ring(operations)
        key = None
        if operations.dtype != OBJECT:
            key = fingerprint(
                operations.zero, operations.oplus, operations.otimes, operations.dtype
            )
        self._kernels = _Kernels(operations, key)
        if key is not None:
            self._kernels = _shared.setdefault(key, self._kernels)

    def run(self, kernel: Callable[..., R], *args: Any, seconds: float) -> R:
        """`kernel(ring, *args)`, which would take about `seconds` as plain Python."""
        kernels, name = self._kernels, (kernel, *map(_kind, args))
        spent = kernels.seconds_interpreted.get(name, 0.0)
        budget = INTERPRETER_BUDGET / (5 if "numba" in sys.modules else 1)
        if name not in kernels.compiled and kernels.can_compile and spent + seconds >= budget:
            kernels.compile(name, kernel, args)
        if name in kernels.compiled and budget < np.inf:
            return kernels.compiled[name](args)  # type: ignore[no-any-return]
        began = time.perf_counter()
        result = kernel(self._ring, *map(self._as_python, args))
        kernels.seconds_interpreted[name] = spent + time.perf_counter() - began
        return result

    def _as_python(self, value: Any) -> Any:
        """Arrays whose entries come out as Python values, which is much the faster way."""
        if isinstance(value, tuple):
            return type(value)(*map(self._as_python, value))
        if not isinstance(value, np.ndarray) or value.dtype == OBJECT:
            return value
        if value.dtype == self.operations.dtype.base:
            return MachineValues(value, self.operations)
        return value.data

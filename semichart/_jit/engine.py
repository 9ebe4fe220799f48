"""Deciding whether a kernel runs as plain Python or compiled. The answers are the same."""

from __future__ import annotations

import sys
import threading
import time
import warnings
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, TypeVarTuple, cast

import numpy as np

from semichart._jit.fingerprint import fingerprint
from semichart._jit.rings import MachineValues, PythonRing, Ring
from semichart.semiring.machine.arithmetic import OBJECT, Operations

R = TypeVar("R")
Ts = TypeVarTuple("Ts")
F = TypeVar("F")

# Seconds that a kernel may run as plain Python before it is compiled: about what loading Numba
# takes. Once Numba is loaded, a fifth of it.
INTERPRETER_BUDGET = 0.5

_lock = threading.Lock()
_shared: dict[str, Engine] = {}


def interpreted_only(function: F) -> F:
    """Mark a function that only runs on Python objects. Compiled, a call to it does nothing."""
    function.__interpreted_only__ = True  # type: ignore[attr-defined]
    return function


def _kind(arg: object) -> object:
    """What may differ between calls of one kernel: the kind of chart, which comes first."""
    return (type(arg), type(arg[0])) if isinstance(arg, tuple) else None


class Engine:
    """Runs kernels over one set of operations, whichever parsers use them.

    A kernel is a function of a `Ring`, then of numbers, arrays and named tuples of those. It may
    call other plain functions, and the methods of those tuples.
    """

    def __init__(self, operations: Operations, key: str | None) -> None:
        self.operations, self._key = operations, key
        self._ring = PythonRing(operations)
        self._can_compile = operations.dtype != OBJECT
        self._compiled: dict[Hashable, Callable[..., Any]] = {}
        self._seconds_interpreted: dict[Hashable, float] = {}
        self._compiler: Any = None

    @staticmethod
    def of(operations: Operations) -> Engine:
        key = None
        if operations.dtype != OBJECT:
            key = fingerprint(
                operations.zero, operations.oplus, operations.otimes, operations.dtype
            )
        engine = Engine(operations, key)
        return engine if key is None else _shared.setdefault(key, engine)

    def run(self, kernel: Callable[[Ring, *Ts], R], *args: *Ts, seconds: float) -> R:
        """`kernel(ring, *args)`, which would take about `seconds` as plain Python."""
        name = (kernel, *map(_kind, args))
        spent = self._seconds_interpreted.get(name, 0.0)
        budget = INTERPRETER_BUDGET / (5 if "numba" in sys.modules else 1)
        if name not in self._compiled and self._can_compile and spent + seconds >= budget:
            self._compile(name, kernel, args)
        if name in self._compiled and budget < np.inf:
            return cast(R, self._compiled[name](args))
        began = time.perf_counter()
        result = kernel(self._ring, *map(self._as_python, args))
        self._seconds_interpreted[name] = spent + time.perf_counter() - began
        return result

    def _compile(self, name: Hashable, kernel: object, args: tuple[object, ...]) -> None:
        from semichart._jit.compiler import Compiler, UnsupportedError

        with _lock:
            if self._can_compile and name not in self._compiled:
                self._compiler = self._compiler or Compiler(self.operations, self._key)
                try:
                    self._compiled[name] = self._compiler.compile(kernel, args)
                except UnsupportedError as error:
                    self._can_compile = False
                    warnings.warn(
                        "Numba cannot compile this semiring's oplus and otimes, so the parser runs "
                        f"as plain Python, a few hundred times as slowly. Numba says: {error}",
                        RuntimeWarning,
                        stacklevel=2,
                    )

    def _as_python(self, value: object) -> Any:
        """Arrays whose entries come out as Python values, which is much the faster way."""
        if isinstance(value, tuple):
            return getattr(value, "_make", tuple)(map(self._as_python, value))
        if not isinstance(value, np.ndarray) or value.dtype == OBJECT:
            return value
        if value.dtype == self.operations.dtype.base:
            return MachineValues(value, self.operations)
        return value.data

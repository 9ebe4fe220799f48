"""Compiling a kernel, with every Python function that it calls, for one semiring."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType
from typing import Any

import numba
from numba import types
from numba.core.errors import NumbaError
from numba.extending import overload_method

from semichart.parser.compile import pointers, rings, vectors
from semichart.parser.compile.fingerprint import names_in
from semichart.semiring.arithmetic import Operations

_compiled_helpers: dict[Any, Any] = {rings.lowest_bit: vectors.lowest_bit}


class UnsupportedError(Exception):
    """Numba cannot compile the semiring's operations."""


def _copy(function: FunctionType, compiled: dict[Any, Any]) -> FunctionType:
    """The function, but calling compiled versions of the Python functions that it calls."""

    def replaced(value: Any) -> Any:
        return _compile(value, compiled) if isinstance(value, FunctionType) else value

    known = function.__globals__
    scope = {name: replaced(known[name]) for name in names_in(function.__code__) if name in known}
    scope["__name__"] = function.__module__
    cells = tuple(CellType(replaced(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(function.__code__, scope, None, function.__defaults__, cells)


def _compile(function: Any, compiled: dict[Any, Any]) -> Any:
    if not isinstance(function, FunctionType):
        return function
    if function not in compiled:
        compiled[function] = function  # ends a recursion, which Numba then declines
        if getattr(function, "__interpreted_only__", False):
            compiled[function] = numba.njit(**vectors.INLINED)(lambda *args: None)
        else:
            compiled[function] = numba.njit(**vectors.INLINED)(_copy(function, compiled))
    return compiled[function]


@cache
def _allow_method(name: str) -> None:
    """Let compiled code call the method of this name on whichever named tuple has one."""

    def resolve(owner: Any, *args: Any) -> Any:
        method = getattr(owner.instance_class, name, None)
        if not isinstance(method, FunctionType):
            return None
        compiled = _compile(method, _compiled_helpers)
        return lambda owner, *args: compiled(owner, *args)

    options = {"forceinline": True, "error_model": "numpy"}
    overload_method(types.NamedTuple, name, jit_options=options, strict=False)(resolve)


class Compiler:
    """Compiles kernels for one semiring. With a `key`, the code is kept for later processes."""

    def __init__(self, operations: Operations, key: str | None) -> None:
        self._operations, self._key = operations, key
        self._name = f"ring_{key or id(self)}"
        self._ring: Any = None

    def compile(self, kernel: Any, args: tuple[Any, ...]) -> Callable[..., Any]:
        """A function of a tuple like `args` that calls `kernel(ring, *args)`."""
        scope: dict[str, Any] = {"__name__": __name__}
        entry = FunctionType(_entry.__code__, scope)
        # Numba names cache files after this. Files of their own keep racing processes apart.
        shapes = "_".join(type(arg).__name__ for arg in args if isinstance(arg, tuple))
        entry.__qualname__ = f"{kernel.__name__}_{shapes}_{self._name}"
        options = {"nogil": True, "error_model": "numpy"}
        scope.update(
            kernel=_compile(kernel, _compiled_helpers),
            ring=self._compiled_ring(),
            with_tables=pointers.with_tables(max(self._operations.dtype.shape, default=1)),
        )
        for arg in args:
            for name, member in vars(type(arg)).items() if isinstance(arg, tuple) else ():
                if isinstance(member, FunctionType) and not name.startswith("_"):
                    _allow_method(name)
        try:
            return numba.njit(cache=self._key is not None, **options)(entry)  # type: ignore[no-any-return]
        except RuntimeError:  # there is no folder that can be written to
            return numba.njit(**options)(entry)  # type: ignore[no-any-return]

    def _compiled_ring(self) -> Any:
        if self._ring is None:
            operations, compiled = self._operations, dict[Any, Any]()
            try:
                self._ring = vectors.compiled_ring(
                    self._name,
                    operations,
                    _compile(operations.oplus, compiled),
                    _compile(operations.otimes, compiled),
                )
            except (NumbaError, TypeError, NotImplementedError) as error:
                raise UnsupportedError(str(error)) from error
        return self._ring


# `_entry` is only a pattern: each copy of it gets its own values for these.
kernel = ring = with_tables = Any


def _entry(args: Any) -> Any:
    return kernel(ring, *with_tables(args))  # type: ignore[operator]

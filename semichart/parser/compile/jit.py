"""Compiling a kernel, with every Python function that it calls, for one semiring."""

from __future__ import annotations

import hashlib
import inspect
import uuid
from collections.abc import Callable
from types import CellType, FunctionType
from typing import Any

import numba
from numba import types
from numba.core.errors import NumbaError
from numba.extending import overload_method

from semichart.parser.compile import pointers, rings, vectors
from semichart.parser.compile.fingerprint import names_in
from semichart.semiring.arithmetic import Operations


class UnsupportedError(Exception):
    """Numba cannot compile the semiring's operations."""


class _Copier:
    """Compiles copies of functions, in which each call to a Python function is to its own copy."""

    def __init__(self, options: dict[str, Any], known: dict[Any, Any]) -> None:
        self._options, self._compiled = options, known

    def compiled(self, value: Any) -> Any:
        if not isinstance(value, FunctionType):
            return value
        if value not in self._compiled:
            self._compiled[value] = value  # ends a recursion, which Numba then declines
            absent = getattr(value, "__interpreted_only__", False)
            copy = (lambda *args: None) if absent else self.copy(value)
            self._compiled[value] = _without_literals(numba.njit(**self._options)(copy))
        return self._compiled[value]

    def copy(self, function: FunctionType) -> FunctionType:
        known, names = function.__globals__, names_in(function.__code__)
        scope = {name: self.compiled(known[name]) for name in names if name in known}
        scope["__name__"] = function.__module__
        cells = [CellType(self.compiled(cell.cell_contents)) for cell in function.__closure__ or ()]
        return FunctionType(function.__code__, scope, None, function.__defaults__, tuple(cells))


def _without_literals(function: Any) -> Any:
    """Keep Numba from compiling a function again for each constant that it is called with."""
    find = function.get_call_template
    function.get_call_template = lambda args, names: find(tuple(map(types.unliteral, args)), names)
    return function


_helpers = _Copier(vectors.INLINED | {"forceinline": False}, {rings.lowest_bit: vectors.lowest_bit})
_methods: set[str] = set()


def _allow_methods(value: Any) -> None:
    """Let compiled code call the methods of the named tuples within `value`."""
    if isinstance(value, tuple):
        for name, member in vars(type(value)).items():
            if isinstance(member, FunctionType) and name[0] != "_" and name not in _methods:
                _methods.add(name)
                _allow_method(name, inspect.signature(member))
        for member in value:
            _allow_methods(member)


def _allow_method(name: str, signature: inspect.Signature) -> None:
    """Numba knows a method by name alone, so all of one name must take the same parameters."""

    def resolve(owner: Any, *args: Any) -> Any:
        method = getattr(owner.instance_class, name, None)
        return _helpers.copy(method) if isinstance(method, FunctionType) else None

    resolve.__signature__ = signature  # type: ignore[attr-defined]
    overload_method(types.NamedTuple, name, jit_options=vectors.INLINED, strict=False)(resolve)


class Compiler:
    """Compiles kernels for one semiring. With a `key`, the code is kept for later processes."""

    def __init__(self, operations: Operations, key: str | None) -> None:
        self._operations, self._key = operations, key
        self._name = f"ring_{key or uuid.uuid4().hex}"
        self._ring: Any = None

    def compile(self, kernel: Any, args: tuple[Any, ...]) -> Callable[..., Any]:
        """A function of a tuple like `args` that calls `kernel(ring, *args)`."""
        scope: dict[str, Any] = {"__name__": __name__}
        entry = FunctionType(_entry.__code__, scope)
        # Numba names cache files after this. Files of their own keep racing processes apart.
        kinds = hashlib.sha256(repr(numba.typeof(args)).encode()).hexdigest()[:8]
        entry.__qualname__ = f"{kernel.__name__}_{kinds}_{self._name}"
        options = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
        scope.update(
            kernel=_helpers.compiled(kernel),
            ring=self._compiled_ring(),
            with_tables=pointers.with_tables(max(self._operations.dtype.shape, default=1)),
        )
        _allow_methods(args)
        try:
            return numba.njit(cache=self._key is not None, **options)(entry)  # type: ignore[no-any-return]
        except RuntimeError:  # there is no folder that can be written to
            return numba.njit(**options)(entry)  # type: ignore[no-any-return]

    def _compiled_ring(self) -> Any:
        if self._ring is None:
            operations, copier = self._operations, _Copier(vectors.INLINED, {})
            try:
                self._ring = vectors.compiled_ring(
                    self._name,
                    operations,
                    copier.compiled(operations.oplus),
                    copier.compiled(operations.otimes),
                )
            except (NumbaError, TypeError, NotImplementedError) as error:
                raise UnsupportedError(str(error)) from error
        return self._ring


# `_entry` is only a pattern: each copy of it gets its own values for these.
kernel: Any = None
ring: Any = None
with_tables: Any = None


def _entry(args: Any) -> Any:
    return kernel(ring, *with_tables(args))

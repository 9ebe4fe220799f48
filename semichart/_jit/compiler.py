"""Compiling a kernel, with every Python function that it calls, for one semiring."""

import inspect
import uuid
from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType
from typing import Any

import numba
from numba import types
from numba.core.errors import NumbaError
from numba.extending import overload_method

from semichart._jit import pointers, rings, vectors
from semichart._jit.fingerprint import fingerprint, globals_of
from semichart.semiring.machine.arithmetic import Operations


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
        scope = {name: self.compiled(value) for name, value in globals_of(function).items()}
        scope["__name__"] = function.__module__
        cells = [CellType(self.compiled(cell.cell_contents)) for cell in function.__closure__ or ()]
        return FunctionType(function.__code__, scope, None, function.__defaults__, tuple(cells))


def _without_literals(function: Any) -> Any:
    """Keep Numba from compiling a function again for each constant that it is called with."""
    find = function.get_call_template
    function.get_call_template = lambda args, names: find(tuple(map(types.unliteral, args)), names)
    return function


_helpers = _Copier(vectors.INLINED | {"forceinline": False}, {rings.lowest_bit: vectors.lowest_bit})


def _tuple_classes(value: Any) -> list[Any]:
    """The classes of the named tuples within `value`."""
    if not isinstance(value, tuple):
        return []
    inner = [found for member in value for found in _tuple_classes(member)]
    return [type(value), *inner] if hasattr(value, "_fields") else inner


def _public_methods(owner: type) -> list[FunctionType]:
    members = vars(owner).items()
    return [m for name, m in members if isinstance(m, FunctionType) and name[0] != "_"]


@cache
def _allow_method(owner: type, method: FunctionType) -> None:
    """Let compiled code call a method of a class of named tuples."""

    def resolve(*args: Any) -> Any:
        return _helpers.copy(method)

    resolve.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    own_type = pointers.type_class(owner)
    overload_method(own_type, method.__name__, jit_options=vectors.INLINED, strict=False)(resolve)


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
        classes = _tuple_classes(args)
        methods = [(owner, method) for owner in classes for method in _public_methods(owner)]
        # A cache file names these classes, so one from before a class moved could not be read.
        layout = repr([numba.typeof(args), *((owner, owner._fields) for owner in classes)])
        key = self._key and fingerprint(self._key, kernel, layout, *(m for _, m in methods))
        entry.__qualname__ = f"{kernel.__name__}_{key or uuid.uuid4().hex}"
        options = {"nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
        scope.update(
            kernel=_helpers.compiled(kernel),
            ring=self._compiled_ring(),
            with_tables=pointers.with_tables(max(self._operations.dtype.shape, default=1)),
        )
        for owner, method in methods:
            _allow_method(owner, method)
        try:
            return numba.njit(cache=key is not None, **options)(entry)  # type: ignore[no-any-return]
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

"""NumPy arrays of numbers that may be symbolic.

They are arrays of objects, so NumPy's own code slices, stacks and multiplies them. What is added
here is the arithmetic of each entry, and the type that the real array would have had.
"""

from __future__ import annotations

import math
import operator
from functools import partial
from typing import Any

import numpy as np

from semichart.semiring.machine.tracing.formula import LIBRARY, UntraceableError
from semichart.semiring.machine.tracing.functions import (
    Function,
    ieee,
    in_order,
    nearest,
    with_sign,
)
from semichart.semiring.machine.tracing.symbols import (
    Symbolic,
    choose,
    class_of,
    converted,
    kind_of,
    library,
    path_of,
    result_class,
    steps_of,
)

# These only move entries about, or combine them by the operators.
_REARRANGING = """append block broadcast_to column_stack concatenate convolve diag diagonal dot
    einsum expand_dims flip hstack inner kron moveaxis ndim outer pad ravel repeat reshape roll
    shape size squeeze stack swapaxes tensordot tile transpose tril triu vstack"""
_PADDING = ("diag", "pad", "tril", "triu")  # these put in Python's own zeros
_INHERITED = """clip conj conjugate copy cumprod cumsum diagonal flatten max min mT ndim prod ravel
    repeat reshape shape size squeeze sum swapaxes T transpose""".split()  # noqa: SIM905
_MAKING = "arange empty eye identity linspace ones zeros"


class SymbolicArray(np.ndarray):
    """All entries are of one NumPy type, which is the array's `dtype`."""

    def __getattribute__(self, name: str) -> Any:
        # Of an array of objects, most other members would give something else than of the real one.
        if name[0] == "_" or name in _INHERITED or name in vars(SymbolicArray):
            return super().__getattribute__(name)
        if hasattr(np.ndarray, name):
            raise UntraceableError(f"it uses an array's {name}")
        raise AttributeError(name)

    @property
    def dtype(self) -> Any:
        return np.dtype(class_of(np.asarray(self).flat[0]) if self.size else float)

    @property  # type: ignore[misc]
    def real(self) -> Any:
        return _each(operator.attrgetter("real"), self) if self.dtype.kind == "c" else self

    @property  # type: ignore[misc]
    def imag(self) -> Any:
        return _each(operator.attrgetter("imag"), self)

    def __setitem__(self, where: Any, value: Any) -> None:
        if isinstance(where, SymbolicArray) and where.dtype == bool and np.ndim(value) == 0:
            where, value = ..., _where(where, value, self)
        np.asarray(self)[_known(where)] = np.asarray(symbolic_array(value, self.dtype))[()]

    def fill(self, value: Any) -> None:
        self[...] = value

    def dot(self, other: Any) -> Any:  # type: ignore[override]
        return _rearranging(np.dot)(self, symbolic_array(other))

    def mean(self, axis: Any = None) -> Any:  # type: ignore[override]
        total = self.sum(axis)
        return total / (self.size // getattr(total, "size", 1))

    def trace(self) -> Any:  # type: ignore[override]
        return self.diagonal().sum(-1)

    def __getitem__(self, where: Any) -> Any:
        return super().__getitem__(_known(where))

    def astype(self, dtype: Any, **_: Any) -> Any:  # type: ignore[override]
        return symbolic_array(self, dtype)

    def item(self, *index: Any) -> Any:
        return np.asarray(self).item(*index).item()

    def tolist(self) -> Any:
        return np.asarray(np.frompyfunc(lambda x: x.item(), 1, 1)(np.asarray(self))).tolist()

    def any(self, axis: Any = None) -> Any:  # type: ignore[override]
        return np.logical_or.reduce(self != 0, axis)

    def all(self, axis: Any = None) -> Any:  # type: ignore[override]
        return np.logical_and.reduce(self != 0, axis)


def _each(function: Function, array: Any) -> Any:
    """A copy, where NumPy would give a view; so it must not be written to."""
    result = symbolic_array(np.frompyfunc(function, 1, 1)(np.asarray(array)))
    np.ndarray.setflags(result, write=False)
    return result


def symbolic_array(given: Any, dtype: Any = None, *, copy: bool = True) -> Any:
    """What `np.array` would make."""
    entries = _objects(given)
    if dtype is None:
        dtype = np.result_type(*set(map(class_of, entries.flat)) or [float])
    cls = np.dtype(dtype).type
    if not kind_of(cls):
        raise UntraceableError(f"it makes an array of {cls.__name__}")
    array = np.empty(entries.shape, object)
    for index in np.ndindex(entries.shape):
        array[index] = converted(entries[index], cls)
    return array.view(SymbolicArray)


def _objects(given: Any) -> Any:
    """A plain array of objects, in which NumPy's numbers keep their types."""
    if isinstance(given, np.ndarray):
        plain = np.asarray(given)
        return np.fromiter(plain.flat, object, plain.size).reshape(plain.shape)
    if isinstance(given, list | tuple | range) and given:
        return np.stack(list(map(_objects, given)))
    return np.fromiter([given], object).reshape(())


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    return np.asarray(value) if isinstance(value, SymbolicArray) else value


def _known(index: Any) -> Any:
    """An index as NumPy takes it. No value may decide which entries are meant."""
    if type(index) is tuple:
        return tuple(map(_known, index))
    if not isinstance(index, SymbolicArray):
        return index
    if path_of(*np.asarray(index).flat):
        raise UntraceableError("it picks an array's entries by their values; use np.where")
    return np.asarray(index).astype(index.dtype)


def _wrapped(result: Any, dtype: Any = None) -> Any:
    if not isinstance(result, np.ndarray):
        return result
    array = symbolic_array(result, dtype)
    if result.dtype == object and {array.dtype.type} == set(map(class_of, result.flat)):
        array = result.view(SymbolicArray)  # it may be a view, and be written through
    return array if array.ndim else array[()]


def _where(condition: Any, yes: Any, no: Any) -> Any:
    # A Python number takes its type from the array beside it.
    sides = [x if kind_of(class_of(x)) else symbolic_array(x).dtype.type for x in (yes, no)]
    dtype = np.result_type(*(x if isinstance(x, type) else class_of(x)(1) for x in sides))
    operands = symbolic_array(condition), symbolic_array(yes, dtype), symbolic_array(no, dtype)
    return symbolic_array(np.frompyfunc(choose, 3, 1)(*_plain(operands)), dtype)


def _logaddexp(a: Any, b: Any) -> Any:
    larger = choose(a < b, b, a)
    gap = choose(a == b, a.__class__(0), -abs(a - b))  # two infinities have no difference
    return larger + ieee("log1p", ieee("exp", gap))


def _picking(beats: Function, *, keeps_nan: bool) -> Function:
    return lambda a, b: choose(beats(a, b) | ((a != a) if keeps_nan else (b != b)), a, b)


def _logical(combine: Function) -> Function:
    return lambda a, b: combine(converted(a, np.bool_), converted(b, np.bool_))


def _real_only(function: Function) -> Function:
    def checked(*values: Any) -> Any:
        if any(kind_of(class_of(value)) == "c" for value in values):
            raise UntraceableError("it takes an elementary function of a complex number")
        return function(*values)

    return checked


_OPERATORS = """add:add subtract:sub multiply:mul divide:truediv floor_divide:floordiv remainder:mod
    power:pow negative:neg positive:pos absolute:abs fabs:abs less:lt less_equal:le greater:gt
    greater_equal:ge equal:eq not_equal:ne bitwise_and:and_ bitwise_or:or_ bitwise_xor:xor
    invert:invert left_shift:lshift right_shift:rshift"""
_UFUNCS: dict[str, Function] = {
    **{a: getattr(operator, b) for a, b in (pair.split(":") for pair in _OPERATORS.split())},
    **{name: partial(ieee, name) for name in ("exp", "log", "log1p", "sqrt", "floor")},
    **{
        f"arc{name[1:]}" if name[0] == "a" else name: _real_only(partial(library, name, float))
        for name in [*LIBRARY.split(), "hypot"]
    },
    "logaddexp": _logaddexp,
    "logaddexp2": lambda a, b: _logaddexp(a * math.log(2), b * math.log(2)) / math.log(2),
    "maximum": _picking(operator.gt, keeps_nan=True),
    "minimum": _picking(operator.lt, keeps_nan=True),
    "fmax": _picking(operator.gt, keeps_nan=False),
    "fmin": _picking(operator.lt, keeps_nan=False),
    "logical_and": _logical(operator.and_),
    "logical_or": _logical(operator.or_),
    "logical_xor": _logical(operator.xor),
    "logical_not": lambda a: a == 0,
    "square": lambda a: a * a,
    "reciprocal": _real_only(lambda a: 1 / a),
    "conjugate": lambda a: a.conjugate(),
    "ceil": lambda a: operator.neg(ieee("floor", -a)),
    "rint": _real_only(lambda a: with_sign(nearest(a), a)),
    "sign": _real_only(lambda a: choose(a != a, a, converted(a > 0, a.cls) - (a < 0))),
    "copysign": with_sign,
    "isnan": lambda a: a != a,
    "isinf": _real_only(lambda a: abs(a) == math.inf),
    "isfinite": _real_only(lambda a: abs(a) < math.inf),
}
_UFUNCS["clip"] = lambda a, low, high: _UFUNCS["minimum"](_UFUNCS["maximum"](a, low), high)


def _on_entries(ufunc: np.ufunc, *entries: Any) -> Any:
    if not (path := path_of(*entries)):
        with np.errstate(all="ignore"):
            return ufunc(*entries)
    if ufunc.__name__ not in _UFUNCS:
        raise UntraceableError(f"it calls np.{ufunc.__name__}")
    classes = list(map(class_of, entries))
    common = result_class(_common, *classes)
    first, *rest = (converted(entry, common) for entry in entries)
    # A NumPy number on the left would only call the ufunc again.
    result = _UFUNCS[ufunc.__name__](
        Symbolic(path, common, *steps_of(path, first, kind_of(common))), *rest
    )
    return converted(result, result_class(ufunc, *classes))


def _common(*numbers: Any) -> Any:
    return np.result_type(*numbers).type(1)


def _apply(_: object, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """Any call of a NumPy ufunc in which an operand is symbolic."""
    (out,), dtype = options.pop("out", (None,)), options.pop("dtype", None)
    if options.pop("where", True) is not True or method == "at" or dtype is not None:
        raise UntraceableError(f"it calls np.{ufunc.__name__} with where=, dtype= or .at")
    arrays = [_objects(x if kind_of(class_of(x)) else symbolic_array(x)) for x in inputs]
    if ufunc is np.matmul:
        result = np.matmul(*arrays)
    else:
        if method != "__call__" and ufunc in (np.add, np.multiply) and method != "outer":
            arrays = [_objects(symbolic_array(arrays[0], np.zeros(1, inputs[0].dtype).sum().dtype))]
        each = np.frompyfunc(partial(_on_entries, ufunc), ufunc.nin, 1, identity=None)
        result = getattr(each, method)(*arrays, **options)
    if out is None:
        return _wrapped(result)
    out[...] = result
    return out


Symbolic.__array_ufunc__ = SymbolicArray.__array_ufunc__ = _apply  # type: ignore[method-assign, assignment]


def _rearranging(function: Function) -> Function:
    def stand_in(*arguments: Any, **options: Any) -> Any:
        if "out" in options or "dtype" in options:
            raise UntraceableError(f"it calls np.{function.__name__} with out= or dtype=")
        dtype = symbolic_array(arguments[0]).dtype if function.__name__ in _PADDING else None
        return _wrapped(function(*_plain(arguments), **options), dtype)

    return stand_in


def _by_method(name: str) -> Function:
    return lambda given, *rest, **options: getattr(symbolic_array(given), name)(*rest, **options)


def _making(function: Function) -> Function:
    def stand_in(*arguments: Any, **options: Any) -> Any:
        return symbolic_array(
            (np.zeros if function is np.empty else function)(*arguments, **options)
        )

    return stand_in


def _full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return symbolic_array(np.broadcast_to(_objects(fill_value), shape), dtype)


def _full_like(given: Any, fill_value: Any, dtype: Any = None) -> Any:
    array = symbolic_array(given, dtype)
    return _full(array.shape, fill_value, array.dtype)


def _as_array(given: Any, dtype: Any = None) -> Any:
    array = symbolic_array(given, dtype)
    return given if isinstance(given, SymbolicArray) and given.dtype == array.dtype else array


def _ignoring_errors(**settings: str) -> Any:
    if not set(settings.values()) <= {"ignore", "warn"}:
        raise UntraceableError("it has NumPy raise on floating-point errors")
    return np.errstate(**settings)  # type: ignore[arg-type]


def _isclose(a: Any, b: Any, rtol: Any = 1e-5, atol: Any = 1e-8) -> Any:
    a, b = symbolic_array(a), symbolic_array(b)
    return ((abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b)) | (a == b)


def _sort(given: Any) -> Any:
    if (array := symbolic_array(given)).ndim != 1:
        raise UntraceableError("it sorts an array of more than one axis")
    return symbolic_array(in_order(list(array)), array.dtype)


def _norm(given: Any) -> Any:
    return np.sqrt((abs(symbolic_array(given)) ** 2.0).sum())


class Ufunc:
    """Stands for a ufunc, which by itself would make an array of objects of a list of symbols."""

    def __init__(self, real: Function) -> None:
        self._real = real

    def __call__(self, *operands: Any, **options: Any) -> Any:
        arrays = (symbolic_array(x) if type(x) is list else x for x in operands)
        if getattr(self._real, "__name__", "") not in ("reduce", "accumulate"):
            arrays = (symbolic_array(x) if type(x) is tuple else x for x in arrays)
        elif type(operands[0]) is tuple:
            return self(list(operands[0]), *operands[1:], **options)
        return self._real(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._real, name)
        return Ufunc(found) if callable(found) else found


_METHODS = "all any clip copy cumprod cumsum max mean min prod sum trace"
STAND_INS: dict[object, Function] = {
    **{getattr(np, name): _rearranging(getattr(np, name)) for name in _REARRANGING.split()},
    **{getattr(np, name): _making(getattr(np, name)) for name in _MAKING.split()},
    **{getattr(np, name): _by_method(name) for name in _METHODS.split()},
    np.amax: _by_method("max"),
    np.amin: _by_method("min"),
    np.array: symbolic_array,
    np.asarray: _as_array,
    np.where: _where,
    np.real: lambda a: (symbolic_array(a) if isinstance(a, list | tuple) else a).real,
    np.imag: lambda a: (symbolic_array(a) if isinstance(a, list | tuple) else a).imag,
    np.isclose: _isclose,
    np.allclose: lambda *sides, **limits: bool(symbolic_array(_isclose(*sides, **limits)).all()),
    np.sort: _sort,
    np.linalg.norm: _norm,
    np.full: _full,
    np.full_like: _full_like,
    np.zeros_like: partial(_full_like, fill_value=0),
    np.empty_like: partial(_full_like, fill_value=0),
    np.ones_like: partial(_full_like, fill_value=1),
    np.array_equal: lambda a, b: (
        np.shape(a) == np.shape(b) and bool((symbolic_array(a) == b).all())
    ),
    np.isneginf: lambda a: np.equal(a, -math.inf),
    np.isposinf: lambda a: np.equal(a, math.inf),
    np.errstate: _ignoring_errors,
}

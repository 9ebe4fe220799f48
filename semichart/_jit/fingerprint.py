"""A name for what a function computes, under which its machine code can be kept."""

import dis
import hashlib
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType

import numpy as np


class _UnknownError(Exception):
    pass


def fingerprint(*parts: object) -> str | None:
    """A digest of code, and of the constants that it reads; None if one cannot be described."""
    try:
        description = [_compiler_sources(), *(text for p in parts for text in _describe(p, [], ()))]
    except (_UnknownError, ValueError):  # the latter from a closure's cell that is still empty
        return None
    return hashlib.sha256("\0".join(description).encode()).hexdigest()[:24]


def _names_in(code: CodeType) -> list[str]:
    """The globals and attributes that code refers to, in its inner functions too."""
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def globals_of(function: FunctionType) -> dict[str, object]:
    """The globals that a function reads, in its inner functions too."""
    known = function.__globals__
    return {name: known[name] for name in _global_names(function.__code__) if name in known}


@lru_cache(maxsize=512)
def _global_names(outermost: CodeType) -> list[str]:
    codes = [outermost]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    steps = (step for code in codes for step in dis.get_instructions(code))
    return [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]


@cache
def _compiler_sources() -> str:
    # These shape the code too, and Numba would notice a change in only one of them.
    files = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _describe(value: object, enclosing: list[object], names: tuple[str, ...]) -> Iterator[str]:
    value = getattr(value, "py_func", value)  # a function that the user has compiled already
    yield type(value).__name__
    if any(value is outer for outer in enclosing):
        return
    if value is None or isinstance(value, int | float | str | bytes | np.generic | np.dtype):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, BuiltinFunctionType | np.ufunc) or value in (int, float, bool):
        yield f"{getattr(value, '__module__', '')}.{value.__name__}"
    else:
        names, members = _members(value, names)
        yield f"{len(members)} {getattr(value, '_fields', '')}"
        for member in members:
            yield from _describe(member, [*enclosing, value], names)


def _members(value: object, names: tuple[str, ...]) -> tuple[tuple[str, ...], list[object]]:
    """What a compound value is made of. Of a module, only the attributes in `names` matter."""
    if isinstance(value, tuple):
        return names, list(value)
    if isinstance(value, CodeType):
        return names, [value.co_code, value.co_consts, value.co_names, value.co_argcount]
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in ("math", "numpy", "operator"):
            return names, [value.__name__]
        return names, [(name, vars(value)[name]) for name in names if name in vars(value)]
    if isinstance(value, FunctionType):
        names = tuple(_names_in(value.__code__))
        cells = tuple(cell.cell_contents for cell in value.__closure__ or ())
        used = tuple(globals_of(value).items())
        return names, [value.__code__, value.__defaults__, cells, used]
    raise _UnknownError

"""Stand-ins for a user's functions, classes and objects, so that tracing can touch none of them.

Traced code reaches the world only through `Sandbox.admit`. That lets in plain data and functions
that are known to be pure, copies whatever is written in Python, and bars the rest: a random
generator, a file, a clock. It notes all that was read, so that a later change is seen, and
`check_untouched` finds any write.
"""

from __future__ import annotations

import builtins
import dis
import enum
import functools
import inspect
import itertools
import operator
import sys
import types
from abc import ABC
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Generic, NoReturn, Protocol

import numpy as np

from semichart.semiring.compare import attributes, is_plain_class
from semichart.semiring.machine.tracing import arrays, functions
from semichart.semiring.machine.tracing.formula import UntraceableError
from semichart.semiring.machine.tracing.symbols import class_of, kind_of

_DATA = (type(None), str, bytes, range, slice, type(...), type(NotImplemented), types.UnionType)
_PURE = """abs all any bin callable dict divmod enumerate filter frozenset getattr hasattr
    isinstance issubclass iter len list map next object range reversed set setattr slice str
    sum super tuple zip"""
_PURE_MODULES = (
    "math",
    "cmath",
    "_operator",
    "operator",
    "itertools",
    "numbers",
    "collections.abc",
)
_LET_IN = [*(getattr(builtins, name) for name in _PURE.split()), tuple.__new__, np.ndarray]
_LET_IN += [partial, functools.reduce, sys.modules["dataclasses"].replace, np.finfo, np.iinfo]
_LET_IN += [sys.float_info, np.issubdtype]
_STAND_INS = {id(real): own for real, own in (functions.STAND_INS | arrays.STAND_INS).items()}
_STAND_INS |= {id(real): real for real in _LET_IN}
_LARGEST_ARRAY = 4096
_ABSENT = object()
_OWN_TO_A_CLASS = ("__dict__", "__weakref__", "__slots__", "__abstractmethods__", "__hash__")
_AS_THEY_ARE = ("__module__", "__doc__", "__match_args__", "_fields")


class Barred:
    """Stands for what traced code must not use. It may be passed about, but no more."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise UntraceableError(f"it uses {self._name}, which may do more than compute a value")

    __call__ = __getattr__ = __bool__ = __eq__ = __iter__ = __len__ = __hash__ = _refuse
    __getitem__ = __setitem__ = __contains__ = __enter__ = __exit__ = __next__ = _refuse


class Sandbox:
    def __init__(self) -> None:
        self._stand_ins: dict[int, Any] = {}
        self._originals: dict[int, Any] = {}
        self.constants: dict[int, Any] = {}  # by id, all that the code was given
        self.tests_identity = False  # whether any of the code has an `is` that values may reach
        # Each gives some objects, and is held against those that it gave at first.
        self._reads: list[tuple[Callable[[], list[Any]], list[Any]]] = []
        self._copies: list[tuple[Callable[[], list[Any]], list[Any], str]] = []

    def is_current(self) -> bool:
        """Whether all that the traced code read is still as it was."""
        return all(_same(read(), before) for read, before in self._reads)

    def check_untouched(self) -> None:
        for read, before, name in self._copies:
            if not _same(read(), before):
                raise UntraceableError(f"it changes {name}; keep oplus and otimes free of effects")

    def admit(self, value: Any, name: str = "") -> Any:
        """What traced code gets in place of `value`."""
        if kind_of(type(value)) or type(value) in _DATA:
            self.constants[id(value)] = value
            return value
        if id(value) not in self._stand_ins:
            name = name or getattr(value, "__name__", type(value).__name__)
            self._stand_ins[id(value)] = Barred(name)  # ends a container that holds itself
            self._note(value, self._stand_in(value, name))
        return self._stand_ins[id(value)]

    def original(self, stand_in: Any) -> Any:
        return self._originals.get(id(stand_in), stand_in)

    def state(self, stand_in: Any) -> tuple[type, dict[str, Any]]:
        """The real class and the attributes of an object in the sandbox."""
        own = {name: getattr(stand_in, name) for name in attributes(self.original(stand_in))}
        return self.original(type(stand_in)), own

    def _note(self, value: Any, stand_in: Any) -> None:
        self._stand_ins[id(value)], self._originals[id(stand_in)] = stand_in, value
        self.constants[id(value)] = value

    def _read(self, get: Callable[[], Any], name: str) -> Any:
        value = get()
        self._reads.append((lambda: [get()], [value]))
        return value if value is _ABSENT else self.admit(value, name)

    def _watched(self, copy: Any, contents: Callable[[Any], list[Any]], name: str) -> Any:
        self._copies.append((partial(contents, copy), contents(copy), name))
        return copy

    def _stand_in(self, value: Any, name: str) -> Any:
        cls, admit = type(value), self.admit
        if id(value) in _STAND_INS or _is_inert(value):
            return _STAND_INS.get(id(value), value)
        if cls is np.ufunc:
            return arrays.Ufunc(value)
        if value is type:
            return self._class_of
        if value is __import__:
            return lambda *arguments: admit(__import__(*arguments))
        if isinstance(value, type):
            return self._class(value, name)
        if cls is types.FunctionType:
            copy = functools.cache(partial(self._function, value))
            lazy = lambda *args, **options: copy()(*args, **options)  # noqa: E731
            self._reads.append((partial(_members, value), _members(value)))
            vars(lazy).update({key: admit(part, key) for key, part in vars(value).items()})
            return self._watched(lazy, _members, name)
        if cls is types.MethodType:
            return cls(admit(value.__func__, name), admit(value.__self__, "self"))
        if cls in (staticmethod, classmethod):
            return cls(admit(value.__func__))
        if cls in (property, functools.cached_property):
            return property(admit(getattr(value, "fget", None) or value.func))
        if cls is partial:
            return partial(admit(value.func), *admit(value.args), **admit(value.keywords))
        if isinstance(value, tuple) and (cls is tuple or hasattr(cls, "_fields")):
            return tuple.__new__(admit(cls), [admit(part, name) for part in value])
        if cls in (list, dict, set, frozenset):
            self._reads.append((partial(_contents, value), _contents(value)))
            parts = map(partial(admit, name=name), value.items() if cls is dict else value)
            return self._watched(cls(parts), _contents, name)
        if cls is np.ndarray and kind_of(value.dtype.type) and value.size <= _LARGEST_ARRAY:
            self._reads.append((lambda: [value.tobytes()], [value.tobytes()]))
            return self._watched(arrays.symbolic_array(value), _entries, name)
        if cls.__name__ in ("CPUDispatcher", "_lru_cache_wrapper"):
            # These hold on to what their function once read, so it must read nothing that varies.
            inner = value.__wrapped__
            return admit(inner) if _reads_only_libraries(inner) else Barred(name)
        if cls in (types.ModuleType, types.SimpleNamespace):
            look = lambda _, key: self._attribute(value, key, f"{name}.{key}")  # noqa: E731
            return self._watched(type(name, (), {"__getattr__": look})(), _members, name)
        if is_plain_class(cls) and isinstance(twin := admit(cls), type):
            self._reads.append((lambda: [type(value)], [cls]))
            return self._watched(object.__new__(twin), _members, name)
        return Barred(name)

    def _class_of(self, thing: Any) -> Any:
        cls = np.ndarray if type(thing) is arrays.SymbolicArray else class_of(thing)
        return cls if id(cls) in self._originals else self.admit(cls)

    def _attribute(self, owner: object, key: str, name: str) -> Any:
        found = self._read(partial(getattr, owner, key, _ABSENT), name)
        if found is _ABSENT:
            raise AttributeError(name)
        return found

    def _function(self, function: types.FunctionType) -> types.FunctionType:
        """The same code, whose globals and cells hold stand-ins."""
        try:
            _check_code(function.__code__)
        except UntraceableError:
            if (function.__module__ or "").partition(".")[0] in (*sys.stdlib_module_names, "numpy"):
                raise UntraceableError(
                    f"it calls {function.__module__}.{function.__qualname__}"
                ) from None
            raise
        self.tests_identity |= _tests_identity(function)
        sandbox, names = self, function.__code__.co_freevars

        class Globals(dict[str, Any]):
            def __missing__(self, key: str) -> Any:
                own: Any = function
                get = lambda: own.__globals__.get(key, own.__builtins__.get(key, _ABSENT))  # noqa: E731
                if (found := sandbox._read(get, key)) is _ABSENT:
                    raise NameError(key)
                self[key] = found
                return found

        closure = zip(function.__closure__ or (), names, strict=True)
        cells = tuple(types.CellType(self._read(partial(_held, c), name)) for c, name in closure)
        scope = Globals(__builtins__={"__import__": self.admit(__import__)})
        defaults = self._read(lambda: function.__defaults__, "a default argument")
        copy = types.FunctionType(function.__code__, scope, None, defaults, cells)
        copy.__kwdefaults__ = self._read(lambda: function.__kwdefaults__, "a default argument")
        self._reads.append((lambda: [function.__code__], [function.__code__]))
        return copy

    def _class(self, cls: type, name: str) -> Any:
        """A twin of a class that is written in Python."""
        if kind_of(cls):
            return functions.NumberClass(cls.__name__, (), {"real_class": cls})
        if issubclass(cls, BaseException):
            return Exception
        if not (is_plain_class(cls) or (issubclass(cls, tuple) and hasattr(cls, "_fields"))):
            return Barred(name)
        sandbox, marks = self, (Generic, Protocol, ABC, object)
        bases = tuple(self.admit(base) for base in cls.__bases__ if base not in marks)
        if not all(isinstance(base, type) for base in bases):
            return Barred(name)

        def look_up(instance: object, key: str) -> Any:
            real = sandbox._originals.get(id(instance))
            if real is not None and not isinstance(real, tuple) and key not in _dict_of(instance):
                own = sandbox._read(lambda: attributes(real).get(key, _ABSENT), f"self.{key}")
                if own is not _ABSENT:
                    return own
            return object.__getattribute__(instance, key)

        members: dict[str, Any] = {"__getattribute__": look_up, "__hash__": None}
        for key, member in vars(cls).items():
            if key in _AS_THEY_ARE or key.startswith("__dataclass_") or _is_field(member):
                members[key] = member
            elif key not in _OWN_TO_A_CLASS and type(member) is not types.MemberDescriptorType:
                members[key] = _Member(partial(self._member, cls, key))
        if members["__getattribute__"] is not look_up:
            return Barred(name)
        members.pop("__init_subclass__", None)
        twin = type(cls.__name__, bases, members)
        self._reads.append((lambda: [len(vars(cls))], [len(vars(cls))]))
        return self._watched(twin, _members, name)

    def _member(self, cls: type, key: str) -> Any:
        return self._read(partial(vars(cls).get, key), f"{cls.__name__}.{key}")


class _Member:
    """A member of a twin class. It is admitted when it is first used, as most never are."""

    def __init__(self, admit: Callable[[], Any]) -> None:
        self._admit = functools.cache(admit)

    def __get__(self, instance: object, owner: type) -> Any:
        member = self._admit()
        bind = getattr(type(member), "__get__", None)
        return bind(member, instance, owner) if bind else member


def _is_inert(value: Any) -> bool:
    """Whether it neither changes nor does anything but compute."""
    cls = type(value)
    if isinstance(value, enum.Enum | enum.EnumType):
        members = vars(value if isinstance(value, type) else cls)
        own = [] if isinstance(value, type) else [key for key in vars(value) if key[0] != "_"]
        return not (
            own or any(callable(member) for key, member in members.items() if key[0] != "_")
        )
    if cls is types.BuiltinFunctionType or isinstance(value, type):
        is_abstract = value in (np.generic, np.number, np.floating, np.integer)
        return is_abstract or value.__module__ in _PURE_MODULES
    return isinstance(value, np.dtype | operator.itemgetter | operator.attrgetter)


def _is_field(member: object) -> bool:
    return type(member).__name__ == "_tuplegetter"


def _instructions(code: types.CodeType) -> Iterator[tuple[dis.Instruction, dis.Instruction]]:
    """Each instruction with the one before it, in inner functions too."""
    steps = list(dis.get_instructions(code))
    yield from zip(steps[1:], steps, strict=False)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


@functools.lru_cache(maxsize=256)
def _check_code(code: types.CodeType) -> None:
    """Refuse what stand-ins could not notice."""
    for step, before in _instructions(code):
        problem = None
        is_outer = step.opname.endswith("_GLOBAL") or step.argval in code.co_freevars
        if step.opname.startswith(("STORE_", "DELETE_")) and is_outer and "ATTR" not in step.opname:
            problem = f"sets {step.argval}; keep oplus and otimes free of effects"
        elif before.opname == "PUSH_EXC_INFO" and step.opname != "WITH_EXCEPT_START":
            problem = "has a try statement; test with an if instead"
        elif step.opname == "IS_OP" and kind_of(type(before.argval)) and "CONST" in before.opname:
            problem = f"tests `is {before.argval}`; use == instead"
        elif step.argval in ("__dict__", "__globals__", "__closure__", "__func__"):
            problem = f"uses {step.argval}"
        elif step.argval == "__class__" and {"bool", "int", "float", "complex"} & {*code.co_names}:
            problem = "uses __class__; use isinstance instead"
        elif (before.argval, step.argval) == ("dtype", "type"):
            problem = "uses dtype.type; compare the dtype itself"
        if problem:
            raise UntraceableError(f"{code.co_name} {problem}")


def _tests_identity(function: types.FunctionType) -> bool:
    """Whether it has an `is`, other than of classes or with a member such as `Mode.SUM`."""
    for (_, owner), (step, before) in itertools.pairwise(_instructions(function.__code__)):
        if step.opname == "IS_OP" and before.argval != "__class__":
            is_member = (owner.opname, before.opname) == ("LOAD_GLOBAL", "LOAD_ATTR")
            if not (
                is_member and isinstance(function.__globals__.get(owner.argval), enum.EnumType)
            ):
                return True
    return False


def _reads_only_libraries(function: Any) -> bool:
    if not inspect.isfunction(function):
        return False
    read = inspect.getclosurevars(function)
    outer = [*read.nonlocals.values(), *read.globals.values()]
    return all(
        x is np
        or getattr(x, "__name__", "") in _PURE_MODULES
        or _is_inert(x)
        or type(x) is np.ufunc
        for x in outer
    )


def _held(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _EMPTY_CELL


_EMPTY_CELL = Barred("a variable that is not yet set")


def _same(now: list[Any], before: list[Any]) -> bool:
    def same(a: object, b: object) -> bool:
        return a is b or (type(a) is type(b) and type(a) in (int, bytes) and a == b)

    return len(now) == len(before) and all(map(same, now, before))


def _contents(container: Any) -> list[Any]:
    return [*container, *(container.values() if isinstance(container, Mapping) else ())]


def _dict_of(stand_in: object) -> dict[str, Any]:
    found: dict[str, Any] = object.__getattribute__(stand_in, "__dict__")
    return found


def _members(stand_in: object) -> list[Any]:
    return _contents(vars(stand_in) if type(stand_in) is type else _dict_of(stand_in))


def _entries(array: Any) -> list[Any]:
    return list(np.asarray(array).flat)

"""The shortcut of a user's own semiring: its ⊕ and ⊗ as formulas, over values packed as bits.

It mirrors Python to the letter. Zero has a pattern of its own, and never reaches an operation. If
values come in several forms (an int here, a float there), each begins with the number of its form,
and the operations are traced for every pair of forms. So an answer keeps its type as well.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from types import NoneType
from typing import Any

import numpy as np
from typing_extensions import override

from semichart._support.graphs import reachable
from semichart._support.memo import map_distinct
from semichart.semiring.compare import close, defines_equality, is_plain_class
from semichart.semiring.machine.arithmetic import Array, InexactError, Operations, Shortcut, Value
from semichart.semiring.machine.tracing.forms import (
    MOST_NUMBERS,
    Form,
    parts_of,
    put_together,
    take_apart,
)
from semichart.semiring.machine.tracing.formula import (
    Formula,
    Graph,
    UntraceableError,
    bits_of,
    float_of,
)
from semichart.semiring.machine.tracing.paths import Traced, Tracer
from semichart.semiring.machine.tracing.sandbox import Sandbox
from semichart.semiring.machine.tracing.symbols import Path, Symbolic, class_of, kind_of, steps_of

Bits = tuple[int, ...]

ZERO_BITS = 0x7FF7_FFFF_FFFF_FFFF  # a NaN that no arithmetic gives; as an integer, it is a fault
_MOST_FORMS = 8
_SAMPLES = 4


class RefusedError(InexactError):
    """The values would do, but the operations cannot be compiled."""


class TracedShortcut(Shortcut[Bits]):
    """Raises `InexactError`, with the reason, if the operations must run as Python."""

    def __init__(self, own: Operations, *weights: Array) -> None:
        self._own, self._sandbox = own, Sandbox()
        self._returned: list[Value] = []  # all that is in the operations' results
        values = [value for array in weights for value in array.tolist() if value is not own.zero]
        try:
            by_form = _by_form(values or [own.zero])
        except UntraceableError as error:
            raise InexactError(str(error)) from None
        self.forms, self._forms_given = list(by_form), len(by_form)
        try:
            formulas = self._trace_until_closed()
            self._check_identities(values)
        except UntraceableError as error:
            raise RefusedError(str(error)) from None
        zero, dtype = self._zero, np.dtype((np.int64, (self._width,)))
        oplus, otimes = (_Interpreted(formula, zero) for formula in formulas)
        self.operations = Operations(zero, oplus, otimes, dtype, formulas)
        self.commutes = formulas[1].is_symmetric()
        # Without `==` only identity tells objects apart, so a weight comes back as itself.
        is_bare = any(is_plain_class(f.cls) and not defines_equality(f.cls) for f in self.forms)
        self._weights = {self._packed(value): value for value in values if is_bare}
        step = len(values) // _SAMPLES + 1
        self._check([*(examples[0] for examples in by_form.values()), *values[step // 2 :: step]])

    @property
    def _zero(self) -> Bits:
        return ZERO_BITS, *[0] * (self._width - 1)

    @override
    def is_current(self) -> bool:
        return self._sandbox.is_current()

    def explain(self) -> list[str]:
        formulas = self.operations.formulas or ()
        lines = [f"Its operations were traced over {' and '.join(map(str, self.forms))}."]
        if any(form.cls is NoneType for form in self.forms[self._forms_given :]):
            lines.append("An operation gives None, though no rule does: is its `return` missing?")
        elif self._is_tagged:
            lines.append("Values that are all of one type would be faster.")
        if any(formula.code.fault is not None for formula in formulas):
            lines.append("If an operation would raise or overflow, that sentence runs as Python.")
        return lines

    @override
    def narrow(self, values: Array, exponents: Array | int = 0) -> Array:
        given, zero = values.tolist(), self._own.zero
        if self.forms == [Form(float)] and all(type(v) is float or v is zero for v in given):
            is_zero = np.array([value is zero for value in given], bool)
            floats = np.where(is_zero, 0.0, values).astype(float)
            return np.where(is_zero, ZERO_BITS, floats.view(np.int64))[:, None]
        return self.operations.pack(map_distinct(self._packed, given))

    @override
    def widen(self, value: Bits, exponent: int) -> Value:
        if value[0] == ZERO_BITS:
            return self._own.zero
        if value in self._weights:
            return self._weights[value]
        bits = iter(value)
        form = self.forms[next(bits) if self._is_tagged else 0]
        return put_together(form, (_number(cls, bits) for cls in form.classes()))

    def _packed(self, value: Value) -> Bits:
        if value is self._own.zero:
            return self.operations.zero
        numbers: list[Any] = []
        try:
            bits = [self.forms.index(take_apart(value, numbers))][: self._is_tagged]
        except (UntraceableError, ValueError):
            raise InexactError("a value is not of the form of the rules' weights") from None
        bits += [part for number in numbers for part in _bits(number)]
        if bits[:1] == [ZERO_BITS] or not all(-(2**63) <= part < 2**63 for part in bits):
            raise InexactError("a weight holds an integer of more than 64 bits")
        return (*bits, *[0] * (self._width - len(bits)))

    def _trace_until_closed(self) -> tuple[Formula, Formula]:
        """Trace again for as long as the operations give values of new forms."""
        while True:
            known = len(self.forms)
            if known > _MOST_FORMS:
                raise UntraceableError(
                    f"its values have no fixed shape: {', '.join(map(str, self.forms[:4]))}, …"
                )
            self._is_tagged = known > 1
            sizes = [sum(1 + (kind_of(c) == "c") for c in form.classes()) for form in self.forms]
            self._width = max(self._is_tagged + max(sizes), 1)
            if max(sizes) > MOST_NUMBERS:
                raise UntraceableError(f"its values hold more than {MOST_NUMBERS} numbers")
            formulas = self._trace("oplus"), self._trace("otimes")
            if len(self.forms) == known:
                return formulas

    def _trace(self, name: str) -> Formula:
        tracer, numbered = Tracer(self._sandbox), list(enumerate(self.forms))
        g = tracer.graph
        traced: Traced | None = None
        try:
            operation = self._sandbox.admit(getattr(self._own, name))
            for (i, first), (j, second) in itertools.product(numbered, repeat=2):
                case = tracer.explore(partial(self._call, operation, first, second))
                tags = g.input(0, "i"), g.input(self._width, "i")
                applies = g("and", *map(partial(g, "eq"), tags, map(g.literal, (i, j))))
                traced = case if traced is None else _either(g, applies, case, traced)
        except UntraceableError as error:
            raise UntraceableError(f"in {name}, {error}") from None
        except RecursionError:
            raise UntraceableError(f"{name} takes too long a chain of steps") from None
        assert traced
        outputs, fault = traced
        if outputs is None:
            given = " and ".join(map(str, self.forms))
            raise UntraceableError(
                f"tracing {name} over {given} ends in {tracer.errors[0]!r}; "
                "see that lift gives the kind of value that it expects"
            )
        return g.formula([*outputs, *[g.literal(0)] * self._width][: self._width], fault)

    def _call(
        self, operation: Callable[..., Any], first: Form, second: Form, path: Path
    ) -> list[int]:
        g, sandbox = path.graph, self._sandbox
        operands = []
        for form, offset in (first, 0), (second, self._width):
            inputs = (g.input(index, "i") for index in itertools.count(offset + self._is_tagged))
            symbols = (_symbol(path, cls, inputs) for cls in form.classes())
            operands.append(put_together(form, symbols, sandbox.admit))
        before = list(map(self._seen, operands))
        result = operation(*operands)
        if before != list(map(self._seen, operands)):
            raise UntraceableError("it changes its arguments; return a new value instead")
        if result is sandbox.admit(self._own.zero):
            return list(map(g.literal, self._zero))
        numbers: list[Any] = []
        form = take_apart(result, numbers, sandbox.state)
        self._returned += map(sandbox.original, parts_of(result))
        if form not in self.forms:
            self.forms.append(form)
        outputs = [g.literal(self.forms.index(form))][: self._is_tagged]
        outputs += [step for number in numbers for step in _as_bits(path, number)]
        if not self._is_tagged and numbers and kind_of(class_of(numbers[0])) == "i":
            path.fault(g("eq", outputs[0], g.literal(ZERO_BITS)))
        outputs += [g.literal(0)] * (self._width - len(outputs))
        zero: Any = self._own.zero
        if isinstance(zero, int) and form.cls is type(zero) and -5 <= zero <= 256:
            # Python has only one of each small number, so a result that equals zero is zero.
            is_zero = g("eq", outputs[self._is_tagged], g.literal(int(zero)))
            zeros = list(map(g.literal, self._zero))
            outputs = [g("select", is_zero, *pair) for pair in zip(zeros, outputs, strict=True)]
        return outputs

    def _seen(self, value: Any) -> tuple[Form, list[object]]:
        numbers: list[Any] = []
        form = take_apart(value, numbers, self._sandbox.state)
        return form, [getattr(number, "steps", None) for number in numbers]

    def _check_identities(self, weights: list[Value]) -> None:
        """A symbol is never a constant, so the operations must not tell one by `is`."""
        sandbox = self._sandbox
        telling = {
            key: constant
            for key, constant in sandbox.constants.items()
            if constant is not self._own.zero and constant is not None
            if sandbox.tests_identity
            or (is_plain_class(type(constant)) and not defines_equality(type(constant)))
        }
        if not telling:
            return
        # Python has only one of each truth value and of each small integer.
        shared = (bool, int) if int in self._classes() else (bool,)
        met = set(map(id, self._returned))
        met |= {id(part) for weight in weights for part in parts_of(weight)}
        for key, constant in telling.items():
            if key in met or (type(constant) in shared and -5 <= constant <= 256):
                raise UntraceableError(
                    f"its operations may tell {constant!r} by its identity; "
                    "compare values with ==, and give their class an __eq__"
                )

    def _classes(self) -> set[type]:
        return {form.cls for form in reachable(self.forms, lambda form: form.parts)}

    def _check(self, samples: Sequence[Value]) -> None:
        """Hold the formulas against the operations themselves, which are now known to be pure."""
        for name in "otimes", "oplus":
            results = []
            for a, b in [*itertools.pairwise([*samples, samples[0]]), (samples[-1],) * 2]:
                if a is self._own.zero or b is self._own.zero:
                    return
                operands = self._packed(a), self._packed(b)
                try:
                    ours = self.widen(getattr(self.operations, name)(*operands), 0)
                except InexactError:
                    continue
                if not _agrees(ours, partial(getattr(self._own, name), a, b)):
                    raise RefusedError(
                        f"tracing {name} did not give what it gives for {a!r}, {b!r}"
                    )
                results.append(ours)
            if not results:
                raise InexactError(f"on the rules' weights, {name} raises or passes 64 bits")
            samples = [*samples, *[value for value in results if value is not self._own.zero][:2]]


class _Interpreted:
    """A formula as an operation in Python, for inputs too small to compile for."""

    def __init__(self, formula: Formula, zero: Bits) -> None:
        self._formula, self._zero = formula, zero

    def __call__(self, a: Bits, b: Bits) -> Any:
        if (result := self._run(*a, *b)) is None:
            raise InexactError
        return self._zero if result[0] == ZERO_BITS else result

    @cached_property
    def _run(self) -> Callable[..., Any]:
        return self._formula.as_python()


def _either(g: Graph, applies: int, case: Traced, others: Traced) -> Traced:
    """One pair of forms, or the others. They mostly share their steps already."""
    fault = g("select", applies, case[1], others[1])
    if case[0] is None or others[0] is None:
        return case[0] or others[0], fault
    return [g("select", applies, *pair) for pair in zip(case[0], others[0], strict=False)], fault


def _by_form(values: list[Value]) -> dict[Form, list[Value]]:
    by_form: dict[Form, list[Value]] = {}
    for value in {type(v) if kind_of(type(v)) else id(v): v for v in values}.values():
        by_form.setdefault(take_apart(value, []), []).append(value)
    return by_form


def _agrees(ours: Value, compute: Callable[[], Value]) -> bool:
    found: list[Any] = []
    expected: list[Any] = []
    try:
        with np.errstate(all="ignore"):
            if take_apart(ours, found) != take_apart(compute(), expected):
                return False
    except (Exception, UntraceableError):
        return False
    pairs = zip(found, expected, strict=True)
    return all(close(x, y, 1e-9) or (x != x and y != y) for x, y in pairs)


def _bits(number: Any) -> list[int]:
    kind = kind_of(type(number))
    if kind == "c":
        return [bits_of(float(number.real)), bits_of(float(number.imag))]
    return [bits_of(float(number)) if kind == "f" else int(number)]


def _number(cls: type, bits: Iterator[int]) -> object:
    if kind_of(cls) == "c":
        return cls(complex(float_of(next(bits)), float_of(next(bits))))
    return cls(float_of(next(bits)) if kind_of(cls) == "f" else next(bits))


def _symbol(path: Path, cls: type, inputs: Iterator[int]) -> Symbolic:
    g, kind = path.graph, kind_of(cls)
    if kind in ("f", "c"):
        return Symbolic(path, cls, *(g("unbits", next(inputs)) for _ in range(1 + (kind == "c"))))
    step = next(inputs)
    return Symbolic(path, cls, step if kind == "i" else g("eq", step, g.literal(1)))


def _as_bits(path: Path, number: Any) -> list[int]:
    kind = kind_of(class_of(number))
    steps = steps_of(path, number, "i" if kind == "b" else kind)
    return [path.graph("bits", step) if kind in ("f", "c") else step for step in steps]

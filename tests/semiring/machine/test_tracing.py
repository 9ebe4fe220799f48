"""A plain class is compiled, and gives what it gives as Python: the same value and type."""

import enum
import functools
import itertools
import math
import operator
import random
from collections import namedtuple
from dataclasses import dataclass, replace
from fractions import Fraction
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from semichart import CKYParser, EarleyParser, Grammar, Lattice
from semichart._jit import engine
from semichart.semiring import Inside, MinWeight
from semichart.semiring.compare import attributes

GRAMMAR = Grammar.from_string("""
    S -> S S [0.3] | A S 'b' [0.2] | 'a' [0.4] | A [0.1]
    A -> 'a' [0.7] | 'b' [0.25] | A S [0.05]
""")
PAIRS = Grammar.from_string("S -> S S [0.5] | 'a' [0.5]")
SENTENCES = ["a", "b a b", "a a b a b b a a b a b", "a c", ""]


def ring(zero, one, lift, oplus=operator.add, otimes=operator.mul, **more):
    weigh = lift if more.pop("of_rule", False) else lambda rule: lift(rule.prob)
    return SimpleNamespace(zero=zero, one=one, lift=weigh, oplus=oplus, otimes=otimes, **more)


def in_python(semiring):
    members = {name: getattr(semiring, name) for name in ["zero", "one", "oplus", "otimes", "lift"]}
    return SimpleNamespace(**members, compiled=False)


def assert_same(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, np.ndarray):
        assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
        found, expected = list(found.flat), list(expected.flat)
    if isinstance(expected, tuple | list):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, float | complex | np.inexact):
        assert found == pytest.approx(
            expected, rel=1e-5 if type(found) is np.float32 else 1e-12, abs=0
        )
    elif attributes(expected):
        assert_same(*(list(attributes(value).items()) for value in (found, expected)))
    else:
        assert found == expected


class Named(NamedTuple):
    p: float
    r: float

    def scaled(self, factor):
        return self._replace(r=self.r * factor)


@dataclass(frozen=True, slots=True, order=True)
class Dual:
    p: float
    r: float = 0.0

    def __add__(self, other):
        if not isinstance(other, Dual):
            return NotImplemented
        return Dual(self.p + other.p, self.r + other.r)

    def __mul__(self, other):
        return replace(self, p=self.p * other.p, r=self.p * other.r + self.r * other.p)


class Score:
    __slots__ = ("score",)

    def __init__(self, score):
        self.score = score

    @property
    def half(self):
        return self.score / 2

    def __add__(self, other):
        if other is Score.zero:
            return self
        return type(self)(2 * (self.half + other.half))

    def __mul__(self, other):
        return self.__class__(self.score * other.score)


Score.zero = Score(0.0)


class Mode(enum.Enum):
    SUM, MAX = 1, 2


class Base:
    zero, one, mode = 0.0, 1.0, Mode.SUM

    def oplus(self, a, b):
        return a + b if self.mode is Mode.SUM else max(a, b)

    @staticmethod
    def otimes(a, b):
        return a * b

    def lift(self, rule):
        return rule.prob


class Derived(Base):
    def __init__(self):
        self.mode, self.options = Mode.MAX, {"scales": [1.0, 2.0]}

    def oplus(self, a, b):
        import math

        scale = self.options["scales"][1]
        return math.fabs(super().oplus(a * scale, b * scale)) * self._inverse(scale)

    @classmethod
    def _inverse(cls, scale):
        return cls.one / scale


def log_sum(a, b):
    if a == -math.inf:
        return b
    top = max(a, b)
    return top + math.log(math.exp(a - top) + math.exp(b - top))


def least_with_count(a, b):
    return a if a[0] < b[0] else b if b[0] < a[0] else (a[0], a[1] + b[1])


def filled_in(a, b):
    product = np.zeros(3)
    for i, j in itertools.product(range(3), repeat=2):
        if i + j < 3:
            product[i + j] += a[i] * b[j]
    return product


def max_plus(a, b):
    return (a[:, :, None] + b[None]).max(axis=1)


Point, P = namedtuple("Point", "x y"), 10**9 + 7
COMPILED = {
    "float": ring(0.0, 1.0, float),
    "whole zero and one": ring(0, 1, float),
    "ties between int and float": ring(0, 1, lambda p: 1.0 if p > 0.2 else 1, max, min),
    "ints beside infinity": ring(math.inf, 0, lambda p: int(10 * p), min, operator.add),
    "ints and floats": ring(math.inf, 0, lambda p: 3 if p > 0.25 else p, min, operator.add),
    "None for zero": ring(None, 0.0, float, max, operator.add),
    "bool": ring(False, True, lambda p: p > 0.07, lambda a, b: a or b, lambda a, b: a and b),
    "bools that add": ring(0, True, lambda p: True),
    "bits": ring(0, 2**60 - 1, lambda p: 2**59 + int(p * 99), operator.or_, operator.and_),
    "modular": ring(
        0, 1, lambda p: -int(p * 1e9), lambda a, b: (a + b) % P, lambda a, b: a * b % P
    ),
    "complex": ring(0j, 1 + 0j, lambda p: complex(p, -p * p)),
    "float32": ring(np.float32(0), np.float32(1), np.float32),
    "log sum": ring(-math.inf, 0.0, math.log, log_sum, operator.add),
    "np.logaddexp": ring(-math.inf, 0.0, math.log, np.logaddexp, operator.add),
    "p-norm": ring(0.0, 1.0, float, lambda a, b: (a**2.5 + b**2.5) ** 0.4),
    "hypot": ring(0.0, 1.0, float, math.hypot),
    "partial and reduce": ring(
        0.0, 1.0, float, functools.partial(lambda k, *v: functools.reduce(k, v), max)
    ),
    "tuples in order": ring(
        (math.inf, 0),
        (0.0, 0),
        lambda p: (round(p, 1), 1),
        min,
        lambda a, b: tuple(map(sum, zip(a, b, strict=True))),
    ),
    "float and int": ring(
        (math.inf, 0),
        (0.0, 1),
        lambda p: (float(p > 0.2), 1),
        least_with_count,
        lambda a, b: (a[0] + b[0], a[1] * b[1]),
    ),
    "nested": ring(
        ((0.0,), []),
        ((1.0,), [True]),
        lambda p: ((p,), [p > 0.2]),
        lambda a, b: ((a[0][0] + b[0][0],), [a[1][0] | b[1][0]]),
        lambda a, b: ((a[0][0] * b[0][0],), [all(a[1] + b[1])]),
    ),
    "two best": ring(
        (),
        (1.0,),
        lambda p: (p,),
        lambda a, b: tuple(sorted(a + b, reverse=True)[:2]),
        lambda a, b: tuple(sorted((x * y for x in a for y in b), reverse=True)[:2]),
    ),
    "NamedTuple": ring(
        Named(0.0, 0.0),
        Named(1.0, 0.0),
        lambda p: Named(p, p),
        lambda a, b: Named(*map(operator.add, a, b)),
        lambda a, b: Named(p=a.p * b.p, r=a.scaled(b.p).r + a.p * b.r),
    ),
    "namedtuple": ring(
        Point(0.0, 0.0),
        Point(1.0, 1.0),
        lambda p: Point(p, 1 - p),
        lambda a, b: Point._make(map(max, a, b)),
        lambda a, b: Point(a.x * b.x, a.y * b.y),
    ),
    "dataclass": ring(Dual(0.0), Dual(1.0), lambda p: Dual(p, p)),
    "ordered dataclass": ring(Dual(0.0), Dual(1.0), lambda p: Dual(p, p), max),
    "own class": ring(Score.zero, Score(1.0), Score),
    "inheritance and state": Derived(),
    "vector": ring(np.zeros(3), np.ones(3), lambda p: p ** np.arange(3.0)),
    "vector beside plain zero and one": ring(0, 1, lambda p: np.full(2, p)),
    "vector of logs": ring(
        np.full(2, -np.inf), np.zeros(2), lambda p: np.log([p, 1 - p]), np.logaddexp, np.add
    ),
    "np.where": ring(
        np.zeros(2), np.ones(2), lambda p: np.array([p, 1 - p]), lambda a, b: np.where(a > b, a, b)
    ),
    "filled in": ring(np.zeros(3), np.eye(3)[0], lambda p: np.array([p, p, 0]), otimes=filled_in),
    "convolve": ring(
        np.zeros(3),
        np.eye(3)[0],
        lambda p: np.array([p, p, 0]),
        otimes=lambda a, b: np.convolve(a, b)[:3],
    ),
    "matrix": ring(
        np.zeros((2, 2)),
        np.eye(2),
        lambda p: np.array([[p, 1], [p * p, 0]]),
        otimes=operator.matmul,
    ),
    "einsum": ring(
        np.zeros((2, 2)),
        np.eye(2),
        lambda p: np.array([[p, 1], [p * p, 0]]),
        otimes=lambda a, b: np.einsum("ij,jk->ik", a, b),
    ),
    "dot": ring(
        np.zeros((2, 2)),
        np.eye(2),
        lambda p: np.array([[p, 1], [p * p, 0]]),
        otimes=lambda a, b: a.dot(b),
    ),
    "max-plus matrix": ring(
        np.full((2, 2), -np.inf),
        np.where(np.eye(2), 0, -np.inf),
        lambda p: np.array([[p, 1], [-p, 0]]),
        np.maximum,
        max_plus,
    ),
    "matrix of bools": ring(
        np.zeros((2, 2), bool),
        np.eye(2, dtype=bool),
        lambda p: np.array([[p, 0.2], [0.3, 0]]) > 0.2,
        operator.or_,
        operator.matmul,
    ),
    "array of ints": ring(
        np.zeros(2, np.int32), np.ones(2, np.int32), lambda p: np.array([1, p > 0.2], np.int32)
    ),
    "complex array": ring(
        np.zeros(2, complex), np.ones(2, complex), lambda p: np.array([p, 1j * p])
    ),
    "array in a tuple": ring(
        (0.0, np.zeros(2)),
        (1.0, np.zeros(2)),
        lambda p: (p, np.array([p, 1.0])),
        lambda a, b: (a[0] + b[0], a[1] + b[1]),
        lambda a, b: (a[0] * b[0], a[0] * b[1] + b[0] * a[1]),
    ),
    "array of 64": ring(np.zeros((8, 8)), np.ones((8, 8)), lambda p: p + np.eye(8)),
}


def check(parser_class, semiring, monkeypatch):
    python = parser_class(GRAMMAR, in_python(semiring))
    expected = [python.chart(words).items() for words in SENTENCES]
    parser = parser_class(GRAMMAR, semiring)
    assert parser.compiled, parser.explain()
    monkeypatch.delattr("semichart.parser.core.model.Model.exact")  # so Python does none of it
    for words, items in zip(SENTENCES, expected, strict=True):
        assert_same(parser.chart(words).items(), items)
    assert parser.parse("a c") is semiring.zero


@pytest.mark.parametrize("name", COMPILED)
def test_formulas_give_what_python_gives(name, interpreted, monkeypatch):
    check(CKYParser, COMPILED[name], monkeypatch)


@pytest.mark.parametrize("name", ["ints and floats", "modular", "np.logaddexp", "array in a tuple"])
def test_so_does_machine_code(name, parser_class, compiled, monkeypatch):
    check(parser_class, COMPILED[name], monkeypatch)


def test_so_does_machine_code_for_wide_values(compiled, monkeypatch):
    wide = ring(np.zeros((3, 3)), np.eye(3), lambda p: p + np.tri(3), otimes=operator.matmul)
    check(CKYParser, wide, monkeypatch)


def test_lattices_and_outside_values(both_kernels):
    semiring = ring(0, 1, lambda p: 2 if p > 0.25 else p, commutative=True)
    twin = SimpleNamespace(**vars(semiring), compiled=False)
    ours, python = (CKYParser(GRAMMAR, each) for each in (semiring, twin))
    lattice = Lattice([(0, 1, "a", 0.5), (0, 1, "b", 0.125), (1, 2, "a"), (0, 2, "a", 0.25)])
    assert_same(ours.parse(lattice), python.parse(lattice))
    found, expected = (parser.chart(SENTENCES[2]) for parser in (ours, python))
    for item in expected:
        assert found.outside(*item) == pytest.approx(expected.outside(*item), rel=1e-12)


CALLS, LOG, RNG = 0, [], random.Random(0)


def count_globally(a, b):
    global CALLS
    CALLS += 1
    return a + b


def count_in_a_cell():
    calls = 0

    def oplus(a, b):
        nonlocal calls
        calls += 1
        return a + b

    return oplus


class Counts(Base):
    calls = 0

    def oplus(self, a, b):
        self.calls += 1
        return a + b


class CountsInItsClass(Counts):
    def oplus(self, a, b):
        type(self).calls += 1
        return a + b


class NotesRareEvents(Base):
    def oplus(self, a, b):
        if a > 1e9:
            object.__setattr__(self, "largest", a)
        return a + b


def forgiving(a, b):
    try:
        return a + b
    except OverflowError:
        return math.inf


def halving(a, b):
    while a > 1:
        a /= 2
    return a + b


def in_place(a, b):
    a += b
    return a


SCALE = 1.0


@functools.cache
def remembers(a, b):
    return a + b * SCALE


REFUSED = {
    "sets CALLS": ring(0.0, 1.0, float, count_globally),
    "sets calls": ring(0.0, 1.0, float, count_in_a_cell()),
    "changes self": Counts(),
    "changes CountsInItsClass": CountsInItsClass(),
    "changes self;": NotesRareEvents(),
    "changes LOG": ring(0.0, 1.0, float, lambda a, b: LOG.append(0) or a + b),
    "uses RNG": ring(0.0, 1.0, float, lambda a, b: a + b + 0 * RNG.random()),
    "uses random.random": ring(0.0, 1.0, float, lambda a, b: a + b + 0 * random.random()),
    "uses np.random.rand": ring(0.0, 1.0, float, lambda a, b: a + b + 0 * np.random.rand()),
    "uses print": ring(0.0, 1.0, float, lambda a, b: a + b if a < 9 else print(a)),
    "uses remembers": ring(0.0, 1.0, float, lambda a, b: remembers(a, b)),
    "try statement": ring(0.0, 1.0, float, forgiving),
    "is True": ring(False, True, bool, lambda a, b: a is True or b, operator.and_),
    "loops": ring(0.0, 1.0, float, halving),
    "as an index": ring(0, 1, lambda p: 1, lambda a, b: [0, 1, 1][a + b]),
    "as a key": ring(0, 1, lambda p: 1, lambda a, b: max({a, b})),
    "changes its arguments": ring(np.zeros(2), np.ones(2), lambda p: np.full(2, p), in_place),
    "a Fraction": ring(0, 1, Fraction),
    "a frozenset": ring(
        frozenset(), frozenset("x"), lambda p: frozenset("x"), operator.or_, operator.and_
    ),
    "an array of 200": ring(0, 1, lambda p: np.full(200, p)),
    "no fixed shape": ring(None, (), lambda p: (p,), lambda a, b: a, operator.add),
    "64 bits": ring(0, 1, lambda p: 2**64),
    "compiled = False": ring(0.0, 1.0, float, compiled=False),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_what_cannot_be_proved_safe_runs_as_python_and_says_why(reason, interpreted):
    parser = CKYParser(PAIRS, REFUSED[reason])
    assert not parser.compiled
    assert "runs as Python" in parser.explain()
    assert reason in parser.explain()


def test_tracing_leaves_no_trace(interpreted):
    state, calls = RNG.getstate(), (CALLS, len(LOG), CountsInItsClass.calls)
    for semiring in REFUSED.values():
        CKYParser(PAIRS, semiring)
    assert (RNG.getstate(), (CALLS, len(LOG), CountsInItsClass.calls)) == (state, calls)


class Recorder(Base):
    def __init__(self):
        self.calls, self.rng = [], random.Random(1)

    def oplus(self, a, b):
        self.calls.append(("+", a, b))
        return self.rng.choice([a, b, self.zero])

    def otimes(self, a, b):
        self.calls.append(("×", a, b))
        return a * b


def test_a_compiled_kernel_makes_the_same_calls_in_the_same_order(parser_class, monkeypatch):
    recorders = Recorder(), Recorder()
    for recorder, budget in zip(recorders, [0, math.inf], strict=True):
        monkeypatch.setattr(engine, "INTERPRETER_BUDGET", budget)
        parser_class(GRAMMAR, recorder).parse("a b a " * 7)
    assert len(recorders[0].calls) > 1000
    assert recorders[0].calls == recorders[1].calls


class Tracked:
    alive = most = 0

    def __init__(self, text=""):
        self.text = text
        Tracked.alive += 1
        Tracked.most = max(Tracked.most, Tracked.alive)

    def __del__(self):
        Tracked.alive -= 1


@pytest.mark.parametrize("calls", [50, math.inf])
def test_a_compiled_kernel_frees_its_objects_also_after_an_error(parser_class, compiled, calls):
    counter = itertools.count()

    def operation(a, b):
        if next(counter) > calls:
            raise KeyError("mine")
        return Tracked()

    parser = parser_class(PAIRS, ring(None, Tracked(), Tracked, operation, operation))
    before = Tracked.most = Tracked.alive
    try:
        parser.parse("a " * 60)
    except KeyError:
        assert next(counter) == calls + 2
    else:
        assert next(counter) > 70_000 > 10 * Tracked.most
    assert Tracked.alive == before


def guarded(a, b):
    if a * b < 1e-9:
        raise KeyError(f"{a} and {b} are too small")
    return a * b


@pytest.mark.parametrize(
    ("otimes", "error"),
    [
        (guarded, KeyError),
        (lambda a, b: a * b + 0 * math.log(max(a * b - 1e-9, 0.0)), ValueError),
        (lambda a, b: a * b / (a * b > 1e-9), ZeroDivisionError),
    ],
)
def test_an_error_is_raised_just_where_python_raises_it(otimes, error, both_kernels):
    parser = CKYParser(PAIRS, ring(0.0, 1.0, float, max, otimes))
    assert parser.compiled
    assert parser.parse("a " * 9) == 0.5**17
    with pytest.raises(error):
        parser.parse("a " * 20)


def test_a_change_between_parses_counts_and_compiles_nothing(compiled, monkeypatch):
    class Capped:
        zero, one, limits = math.inf, 0.0, np.array([1e9])
        oplus = staticmethod(min)

        def __init__(self):
            self.cap, self.more = 1e9, {"cap": [1e9]}

        def otimes(self, a, b):
            return min(
                a + b, self.cap, self.more["cap"][0], float(self.limits[0]), SCALE * 1e9, cell
            )

        def lift(self, rule):
            return 1.0

    cell, semiring = 1e9, Capped()
    parser = CKYParser(PAIRS, semiring)
    found, kernels = [parser.parse("a " * 9)], len(engine._compiled)
    for step in range(5):
        match step:
            case 0:
                semiring.cap = 16.0
            case 1:
                semiring.more["cap"][0] = 15.0
            case 2:
                Capped.limits[0] = 14.0
            case 3:
                monkeypatch.setitem(globals(), "SCALE", 13e-9)
            case 4:
                cell = 12.0
        found.append(parser.parse("a " * 9))
    assert found == pytest.approx([17, 16, 15, 14, 13, 12])
    assert len(engine._compiled) == kernels
    semiring.cap = Fraction(11)
    assert_same(parser.parse("a " * 9), Fraction(11))


def test_a_sweep_compiles_once(compiled):
    class Tempered:
        zero, one, otimes = -math.inf, 0.0, operator.add

        def __init__(self, temperature):
            self.temperature = temperature

        def oplus(self, a, b):
            t = self.temperature
            return max(a, b) + t * math.log1p(math.exp(-abs(a - b) / t))

        def lift(self, rule):
            return rule.log_prob

    kernels = len(engine._compiled)
    for temperature in [1, 2, *np.linspace(0.25, 4.5, 18).tolist()]:
        total = CKYParser(PAIRS, Tempered(temperature)).parse("a " * 6)
        assert total == pytest.approx(11 * math.log(0.5) + temperature * math.log(42), abs=1e-12)
    assert len(engine._compiled) == kernels + 1


def test_a_helper_that_numba_compiled_keeps_the_globals_that_it_saw(interpreted, monkeypatch):
    numba = pytest.importorskip("numba")
    pure, frozen = numba.njit(lambda a, b: a * b), numba.njit(lambda a, b: a * b * SCALE)
    assert CKYParser(PAIRS, ring(0.0, 1.0, float, otimes=pure)).compiled
    frozen(1.0, 1.0)
    monkeypatch.setitem(globals(), "SCALE", 2.0)
    assert CKYParser(PAIRS, ring(0.0, 1.0, float, otimes=frozen)).parse("a a") == 0.125


def test_a_built_in_can_be_kept_in_python_or_changed_and_still_compiled(interpreted):
    slow = type("Slow", (Inside,), {"compiled": False})()
    worst = type("Worst", (MinWeight,), {"oplus": lambda self, a, b: max(a, b)})()
    looping = Grammar.from_string("S -> S [0.5] | 'a'")
    assert [EarleyParser(looping, slow).parse("a"), EarleyParser(looping, slow).compiled] == [
        2,
        False,
    ]
    assert CKYParser(GRAMMAR, worst).compiled
    assert CKYParser(GRAMMAR, worst).parse("a") == pytest.approx(-math.log2(0.07))

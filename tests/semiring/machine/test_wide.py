"""Wide reals against exact arithmetic."""

import itertools
import math
from decimal import Decimal
from fractions import Fraction

import pytest

from semichart.semiring.machine import wide

POWERS = [-5000, -385, -384, -129, -128, -127, -1, 0, 127, 128, 129, 383, 384, 5000]
PAIRS = list(itertools.product([1.0, 0.7, 2 - 2**-52], POWERS))
VALUES = [wide.from_float(*pair) for pair in PAIRS]


def exact(value):
    assert wide.LOW <= value[0] < wide.HIGH
    return Fraction(value[0]) * Fraction(2) ** int(value[1])


def test_conversion_loses_nothing():
    assert list(map(exact, VALUES)) == [Fraction(m) * Fraction(2) ** e for m, e in PAIRS]
    for number in [0.0, 5e-324, 0.1, 1.7e308, math.inf]:
        assert wide.to_float(wide.from_float(number)) == number


def test_operations_round_once():
    for a, b in itertools.product(VALUES, repeat=2):
        x, y = exact(a), exact(b)
        assert abs(exact(wide.plus(a, b)) - (x + y)) * 2**53 <= x + y
        assert abs(exact(wide.times(a, b)) - x * y) * 2**53 <= x * y
        assert exact(wide.larger(a, b)) == max(x, y)


def test_zero_and_infinity():
    for value in [*VALUES, wide.INFINITY]:
        assert wide.plus(value, wide.ZERO) == wide.larger(wide.ZERO, value) == value
        assert wide.times(value, wide.ZERO) == wide.ZERO
        assert wide.plus(value, wide.INFINITY) == wide.times(value, wide.INFINITY) == wide.INFINITY


@pytest.mark.parametrize("log", [-1e6, -745.5, -700.0, -1.5, 699.0, 710.0, 1e6])
def test_logs(log):
    mantissa, exponent = value = wide.from_log(log)
    ratio = Decimal(mantissa) * Decimal(2) ** int(exponent) / Decimal(log).exp()
    assert float(ratio) == pytest.approx(1, rel=1e-15 * abs(log))
    assert wide.to_log(value) == pytest.approx(log, rel=1e-15)

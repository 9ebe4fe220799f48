from functools import cache

import pytest

from semichart.deduction import Program
from tests.data import ROOT


@pytest.fixture(scope="session")
def example():
    """Load programs from examples/programs/, by name."""
    return cache(lambda *names: Program.load(*(ROOT / f"examples/programs/{n}.dl" for n in names)))

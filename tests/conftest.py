import math
import os

import pytest
from hypothesis import HealthCheck, settings

import semichart

# CI tries the same examples every time. No example is timed, as the machines are noisy.
settings.register_profile(
    "semichart", derandomize="CI" in os.environ, deadline=None, suppress_health_check=HealthCheck
)
settings.load_profile("semichart")


@pytest.fixture(params=["CKYParser", "EarleyParser"])
def parser_class(request):
    """Every parser, since all take and give the same."""
    return getattr(semichart, request.param)


@pytest.fixture
def compiled(monkeypatch):
    """Compile the kernel however small the input."""
    monkeypatch.setattr("semichart._jit.engine.INTERPRETER_BUDGET", 0)


@pytest.fixture
def interpreted(monkeypatch):
    """Run the kernel as Python however large the input."""
    monkeypatch.setattr("semichart._jit.engine.INTERPRETER_BUDGET", math.inf)


@pytest.fixture(params=["interpreted", "compiled"])
def both_kernels(request):
    request.getfixturevalue(request.param)
    return request.param


@pytest.fixture
def stride(both_kernels):
    """Both kernels have one source: the compiled one meets every example, the other a sample."""
    return 5 if both_kernels == "interpreted" else 1

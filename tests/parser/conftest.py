import pytest


@pytest.fixture(params=["cky", "earley"])
def algorithm(request):
    return request.param

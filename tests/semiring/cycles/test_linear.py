"""The sparse solver against LAPACK and closed forms."""

import numpy as np
import pytest

from semichart.semiring.cycles.linear import AllPaths, Edges, EndlessLoopError


def random_edges(size, per_node):
    rng = np.random.default_rng(size)
    targets = np.repeat(np.arange(size), per_node)
    weights = rng.uniform(0.5, 0.99, len(targets)) / per_node
    return rng, Edges(targets, rng.integers(size, size=len(targets)), np.log(weights))


@pytest.mark.parametrize(("size", "per_node"), [(1, 1), (7, 2), (50, 30), (300, 1), (300, 3)])
def test_against_a_dense_solver(size, per_node):
    rng, edges = random_edges(size, per_node)
    matrix, constants = np.eye(size), rng.uniform(0.1, 1, size)
    np.subtract.at(matrix, (edges.target, edges.source), np.exp(edges.log))
    solved = np.exp(AllPaths(edges, size).solve(np.log(constants)))
    assert solved == pytest.approx(np.linalg.solve(matrix, constants), rel=1e-12)


def test_weights_far_outside_the_range_of_floats():
    """Giving each unknown a unit of its own changes the solution by just that unit."""
    rng, edges = random_edges(200, 4)
    units, constants = rng.uniform(-1e6, 1e6, 200), np.append(0.0, np.full(199, -np.inf))
    scaled = edges._replace(log=edges.log + units[edges.target] - units[edges.source])
    solved = AllPaths(scaled, 200).solve(constants + units) - units
    assert solved == pytest.approx(AllPaths(edges, 200).solve(constants), abs=1e-8)


def test_a_long_ring():
    nodes = np.arange(5000)
    ring = Edges(nodes, np.roll(nodes, 1), np.full(5000, -1.0))
    assert AllPaths(ring, 5000).solve(np.where(nodes, -np.inf, 0)) == pytest.approx(-nodes)
    with pytest.raises(EndlessLoopError):
        AllPaths(ring._replace(log=np.zeros(5000)), 5000)

"""Compares roots and pictures with points that are known to be solutions."""

import numpy as np

TURN = np.linspace(0, 2 * np.pi, 400_001)
PLANE = {"x": (-1.31, 1.23, 48), "y": (-1.17, 1.29, 40)}


def pixels_of(solution, points):
    grid = np.zeros(solution.shape, bool)
    columns = [
        np.searchsorted(solution.edges(name), values, "right") - 1 for name, values in zip(solution.variables, points)
    ]
    grid[tuple(columns)] = True
    return grid


def covered(roots, point):
    return any(((root.box[:, 0] <= point) & (point <= root.box[:, 1])).all() for root in roots)


def assert_proven_exactly(roots, points):
    assert all(root.proven for root in roots)
    np.testing.assert_allclose([root.point for root in roots], sorted(points), rtol=1e-9, atol=1e-12)
    assert all(covered([root], root.point) and np.ptp(root.box, axis=1).max() < 1e-6 for root in roots)

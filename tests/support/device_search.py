"""Checks of the box search on the device, which run on both its source and its PTX."""

from functools import partial

import numpy as np
import pytest

import pa_gpu as pa

from . import corners
from .answers import PLANE

WAVES = ["sin(x*y) == 0.3", "cos(x + 2*y) == 0.1*x"], dict.fromkeys("xy", (-7, 7))
DISC = ["x == r*cos(t)", "y == r*sin(t)"], PLANE | {"r": (0.5, 1), "t": (-4, 4)}, ["x", "y"]
# With exact arithmetic, each of these has a bound that comes out as exactly 0, or within one float of it.
NEAR_MISSES = [
    ("x + y == 2 and x - y == 0 and x > 1", (0, 2)),
    ("x*y == 1 and x == y and x + y < 2", (0, 2)),
    ("x*y == 1 and x == y", ("1 + 1e-30", 2)),
    ("3*x == 1 and y == x", ("1/3 + 1e-30", 1)),
    ("x*x + y*y == -1e-300 and x == y", (-1, 1)),
    ("(x - y)**2 + 1e-300 == 0 and x == 1", (0, 2)),
    ("x/y == 1 and x == 0", (0, 1)),
]


def assert_corners_are_exact(seeds):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pa, "solve", partial(pa.solve, backend="cuda"))
        for seed in seeds:
            corners.check_a_line_beside_a_corner(seed)
            corners.check_a_circle_beside_a_corner_or_along_an_edge(seed)


def assert_near_misses_are_not_proven():
    for relation, bounds in NEAR_MISSES:
        system = pa.System(relation, dict.fromkeys("xy", (*bounds, 8)), ["x", "y"])
        assert not any(root.proven for root in system.roots(backend="cuda")), relation
        assert system.solve(backend="cuda").proven.count == 0, relation


def assert_planted_roots_are_proven(seed):
    """A change of coordinates mixes the known roots of three cubics."""
    generator = np.random.default_rng(seed)
    mixing, zeros = np.eye(3) + generator.integers(-3, 4, (3, 3)) / 10, generator.permutation(9).reshape(3, 3) / 4 - 1
    forms = [" + ".join(f"{weight:.1f}*{name}" for weight, name in zip(row, "xyz")) for row in mixing]
    relations = ["*".join(f"({form} - {zero})" for zero in row) for form, row in zip(forms, zeros)]
    roots = pa.roots(relations, dict.fromkeys("xyz", (-50, 50)), backend="cuda")
    points = np.linalg.solve(mixing, np.stack(np.meshgrid(*zeros)).reshape(3, -1)).T
    assert len(roots) == 27 and all(root.proven for root in roots)
    assert abs(points[:, None] - [root.point for root in roots]).max(axis=2).min(axis=1).max() < 1e-9


def assert_the_roots_are_the_hosts(system):
    ours, theirs = (pa.roots(*system, backend=name) for name in ("cuda", "auto"))
    assert ours.complete and all(root.proven for root in ours)
    np.testing.assert_allclose([root.point for root in ours], [root.point for root in theirs], atol=1e-9)


def assert_the_pixels_are_the_hosts(system):
    ours, theirs = (pa.solve(*system, backend=name) for name in ("cuda", "auto"))
    assert ours.count and np.array_equal(ours.cells(), theirs.cells()) and ours.proven.count == ours.count

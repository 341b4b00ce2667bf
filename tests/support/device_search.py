"""Checks of the box search on the device, which run on both its source and its PTX."""

from unittest import mock

import numpy as np

import pa_gpu as pa
from pa_gpu._backends.cuda import search
from pa_gpu._search import methods
from pa_gpu._solving import effort

WAVES = ["sin(x*y) == 0.3", "cos(x + 2*y) == 0.1*x"], dict.fromkeys("xy", (-7, 7))
SURFACE = ["x*y + sin(2*z) == 0.3*exp(x)", "x*z < 1"], dict.fromkeys("xyz", (-2.03, 2.11, 20)), ["x", "y", "z"]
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


def start_at_once(monkeypatch, full_launch=64):
    """The host's own steps would finish these small systems. Launches are narrow, since each thread is emulated."""
    monkeypatch.setattr(methods, "_FEW_BOXES", 0)
    monkeypatch.setattr(methods, "_FEW_BOXES_A_VARIABLE", 0)
    monkeypatch.setattr(methods, "_SHORTEST_OPENING_ROUND", 1)
    monkeypatch.setattr(search, "_FULL_LAUNCH", full_launch)


def assert_tiny_roots_are_kept():
    """The roots, or the terms at them, are subnormal in single precision, which the device flushes to 0."""
    for relations, point in [
        (["x*(x - 1) == -1e-40", "y + x*y*y == x"], [1e-40, 1e-40]),
        (["x*y + x == 3e-42", "sin(y)*(y - 2) == -2e-39"], [3e-42, 1e-39]),
    ]:
        roots = pa.roots(relations, dict.fromkeys("xy", (-0.7, 3)), backend="cuda")
        assert any(root.proven and np.allclose(root.point, point, rtol=0, atol=1e-30) for root in roots), relations


def assert_near_misses_are_not_proven():
    for relation, bounds in NEAR_MISSES:
        system = pa.System(relation, dict.fromkeys("xy", (*bounds, 8)), ["x", "y"])
        assert not any(root.proven for root in system.roots(backend="cuda")), relation
        assert system.solve(backend="cuda").proven.count == 0, relation
    for side in ("x*x - 2*x*y + y*y + z*z", "1 - cos(x*z - y)", "exp(x + y) - 1 - x - y"):
        for sign in ("==", "<="):
            relation, space = f"{side} {sign} -1e-9", dict.fromkeys("xyz", (-1, 1, 6))
            with mock.patch.object(effort, "AUTO_BUDGET", 0.002):
                assert not pa.solve(relation, space, list("xyz"), backend="cuda").proven.count, relation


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
    ours, theirs = (pa.roots(*system, backend=name) for name in ("cuda", "cpu"))
    assert ours.complete and all(root.proven for root in ours)
    np.testing.assert_allclose([root.point for root in ours], [root.point for root in theirs], atol=1e-9)


def assert_the_pixels_are_the_hosts(system):
    ours, theirs = (pa.solve(*system, backend=name) for name in ("cuda", "cpu"))
    assert ours.count and np.array_equal(ours.cells(), theirs.cells()) and ours.proven.count == theirs.proven.count

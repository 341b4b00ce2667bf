import math

import numpy as np
import pytest
import systems
from support.answers import assert_proven_exactly, covered

import pa_gpu as pa
from pa_gpu._search import roots as search


@pytest.mark.parametrize(
    ("relations", "box", "points"),
    [
        (["x**2 + y**2 == 1", "x == y"], (-1e8, 1e8), [[-(0.5**0.5)] * 2, [0.5**0.5] * 2]),
        (["x**2 + y**2 == 1", "x == y", "x > 0"], (-2, 2), [[0.5**0.5] * 2]),
        (["x*y == 1 and x + y == 2.5"], (-1e300, 1e300), [[0.5, 2], [2, 0.5]]),
        (["sin(x) == 0", "y == 1e-9*x"], (-10, 10), [[k * math.pi, 1e-9 * k * math.pi] for k in range(-3, 4)]),
        (["tan(x) == 1", "y == 0"], (-3, 3), [[-0.75 * math.pi, 0], [0.25 * math.pi, 0]]),
        (["(x - 1)*(x - 1.000001) == 0", "y == x"], (-5, 5), [[1, 1], [1.000001] * 2]),
        (["x*(x - 1) == 0", "y == x"], (0, 1), [[0, 0], [1, 1]]),
        (["x**2 == 1", "y == 0.1", "x >= 1"], (-2, 2), [[1, 0.1]]),
        (["x**2 == 1", "y == 0.1", "x > -1"], (-2, 2), [[1, 0.1]]),
        (["log(x) + y == 0", "y == 2"], (-5, 5), [[math.exp(-2), 2]]),
        (["abs(x) == 1", "max(x, y) == 2"], (-5, 5), [[-1, 2], [1, 2]]),
    ],
)
def test_isolated_roots_are_proven_once(relations, box, points, host):
    assert_proven_exactly(pa.System(relations, dict.fromkeys("xy", box)).roots(backend=host), points)


@pytest.mark.parametrize("relation", ["x**2 + 1 == 0", "1/x == 0", "floor(x) == 0.5", "sqrt(x) == -1"])
def test_no_root(relation, host):
    assert pa.System(relation, {"x": (-9, 9)}).roots(backend=host) == []


@pytest.mark.parametrize(
    ("relations", "point"),
    [
        (["x**2 - 2*x + 1 == 0", "y == x"], [1, 1]),
        (["y == x**2", "y == 0"], [0, 0]),
        (["sin(x) == x", "y == 1"], [0, 1]),
        (["abs(x - 0.25) + y == x", "y == x"], [0.25, 0.25]),
        (["sqrt(x) == 0", "y == x"], [0, 0]),
    ],
)
def test_what_cannot_be_proven_comes_back_merged(relations, point, host):
    (root,) = pa.System(relations, dict.fromkeys("xy", (-3, 3))).roots(backend=host)
    assert not root.proven and covered([root], point)
    assert np.ptp(root.box, axis=1).max() < 1e-2


def test_a_curve_of_solutions_is_covered_and_spares_a_root_beside_it():
    system = pa.System(["(x**2 + y**2 - 1)*(x - 2)", "(x**2 + y**2 - 1)*(y - 2)"], dict.fromkeys("xy", (-3, 3)))
    roots = system.roots()
    assert [root.point.tolist() for root in roots if root.proven] == [pytest.approx([2, 2])]
    assert len(roots) < 5
    assert all(covered(roots, [math.cos(angle), math.sin(angle)]) for angle in np.linspace(0.01, 6.28, 500))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow("numpy", one_in=4)
def test_planted_roots_of_random_systems(seed, host):
    """A change of coordinates mixes the known roots of three cubics."""
    generator = np.random.default_rng(seed)
    mixing, zeros = np.eye(3) + generator.integers(-3, 4, (3, 3)) / 10, generator.permutation(9).reshape(3, 3) / 4 - 1
    forms = [" + ".join(f"{weight:.1f}*{name}" for weight, name in zip(row, "xyz")) for row in mixing]
    relations = ["*".join(f"({form} - {zero})" for zero in row) for form, row in zip(forms, zeros)]
    roots = pa.System(relations, dict.fromkeys("xyz", (-50, 50))).roots(backend=host)
    points = np.linalg.solve(mixing, np.stack(np.meshgrid(*zeros)).reshape(3, -1)).T
    assert len(roots) == 27 and all(root.proven for root in roots)
    assert abs(points[:, None] - [root.point for root in roots]).max(axis=2).min(axis=1).max() < 1e-9


def test_a_chain():
    low, high = pa.System(*systems.broyden(80)).roots()
    assert low.proven and high.proven and low.box.shape == (80, 2)
    assert [low.point[0], high.point[0]] == pytest.approx([-0.570761193, 1.8326756], abs=1e-6)


@pytest.mark.parametrize("ticks", [1, 5, 20, 60, 150])
def test_a_time_limit_drops_no_root(ticks, ticking):
    roots = pa.System(["sin(x)", "sin(y)"], dict.fromkeys("xy", (-7, 7))).roots(time_limit=ticks)
    near = [root.box + np.array([-1e-15, 1e-15]) for root in roots]
    for point in np.pi * (np.argwhere(np.ones((5, 5))) - 2):
        assert any(((box[:, 0] <= point) & (point <= box[:, 1])).all() for box in near)


def test_bad_calls():
    with pytest.raises(pa.InputError, match="2 equations in 3 unknowns"):
        pa.System(*systems.circle()).roots()
    with pytest.raises(pa.InputError, match="no option 'resolution'"):
        pa.System("x", {"x": (0, 1)}).roots(resolution=4)
    with pytest.raises(pa.InputError, match="no formula"):
        pa.System([(np.ones(3, bool), "x")], {"x": (0, 1, 3)}).roots()


@pytest.mark.parametrize("relation", ["1e200*x == 3e200", "1e-200*x == 3e-200"])
def test_any_scale_of_slope(relation):
    assert_proven_exactly(pa.System(relation, {"x": (0, 1000)}).roots(), [[3]])


def test_endless_roots_end_in_an_unproven_box(monkeypatch):
    monkeypatch.setattr(search, "_MOST_BOXES", 2000)
    roots = pa.System("sin(1/x)", {"x": (0, 1)}).roots()
    assert not roots.complete and covered([root for root in roots if not root.proven], [1e-30])
    assert [root.point[0] for root in roots[-3:] if root.proven] == pytest.approx(1 / (np.pi * np.array([3, 2, 1])))


@pytest.mark.parametrize(
    ("relation", "points"),
    [
        ("x**4 - 3*x**3 + 2*x == 0", [1 - 3**0.5, 0, 1, 1 + 3**0.5]),
        ("exp(x) == x**2", [-0.7034674224983917]),
        ("x**5 - x**4*sin(x) == 40 + log(x)", [math.exp(-40), 2.277571906075022]),
    ],
)
def test_nothing_is_left_at_infinity(relation, points):
    roots = pa.roots(relation, {"x": (-math.inf, math.inf)}, backend="cpu")
    assert roots.complete and all(root.proven for root in roots)
    assert [root["x"] for root in roots] == pytest.approx(points)


def test_a_species_that_is_extinct_is_proven_on_the_edge():
    relations = ["1 - 0.3*s - s*i**2 == 0", "s*i - 4*i == i**2"]
    (root,) = pa.roots(relations, dict.fromkeys("si", (0, 10)), backend="cpu")
    assert root.proven and root["i"] == 0 and root["s"] == pytest.approx(10 / 3)


@pytest.mark.parametrize(("relation", "bounds"), [("sin(x)", (4, "2*pi - 1e-16")), ("3*x == 1", ("1/3 + 1e-30", 1))])
def test_a_root_just_outside_is_not_proven(relation, bounds, host):
    assert not any(root.proven for root in pa.roots(relation, {"x": bounds}, backend=host))
    assert pa.solve(relation, {"x": bounds}, ["x"], backend=host).proven.count == 0


def test_a_monotone_chain_is_settled_from_any_box():
    names = ["0", *(f"u{number}" for number in range(330)), "1"]
    relations = [f"{a} - 2*{b} + {c} == sinh(3*{b})/331**2" for a, b, c in zip(names, names[1:], names[2:])]
    (root,) = pa.roots(relations, dict.fromkeys(names[1:-1], (-50, 50)), backend="cpu")
    values = np.r_[0, root.point, 1]
    assert root.proven and np.diff(values, 2) == pytest.approx(np.sinh(3 * root.point) / 331**2, abs=1e-12)


@pytest.mark.parametrize(
    ("relation", "bounds", "points"),
    [
        ("x*x - 2.000001*x + 1.000001", (0, 3), [1, 1.000001]),
        ("x*x == 1e-120", (-1, 1), [-1e-60, 1e-60]),
        ("1/x**2 - 1/x == 2", (-2, 2), [-1, 0.5]),
        ("x**0*2*x + x**3", (-1, 2), [0]),
    ],
)
def test_roots_that_rounding_or_a_pole_makes_awkward(relation, bounds, points):
    roots = pa.roots(relation, {"x": bounds}, backend="cpu")
    assert all(root.proven for root in roots) and [root["x"] for root in roots] == pytest.approx(points, 1e-8, 1e-99)


def test_two_unbounded_variables():
    roots = pa.roots(["x**3 - 3*x*y**2 == 1", "3*x**2*y == y**3"], dict.fromkeys("xy", ("-inf", "inf")), backend="cpu")
    assert_proven_exactly(roots, [[-0.5, -(0.75**0.5)], [-0.5, 0.75**0.5], [1, 0]])


@pytest.mark.parametrize(
    ("relation", "points"),
    [
        ("3*x/(2 + x) == 1", [1]),
        ("x/(2 + x) == 3", [-3]),
        ("x/(2 + x) == 1", []),
        ("x**2/(4*x**2 - 1) == 1/3", [-1, 1]),
        ("x*x*x/(1 - x) == -4*x**2/3", [0, 4]),
        ("where(x > 0, x/(x + 1), 0.5*x + 1) == 0.5", [-1, 1]),
    ],
)
def test_a_saturating_term_on_both_sides_of_its_pole(relation, points):
    roots = pa.roots(relation, {"x": (-50, 60)}, backend="cpu")
    assert [root["x"] for root in roots] == pytest.approx(points, abs=1e-6)


def test_a_root_beside_a_bounded_quotient_is_as_tight_as_any(host):
    (root,) = pa.roots("sin(x)/x + besselj(1, x)/x == 0.5", {"x": (0, 3)}, backend=host)
    assert root.proven and np.ptp(root.box) < 1e-11


def test_a_search_with_a_time_limit_probes_more_until_it_has_a_root(monkeypatch):
    advance, shares = search._Case.advance, []

    def until_it_is_long(case, allowed, control):
        if case.work > 3 * search._LONG_SEARCH:
            shares.append(case._probed / case.work)
            raise KeyboardInterrupt
        return advance(case, min(allowed, 0.1 * search._LONG_SEARCH), control)

    monkeypatch.setattr(search._Case, "advance", until_it_is_long)
    monkeypatch.setattr(search, "_PROBES_GRACE", 0)
    names = [f"a{i}" for i in range(10)]
    waves = [" + ".join(f"cos({k}*{a} + {i})" for i, a in enumerate(names)) + " == 6" for k in range(3, 23, 2)]
    with pytest.raises(KeyboardInterrupt):
        pa.roots(waves, dict.fromkeys(names, (0, 3)), time_limit=1000)
    assert 0.11 < shares[0] < 0.15

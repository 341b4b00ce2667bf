import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import pa_gpu as pa
from pa_gpu._problem.axis import Axis
from pa_gpu._problem.layout import Layout


@pytest.mark.parametrize(
    ("bound", "exact"),
    [
        ("0.1", Fraction(1, 10)),
        (Fraction(1, 3), Fraction(1, 3)),
        (10**30 + 1, 10**30 + 1),
        (np.longdouble(1) / 3, Fraction(*(np.longdouble(1) / 3).as_integer_ratio())),
        ("2*pi - 1e-16", Fraction("6.283185307179586376925286766559")),
    ],
)
def test_bounds_are_rounded_both_ways(bound, exact, tmp_path):
    system = pa.System("x > y", {"x": (-1, bound, 4), "y": pa.Range(bound, 1e31, 4)}, "x")
    system.solve().save(tmp_path / "saved.npz")
    for copy in (system, pickle.loads(pickle.dumps(system)), pa.Solution.load(tmp_path / "saved.npz").system):
        x, y = copy.variables.values()
        assert x.inner[1] <= exact <= x.high < x.inner[1] * (1 + 1e-14)
        assert y.low <= exact <= y.inner[0]
        assert (x.inner[0], y.inner[1]) == (-1, 1e31)


def test_a_variable_is_still_a_triple():
    variables = pa.System("x", {"x": pa.Range(0.1, 2, log=True)}).variables
    assert variables["x"] == (0.1, 2, None) and variables["x"].inner == (0.1, 2)
    assert pa.System("x", variables).variables["x"]._replace(resolution=5).axis(9) == Axis(0.1, 2, 5, log=True)


@pytest.mark.parametrize("bounds", [(-math.inf, math.inf), ("-inf", "oo"), (-(10**400), "∞")])
def test_an_infinite_range_has_no_pixels(bounds):
    system = pa.System("x == 1", {"x": bounds}, "x")
    assert system.variables["x"][:2] == (-math.inf, math.inf)
    with pytest.raises(pa.InputError, match=r"'x' needs a finite range.*roots"):
        system.solve()


@pytest.mark.parametrize(("low", "high"), [(1e-9, 1e-2), (3e-308, 1.7e308), (1, 1 + 1e-9), (1e300, 1.7e308)])
def test_log_edges(low, high):
    axis = Axis(low, high, 140, log=True).checked("x")
    edges = axis.edge(np.arange(141))
    exact = [float(low * (mpmath.mpf(high) / low) ** (mpmath.mpf(index) / 140)) for index in range(141)]
    assert edges == pytest.approx(exact, rel=1e-12, abs=0) and (edges[0], edges[-1]) == (low, high)
    assert np.array_equal(Axis(low, high, 140, 3, 4, log=True).edge(np.arange(0, 106, 3)), edges[::4])
    assert axis.locate(edges).tolist() == [*range(140), 139]
    finest = Axis(low, high, axis.finest, log=True)
    index = np.random.default_rng(0).integers(finest.count, size=2000)
    assert (finest.edge(index) < finest.edge(index + 1)).all()
    assert np.array_equal(finest.locate(finest.edge(index)), index)


def test_values_by_name():
    layout = pickle.loads(pickle.dumps(Layout(["x", "u[0]", "u[1]", "re(z)", "im(z)"])))
    point = np.arange(5.0)
    assert [layout.value_of(name, point) for name in ("x", "u[1]", "u[-2]", "z", "im(z)")] == [0, 2, 1, 3 + 4j, 4]
    assert layout.value_of("u", point).tolist() == [1, 2]
    with pytest.raises(KeyError, match=r"from u\[0\] to u\[1\]"):
        layout.value_of("u[2]", point)


DOSE = {"dose": pa.Range(1e-9, 1e-2, 70, log=True), "bound": (0, 1, 50)}


@pytest.mark.parametrize(
    "options", [{"strategy": "dense"}, {"strategy": "dense", "oversample": 3}, {"method": "center"}]
)
def test_a_curve_on_a_log_axis(options, backend):
    solution = pa.solve("bound == 1/(1 + 3e-6/dose)", DOSE, ["dose", "bound"], backend=backend, **options)
    dose = np.geomspace(1e-9, 1e-2, 2000)
    assert solution.contains(np.c_[dose, dose / (dose + 3e-6)]).all()
    assert solution.count < (600 if "method" in options else 140)


def test_every_backend_has_the_same_log_edges(backend):
    variables = {"x": pa.Range(1e-300, 1e300, 97, log=True)}
    edges = pa.System([], variables).variables["x"].axis(1).edge(np.arange(98))
    for index in (1, 30, 77, 96):
        # The exact fraction, so that the edge is touched and not crossed.
        solution = pa.solve(
            "x <= c", variables, "x", constants={"c": Fraction(edges[index])}, backend=backend, strategy="dense"
        )
        below = pa.solve(
            "x < c", variables, "x", constants={"c": Fraction(edges[index])}, backend=backend, strategy="dense"
        )
        assert (below.count, solution.count) == (index, index + 1)


def test_outputs_follow_a_log_axis(tmp_path):
    solution = pa.solve("x > 0", {"x": pa.Range(1, 1e4, 2, log=True)}, "x")
    solution.save(tmp_path / "x.csv")
    solution.save(tmp_path / "x.npz")
    assert np.loadtxt(tmp_path / "x.csv", skiprows=1) == pytest.approx([10, 1000])
    assert solution.to_xarray().x.values == pytest.approx([10, 1000])
    assert np.array_equal(pa.Solution.load(tmp_path / "x.npz").edges("x"), solution.edges("x"))


def test_a_volume_over_a_log_axis_is_refused():
    assert pa.solve("bound < 2", DOSE, "dose", semiring="real").to_numpy() == pytest.approx(1)
    with pytest.raises(pa.InputError, match="logarithmic"):
        pa.solve("dose < bound", DOSE, "bound", semiring="real")

"""Counts, volumes and residuals in `solve`, and the paper's error bounds."""

import math

import numpy as np
import pytest
import systems
from support import oracles

import pa_gpu as pa

BALL = (["x**2 + y**2 + z**2 <= 1"], dict.fromkeys("xyz", (-1, 1, 24)))


def test_count_is_the_number_of_supporting_cells(backend):
    relations, variables, expose = systems.butterfly(20)
    full = pa.solve(relations, variables, [*expose, "x", "y"], sharpen=False).to_numpy()
    counts = pa.solve(relations, {**variables, "unused": (0, 1, 3)}, expose, semiring="count", backend=backend)
    assert counts.to_numpy().dtype == np.int64
    assert np.array_equal(counts, 3 * full.sum(axis=(2, 3)))
    assert np.array_equal(counts.cells(), np.argwhere(full.any(axis=(2, 3))))


@pytest.mark.parametrize("semiring", ["count", "real"])
@pytest.mark.parametrize("expose", [["w", "y"], []])
def test_refinement_counts_as_the_dense_grid_does(semiring, expose, host):
    system = pa.System(*systems.regularity(30)[:2], expose)
    dense, refined = (system.solve(semiring=semiring, strategy=name, backend=host) for name in ("dense", "refine"))
    np.testing.assert_allclose(refined, dense, rtol=1e-12)


def test_real_is_an_outer_volume(backend):
    cells = pa.solve(*BALL, [], semiring="count", backend=backend).to_numpy()
    volume = pa.solve(*BALL, [], semiring="real", backend=backend).to_numpy()
    assert volume == pytest.approx(cells / 12**3)
    assert 4 / 3 * math.pi < volume < 5.3


@pytest.mark.parametrize("strategy", ["dense", "refine"])
def test_an_oversampled_volume_is_a_mean(strategy):
    areas = pa.solve(*BALL, ["x"], semiring="real", oversample=4, strategy=strategy)
    assert areas.to_numpy() == pytest.approx(math.pi * (1 - oracles.centers(areas, "x") ** 2), abs=0.17)


def test_a_count_that_overflows_is_an_error(host):
    with pytest.raises(pa.LimitError, match="overflow"):
        pa.solve([], {f"v{n}": (0, 1, 1000) for n in range(7)}, [], semiring="count", backend=host)


@pytest.mark.parametrize(("semiring", "combine"), [("min-max", np.maximum), ("min-plus", np.add)])
def test_residual_maps(semiring, combine, backend):
    relations = ["x**2 == w", "w <= sqrt(y) or w > 1"]
    solution = pa.solve(relations, *systems.circle(20)[1:], semiring=semiring, method="center", backend=backend)
    x, y, w = np.meshgrid(*[oracles.centers(solution, "x")] * 3, indexing="ij")
    second = np.fmin(np.maximum(w - np.sqrt(np.where(y < 0, np.nan, y)), 0), np.maximum(1 - w, 0))
    np.testing.assert_allclose(solution, combine(abs(x**2 - w), second).min(axis=2), atol=1e-14)
    assert not solution.guaranteed


def test_a_tolerance_can_be_chosen_afterwards(backend):
    system = pa.System(*systems.butterfly(41))
    residuals = system.solve(semiring="min-max", method="center", backend=backend).to_numpy()
    for tolerance in (0.05, 0.3):
        assert np.array_equal(
            residuals <= tolerance, system.solve(method="center", tolerance=tolerance, backend=backend)
        )


def test_interval_residuals_are_zero_on_exactly_the_on_pixels(host):
    residuals = pa.solve(*systems.circle(), semiring="min-max", backend=host)
    assert residuals.guaranteed
    assert np.array_equal(residuals.to_numpy() == 0, pa.solve(*systems.circle(), backend=host, sharpen=False))


def test_a_tolerance_for_each_relation():
    system = pa.System(*systems.circle())
    listed = system.solve(method="center", tolerance=[0.02, 0.2])
    assert np.array_equal(listed, system.solve(method="center", tolerance={"R2": 0.2, "x**2 == w": 0.02}))
    assert not np.array_equal(listed, system.solve(method="center", tolerance=[0.2, 0.02]))
    assert system.plan(method="center", tolerance={"R1": 0.02}).tolerances == {
        "R1": 0.02,
        "R2": pytest.approx(0.08, rel=0.05),
    }


def samples(solution, name, each=7):
    """Points across each pixel, as (pixels, each)."""
    edges = solution.edges(name)
    return edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1, each)


@pytest.mark.parametrize("multiplied", [False, True])
def test_the_three_conditions_of_an_accurate_plot(multiplied, backend):
    relations, variables, _ = systems.circle(24)
    system = (
        pa.System(relations, variables, ["x", "y"]) if multiplied else pa.System(relations[:1], variables, ["x", "w"])
    )
    epsilon = max(system.plan(method="center").tolerances.values())
    solution = system.solve(method="center", backend=backend)
    a, b = samples(solution, "x")[:, None, :, None], samples(solution, "x")[None, :, None, :]
    signed = a**2 + b**2 - 1 if multiplied else a**2 - b
    w = np.linspace(-1.2, 1.2, 481)
    error = (
        np.maximum(abs(a[..., None] ** 2 - w), abs(w - 1 + b[..., None] ** 2)).min(-1) if multiplied else abs(signed)
    )
    on = solution.to_numpy()
    assert solution.guaranteed
    assert on[(signed.min(axis=(2, 3)) < 0) & (signed.max(axis=(2, 3)) > 0)].all()
    assert not on[error.min(axis=(2, 3)) > epsilon].any()
    assert error.max(axis=(2, 3))[on].max() <= solution.residual_bound <= 2.00001 * epsilon


@pytest.mark.parametrize("relation", ["sqrt(x) == y", "floor(4*x)/4 == y", "abs(x - 0.3) <= y"])
def test_steep_and_jumping_functions_have_tolerances(relation):
    system = pa.System(relation, dict.fromkeys("xy", (0, 1, 64)), ["x", "y"])
    assert system.plan(method="center").tolerances["R1"] < 0.4
    assert (
        system.solve(method="center")
        .contains([[0, 0.3 * ("abs" in relation)], [0.25, 0.25 + 0.25 * ("sqrt" in relation)]])
        .all()
    )


@pytest.mark.parametrize("relation", ["tan(3*x) == y", "1/x == y", "sqrt(x - 0.5) == y"])
def test_a_pole_or_an_undefined_part_has_no_tolerance(relation):
    with pytest.raises(pa.InputError, match="method='interval'"):
        pa.solve(relation, dict.fromkeys("xy", (0, 1, 64)), ["x"], method="center")


def test_the_residual_bound_shrinks_with_the_pixels():
    coarse, fine = (pa.solve(*systems.circle(resolution)).residual_bound for resolution in (50, 500))
    assert 2.4 / 50 < coarse < 0.2
    assert fine < coarse / 8


@pytest.mark.parametrize("strategy", ["dense", "refine"])
def test_a_tiny_volume_stays_on_and_a_huge_one_is_refused(strategy, backend):
    options = {"semiring": "real", "strategy": strategy, "backend": backend, "resolution": 4}
    relations = ["x + a > 0.6", "x + b > 0.6", "x + c > 0.6"]
    solution = pa.solve(relations, {"x": (0, 1), **dict.fromkeys("abc", (0, 1e-130))}, "x", **options)
    assert (solution.to_numpy() > 0).tolist() == [False, False, True, True]
    with pytest.raises(pa.LimitError, match="Rescale"):
        pa.solve(relations, {"x": (0, 1), **dict.fromkeys("abc", (0, 1e130))}, "x", **options)


def test_a_derived_tolerance_covers_a_wide_last_pixel():
    assert pa.solve("x == 1e-320", {"x": (0, 1e-320, 270)}, "x", method="center").contains([1e-320])[0]

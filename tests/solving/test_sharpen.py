"""Sharp pictures and proven pixels, against pixels that are worked out from a parametrisation."""

import numpy as np
import pytest
from support.answers import PLANE, TURN, pixels_of

import pa_gpu as pa


def test_a_curve_through_a_latent_variable_is_exact_and_proven(host):
    solution = pa.solve(["x**2 == w", "w == 1 - y**2"], PLANE | {"w": (-2, 2, 8)}, ["x", "y"], backend=host)
    truth = pixels_of(solution, [np.cos(TURN), np.sin(TURN)])
    assert np.array_equal(solution, truth) and np.array_equal(solution.proven, truth)
    assert solution.complete and f"{truth.sum()} proven" in repr(solution)
    for cell in solution.cells()[::13]:
        at = solution.witness(cell)
        assert abs(at["x"] ** 2 - at["w"]) < 1e-13 and abs(at["w"] - 1 + at["y"] ** 2) < 1e-13
        assert pixels_of(solution, [at["x"], at["y"]])[tuple(cell)]


def test_a_region_with_latent_variables_is_exact_and_proven(host):
    relations = ["x == r*cos(t)", "y == r*sin(t)"]
    solution = pa.solve(relations, PLANE | {"r": (0.5, 1), "t": (-4, 4)}, ["x", "y"], backend=host)
    near, far = [], []
    for edges in map(solution.edges, "xy"):
        near.append(np.maximum(np.maximum(edges[:-1], -edges[1:]), 0))
        far.append(np.maximum(-edges[:-1], edges[1:]))
    truth = (np.hypot.outer(*near) <= 1) & (np.hypot.outer(*far) >= 0.5)
    assert np.array_equal(solution, truth) and np.array_equal(solution.proven, truth)


@pytest.mark.parametrize(
    "options", [{"sharpen": False}, {"strategy": "dense"}, {"oversample": 1}, {"method": "center"}]
)
def test_the_papers_mechanics_prove_nothing(options):
    solution = pa.solve("x**2 + y**2 == 1", PLANE, ["x", "y"], **options)
    assert solution.count and solution.proven.count == 0 and solution.proven.shape == solution.shape


def test_proofs_are_saved(tmp_path):
    solution = pa.solve(["x == cos(t)", "y == sin(t)"], PLANE | {"t": (0, 7)}, ["x", "y"])
    solution.save(tmp_path / "circle.npz")
    loaded = pa.Solution.load(tmp_path / "circle.npz")
    assert np.array_equal(loaded.proven, solution.proven) and loaded.proven.count == solution.count
    at = loaded.witness(loaded.cells()[7])
    assert abs(at["x"] - np.cos(at["t"])) < 1e-13


def test_a_relation_that_comes_as_pixels_still_binds(host):
    circle = pa.solve("x**2 + y**2 == 1", PLANE, ["x", "y"])
    half = pa.solve([circle, "x >= 0.01"], PLANE, ["x", "y"], backend=host)
    assert np.array_equal(half, circle.to_numpy() & (circle.edges("x")[1:, None] > 0.01)) and not half.proven.count


@pytest.mark.parametrize("relation", ["x*y == 0", "y == x", "floor(x) == floor(y)", "x**2 - 2*x*y + y**2 == 0"])
def test_solutions_on_edges_and_multiple_ones_end_the_search(relation):
    solution = pa.solve(relation, dict.fromkeys("xy", (-2, 2, 16)), ["x", "y"], backend="cpu")
    assert solution._record.proofs.exhausted and solution.contains([[0, 0]]).all()


def test_a_branch_on_the_edge_of_the_box_is_proven():
    relations, variables = ["b*s*i == 0.1*(1 - s)", "b*s*i == 0.3*i"], {"b": (0, 2, 40), "s": (0, 1), "i": (0, 1, 40)}
    assert pa.solve(relations, variables, ["b", "i"], backend="cpu").proven.to_numpy()[:, 0].sum() >= 39


def test_the_witness_of_a_proven_pixel_stays_on_its_side_of_a_jump():
    at = pa.solve("mod(z, y) + y == 1.108", {"z": (-2, 2, 16), "y": (0.3, 2)}, ["z"]).witness([7])
    assert at["z"] % at["y"] + at["y"] == pytest.approx(1.108)


def test_a_region_of_too_many_pixels_is_refused_at_once():
    with pytest.raises(pa.LimitError, match="Lower the resolution"):
        pa.solve("x + y < 1", dict.fromkeys("xy", (0, 1, 2**30)), ["x", "y"])

"""Fine grids, wide relations, and the latent values."""

import math
import re

import numpy as np
import pytest
import systems
from scipy import ndimage
from support import oracles

import pa_gpu as pa


@pytest.mark.parametrize(
    "system",
    [systems.butterfly(1000), systems.regularity(37), systems.solid(90), systems.fisher(4, 30), systems.broyden(6, 77)],
)
def test_refinement_equals_the_dense_grid(system, host):
    dense, refined = (pa.solve(*system, strategy=name, backend=host) for name in ("dense", "refine"))
    assert (dense.strategy, refined.strategy) == ("dense", "refine")
    assert np.array_equal(dense.cells(), refined.cells())


def test_uneven_resolutions(host):
    relations, variables, expose = systems.circle()
    variables = {name: (-1.2, 1.2, size) for name, size in zip(variables, (3, 1001, 130))}
    assert np.array_equal(
        *(pa.solve(relations, variables, expose, strategy=name, backend=host) for name in ("dense", "refine"))
    )


def test_a_grid_too_large_to_hold(host):
    solution = pa.solve(*systems.circle(2**17), backend=host, sharpen=False)
    assert solution.contains(oracles.circle_points()).all()
    assert solution.count < 5 * 2**17
    assert len(solution.components()) == 1


def test_pixels_near_the_precision_of_floats(host):
    solution = pa.solve(
        ["x**2 + y**2 == 1", "x == y"], dict.fromkeys("xy", (-1, 1, 2**50 - 3)), ["x", "y"], backend=host
    )
    assert solution.contains([[0.5**0.5] * 2, [-(0.5**0.5)] * 2]).all()
    assert [np.ptp(part.box, axis=1).max() < 1e-13 for part in solution.components()] == [True, True]
    with pytest.raises(pa.LimitError, match="cells"):
        solution.to_numpy()


def test_a_chain_has_its_two_roots(host):
    low, high = pa.solve(*systems.broyden(40), backend=host, sharpen=False).components()
    assert low.box[0, 0] < -0.570761193 < low.box[0, 1]
    assert high.box[0, 0] < 1.8326756 < high.box[0, 1]


@pytest.mark.parametrize("form", ["{name} == {sum}", "{sum} - {name}", "{name} - ({sum}) == 0"])
@pytest.mark.slow("numpy")
def test_a_six_joint_arm_keeps_its_hole(form, host):
    relations, variables, expose = systems.arm(96)
    relations = [form.format(**dict(zip(("name", "sum"), text.split(" == ")))) for text in relations]
    solution = pa.solve(relations, variables, expose, backend=host, sharpen=False)
    radius, angle = np.random.default_rng(0).uniform((1, 0), (5, 2 * math.pi), (5000, 2)).T
    assert solution.contains(np.c_[radius * np.cos(angle), radius * np.sin(angle)]).all()
    assert not solution.contains([[0, 0], [5, 5]]).any()


def test_a_split_relation_has_witnesses_and_a_residual_bound():
    solution = pa.solve(*systems.arm(96), sharpen=False)
    assert solution.residual_bound < 4
    for cell in solution.cells()[::1500]:
        at = solution.witness(cell)
        assert list(at) == list(systems.arm()[1])
        tip = np.dot(systems.ARM_LINKS, np.exp(1j * np.cumsum(list(at.values())[2:])))
        assert max(abs(tip.real - at["x"]), abs(tip.imag - at["y"])) <= solution.residual_bound


def test_a_sum_of_forty_terms():
    names = [f"v{number}" for number in range(40)]
    solution = pa.solve(
        "s == " + " + ".join(f"{name}**2" for name in names),
        {"s": (-20, 60), **dict.fromkeys(names, (-1, 1))},
        "s",
        resolution=128,
        sharpen=False,
    )
    assert solution.contains([0, 17, 40]).all()
    assert not solution.contains([-15, 55]).any()


def test_splitting_spares_a_part_that_may_be_undefined():
    relation = "sqrt(a + b + c - 2.5) + d == x or x + a + b + c + d < -4"
    solution = pa.solve(relation, dict.fromkeys("xabcd", (-1, 1, 48)), ["x", "a"], sharpen=False)
    assert solution.contains([[-0.9, -0.9], [0.5, 0.9]]).all()


@pytest.mark.parametrize(
    "options",
    [{"strategy": "dense"}, {"strategy": "refine"}, {"oversample": 3}, {"semiring": "count"}, {"memory_limit": 60_000}],
)
def test_witnesses_lie_in_supporting_pixels(options, host):
    relations, variables, expose = systems.regularity(24)
    solution = pa.solve(relations, {**variables, "unused": (1, 3)}, expose, backend=host, sharpen=False, **options)
    everything = pa.solve(relations, variables, list(variables), oversample=options.get("oversample"), sharpen=False)
    for cell in solution.cells()[::120]:
        at = solution.witness(cell)
        assert 1 < at.pop("unused") < 3
        assert everything.contains(list(at.values()))[0]
        assert [np.searchsorted(solution.edges(name), at[name]) - 1 for name in expose] == cell.tolist()


def test_the_witness_of_a_residual_is_where_it_is_least():
    solution = pa.solve(*systems.circle(30), method="center", semiring="min-max")
    for cell in ([0, 0], [7, 21], [15, 15]):
        x, y, w = solution.witness(cell).values()
        assert max(abs(x**2 - w), abs(w - 1 + y**2)) == pytest.approx(solution.to_numpy()[tuple(cell)])


def test_a_witness_when_nothing_is_exposed_and_for_bad_cells():
    at = pa.solve(["x**2 == 2", "y == x + 1"], dict.fromkeys("xy", (0, 3, 2**20)), []).witness([])
    assert at == pytest.approx({"x": 2**0.5, "y": 2**0.5 + 1}, abs=1e-5)
    solution = pa.solve(*systems.circle())
    for cell, words in (
        ([25, 25], "off"),
        ([50, 0], "within"),
        ([-1, 0], "within"),
        ([1], "within"),
        ([0.5, 1], "whole"),
    ):
        with pytest.raises(pa.InputError, match=words):
            solution.witness(cell)


@pytest.mark.parametrize("shape", [(200,), (40, 130), (9, 10, 70), (4,) * 6])
@pytest.mark.parametrize("strategy", ["dense", "refine"])
def test_components_are_scipys(shape, strategy):
    grid, names = np.random.default_rng(0).random(shape) < 0.7 / 2 ** len(shape) ** 1.1, list("abcdef"[: len(shape)])
    solution = pa.solve(
        [(grid, names)], {name: (0, size, size) for name, size in zip(names, shape)}, names, strategy=strategy
    )
    labels, count = ndimage.label(grid, np.ones((3,) * len(shape)))
    assert len(solution.components()) == count > 1
    for label, (part, box) in enumerate(zip(solution.components(), ndimage.find_objects(labels)), 1):
        assert part.box.tolist() == [[side.start, side.stop] for side in box]
        assert np.array_equal(part.cells(), np.argwhere(labels == label))
        assert part.count == len(part.cells())


def test_a_witness_of_a_stopped_run_is_in_its_cell():
    solution = pa.solve("x == 0.9", {"x": (0, 1, 20)}, "x", oversample=3, time_limit=1e-9)
    for (cell,) in solution.cells():
        assert solution.edges("x")[cell] <= solution.witness([cell])["x"] < solution.edges("x")[cell + 1]
    assert pa.solve("1 < 2", {}, []).witness([]) == {}


def test_an_arm_splits_alike_however_it_is_written():
    relations, variables, expose = systems.arm()
    backwards = [re.sub(r"t\d( \+ t\d)+", lambda sum: " + ".join(sum[0].split(" + ")[::-1]), one) for one in relations]
    costs = [
        pa.System(written, declared, expose).plan().cost
        for written in (relations, backwards)
        for declared in (variables, dict(reversed(variables.items())))
    ]
    assert backwards != relations and len({max(cost.coefficients) for cost in costs}) == 1

"""The stages on the device, against known solutions and against the host's search."""

import itertools
import math

import numpy as np
import pytest
from support import lanes
from support.answers import PLANE, TURN, assert_proven_exactly, covered
from support.device_search import (
    SURFACE,
    WAVES,
    assert_near_misses_are_not_proven,
    assert_planted_roots_are_proven,
    assert_the_pixels_are_the_hosts,
    assert_the_roots_are_the_hosts,
    assert_tiny_roots_are_kept,
    start_at_once,
)
from support.emulator import arrays, kernels
from support.emulator.machine import CUDARuntimeError, one_search

import pa_gpu as pa
from pa_gpu._backends import offload
from pa_gpu._backends.cuda import search, search_source
from pa_gpu._backends.search import Stage


@pytest.fixture(autouse=True)
def at_once(monkeypatch, search_alone):
    start_at_once(monkeypatch)


@pytest.fixture
def heavy(monkeypatch):
    """Any search that has begun is heavy enough for "auto" to take the GPU."""
    monkeypatch.setattr(offload, "_WORK_THAT_REPAYS", 1)
    monkeypatch.setattr("pa_gpu._search.rounds._SHORTEST_ROUND", 1e5)


@pytest.mark.parametrize("seed", range(4))
def test_planted_roots(seed, gpu):
    assert_planted_roots_are_proven(seed)


def test_near_misses_and_tiny_roots(gpu):
    assert_near_misses_are_not_proven()
    assert_tiny_roots_are_kept()


@pytest.mark.parametrize(
    ("relations", "box", "points"),
    [
        (["x*y == 1 and x + y == 2.5"], (-1e300, 1e300), [[0.5, 2], [2, 0.5]]),
        (["x**4 == 3*x**3 - 2*x", "y == 1"], (-math.inf, math.inf), [[x, 1] for x in (1 - 3**0.5, 0, 1, 1 + 3**0.5)]),
        (["tan(x) == 1", "y == 0"], (-3, 3), [[-0.75 * math.pi, 0], [0.25 * math.pi, 0]]),
        (["x*(x - 1) == 0", "y == x"], (0, 1), [[0, 0], [1, 1]]),
        (["abs(x) == 1", "max(x, y) == 2"], (-5, 5), [[-1, 2], [1, 2]]),
        (["gamma(x) == 2", "y == x"], (1, 5), [[3, 3]]),
    ],
)
def test_known_roots(relations, box, points, gpu):
    assert_proven_exactly(pa.roots(relations, dict.fromkeys("xy", box), backend="cuda"), points)


def test_the_roots_are_the_hosts(gpu):
    assert_the_roots_are_the_hosts(WAVES)
    assert_the_roots_are_the_hosts(
        (["tanh(3*sin(5*x)) == y/atan(9)", "log(2 + cos(7*y)) == sqrt(x*x + 1)/4"], WAVES[1])
    )


def test_a_curve_of_solutions_is_covered(gpu):
    relations = ["(x**2 + y**2 - 1)*(x - 2)", "(x**2 + y**2 - 1)*(y - 2)"]
    roots = pa.roots(relations, dict.fromkeys("xy", (-3, 3)), backend="cuda")
    assert roots.complete and [root.point.tolist() for root in roots if root.proven] == [pytest.approx([2, 2])]
    assert all(covered(roots, [math.cos(angle), math.sin(angle)]) for angle in np.linspace(0.01, 6.28, 200))


@pytest.mark.parametrize(
    "system",
    [
        SURFACE,
        (["abs(sin(3*x) - y*y) <= 0.3", "x/y < 2"], {"x": (-2.03, 2.11, 150), "y": (-1.3, 1.2, 70)}, ["x", "y"]),
        (["y <= x**1.5"], {"x": pa.Range(0.011, 5.3, 90, log=True), "y": (0.013, 3.1, 70)}, ["x", "y"]),
        (["sin(9*x) > 0.2"], {"x": (-2.03, 2.11, 333)}, ["x"]),
        (["x*x + y*y <= 1"], {"x": (0.6 - 1e-8, 0.6 + 1.1e-8, 40), "y": (0.8 - 1.2e-8, 0.8 + 1e-8, 40)}, ["x", "y"]),
    ],
)
def test_the_pixels_are_the_hosts(system, gpu, monkeypatch):
    found, run = [], search.DeviceSearch.run
    monkeypatch.setattr(search.DeviceSearch, "run", lambda *arguments: found.append(run(*arguments)) or found[-1])
    assert_the_pixels_are_the_hosts(system)
    assert found[0].on_device


def test_a_pixel_that_the_device_proved_has_a_witness(gpu):
    solution = pa.solve(*SURFACE, backend="cuda")
    x, y, z = solution.witness(solution.proven.cells()[50]).values()
    assert solution.backend == "cuda" and abs(x * y + math.sin(2 * z) - 0.3 * math.exp(x)) < 1e-12


def test_solutions_on_the_edges_of_pixels_are_kept_and_not_proven_below_them(gpu):
    solution = pa.solve("x + y >= 0.25 and x <= 0.5", dict.fromkeys("xy", (-1, 1, 16)), ["x", "y"], backend="cuda")
    x = np.linspace(-0.75, 0.5, 41)
    assert solution.contains(np.column_stack([x, 0.25 - x])).all()
    assert all(row + column >= 17 and row <= 12 for row, column in solution.proven.cells())


def test_a_curve_stays_on_the_host(machine):
    made = machine()
    solution = pa.solve("x*x + y*y == 1", PLANE, ["x", "y"], backend="cuda")
    assert solution.proven.count == solution.count and not made.launched("pa_lanes")


def test_boxes_stay_on_the_device_and_few_are_cut_many_ways(machine, monkeypatch):
    monkeypatch.setattr(search, "_FULL_LAUNCH", 4096)
    made = machine()
    arrays.ledger.reset()
    pa.roots(*WAVES, backend="cuda")
    launches = [one.scalars for one in made.launched("pa_lanes_roots")][1:]
    assert launches[0]["cuts"] == 6 and min(one["cuts"] for one in launches) < 6 and not arrays.ledger.calls
    assert arrays.ledger.downloaded < 0.5 * 16 * sum(one["count"] for one in launches)


def test_a_small_memory_limit_shortens_the_stack_and_loses_nothing(machine, monkeypatch):
    monkeypatch.setattr(search, "_FULL_LAUNCH", 2**15)
    machine()
    arrays.ledger.reset()
    found = pa.roots(*WAVES, backend="cuda", memory_limit=200_000)
    assert len(found) == len(pa.roots(*WAVES, backend="cpu")) and arrays.ledger.peak < 200_000


@pytest.mark.parametrize("ticks", [2, 9, 30])
def test_a_time_limit_loses_nothing(ticks, gpu, ticking):
    roots = pa.roots(["sin(x + y)", "sin(x - y)"], dict.fromkeys("xy", (-7, 7)), backend="cuda", time_limit=ticks)
    near = [root.box + np.array([-1e-15, 1e-15]) for root in roots]
    for point in np.pi * np.array([*itertools.product(range(-2, 3), repeat=2)]):
        assert any(((box[:, 0] <= point) & (point <= box[:, 1])).all() for box in near)
    solution = pa.solve("x*x + y*y <= 1", PLANE, ["x", "y"], backend="cuda", time_limit=ticks)
    assert solution.contains(np.column_stack([np.cos(TURN), np.sin(TURN)])[::999] * (1 - 1e-15)).all()


def test_auto_compiles_nothing_for_a_small_job(machine):
    made = machine()
    assert pa.solve(*SURFACE).backend == "cpu" and pa.roots(*WAVES).complete and not made.compiled


def test_auto_takes_the_gpu_for_a_heavy_job_and_compiles_once(machine, heavy):
    made = machine()
    solution = pa.solve(*SURFACE)
    assert solution.backend == "cuda" and np.array_equal(solution, pa.solve(*SURFACE, backend="cpu"))
    compiled = len(made.compiled)
    assert pa.solve(*SURFACE).backend == "cuda" and len(made.compiled) == compiled


@pytest.mark.parametrize(("status", "cause"), [(702, "has failed"), (2, "out of memory"), (46, "busy")])
def test_after_a_fault_auto_goes_on_on_the_host_and_cuda_raises(status, cause, machine, heavy, monkeypatch):
    launch = kernels.Kernel.__call__

    def failing(kernel, *arguments):
        if len(made.launched("pa_lanes_roots")) >= 3:
            raise CUDARuntimeError(status)
        launch(kernel, *arguments)

    monkeypatch.setattr(kernels.Kernel, "__call__", failing)
    made = machine()
    with pytest.warns(UserWarning, match=f"{cause}.*goes on on the host"):
        found = pa.roots(*WAVES)
    assert found.complete and [root.proven for root in found] == [True] * len(pa.roots(*WAVES, backend="cpu"))
    made = machine()
    with pytest.raises(pa.BackendError, match=cause):
        pa.roots(*WAVES, backend="cuda")


@pytest.mark.slow
def test_a_stage_that_is_wrong_fails_its_self_check(machine, heavy):
    def wrong(text):
        return one_search(text).replace("{ return __fmul_rd(a.x, b.x); }", "{ return a.x * b.x + 0.3f; }")

    machine(edit_source=wrong)
    with pytest.warns(UserWarning, match="its search"):
        assert len(pa.roots(*WAVES)) == len(pa.roots(*WAVES, backend="cpu"))
    machine(edit_source=wrong)
    with pytest.warns(UserWarning, match="its search"), pytest.raises(pa.BackendError, match="self-check"):
        pa.solve(*SURFACE, backend="cuda")


def test_a_program_has_its_models_sizes_and_rules_and_none_of_its_numbers():
    def source(relation):
        program = lanes.searcher(relation, {"x": (1, 2)}).for_device(Stage.NARROWING)
        return search_source.source_of(program, [Stage.NARROWING])

    assert source("sin(x) + 3*x == 4.7") == source("sin(x) + 5*x == 7.1") != source("exp(x) + 3*x == 4.7")

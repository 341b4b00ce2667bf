"""The box search on the device, against known solutions and against the host's search."""

import itertools
import math
import sys

import numpy as np
import pytest
import systems
from support.answers import PLANE, TURN, assert_proven_exactly, covered, pixels_of
from support.device_search import (
    DISC,
    WAVES,
    assert_corners_are_exact,
    assert_near_misses_are_not_proven,
    assert_planted_roots_are_proven,
    assert_the_pixels_are_the_hosts,
    assert_the_roots_are_the_hosts,
)
from support.emulator import arrays
from support.emulator.machine import askew

import pa_gpu as pa
from pa_gpu._backends import searcher_for
from pa_gpu._backends.cuda import lists, search, search_source
from pa_gpu._backends.search import Canvas
from pa_gpu._control import Control
from pa_gpu._pixel_sets import bitset
from pa_gpu._problem.axis import Axis
from pa_gpu._search.models import conjuncts_of, models_of
from pa_gpu._search.rounds import as_chunks


def model_of(relations, variables):
    problem = pa.System(relations, variables)._problem
    (model,) = models_of(problem, conjuncts_of(problem), tuple(variables))
    return model


def findings():
    """All that two calls give, down to the order of their boxes. Each is stopped while boxes are still open."""
    waves, disc, axes = model_of(*WAVES), model_of(*DISC[:2]), (Axis(-1.31, 1.23, 90), Axis(-1.17, 1.29, 200))
    record = np.array([[*disc.outer, (0, 90), (0, 200), (0, 0)]])
    roots = searcher_for("cuda", waves).find_roots(as_chunks(waves.outer[None], 2e5), 1e-7, Control())
    pixels = searcher_for("cuda", disc).sharpen(as_chunks(record, 1e6), Canvas(axes, bitset.none(2)), Control())
    assert len(roots.open) and len(roots.roots) and len(pixels.open) and len(pixels.proven) > 100
    return *roots, *pixels


@pytest.mark.parametrize("seed", range(4))
def test_planted_roots(seed, gpu):
    assert_planted_roots_are_proven(seed)


def test_near_misses(gpu, search_alone):
    assert_near_misses_are_not_proven()


def test_corners_against_exact_arithmetic(gpu, search_alone):
    assert_corners_are_exact(range(20))


@pytest.mark.parametrize(
    ("relations", "box", "points"),
    [
        (["x*y == 1 and x + y == 2.5"], (-1e300, 1e300), [[0.5, 2], [2, 0.5]]),
        (["x**4 == 3*x**3 - 2*x", "y == 1"], (-math.inf, math.inf), [[x, 1] for x in (1 - 3**0.5, 0, 1, 1 + 3**0.5)]),
        (["tan(x) == 1", "y == 0"], (-3, 3), [[-0.75 * math.pi, 0], [0.25 * math.pi, 0]]),
        (["x*(x - 1) == 0", "y == x"], (0, 1), [[0, 0], [1, 1]]),
        (["log(x) + y == 0", "y == 2"], (-5, 5), [[math.exp(-2), 2]]),
        (["abs(x) == 1", "max(x, y) == 2"], (-5, 5), [[-1, 2], [1, 2]]),
        (["1 - 0.3*x - x*y**2 == 0", "x*y - 4*y == y**2"], (0, 10), [[10 / 3, 0]]),
    ],
)
def test_known_roots(relations, box, points, gpu):
    assert_proven_exactly(pa.roots(relations, dict.fromkeys("xy", box), backend="cuda"), points)


@pytest.mark.parametrize("system", [WAVES, systems.broyden(40)[:2], systems.broyden(330)[:2]])
def test_the_roots_are_the_hosts(system, gpu):
    assert_the_roots_are_the_hosts(system)


def test_a_curve_of_solutions_is_covered(gpu):
    relations = ["(x**2 + y**2 - 1)*(x - 2)", "(x**2 + y**2 - 1)*(y - 2)"]
    roots = pa.roots(relations, dict.fromkeys("xy", (-3, 3)), backend="cuda")
    assert roots.complete and [root.point.tolist() for root in roots if root.proven] == [pytest.approx([2, 2])]
    assert all(covered(roots, [math.cos(angle), math.sin(angle)]) for angle in np.linspace(0.01, 6.28, 200))


def test_a_curve_is_exact_and_proven(gpu):
    solution = pa.solve(["x**2 == w", "w == 1 - y**2"], PLANE | {"w": (-2, 2, 8)}, ["x", "y"], backend="cuda")
    truth = pixels_of(solution, [np.cos(TURN), np.sin(TURN)])
    assert solution.backend == "cuda" and np.array_equal(solution, truth) and np.array_equal(solution.proven, truth)
    at = solution.witness(solution.cells()[5])
    assert abs(at["x"] ** 2 + at["y"] ** 2 - 1) < 1e-12


@pytest.mark.parametrize(
    "system",
    [
        DISC,
        askew(systems.butterfly(150)),
        askew((["x*x + y*y + z*z == 1", "z == x*y"], dict.fromkeys("xyz", (-1.2, 1.2, 70)), ["x", "y", "z"])),
        (["y == exp(-x) or y == 1/x"], {"x": pa.Range(0.011, 5.3, 90, log=True), "y": (0.013, 3.1, 70)}, ["x", "y"]),
        (["x*x + y*y == 1"], PLANE, ["x"]),
        (["x*x + y*y == 1"], PLANE, []),
    ],
)
def test_the_pixels_are_the_hosts(system, gpu):
    assert_the_pixels_are_the_hosts(system)


def test_shooting_along_a_chain_gives_the_hosts_pixels(gpu):
    u = ["0", *(f"u{at}" for at in range(9)), "0"]
    relations = [f"{u[at]} - 2*{u[at + 1]} + {u[at + 2]} + p*(1 + {u[at + 1]}^2)/100 == 0" for at in range(9)]
    variables = {"p": (2.1, 6, 6), **dict.fromkeys(u[1:-1], (0, 3.1, 6))}
    assert_the_pixels_are_the_hosts((relations, variables, ["p", "u4"]))


def test_solutions_on_the_edges_of_pixels_are_kept(gpu, search_alone):
    """Every solution here is on a corner or an edge, where the device's bounds have no room to spare."""
    solution = pa.solve(["x + w == y", "w*4 == 1"], dict.fromkeys("xyw", (-1, 1, 16)), ["x", "y"], backend="cuda")
    x = np.linspace(-1, 0.75, 57)
    assert solution.contains(np.column_stack([x, x + 0.25])).all()
    assert all(row + 2 == column or (row, column) == (14, 15) for row, column in solution.proven.cells())


def test_settled_and_unwanted_pixels_are_left_alone(gpu):
    model, axes = model_of("x + y < 9", dict.fromkeys("xy", (0, 1))), (Axis(0, 1, 4), Axis(0, 1, 200))
    settled, wanted = (bitset.of_windows(np.array([window])) for window in ([(0, 1), (0, 200)], [(0, 3), (70, 150)]))
    chunks = as_chunks(np.array([[*model.outer, (0, 4), (0, 200), (0, 0)]]), 1e6)
    found = searcher_for("cuda", model).sharpen(chunks, Canvas(axes, settled, wanted), Control())
    assert np.array_equal(found.proven, bitset.difference(wanted, settled))


def test_the_result_depends_on_neither_the_schedule_nor_the_memory(machine):
    """With no free memory there is one workspace, so the boxes run in turn, and not with the last block first."""
    roomy = machine()
    expected = findings()
    cramped = machine(free_bytes=0)
    assert all(map(np.array_equal, findings(), expected))
    assert max(one.blocks for one in roomy.launched("pa_search_pixels")) > 1
    assert all(one.scalars["stop"] - one.scalars["base"] == 1 for one in cramped.launched("pa_search_pixels"))


def test_full_lists_lose_nothing(gpu, monkeypatch):
    expected = pa.solve(*askew(systems.circle(900)), backend="cuda"), pa.roots(*WAVES, backend="cuda")
    monkeypatch.setattr(lists, "_LEAST_ROOM", 1)
    monkeypatch.setattr(search, "_MOST_BYTES", 2000)
    solution, roots = pa.solve(*askew(systems.circle(900)), backend="cuda"), pa.roots(*WAVES, backend="cuda")
    assert np.array_equal(solution, expected[0]) and np.array_equal(solution.proven, expected[0].proven)
    assert len(roots) == len(expected[1]) and all(root.proven for root in roots)


def test_boxes_stay_on_the_device_within_a_call(machine):
    made, model = machine(), model_of(*WAVES)
    searcher, chunks = searcher_for("cuda", model), as_chunks(model.outer[None], 1e9)
    searcher.find_roots(chunks, 1e-7, Control())
    made.launches.clear()
    arrays.ledger.reset()
    found, steps = searcher.find_roots(chunks, 1e-7, Control()), len(made.launched("pa_search_roots"))
    assert steps > 10 and not len(found.open) and not arrays.ledger.calls
    assert arrays.ledger.uploaded < 100 and arrays.ledger.downloaded <= 48 * steps + 1.5 * found.roots.nbytes


@pytest.mark.parametrize("ticks", [2, 9, 30])
def test_a_time_limit_loses_nothing(ticks, gpu, ticking):
    roots = pa.roots(["sin(x)", "sin(y)"], dict.fromkeys("xy", (-7, 7)), backend="cuda", time_limit=ticks)
    near = [root.box + np.array([-1e-15, 1e-15]) for root in roots]
    for point in np.pi * np.array([*itertools.product(range(-2, 3), repeat=2)]):
        assert any(((box[:, 0] <= point) & (point <= box[:, 1])).all() for box in near)
    solution = pa.solve("x*x + y*y == 1", PLANE, ["x", "y"], backend="cuda", time_limit=ticks)
    assert solution.contains(np.column_stack([np.cos(TURN), np.sin(TURN)])[::999]).all()


def test_a_full_device_is_an_error_and_auto_does_without_it(machine):
    made = machine()
    pa.roots(*WAVES, backend="cuda")
    made.launches.clear()
    arrays.ledger.reset(capacity=2000)
    try:
        with pytest.raises(pa.BackendError, match="ran out of memory"):
            pa.roots(*WAVES, backend="cuda")
        made.launches.clear()
        assert pa.roots(*WAVES).complete and not made.launched("pa_search")
    finally:
        arrays.ledger.reset()


@pytest.mark.parametrize("call", [pa.System.roots, pa.System.solve])
def test_a_search_that_loses_boxes_fails_its_self_check(call, machine, monkeypatch):
    machine()
    monkeypatch.setattr(lists.List, "drop", lambda self, *_: setattr(self, "start", self.stop))
    monkeypatch.setattr(search, "_MOST_BOXES_A_LAUNCH", 1)
    with pytest.warns(UserWarning, match="search for"), pytest.raises(pa.BackendError, match="self-check"):
        call(pa.System(*WAVES, ["x"]), backend="cuda")


def test_the_cpu_extension_is_not_used(gpu, monkeypatch):
    monkeypatch.setitem(sys.modules, "pa_gpu._backends.cpu.search", None)
    assert len(pa.roots("x*x == 2", {"x": (-2, 2)}, backend="cuda")) == 2


def test_a_program_has_only_what_its_model_needs():
    def program(relation):
        _, rules = search_source.pack(model_of(relation, {"x": (1, 2)}))
        return rules.names - search_source.Rules().names, search_source.program(rules, search_source.ROOTS)

    plain, wave, special = map(program, ("x*x == 2", "sin(x) == 0.9", "gamma(x) == 0.9"))
    assert plain == program("1/x == 3*x*x") and not plain[0] and wave[0] == {"sin"} and "digamma" in special[0]
    assert "lambertw" not in wave[1] and "lambertw" in special[1] and "pa_search_pixels" not in special[1]

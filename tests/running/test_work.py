"""Counted estimates, refusals, Ctrl-C and the progress bar."""

import itertools
import math

import pytest
import systems
from support import oracles

import pa_gpu as pa
from pa_gpu import _control
from pa_gpu._backends import host_backend
from pa_gpu._control import Control
from pa_gpu._problem.options import Options
from pa_gpu._running import solve
from pa_gpu._running.cost import counting, feasibility
from pa_gpu._running.cost.work import grid_work
from pa_gpu._running.refine import Refinement


def bratu(points=6):
    names = [f"u{number}" for number in range(points)]
    padded = ["0", *names, "0"]
    relations = [f"{a} - 2*{b} + {c} + k*exp({b})/49 == 0" for a, b, c in zip(padded, names, padded[2:])]
    return relations, {"k": (0.2, 4), **dict.fromkeys(names, (0, 8))}, ["k", "u2"]


def job_of(system, **options):
    return pa.System(*system).plan(**options)._route.job


def test_coarse_levels_foretell_the_cells_of_a_coupled_model():
    job = job_of(bratu(), resolution=64)
    foretold = counting.extrapolate(job, lambda seconds: seconds / 16, Control())
    *_, tables = Refinement(job, host_backend("auto"), Control()).levels(2**30)
    assert len(foretold.tables) < job.depth
    assert 1 / 3 < foretold.cells[-1].sum() / sum(map(len, tables)) < 3


def test_a_sample_foretells_the_cells_of_a_surface():
    job = job_of((["x*x + y*y + z*z == 1"], dict.fromkeys("xyz", (-1, 1, 2**20)), ["x"]))
    # A surface meets one and a half cells for each square of its area.
    assert counting.sample_cells(job, lambda _: 0.02, Control()).cells[-1][0] == pytest.approx(
        6 * math.pi * 2**38, rel=0.5
    )


def test_the_work_is_the_same_on_every_machine(monkeypatch, ticking):
    for system in (bratu(), systems.solid(), systems.arm(64)):
        job = job_of(system, resolution=32)
        here = grid_work(job, 10, Control(3))
        with monkeypatch.context() as patch:
            for module in ("cost.counting", "cost.work"):
                patch.setattr(f"pa_gpu._running.{module}.host_backend", lambda _: host_backend("numpy"))
            assert 0 < grid_work(job, 10, Control(1)) == here < 10


def test_work_far_above_the_bound_is_infinite():
    assert grid_work(job_of(bratu(), resolution=2**16), 0.1, Control()) == math.inf
    assert grid_work(job_of((["x*x + y*y == -1"], dict.fromkeys("xy", (-1, 1, 2**30)), ["x"])), 0.1, Control()) < 0.01


def test_a_count_that_is_cut_short_does_not_make_a_plot_look_cheap():
    fit = " + ".join(f"(a*exp(-k*{t}) + b - {2 * 0.6**t + 0.3:.3f})^2" for t in range(8)) + " <= 0.01"
    job = job_of(([fit], dict.fromkeys("akb", (0, 3, 1024)), ["a", "k"]), strategy="dense")
    assert grid_work(job, 0.003, Control(), "dense") > grid_work(job, 10, Control(), "dense") / 3


@pytest.mark.parametrize("strategy", ["auto", "dense", "refine"])
def test_a_small_region_in_a_large_grid_is_not_refused(strategy):
    ball = " + ".join(f"({name} - 0.3)^2" for name in "abc") + " <= 1e-12"
    system = pa.System(ball, dict.fromkeys("abc", (-1, 1, 2**22)), ["a"])
    assert system.plan(strategy=strategy)._route.seconds > feasibility._LONGEST_SECONDS
    assert system.solve(strategy=strategy).contains([0.3])[0]


def interrupt_at(monkeypatch, depth):
    run_here = solve.run_here

    def interrupted(route, *arguments, **named):
        if route.job.depth >= depth:
            raise KeyboardInterrupt
        return run_here(route, *arguments, **named)

    monkeypatch.setattr(solve, "run_here", interrupted)


@pytest.mark.parametrize("options", [Options(), Options(time_limit=1e3), Options(strategy="dense")])
def test_ctrl_c_carries_a_coarser_answer(options, monkeypatch):
    interrupt_at(monkeypatch, 8)
    monkeypatch.setattr(solve, "_SHORTEST_SALVAGE", 30)
    monkeypatch.setattr(solve, "_LONGEST_SALVAGE", 30)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve.run(job_of(systems.circle(1024)), options, Control())
    job, pixels = caught.value.outcome[:2]
    assert 1 < job.depth < 8
    cells = [job.axes[name].locate(column) for name, column in zip("xy", oracles.circle_points().T)]
    assert set(zip(*cells)) <= set(map(tuple, pixels.cells.rows))


def test_ctrl_c_has_no_coarser_count(monkeypatch):
    interrupt_at(monkeypatch, 0)
    with pytest.raises(KeyboardInterrupt) as caught:
        solve.run(job_of(systems.circle(), semiring="count"), Options(semiring="count"), Control())
    assert caught.value.outcome is None


@pytest.mark.parametrize("time_limit", [None, 100])
def test_the_bar_moves_through_one_long_step(time_limit, ticking, capsys):
    shown = []
    with _control.Control(progress=True, time_limit=time_limit) as control:
        for step in range(40):
            control.advance(0.3 * (step == 20))
            shown.append(control._bar.n)
        assert all(0 < before < after < 100 for before, after in itertools.pairwise(shown))
        assert shown[20] >= 30
        control.advance(0.7)
        assert control._bar.n == pytest.approx(100)

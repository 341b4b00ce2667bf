"""The examples, and the benchmarks' cases at small sizes. Nothing is timed."""

from functools import partial

import cases
import gallery
import goals
import minibex
import numpy as np
import peers
import pytest
import random_diagrams
import systems
import tables
from matplotlib.figure import Figure
from models import MODELS

import pa_gpu as pa


@pytest.mark.parametrize("draw", gallery.PICTURES)
@pytest.mark.slow
def test_the_gallery_draws(draw, monkeypatch):
    if draw is gallery.applications:
        # Sharpening the arm takes seconds.
        monkeypatch.setattr(pa, "solve", partial(pa.solve, sharpen=False))
    draw(figure := Figure())
    (first, *_) = figure.axes
    assert first.images[0].get_array().count() > 100 if first.images else len(first.lines[0].get_xdata()) > 100


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_sharp_and_has_the_solutions_that_scipy_finds(name):
    solution, points = pa.solve(*MODELS[name]()), peers.sampled_solutions(MODELS[name](), starts=25)
    assert len(points) >= 5 and solution.contains(points).all()
    assert solution.proven.count >= 0.99 * solution.count > 500


def test_clustering_saves_more_with_more_packs():
    shares = random_diagrams.shares(60).mean(axis=0)
    assert shares[0] == 1 and shares[9] < shares[5] < shares[2] <= 1


def test_the_toggle_switch_has_every_steady_state():
    u = np.linspace(0.001, 11, 5000)
    assert pa.solve(*systems.toggle_switch()).contains(np.c_[u * (1 + (4 / (1 + u**3)) ** 2), u]).all()


def test_fisher_has_every_steady_state_that_shooting_finds():
    values = list(np.random.default_rng(0).uniform(-1.5, 1.5, (2, 100_000)))
    for _ in range(6):
        values.append(2 * values[-1] - values[-2] - 0.183673 * values[-1] * (1 - values[-1]))
    inside = np.array(values)[:, (np.abs(values) < 1.5).all(axis=0)]
    solution = pa.solve(*systems.fisher())
    assert solution.contains(inside[[0, -1]].T).all() and not solution.contains([-1, -1])[0]


@pytest.mark.parametrize("name", cases.WORKLOADS)
def test_a_workload_loses_no_known_solution(name):
    with cases.prepare(cases.Case(name, cases.WORKLOADS[name].size, "cpu")) as task:
        score = task.score(task.run())
    assert score.lost == 0 and score.known >= 2


@pytest.mark.parametrize(("solver", "is_searched"), [("cpu", False), (cases.DEFAULT, True)])
def test_a_row_is_of_the_grids_unless_it_says_otherwise(solver, is_searched):
    with cases.prepare(cases.Case("circle", 50, solver)) as task:
        assert (task.score(task.run()).proven > 0) == is_searched


@pytest.mark.parametrize(("name", "size"), [("chain", 50), ("Katsura", 4)])
def test_a_row_of_roots_has_the_known_ones(name, size):
    with cases.prepare(cases.Case(name, size, cases.ROOTS)) as task:
        score = task.score(task.run())
    assert score.lost == 0 and score.proven == score.pixels >= score.known == 2


def test_a_model_is_set_beside_codacs_faster_method():
    ours, _, pave, project = goals.model_cases("truss")
    rows = {
        ours: {"seconds": 0.01, "pixels": 1000, "proven": 999},
        pave: {"case": pave, "failed": "over 5 s"},
        project: {"case": project, "seconds": 2.0, "pixels": 1500},
    }
    assert tables.models(rows).endswith("| 10 ms | not run | 1,000 | 999 | 2 s, `CtcProj` | 1,500 | 200x |")
    del rows[project]
    assert tables.models(rows).endswith("| over 5 s | – | – |")


@pytest.mark.parametrize(
    ("constraint", "seconds", "outcome"),
    [
        ("x^2 = 2", 30, minibex.PROVEN),
        ("cos(x - 1/3) = 1", 30, minibex.UNPROVEN),
        ("sin(1e9*x) = 0", 0.01, minibex.OUT_OF_TIME),
        ("x +", 30, minibex.REFUSED),
    ],
)
def test_a_minibex_file_counts_only_if_it_is_fully_proven(constraint, seconds, outcome, tmp_path):
    (path := tmp_path / "one.bch").write_text(f"Variables x in [-3, 3]; Constraints {constraint}; end")
    attempt = minibex.attempt(path, seconds)
    assert attempt.outcome == outcome
    assert f"proven in {seconds} s | {int(outcome == minibex.PROVEN)} |" in tables.minibex_totals([attempt])


def test_a_lossy_peer_is_seen_to_lose():
    with cases.prepare(cases.Case("butterfly", 125, "plain NumPy")) as task:
        assert task.score(task.run()).lost > 100


@pytest.mark.parametrize("solver", ["cuda", *cases.DEVICE_PRODUCTS])
def test_the_gpus_rows_are_right(solver, gpu):
    with cases.prepare(cases.Case("product 2%", 150, solver)) as task:
        score = task.score(task.run())
    assert score.lost == 0 and score.known > 100

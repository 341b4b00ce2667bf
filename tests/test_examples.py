"""The examples, and the benchmarks' cases at small sizes. Nothing is timed."""

import cases
import gallery
import numpy as np
import pytest
import random_diagrams
import systems
from matplotlib.figure import Figure

import pa_gpu as pa


@pytest.mark.parametrize("draw", gallery.PICTURES)
def test_the_gallery_draws(draw):
    draw(figure := Figure())
    assert figure.axes[0].images[0].get_array().count() > 100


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


def test_a_lossy_peer_is_seen_to_lose():
    with cases.prepare(cases.Case("butterfly", 125, "plain NumPy")) as task:
        assert task.score(task.run()).lost > 100


@pytest.mark.parametrize("solver", ["cuda", *cases.DEVICE_PRODUCTS])
def test_the_gpus_rows_are_right(solver, gpu):
    with cases.prepare(cases.Case("product 2%", 150, solver)) as task:
        score = task.score(task.run())
    assert score.lost == 0 and score.known > 100

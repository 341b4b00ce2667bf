"""A real cluster of worker processes, on this machine."""

import json
import os
import signal
import socket
import threading
import time
from types import SimpleNamespace

import distributed
import numpy as np
import pytest
import systems
from support.emulator.machine import askew

import pa_gpu as pa
from pa_gpu import _cli
from pa_gpu._control import Control
from pa_gpu._problem.options import Options
from pa_gpu._running.cluster import Cluster
from pa_gpu._running.sharing import share_out
from pa_gpu._search import shared
from pa_gpu._search.roots import find_roots


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def on_workers(client):
    """Puts `change(original)` in place of the workers' `run_here` for the length of a test."""

    def install(change):
        from pa_gpu._running import distributed, sliced

        distributed.run_here = change(sliced.run_here)

    yield lambda change: client.run(install, change)
    client.wait_for_workers(2)
    client.run(install, lambda original: original)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (systems.butterfly(700), {"strategy": "dense"}),
        (systems.butterfly(3000), {"strategy": "refine", "backend": "numpy"}),
        (systems.butterfly(200), {"oversample": 3, "memory_limit": "1MB"}),
        (systems.regularity(40), {"semiring": "count", "strategy": "dense"}),
        (systems.regularity(40), {"semiring": "count", "strategy": "refine"}),
        (systems.solid(90), {"semiring": "real"}),
        (systems.circle(70), {"semiring": "min-plus", "method": "center"}),
        (systems.circle(70), {"semiring": "min-max"}),
        (systems.broyden(30), {}),
        (systems.arm(96), {}),
        ((*systems.circle()[:2], []), {}),
        ((["x**2 < -1"], {"x": (0, 1)}, ["x"]), {}),
        (([(np.tri(300, dtype=bool), ["x", "y"]), lambda y: y > 0.5], dict.fromkeys("xy", (0, 1, 300)), ["x"]), {}),
    ],
)
@pytest.mark.slow(one_in=2)
def test_the_result_is_the_local_one(system, options, client):
    remote, local = (
        pa.solve(*system, **options, sharpen=False, client=client),
        pa.solve(*system, **options, sharpen=False),
    )
    assert np.array_equal(remote.cells(), local.cells())
    if "semiring" in options:
        np.testing.assert_allclose(remote, local, rtol=1e-12 * (options["semiring"] == "real"))


def tasks_run(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (systems.butterfly(200), {}),
        ((["x*x + y*y + w*w == 1"], dict.fromkeys("xyw", (-1.1, 1.2, 60)), ["x", "y"]), {}),
        ((["x*x + y*y == 1 or y == sin(9*x)"], dict.fromkeys("xy", (-2, 2, 900)), ["x", "y"]), {}),
        (systems.circle(40), {"backend": "numpy"}),
    ],
)
def test_the_search_is_shared_and_gives_the_local_result(system, options, client):
    before = tasks_run(client)
    remote, local = pa.solve(*system, **options, client=client), pa.solve(*system, **options)
    assert np.array_equal(remote.cells(), local.cells()) and remote.backend == local.backend
    assert local.proven.count and np.array_equal(remote.proven.cells(), local.proven.cells())
    assert sum(count > before[worker] for worker, count in tasks_run(client).items()) >= 2 - len(options)


@pytest.mark.parametrize("runs", [1, 5])
def test_roots_are_the_local_ones_however_the_tasks_are_cut(runs, client, monkeypatch):
    monkeypatch.setattr(shared, "_RUNS_A_THREAD", runs)
    problem = pa.System(["sin(x*y) == 0.3", "cos(x + 2*y) == 0.1*x"], dict.fromkeys("xy", (-9, 9)))._problem
    before = tasks_run(client)
    remote, local = (find_roots(problem, Options(client=one), Control()) for one in (client, None))
    assert len(local.points) > 100 and all(map(np.array_equal, remote, local)) and tasks_run(client) != before


def test_a_worker_builds_a_model_once(backend, monkeypatch):
    class Here:
        threads = 3

        def map(self, function, call, runs):
            yield from reversed([(index, function(call, run)) for index, run in enumerate(runs)])

    built, build, system = [], shared.searcher_for, askew(systems.circle(100))
    monkeypatch.setattr(shared, "Cluster", lambda *_: Here())
    monkeypatch.setattr(shared, "searcher_for", lambda *arguments: built.append(arguments) or build(*arguments))
    remote = pa.solve(*system, backend=backend, client=SimpleNamespace(scheduler_info=None))
    assert len(built) == (1 if backend == "cuda" else 2), "the client builds one too, unless that needs a GPU"
    assert np.array_equal(remote.cells(), pa.solve(*system, backend=backend).cells())


def test_slices_are_balanced_and_leave_out_what_is_empty():
    plan = pa.System("x**2 + y**2 == 1", dict.fromkeys("xy", (-9, 9, 2**16)), ["x", "y"]).plan(strategy="refine")
    parts = share_out(plan._route, 2, Control())
    assert len(parts) == 16 and parts[0].weight < 3 * parts[-1].weight
    assert sum(part.job.sizes["x"] * part.job.sizes["y"] for part in parts) < 2**32 / 81


def test_a_job_whose_slices_repeat_much_is_cut_less():
    assert 2 <= len(share_out(pa.System(*systems.arm(400)).plan()._route, 2, Control())) <= 4


def test_a_killed_worker_changes_nothing(client, on_workers, tmp_path):
    def die_once(original):
        def run(*arguments):
            for name in ("first", "killed"):
                if not (tmp_path / name).exists():
                    (tmp_path / name).touch()
                    if name == "killed":
                        os.kill(os.getpid(), signal.SIGKILL)
                    break
            return original(*arguments)

        return run

    on_workers(die_once)
    system = pa.System(*systems.regularity(50))
    assert np.array_equal(system.solve(client=client, semiring="count"), system.solve(semiring="count"))
    assert (tmp_path / "killed").exists()


def test_ctrl_c_cancels_the_tasks(client, on_workers, tmp_path):
    def slowly(original):
        def run(*arguments):
            (tmp_path / os.urandom(4).hex()).touch()
            time.sleep(0.5)
            return original(*arguments)

        return run

    def interrupt():
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    on_workers(slowly)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        pa.solve(*systems.circle(2**16), client=client, sharpen=False)
    while client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)):
        time.sleep(0.05)
    assert len(list(tmp_path.iterdir())) < 10


def test_a_workers_error_arrives_with_its_cause(client, on_workers):
    on_workers(lambda _: lambda *_: 1 / 0)
    with pytest.raises(pa.BackendError, match="ZeroDivisionError") as caught:
        pa.solve(*systems.circle(), client=client, sharpen=False)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize("sharpen", [False, "auto"])
def test_another_version_is_refused(sharpen, client, monkeypatch):
    monkeypatch.setattr(pa, "__version__", "99.0")
    with pytest.raises(pa.BackendError, match=r"the client has 99\.0"):
        pa.solve(*systems.circle(5000), client=client, sharpen=sharpen)


def test_the_command_takes_a_scheduler_and_shows_progress(client, command):
    words = ("solve", "x^2 + y^2 = 1", "x=-2:2", "y=-2:2", "--json", "--no-sharpen")
    _, out, err = command(*words, "--progress", "--scheduler", client.scheduler.address)
    assert json.loads(out)["count"] == json.loads(command(*words)[1])["count"]
    assert "%|" in err


def test_an_unreachable_scheduler(command, monkeypatch):
    monkeypatch.setattr(_cli, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, _, err = command("solve", "x", "x=0:1", "--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert status == 1 and "cannot be reached" in err


@pytest.mark.parametrize("sharpen", [False, "auto"])
def test_a_cluster_with_no_workers_keeps_the_time_limit(sharpen):
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster, set_as_default=False) as idle,
    ):
        solution = pa.solve(*systems.circle(5000), client=idle, sharpen=sharpen, time_limit=0.5)
    assert solution.guaranteed and not solution.complete


def test_a_cluster_that_stays_empty_is_an_error(monkeypatch):
    monkeypatch.setattr("pa_gpu._running.cluster._WORKERS_WAIT_SECONDS", 0.2)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        distributed.Client(cluster, set_as_default=False) as idle,
        pytest.raises(pa.BackendError, match=r"no worker for 0\.2 s"),
    ):
        pa.solve(*systems.circle(), client=idle, sharpen=False)


@pytest.mark.slow
def test_an_adaptive_cluster_with_no_workers_gets_work():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=3, interval="50ms")
        assert Cluster(client, Control()).threads == 3
        system = pa.System(*systems.circle(500))
        assert np.array_equal(system.solve(client=client, strategy="refine"), system.solve(strategy="refine"))


def test_any_function_is_mapped(client):
    assert dict(Cluster(client, Control()).map(pow, 2, range(5))) == {0: 1, 1: 2, 2: 4, 3: 8, 4: 16}


def test_a_job_for_gpus_is_not_refused_at_the_hosts_rates(client):
    """The workers here have no GPU, so reaching them shows that the client let the job through."""
    system, options = pa.System(*systems.circle(2000)), {"semiring": "min-plus", "client": client}
    seconds = system.plan(semiring="min-plus", threads=1)._route.seconds
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pa_gpu._running.cost.feasibility._LONGEST_SECONDS", seconds / 4)
        patch.setattr("pa_gpu._running.distributed._LONG_SECONDS", 0)
        if "cuda" in pa.backends():
            pytest.skip("this machine has a GPU")
        with pytest.raises(pa.LimitError, match="would take"):
            system.solve(**options)
        with pytest.raises(pa.BackendError, match="On a worker: The cuda backend"):
            system.solve(**options, backend="cuda")

"""The search in batches against the same search in single steps, on two threads, and on a GPU."""

import time
from typing import Any

import heavy_jobs
import pytest
from goals import format_ratio, format_time

import pa_gpu as pa

pytestmark = [pytest.mark.search, pytest.mark.skipif("cpu" not in pa.backends(), reason="the extension is not built")]


def _timed(name: str, rounds: int = 3, **options: Any) -> tuple[float, tuple[int, int]]:
    times = []
    for _ in range(rounds):
        started = time.perf_counter()
        counts = heavy_jobs.run(name, **options)
        times.append(time.perf_counter() - started)
    return min(times), counts


@pytest.mark.parametrize("name", heavy_jobs.JOBS)
def test_batches_against_steps(name: str, notes: dict[str, str], monkeypatch: pytest.MonkeyPatch) -> None:
    from pa_gpu._backends.cpu.search import CpuSearcher

    calls, run = [], CpuSearcher.run
    monkeypatch.setattr(CpuSearcher, "run", lambda *arguments: calls.append(run(*arguments)) or calls[-1])
    one, counts = _timed(name, backend="cpu", threads=1)
    full = sum(call.full_lanes for call in calls) / sum(call.lanes for call in calls)
    two, same = _timed(name, backend="cpu", threads=2)
    monkeypatch.setattr(CpuSearcher, "has_lanes", False)
    monkeypatch.setattr(CpuSearcher, "run", lambda self, task, *rest: run(self, task._replace(in_lanes=False), *rest))
    steps, other = _timed(name, rounds=1, backend="cpu", threads=1)
    assert counts == same and counts[0] >= other[1] and other[0] >= counts[1]
    notes[name] = (
        f"{format_time(one)} on one thread, with {full:.0%} of the lanes full. That is {format_ratio(steps / one)} as "
        f"fast as single steps, and two threads are {format_ratio(one / two)} as fast again"
    )


@pytest.mark.parametrize("name", heavy_jobs.FOR_THE_GPU)
def test_the_gpu_beside_the_cpu(name: str, notes: dict[str, str]) -> None:
    if "cuda" not in pa.backends():
        pytest.skip("there is no GPU")
    first, _ = _timed(name, rounds=1, backend="cuda")
    (device, ours), (host, theirs) = (_timed(name, backend=backend) for backend in ("cuda", "cpu"))
    assert ours[0] >= theirs[1] and theirs[0] >= ours[1]
    notes[f"{name}, on the GPU"] = (
        f"{format_time(device)}, or {format_time(first)} the first time, against {format_time(host)} on all the cores"
    )

"""Compiles CUDA source with NVRTC, which needs no driver, and reads what ptxas says of each kernel.

Run it for the tables in docs/internals/cuda.md: with no argument for the grids, and with `search`, which takes a few
minutes, for the box search. Architectures such as 80 may follow `search`. It needs the `nvrtc` extra.
"""

import re
import sys
import time
from pathlib import Path
from typing import NamedTuple

from pa_gpu._backends import host_searcher
from pa_gpu._backends.cuda.search_source import KERNELS, source_of
from pa_gpu._backends.cuda.source import OPTIONS
from pa_gpu._backends.search import Stage
from pa_gpu._search.models import conjuncts_of, models_of


class Resources(NamedTuple):
    registers: int
    shared_bytes: int
    spilled_bytes: int
    local_bytes: int


def architectures() -> list[int]:
    import cupy  # noqa: F401  (it finds NVRTC among the installed wheels)
    from cupy_backends.cuda.libs import nvrtc

    return [architecture for architecture in nvrtc.getSupportedArchs() if architecture >= 75]


def resources(source: str, architecture: int) -> dict[str, Resources]:
    import cupy  # noqa: F401
    from cupy_backends.cuda.libs import nvrtc

    program = nvrtc.createProgram(source, "pa_gpu.cu", [], [])
    # What comes from the driver's cache has no report.
    options = [*OPTIONS, "--ptxas-options=-v", *["--no-cache"] * (nvrtc.getVersion() >= (12, 9))]
    try:
        nvrtc.compileProgram(program, [*options, f"--gpu-architecture=sm_{architecture}"])
    except nvrtc.NVRTCError as error:
        raise RuntimeError(nvrtc.getProgramLog(program)) from error
    else:
        log = nvrtc.getProgramLog(program)
    finally:
        nvrtc.destroyProgram(program)

    def total(pattern: str, report: str) -> int:
        return sum(map(int, re.findall(pattern, report)))

    return {
        report.split("'")[0]: Resources(
            total(r"Used (\d+) registers", report),
            total(r"(\d+) bytes smem", report),
            total(r"(\d+) bytes spill", report),
            max(map(int, re.findall(r"(\d+) bytes (?:stack frame|cumulative stack size)", report)), default=0),
        )
        for report in log.split("Compiling entry function '")[1:]
    }


def search(chosen: list[int]) -> None:
    """For the jobs whose work counts.py counts."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))
    import heavy_jobs

    import pa_gpu as pa

    print("| Job | Registers | Spilled | Local memory | NVRTC's CPU time |\n|---|---|---|---|---|")
    for name in heavy_jobs.FOR_THE_GPU:
        relations, variables, expose = heavy_jobs.JOBS[name]()
        problem, stage = pa.System(relations, variables)._problem, Stage.TILES if expose else Stage.NARROWING
        program = host_searcher("cpu", *models_of(problem, conjuncts_of(problem), tuple(variables))).for_device(stage)
        rows = []
        for architecture in chosen or architectures():
            started = time.process_time()
            report = resources(source_of(program, [stage]), architecture)[KERNELS[stage]]
            rows.append((*report, time.process_time() - started))
        registers, _, spilled, local, seconds = zip(*rows)
        sizes = f"{min(registers)} to {max(registers)} | {max(spilled)} B | {max(local):,} B"
        print(f"| {name} | {sizes} | {min(seconds):.1f} to {max(seconds):.1f} s |", flush=True)


def grids() -> None:
    sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))
    import systems

    import pa_gpu as pa

    source = pa.System(*systems.butterfly(1024)).cuda_source(sharpen=False)
    reports = [resources(source, architecture) for architecture in architectures()]
    print("Architectures:", *architectures())
    for name in sorted(reports[0]):
        registers, shared, spilled, local = zip(*(report[name] for report in reports))
        memory = f"{max(shared)} B shared, {max(local)} B local, {max(spilled)} B spilled"
        print(f"{name:26}{min(registers)} to {max(registers)} registers, {memory}")


if __name__ == "__main__":
    search([*map(int, sys.argv[2:])]) if sys.argv[1:2] == ["search"] else grids()

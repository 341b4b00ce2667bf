"""Counts the GPU backend's work without a GPU, by running NVRTC's PTX on the host. These are never timings of a GPU.

Run it for the table in docs/internals/cuda.md. It needs the `nvrtc` extra and g++, and takes a few minutes. Names on
the command line pick some of its parts: butterfly, arm, search, start, plans.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

sys.path += [str(Path(__file__).resolve().parents[1] / folder) for folder in ("examples", "tests")]

import heavy_jobs
import systems
from support.emulator import arrays, kernels, ptx
from support.emulator.machine import Machine

import pa_gpu as pa
from pa_gpu._errors import format_bytes

# It is run in a new process, and compiles to machine code as CuPy does, with no cache.
_START = """
import json, sys, time
sources = json.load(sys.stdin)
import pa_gpu._backends.cuda, cupy
from cupy._core.core import assemble_cupy_compiler_options as complete
from cupy_backends.cuda.libs import nvrtc
imported = time.process_time()
options = [*complete(pa_gpu._backends.cuda.source.OPTIONS), "-ftz=true", "-arch=sm_75"]
for source in ["", *sources]:
    nvrtc.compileProgram(nvrtc.createProgram(source, "pa_gpu.cu", [], []), options)
print(imported, time.process_time() - imported)
"""


@contextmanager
def on(machine: Machine) -> Iterator[None]:
    real, sys.modules["cupy"] = sys.modules["cupy"], machine.cupy
    try:
        yield
    finally:
        sys.modules["cupy"] = real


def counted(name: str, system: systems.Example) -> Iterator[tuple[str, str]]:
    """The self-checks are done first, on a coarse grid. The result is downloaded, and compared with the host's."""
    machine, ledger = Machine(ptx=True), arrays.ledger
    expected = pa.solve(*system, strategy="dense", sharpen=False).cells()
    with on(machine):
        pa.solve(*system, backend="cuda", resolution=64, sharpen=False)
        machine.launches.clear()
        ledger.reset()
        solution = pa.solve(*system, backend="cuda", sharpen=False)
        cells = solution.cells()
    counts = ptx.total(machine.launches)
    yield f"{name}: strategy, launches", f"{solution.strategy}, {len(machine.launches)}"
    host = "the host's" if np.array_equal(cells, expected) else f"against the host's {len(expected):,}"
    yield f"{name}: pixels", f"{len(cells):,}, {host}"
    yield f"{name}: float64 instructions", f"{counts.float64:.2g}"
    yield f"{name}: all instructions", f"{counts.instructions:.2g}"
    yield f"{name}: busy lanes in plots, at most", f"{ptx.total(machine.launched('pa_plot')).busy_lanes:.0%}"
    yield f"{name}: peak device memory", format_bytes(ledger.peak)
    yield f"{name}: download", format_bytes(ledger.downloaded)
    yield f"{name}: filled and copied", format_bytes(ledger.filled + ledger.uploaded + ledger.downloaded)
    yield f"{name}: stored by kernels", format_bytes(counts.stored_bytes)


def butterfly() -> Iterator[tuple[str, str]]:
    for resolution in (4096, 32768):
        yield from counted(f"Butterfly at {resolution}", systems.butterfly(resolution))


def arm() -> Iterator[tuple[str, str]]:
    return counted("Arm at 512", systems.arm(512))


def search() -> Iterator[tuple[str, str]]:
    """The first launch of each job is its self-check, which is left out."""
    for name in heavy_jobs.FOR_THE_GPU:
        machine, ledger = Machine(ptx=True, edit_source=str), arrays.ledger
        ledger.reset()
        with on(machine):
            ours = heavy_jobs.run(name, backend="cuda")
        yield f"{name}: found and proven, against the host's", f"{ours}, {heavy_jobs.run(name, backend='cpu')}"
        steps = (machine.launched("pa_lanes_roots") + machine.launched("pa_lanes_tiles"))[1:]
        boxes, counts = [one.scalars["count"] for one in steps], ptx.total(steps)
        yield f"{name}: launches of a stage, boxes, median", f"{len(steps)}, {sum(boxes):,}, {np.median(boxes):,.0f}"
        yield (
            f"{name}: instructions, float64 ones",
            f"{counts.instructions:.2g}, {counts.float64 / counts.instructions:.1%}",
        )
        yield f"{name}: busy lanes, at most", f"{counts.busy_lanes:.0%}"
        yield f"{name}: peak device memory, download", f"{format_bytes(ledger.peak)}, {format_bytes(ledger.downloaded)}"


def start() -> Iterator[tuple[str, str]]:
    """The least of three runs. The driver's own start cannot be measured here, and is left out."""
    machine, system = Machine(capability=75), systems.butterfly(1024)
    arrays.ledger.reset()
    with on(machine):
        pa.solve(*system, backend="cuda", sharpen=False).cells()
    assert not arrays.ledger.calls, f"CuPy would compile kernels of its own for {arrays.ledger.calls}"
    settings: dict[str, Any] = {
        "input": json.dumps(machine.compiled),
        "text": True,
        "env": os.environ | {"CUDA_CACHE_DISABLE": "1"},
    }
    runs = [
        [*map(float, subprocess.check_output([sys.executable, "-c", _START], **settings).split())] for _ in range(3)
    ]
    imports, compiling = min(runs, key=sum)
    parts = f"{imports:.2f} s of imports, and {compiling:.2f} s to compile {len(machine.compiled)} programs"
    yield "Cold start of the butterfly, in host CPU time", f"{imports + compiling:.1f} s: {parts}"


def plans() -> Iterator[tuple[str, str]]:
    for name, system in (("Butterfly at 2^18", systems.butterfly(2**18)), ("Chain of 1,000", systems.broyden(1000))):
        with on(Machine()):
            plan = pa.System(*system).plan(backend="cuda")
        yield f"{name}: plan", f"{plan.strategy} on {plan.backend}, about {format_bytes(plan.peak_memory)}"


def main(names: list[str]) -> None:
    ptx.nvrtc()
    kernels.RawModule.ptx_optimization = "-O2"
    parts = {part.__name__: part for part in (butterfly, arm, search, start, plans)}
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {min(unknown)!r}. The parts are {', '.join(parts)}.")
    print("| Count | Value |\n|---|---|")
    for name in names or parts:
        for row in parts[name]():
            print("| {} | {} |".format(*row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

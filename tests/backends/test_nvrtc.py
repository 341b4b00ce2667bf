"""The kernels and the calls into CuPy, against the real NVRTC and CuPy. Neither needs a driver."""

import functools
import inspect
import os

import kernel_resources
import pytest
import systems
from support.emulator import arrays, ptx
from support.emulator.machine import Machine

import pa_gpu as pa
from pa_gpu._backends.cuda import source
from pa_gpu._expression import graph
from pa_gpu._expression.operations import OPERATIONS
from pa_gpu._expression.tape import compile_nodes

cupy = (
    __import__("cupy")
    if os.environ.get("PA_GPU_STRICT") == "ON"
    else pytest.importorskip("cupy", reason="needs the nvrtc extra")
)


def every_operation():
    """A tape that uses each row of the table of operations."""
    leaves = [graph.variable(name) for name in "abc"]
    nodes = [graph.make(name, tuple(leaves[: row.arity])) for name, row in OPERATIONS.items()]
    return [compile_nodes([functools.reduce(lambda *pair: graph.make("lesser", pair), nodes)], "abc").tape]


@pytest.mark.parametrize("architecture", kernel_resources.architectures())
@pytest.mark.slow(one_in=4)
def test_the_kernels_compile_without_spills(architecture):
    assert_no_spills([pa.System(*systems.butterfly())._problem.relations["R3"].formula.tape], architecture)


@pytest.mark.parametrize("end", [min, max])
@pytest.mark.slow
def test_every_operation_compiles_without_spills(end):
    """NVRTC builds for the oldest and the newest architecture in different ways."""
    assert_no_spills(every_operation(), end(kernel_resources.architectures()))


def assert_no_spills(tapes, architecture):
    reports = kernel_resources.resources(source.translation_unit(tapes), architecture)
    assert len(reports) == len(tapes) + len(source.FIXED)
    assert all(report.registers and not report.spilled_bytes for report in reports.values()), reports


@pytest.mark.parametrize("options", [{}, {"method": "center", "tolerance": 0.1}, {"semiring": "min-max"}])
def test_a_systems_source_is_self_contained(options):
    text = pa.System(*systems.circle()).cuda_source(**options, sharpen=False)
    assert '#include "' not in text
    assert ptx.compile_to_ptx(text, source.OPTIONS, 75).count(".entry") == 2 + len(source.FIXED)


def test_a_stage_joins_the_plots_in_one_unit_and_keeps_to_its_registers():
    text = pa.System("x*y < sin(x)", dict.fromkeys("xy", (0, 1)), ["x", "y"]).cuda_source()
    reports = kernel_resources.resources(text, 75)
    assert {"pa_lanes_move", "pa_multiply_booleans"} < set(reports)
    assert reports["pa_lanes_tiles"].registers <= 128 and not reports["pa_lanes_tiles"].spilled_bytes


def test_the_stand_in_offers_only_what_cupy_has():
    stand_in = Machine().cupy
    for ours, theirs in ((stand_in, cupy), (stand_in.cuda, cupy.cuda), (stand_in.cuda.runtime, cupy.cuda.runtime)):
        assert all(hasattr(theirs, name) for name in vars(ours) if not name.startswith("_"))
    assert all(
        hasattr(cupy.ndarray, name)
        for name in (*arrays.METHODS, "get", "item", "base", "nbytes", "flags", "__ior__", "__imul__")
    )
    assert all(hasattr(cupy.cuda.Device, name) for name in ("compute_capability", "mem_info", "id", "__enter__"))
    assert issubclass(cupy.cuda.memory.OutOfMemoryError, MemoryError)
    assert all(hasattr(cupy.cuda.MemoryPool, name) for name in vars(stand_in.get_default_memory_pool()))
    for name in ("zeros", "empty", "asarray"):
        assert list(inspect.signature(getattr(cupy, name)).parameters)[1] == "dtype"
    assert list(inspect.signature(cupy.full).parameters)[:3] == ["shape", "fill_value", "dtype"]
    assert cupy.RawModule(code=source.fixed_source("pa_paint"), options=source.OPTIONS).options == source.OPTIONS


def test_real_cupy_without_a_gpu_is_explained():
    if "cuda" in pa.backends():
        pytest.skip("this machine has a GPU")
    with pytest.raises(pa.BackendError, match=r"driver|device"):
        pa.solve(*systems.circle(), backend="cuda")

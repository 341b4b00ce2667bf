"""The PTX that NVRTC makes of the kernels, CUDA's math library included, run on the host."""

import math
import operator
import os
import sys
from fractions import Fraction

import numpy as np
import pytest
import systems
from support import device_search, lanes, oracles
from support.emulator import ptx
from support.emulator.machine import Machine, askew, one_search
from support.interval_cases import BIG, NUMERIC, cases, random_boxes

import pa_gpu as pa
from pa_gpu._backends import get_backend
from pa_gpu._backends.cuda import source
from pa_gpu._control import Control
from pa_gpu._expression import graph
from pa_gpu._expression.operations import OPERATIONS
from pa_gpu._expression.tape import compile_nodes

if os.environ.get("PA_GPU_STRICT") != "ON":
    pytest.importorskip("cupy", reason="needs the nvrtc extra")
ptx.nvrtc()

MACHINES = {capability: Machine(capability, ptx=True) for capability in (75, 80)}
ARITHMETIC = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "divide": operator.truediv}


@pytest.fixture
def turing(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", MACHINES[75].cupy)
    return MACHINES[75]


def formula_of(names):
    leaves = graph.variable("a"), graph.variable("b")
    return compile_nodes([graph.make(name, leaves[: OPERATIONS[name].arity]) for name in names], "ab")


def evaluate(names, boxes):
    formula = formula_of(names)
    return get_backend("cuda").evaluate(formula.tape, formula.constants, np.ascontiguousarray(boxes), Control())


def assert_encloses(name, results):
    _, boxes, points = cases(name)
    for box, (low, high, partial), inside in zip(boxes, results.tolist(), points):
        assert not low > high and low != math.inf and high != -math.inf
        for point in inside:
            value = oracles.exact(name, *point)
            assert partial if value is None else low <= value <= high, (name, box, point, value, low, high)


def test_every_enclosure_holds_every_value(turing):
    """One kernel has all the operations, and one test uses it, so that it is compiled once."""
    for column, name in enumerate(NUMERIC):
        assert_encloses(name, evaluate(NUMERIC, cases(name)[1])[:, column])


def assert_tightest():
    """Each bound is the nearest float on its side of the exact one."""
    boxes = random_boxes(np.random.default_rng(0), 600)
    boxes = boxes[np.isfinite(boxes).all(axis=(1, 2)) & (np.sign(boxes[:, 1]).prod(axis=1) > 0)]
    for (a, b), results in zip(boxes.tolist(), evaluate(ARITHMETIC, boxes).tolist()):
        for operation, (low, high, _) in zip(ARITHMETIC.values(), results):
            corners = [operation(Fraction(x), Fraction(y)) for x in a for y in b]
            assert low <= min(corners) and (low == BIG or min(corners) < math.nextafter(low, math.inf)), (a, b)
            assert high >= max(corners) and (high == -BIG or max(corners) > math.nextafter(high, -math.inf)), (a, b)


def test_arithmetic_is_rounded_outward_and_no_further(turing):
    assert_tightest()


@pytest.mark.parametrize(("right", "wrong"), [("add.rm.f64", "add.rn.f64"), ("mul.rp.f64", "mul.rz.f64")])
def test_a_wrong_rounding_mode_in_the_ptx_is_caught(right, wrong, machine):
    machine(capability=75, ptx=True, edit_ptx=lambda text: text.replace(right, wrong))
    with pytest.raises(AssertionError):
        assert_tightest()


def test_an_error_of_some_ulps_in_the_math_library_is_caught(machine):
    """The low part of log(2) is made 40% too small. The emulator of the source never sees that constant."""

    def edit(text):
        assert "pa_plot" not in text or "0dBC7ABC9E3B39803F" in text
        return text.replace("0dBC7ABC9E3B39803F", "0dBC70000000000000")

    machine(capability=75, ptx=True, edit_ptx=edit)
    results = evaluate(["exp"], cases("exp")[1])[:, 0]
    with pytest.raises(AssertionError, match="exp"):
        assert_encloses("exp", results)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (systems.butterfly(1024), {"strategy": "dense"}),
        (systems.butterfly(1024), {"strategy": "refine"}),
        (askew(systems.solid(150)), {"strategy": "dense"}),
    ],
    ids=["curves", "refined", "solid"],
)
@pytest.mark.slow(one_in=2)
def test_whole_solves_give_the_hosts_pixels(system, options, turing):
    ours, theirs = (pa.solve(*system, **options, backend=name) for name in ("cuda", "numpy"))
    assert ours.backend == "cuda" and ours.count and np.array_equal(ours.cells(), theirs.cells())


def test_logarithmic_axes_have_the_hosts_edges(turing):
    """Pixel 76 is on only if the device's edge is no lower than the host's, to the last bit."""
    ranges = dict.fromkeys("xy", pa.Range(1e-9, 3e4, 200, log=True))
    solution = pa.solve("x == y", ranges, ["x", "y"], backend="cuda", strategy="dense")
    assert solution.count == 3 * 200 - 2
    edge = float(solution.edges("x")[77])
    beside = pa.solve("x == y", {"x": ranges["x"], "y": (edge, 2 * edge, 1)}, ["x"], backend="cuda", strategy="dense")
    assert beside.cells()[0, 0] == 76


def test_the_other_kernels(turing, monkeypatch):
    generator = np.random.default_rng(0)
    left, right = generator.normal(size=(2, 70, 70))
    product = pa.contract("ij,jk->ik", left, right, semiring="min-plus", backend="cuda")
    assert np.array_equal(product, (left[..., None] + right).min(axis=1))
    assert get_backend("cuda").works("product of words")
    for machine in MACHINES.values():
        monkeypatch.setitem(sys.modules, "cupy", machine.cupy)
        assert np.array_equal(pa.contract("ij,jk->ik", left > 1, right > 1, backend="cuda"), (left > 1) @ (right > 1))
        assert machine.launches[-2].name == "pa_multiply_booleans"


def test_a_plot_takes_a_few_hundred_float64_instructions_for_each_on_pixel(turing):
    system = pa.System(*systems.butterfly(1024))
    system.solve(backend="cuda", strategy="dense")
    turing.launches.clear()
    count = system.solve(backend="cuda", strategy="dense").count
    assert 100 < ptx.total(turing.launches).float64 / count < 1000


def test_loops_calls_scratch_and_atomics_run_and_are_counted(turing):
    text = """
    __device__ __noinline__ double sum_of(const double* terms, long long count) {
      double sum = 0;
    #pragma unroll 1
      for (long long at = 0; at < count; ++at) sum = __dadd_ru(sum, terms[at]);
      return sum;
    }
    """
    text += """
extern "C" __global__ void __launch_bounds__(32) sums(const double* terms, double* out, unsigned int* done) {
  double scratch[32];
  for (int at = 0; at <= threadIdx.x; ++at) scratch[at] = terms[threadIdx.x - at];
  out[threadIdx.x] = sum_of(scratch, threadIdx.x + 1);
  atomicAdd(done, 1u);
}
"""
    cupy = turing.cupy
    out, done = cupy.zeros(32, np.float64), cupy.zeros(1, np.uint32)
    kernel = cupy.RawModule(code=text, options=source.OPTIONS).get_function("sums")
    kernel((1,), (32,), (cupy.asarray(np.arange(32.0)), out, done))
    counts = turing.launches[-1].counts
    assert np.array_equal(out.get(), np.arange(32).cumsum()) and done.get()[0] == 32
    assert (counts.float64, counts.stored_bytes) == (32 * 33 // 2, 32 * 12) and 0.5 < counts.busy_lanes < 0.7


def test_an_unknown_instruction_is_refused():
    for line in ("tanh.approx.f32 %f1, %f1;", "add.sat.s32 %r1, %r1, 1;"):
        with pytest.raises(NotImplementedError, match=line[:7]):
            ptx.translate(f".visible .entry kernel()\n{{\n{line}\n}}\n")


@pytest.fixture
def stages(monkeypatch, search_alone):
    """A machine that runs the PTX of one program for all models, with only the rules that these tests need."""
    numbers = {name: number for number, name in enumerate(lanes.native.node_kinds())}
    needed = " || ".join(f"code == {numbers[name]}" for name in ("sin", "cos", "exp", "cubic", "reciprocal"))

    def install(edit_ptx=str):
        def edit(text):
            return f"#define PA_NEEDED(code) ({needed})\n{one_search(text)}" if "pa_lanes" in text else text

        machine = Machine(75, ptx=True, edit_source=edit, edit_ptx=edit_ptx)
        monkeypatch.setitem(sys.modules, "cupy", machine.cupy)
        return machine

    device_search.start_at_once(monkeypatch)
    return install


def test_the_stages_find_what_is_there_and_nothing_else(stages):
    """One test has it all, so that the program is compiled once."""
    machine = stages()
    device_search.assert_planted_roots_are_proven(0)
    device_search.assert_near_misses_are_not_proven()
    device_search.assert_tiny_roots_are_kept()
    device_search.assert_the_roots_are_the_hosts(device_search.WAVES)
    device_search.assert_the_pixels_are_the_hosts(device_search.SURFACE)
    assert all(0.3 < ptx.total(machine.launched(f"pa_lanes_{name}")).busy_lanes < 1 for name in ("roots", "tiles"))

    stages(lambda text: text.replace("sqrt.rn.ftz.f32", "abs.ftz.f32"))
    with pytest.warns(UserWarning, match="its search"), pytest.raises(pa.BackendError, match="self-check"):
        pa.roots(*device_search.WAVES, backend="cuda")

"""What only the cuda backend does. Tests that take `gpu` also run on a real device; the others need the emulator."""

import sys

import numpy as np
import pytest
import systems
from emulator import arrays
from emulator.machine import Machine

import pa_gpu as pa
from pa_gpu._backends import get_backend
from pa_gpu._backends.cuda import CUPY_MATMUL, TENSOR_CORES, plots, products, source
from pa_gpu._control import Control
from pa_gpu._planning import estimate

MACHINES = {capability: Machine(capability) for capability in (75, 80)}


@pytest.fixture(params=[(75, TENSOR_CORES), (80, TENSOR_CORES), (80, CUPY_MATMUL)], ids=str)
def multiply(request, monkeypatch):
    capability, path = request.param
    if not request.config.getoption("--gpu"):
        monkeypatch.setitem(sys.modules, "cupy", MACHINES[capability].cupy)
    backend = get_backend("cuda")
    return lambda left, right: backend.boolean_paths[path](backend.store(left), backend.store(right), Control()).get()


@pytest.mark.parametrize("hits", [1, 127, 128, 255, 256, 512, 65_536])
def test_no_number_of_hits_wraps(hits, multiply):
    left, right = np.zeros((1, 2, hits + 3), bool), np.ones((1, hits + 3, 2), bool)
    left[0, 0, :hits] = True
    assert multiply(left, right).tolist() == [[[True, True], [False, False]]]


@pytest.mark.parametrize(
    "shape", [(1, 1, 1, 1), (3, 17, 15, 9), (1, 128, 64, 128), (2, 129, 65, 257), (1, 300, 700, 5)]
)
def test_ragged_products(shape, multiply):
    batches, rows, inner, columns = shape
    generator = np.random.default_rng(inner)
    left, right = (generator.random((batches, *size)) < inner**-0.5 for size in ((rows, inner), (inner, columns)))
    assert np.array_equal(multiply(left, right), left @ right)


def test_more_batches_than_a_grid_has_rows(multiply):
    left, right = np.zeros((65_600, 2, 16), bool), np.zeros((65_600, 16, 2), bool)
    for batch in (0, 65_534, 65_535, 65_536, 65_599):
        left[batch, batch % 2, 3] = right[batch, 3, 1] = True
    assert np.array_equal(multiply(left, right), left @ right)


def test_long_work_is_cut_into_launches(gpu, monkeypatch):
    monkeypatch.setattr(plots, "_ITEMS_A_LAUNCH", 2**8)
    monkeypatch.setattr(products, "_MOST_BLOCKS", 3)
    for options in ({}, {"semiring": "min-max", "method": "center"}):
        system = pa.System(*systems.circle(300 if not options else 40))
        assert np.array_equal(system.solve(backend="cuda", **options), system.solve(backend="numpy", **options))


def test_indices_pass_32_bits(gpu):
    from pa_gpu._backends.base import Plot
    from pa_gpu._problem.axis import Axis

    formula = pa.System("x == y", dict.fromkeys("xy", (0, 1)))._problem.relations["R1"].formula
    plot = Plot(formula, (Axis(0, 1, 2**40),) * 2, (range(2**39 + 5, 2**39 + 45),) * 2)
    assert np.array_equal(
        get_backend("cuda").plot(plot, [0, 1], Control()).get(), abs(np.subtract(*np.indices((40, 40)))) < 2
    )


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("__syncthreads();  // the tiles are loaded", ""),
        ("__syncthreads();  // the tiles are used up", ""),
        ("shared[(row + group) * (kPitch / 4)", "shared[(row + group) * (kDepth / 16)"),
        ("sums[i][j][part] > 0", "static_cast<signed char>(sums[i][j][part]) != 0"),
    ],
    ids=["first barrier", "second barrier", "leading dimension", "int8 accumulator"],
)
def test_a_faulty_kernel_is_caught_and_passed_over(right, wrong, machine):
    assert right in source.products()
    faulty = machine(edit_source=lambda text: text.replace(right, wrong))
    with pytest.warns(UserWarning, match="self-check of its tensor-core product"):
        assert list(get_backend("cuda").boolean_paths) == [CUPY_MATMUL]
    faulty.launches.clear()
    left = np.ones((3, 256), bool)
    assert pa.contract("ij,kj->ik", left, left, backend="cuda").all()
    assert not faulty.launches


def test_faulty_plots_rule_the_backend_out(machine):
    machine(edit_source=lambda text: text.replace("call::tan(", "call::sin("))
    with pytest.warns(UserWarning, match="self-check of its plots"), pytest.raises(pa.BackendError, match="plots"):
        pa.solve(*systems.circle(), backend="cuda")
    assert "cuda" not in pa.backends()


def test_without_cublas_counts_go_term_by_term(machine):
    def matmul(left, right):
        if left.dtype.kind == "f":
            raise ImportError("no cuBLAS")
        return arrays.matmul(left, right)

    machine().cupy.matmul = matmul
    with pytest.warns(UserWarning, match="cuBLAS product"):
        counts = pa.solve(*systems.circle(), semiring="count", backend="cuda")
    assert np.array_equal(counts, pa.solve(*systems.circle(), semiring="count", backend="numpy"))


def test_a_full_device_is_tried_again(machine):
    def zeros(*_):
        raise MemoryError("Out of memory")

    cupy = machine().cupy
    cupy.zeros, working = zeros, cupy.zeros
    with pytest.raises(pa.BackendError, match="full or busy"):
        get_backend("cuda")
    cupy.zeros = working
    assert len(get_backend("cuda").boolean_paths) == 2


def test_solve_returns_with_no_kernel_queued(machine):
    fresh = machine()
    pa.solve(*systems.circle(), backend="cuda")
    assert fresh.launches_waited_for == len(fresh.launches) > 0


def test_a_card_without_tensor_cores_uses_cupy_matmul(machine):
    old = machine(capability=61)
    assert np.array_equal(pa.solve(*systems.circle(), backend="cuda"), pa.solve(*systems.circle(), backend="numpy"))
    assert not old.launched("pa_multiply_booleans")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (None, "needs CuPy.*extra"),
        ({"driver": 0}, "no NVIDIA driver. Install"),
        ({"driver": 11080}, "CUDA 11.8, too old.*Update"),
        ({"devices": 0}, "no device. Check"),
    ],
)
def test_what_is_missing_is_named(settings, message, machine, monkeypatch):
    machine(**settings) if settings else monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(pa.BackendError, match=message):
        pa.solve(*systems.circle(), backend="cuda")
    assert "cuda" not in pa.backends()
    assert pa.solve(*systems.circle()).backend != "cuda"


def test_a_sweep_and_a_chain_compile_once(machine):
    fresh = machine()
    get_backend("cuda")
    fresh.compiled.clear()
    for rate in (1, 2, 2.5):
        relations = [f"{b} == rate*sin({a}) + {shift}" for a, b, shift in zip("xyz", "yzw", (0.1, 0.2, 1))]
        pa.solve(relations, dict.fromkeys("xyzw", (-3, 3, 20)), ["x", "w"], constants={"rate": rate}, backend="cuda")
    assert len(fresh.compiled) == 1


def test_the_source_is_what_is_launched_and_has_nothing_of_the_users(machine):
    fresh = machine()
    get_backend("cuda")
    checked = len(fresh.compiled)
    system = pa.System({"*/ oops": "zebra**2 == θ + 0.123457"}, {"zebra": (0, 1), "θ": (0, 1)}, ["zebra", "θ"])
    system.solve(backend="cuda", resolution=20)
    (launched,), text = fresh.compiled[checked:], system.cuda_source()
    assert text.startswith(launched) and text.endswith(fresh.compiled[checked - 1])
    assert not any(word in text for word in ("zebra", "θ", "oops", "123457"))


def test_empty_tiles_get_no_threads(machine):
    fresh = machine()
    get_backend("cuda")
    fresh.launches.clear()
    pa.solve("x**2 + y**2 == 1", dict.fromkeys("xy", (-2, 2, 512)), ["x", "y"], backend="cuda")
    assert sum(arguments[3] for *_, arguments in fresh.launched("pa_plot")) < 512**2 / 8


@pytest.mark.parametrize("subscripts", ["ij,ij->ij", "ij,kl->ik", "ij,ij->i", "ij,jk->j", "ij,kl->"])
def test_steps_with_no_real_sum_skip_the_matmul(subscripts, machine):
    fresh = machine()
    get_backend("cuda")
    fresh.launches.clear()
    left, right = np.random.default_rng(0).random((2, 40, 40)) < 0.05
    assert np.array_equal(pa.contract(subscripts, left, right, backend="cuda"), np.einsum(subscripts, left, right))
    assert not fresh.launches


def test_device_arrays_stay_on_the_device(gpu):
    host = np.random.default_rng(0).random((3, 30, 30)) < 0.1
    operands = [gpu.asarray(array) for array in host]
    arrays.downloads.clear()
    product = pa.contract("ij,jk,kl->il", *operands)
    grid = pa.solve(*systems.circle(), backend="cuda").to_cupy()
    assert isinstance(product, gpu.ndarray) and isinstance(grid, gpu.ndarray)
    assert not arrays.downloads
    assert np.array_equal(product.get(), host[0] @ host[1] @ host[2])
    assert np.array_equal(grid.get(), pa.solve(*systems.circle(), backend="numpy").to_cupy().get())


def test_plans_fit_the_free_device_memory(machine):
    small, system = machine(), pa.System(*systems.circle(200))
    get_backend("cuda")
    small.free_bytes = 200_000
    plan = system.plan(backend="cuda")
    assert plan.slices > 1 and plan.peak_memory < small.free_bytes
    assert np.array_equal(system.solve(backend="cuda"), system.solve(backend="numpy"))
    with pytest.raises(pa.LimitError, match="the GPU has 200 kB free"):
        pa.contract("ij,jk->ik", *np.ones((2, 300, 300), bool), backend="cuda")


def test_each_device_has_its_own_backend(machine):
    two = machine(devices=2)
    first = get_backend("cuda")
    two.current_device = 1
    assert get_backend("cuda") is not first
    two.current_device = 0
    assert get_backend("cuda") is first


def test_auto_takes_the_gpu_only_when_it_repays(machine):
    fresh = machine()
    assert pa.solve(*systems.butterfly(1024)).backend != "cuda"
    assert not fresh.compiled
    assert pa.System(*systems.butterfly(6000)).plan(semiring="min-max").backend == "cuda"


def test_refinement_sends_its_dense_steps_to_the_gpu(gpu, monkeypatch):
    system = pa.System(*systems.solid(100))
    plan = str(system.plan(backend="cuda", strategy="refine"))
    assert "sparse on " in plan and "dense on cuda" in plan
    assert np.array_equal(system.solve(backend="cuda", strategy="refine"), system.solve(backend="numpy"))
    monkeypatch.setattr(estimate, "gpu_start_seconds", int)
    assert "dense on cuda" in str(pa.System(*systems.solid(4000)).plan(strategy="refine"))

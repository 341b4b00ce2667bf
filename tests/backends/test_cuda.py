"""What only the cuda backend does. Tests that take `gpu` also run on a real device; the others need the emulator."""

import sys
from fractions import Fraction

import numpy as np
import pytest
import systems
from support.emulator import arrays, kernels
from support.emulator.machine import CUDARuntimeError, Machine, askew

import pa_gpu as pa
from pa_gpu._backends import get_backend
from pa_gpu._backends.cuda import TENSOR_CORES, WORDS, device, plots, products, source
from pa_gpu._control import Control
from pa_gpu._expression.operations import OPERATIONS
from pa_gpu._pixel_sets.semirings import BOOL
from pa_gpu._planning import estimate
from pa_gpu._planning.route import choose_route
from pa_gpu._problem.options import Options
from pa_gpu._running.sliced import run_here

MACHINES = {capability: Machine(capability) for capability in (75, 80)}
ON_GPU, ON_HOST = ({"backend": name, "strategy": "dense"} for name in ("cuda", "numpy"))


@pytest.fixture(autouse=True)
def ledger():
    arrays.ledger.reset()
    yield arrays.ledger
    arrays.ledger.reset()


@pytest.fixture(
    params=[(75, products.ON_TENSOR_CORES), (80, products.ON_TENSOR_CORES), (80, products.BY_WORDS)], ids=str
)
def multiply(request, monkeypatch, gpu):
    capability, kernel = request.param
    if not request.config.getoption("--gpu"):
        monkeypatch.setitem(sys.modules, "cupy", MACHINES[capability].cupy)
    backend = get_backend("cuda")
    if kernel == products.ON_TENSOR_CORES and backend.device.capability < 75:
        pytest.skip("the card has no tensor-core instructions")

    def run(*operands):
        tiled = (backend.arrange(backend.store(array), range(3), BOOL, Control()) for array in operands)
        return backend.fetch(products.of_matrices(backend.device, kernel, *tiled, 1, 1, Control())).to_array()

    return run


@pytest.mark.parametrize("hits", [1, 127, 128, 255, 256, 512, 65_536])
def test_no_number_of_hits_wraps(hits, multiply):
    left, right = np.zeros((1, 2, hits + 3), bool), np.ones((1, hits + 3, 2), bool)
    left[0, 0, :hits] = True
    assert multiply(left, right).tolist() == [[[True, True], [False, False]]]


@pytest.mark.parametrize(
    "shape", [(1, 1, 1, 1), (3, 17, 15, 9), (1, 128, 64, 128), (2, 129, 65, 257), (1, 70, 2200, 5)]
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


@pytest.mark.parametrize("seed", range(4))
def test_any_shapes_in_any_order(seed, gpu):
    """Lengths on both sides of a word and of a tile, so that every way of moving bits between layouts is taken."""
    generator = np.random.default_rng(seed)
    for _ in range(40):
        sizes = dict(zip("abcde", generator.choice([1, 2, 3, 5, 8, 17, 33, 64, 70, 130], 5)))
        while np.prod(list(sizes.values())) > 300_000:
            sizes[generator.choice(list(sizes))] = 2
        terms = ["".join(generator.permutation(list(sizes))[: generator.integers(5)]) for _ in range(3)]
        outer = [link for link in generator.permutation(list(sizes)) if link in "".join(terms)]
        subscripts = f"{','.join(terms)}->{''.join(outer[: generator.integers(5)])}"
        density = generator.choice([0.02, 0.2, 0.8])
        operands = [generator.random([sizes[link] for link in term]) < density for term in terms]
        expected = np.einsum(subscripts, *operands)
        assert np.array_equal(pa.contract(subscripts, *operands, backend="cuda"), expected), (subscripts, sizes)
        assert np.array_equal(pa.contract(subscripts, *map(gpu.asarray, operands)).get(), expected)


def test_solid_regions_in_any_window(gpu):
    from pa_gpu._backends.base import Plot
    from pa_gpu._problem.axis import Axis

    formula = pa.System("x + y < z", dict.fromkeys("xyz", (0, 1)))._problem.relations["R1"].formula
    generator, cuda = np.random.default_rng(0), get_backend("cuda")
    for _ in range(25):
        counts = generator.permutation([generator.choice(sizes) for sizes in ([1, 3, 9], [20, 70], [64, 300])])
        axes = tuple(Axis(-1.01, 1.13 + 0.1 * at, int(count)) for at, count in enumerate(counts))
        window = tuple(range(int(generator.integers(count // 2 + 1)), int(count)) for count in counts)
        plot, kept = Plot(formula, axes, window), generator.permutation(3)[: generator.integers(4)].tolist()
        expected = get_backend("numpy").plot(plot, kept, Control())
        assert np.array_equal(cuda.fetch(cuda.plot(plot, kept, Control())).to_array(), expected), (window, kept)


def test_where_edges_tie_the_pixels_lie_between_the_exact_ones_and_the_hosts(gpu):
    """Here many corners are within rounding of the curve, and the GPU rounds less widely than the host."""
    system = pa.System("w == 1 - y**2", dict.fromkeys("wy", (-1.2, 1.2, 240)), ["w", "y"])
    ours, theirs = system.solve(**ON_GPU), system.solve(**ON_HOST)
    edges = np.array([*map(Fraction, ours.edges("y"))])
    values = 1 - edges**2
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    exact = (edges[:-1, None] <= high) & (low <= edges[1:, None])
    assert (exact <= ours.to_numpy()).all() and (ours.to_numpy() <= theirs.to_numpy()).all()
    assert exact.sum() <= ours.count < theirs.count


@pytest.mark.slow
def test_long_work_is_cut_into_launches(gpu, monkeypatch):
    monkeypatch.setattr(plots, "_ITEMS_A_LAUNCH", 100)
    monkeypatch.setattr(device, "_ITEMS_A_LAUNCH", 300)
    monkeypatch.setattr(products, "_MOST_BLOCKS", 3)
    for example, options in (
        (askew(systems.circle(150)), {}),
        (askew(systems.solid(200)), {"memory_limit": "200kB"}),
        (systems.circle(40), {"semiring": "min-max", "method": "center"}),
    ):
        ours, theirs = (pa.solve(*example, **options, **where).to_numpy() for where in (ON_GPU, ON_HOST))
        np.testing.assert_allclose(ours * 1.0, theirs * 1.0, atol=1e-14)


def test_indices_pass_32_bits(gpu):
    from pa_gpu._backends.base import Plot
    from pa_gpu._problem.axis import Axis

    formula = pa.System("x == y", dict.fromkeys("xy", (0, 1)))._problem.relations["R1"].formula
    plot = Plot(formula, (Axis(0, 1, 2**40),) * 2, (range(2**39 + 5, 2**39 + 45),) * 2)
    cuda = get_backend("cuda")
    grid = cuda.to_array(cuda.plot(plot, [0, 1], Control())).get()
    assert np.array_equal(grid, abs(np.subtract(*np.indices((40, 40)))) < 2)


def planting(machine, right, wrong):
    assert right in pa.System(*systems.butterfly()).cuda_source()
    return machine(edit_source=lambda text: text.replace(right, wrong))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("left[16 * i + 8 + group]", "left[16 * i + 4 + group]"),
        (
            "sums[line / 2][at / 2][line % 2 * 2 + at % 2] > 0",
            "char(sums[line / 2][at / 2][line % 2 * 2 + at % 2]) != 0",
        ),
        ("for (int j = 0; j < 4; ++j) multiply_add", "for (int j = 0; j < 4 - member / 3; ++j) multiply_add"),
    ],
    ids=["fragment layout", "int8 accumulator", "lanes that diverge"],
)
@pytest.mark.slow(one_in=2)
def test_a_faulty_product_is_caught_and_passed_over(right, wrong, machine):
    faulty, left = planting(machine, right, wrong), np.ones((20, 256), bool)
    with pytest.warns(UserWarning, match="self-check of its tensor-core product"):
        assert pa.contract("ij,kj->ik", left, left, backend="cuda").all()
    faulty.launches.clear()
    assert pa.contract("ij,kj->ik", left, left, backend="cuda").all()
    assert faulty.launched(products.BY_WORDS) and not faulty.launched(products.ON_TENSOR_CORES)


@pytest.mark.parametrize("barrier", ["__syncthreads();\n    for (int j", "__syncthreads();\n  }"])
def test_a_faulty_barrier_is_caught_and_passed_over(barrier, machine):
    planting(machine, barrier, barrier.removeprefix("__syncthreads();"))
    array = np.arange(400.0).reshape(20, 20)
    with pytest.warns(UserWarning, match="self-check of its min-semiring product"):
        product = pa.contract("ij,jk->ik", array, array, semiring="min-plus", backend="cuda")
    assert np.array_equal(product, array[:, :1] + array[:1])


@pytest.mark.parametrize(
    ("right", "wrong", "part"),
    [
        ("{ return op::name(a); }", "{ return op::name(op::abs(a)); }", "plots"),
        ("(cell[axis] + 1) << shift, center", "(cell[axis] << shift) + 1, center", "plots"),
        ("64 - (next - from)", "63", "tiles"),
    ],
    ids=["a function", "a cell's bounds", "painting"],
)
def test_a_faulty_plot_rules_the_backend_out(right, wrong, part, machine):
    planting(machine, right, wrong)
    with pytest.warns(UserWarning, match=f"self-check of its {part}"), pytest.raises(pa.BackendError, match=part):
        pa.solve("sin(x) == y", dict.fromkeys("xy", (-2, 2)), ["x", "y"], **ON_GPU)
    assert "cuda" not in pa.backends()


def test_every_self_check_passes(gpu):
    faults = get_backend("cuda").self_check()
    assert len(faults) >= 7 and not any(faults.values()), faults


def test_the_self_check_notices_tf32(machine):
    def matmul(left, right):
        if left.dtype == np.float32:
            left = arrays.asarray((left.get().view(np.uint32) & 0xFFFFE000).view(np.float32))
        return arrays.matmul(left, right)

    machine().cupy.matmul = matmul
    counts = np.full((3, 3), 2049)
    with pytest.warns(UserWarning, match="cuBLAS product"):
        assert (pa.contract("ij,jk->ik", counts, counts // 2049, semiring="count", backend="cuda") == 3 * 2049).all()


def test_without_cublas_counts_go_term_by_term(machine):
    def matmul(left, right):
        if left.dtype.kind == "f":
            raise ImportError("no cuBLAS")
        return arrays.matmul(left, right)

    machine().cupy.matmul = matmul
    with pytest.warns(UserWarning, match="cuBLAS product"):
        counts = pa.solve(*systems.circle(), semiring="count", backend="cuda")
    assert np.array_equal(counts, pa.solve(*systems.circle(), semiring="count", backend="numpy"))


def test_a_full_device_is_tried_again(machine, ledger):
    machine()
    ledger.reset(capacity=0)
    with pytest.raises(pa.BackendError, match="full or busy"):
        get_backend("cuda")
    ledger.reset()
    assert get_backend("cuda").works(TENSOR_CORES)


def test_a_device_that_fills_up_gets_smaller_slices(machine, ledger):
    machine()
    system = pa.System(*systems.circle(2000))
    whole = system.solve(**ON_GPU).cells()
    ledger.reset(capacity=ledger.peak // 3)
    assert np.array_equal(system.solve(**ON_GPU).cells(), whole)
    ledger.reset(capacity=0)
    with pytest.raises(pa.LimitError, match="GPU ran out of memory"):
        system.solve(**ON_GPU)
    with pytest.raises(pa.LimitError, match="GPU ran out of memory"):
        pa.contract("ij->j", np.ones((9, 9)), backend="cuda")


def test_auto_goes_back_to_the_host_when_the_device_fills_up(machine, ledger, monkeypatch):
    machine()
    system, array = pa.System(*systems.circle(100)), np.eye(99, dtype=bool)
    route = system.plan(**ON_GPU)._route
    pa.contract("ij,jk->ik", array, array, backend="cuda")
    ledger.reset(capacity=2000)
    with pytest.warns(UserWarning, match="full or busy|ran out of memory.*on the host instead"):
        pixels, taken = run_here(route, Options(), Control())
    assert taken.backend != "cuda" and np.array_equal(pixels.to_array(), system.solve(**ON_HOST))
    monkeypatch.setattr("pa_gpu._interface.contract.gpu_start_seconds", lambda: -1)
    with pytest.warns(UserWarning, match="ran out of memory.*on the host instead"):
        assert np.array_equal(pa.contract("ij,jk->ik", array, array), array)


def test_a_set_that_is_thicker_than_planned_keeps_to_the_memory_limit(machine, ledger):
    """An equation is expected to give a curve, and this one holds everywhere. Its whole plot takes 8.6 MB."""
    machine()
    system = pa.System(["max(x + y, 5) == 5", "x == y"], dict.fromkeys("xy", (0, 1, 8192)), ["x", "y"])
    system.solve(resolution=8, **ON_GPU)
    assert system.plan(**ON_GPU, memory_limit="7MB").slices == 1
    ledger.reset()
    assert system.solve(**ON_GPU, memory_limit="7MB").count == 3 * 8192 - 2
    assert ledger.peak < 7e6


def test_idle_memory_counts_only_if_the_pool_can_give_it_back(machine):
    fragmented = machine(free_bytes=10**6)
    fragmented.idle_blocks, fragmented.idle_pieces = 2 * 10**6, 4 * 10**6
    assert get_backend("cuda").free_bytes() == 3 * 10**6


def test_solve_returns_with_no_kernel_queued(machine):
    fresh = machine()
    pa.solve(*systems.circle(), **ON_GPU)
    assert fresh.launches_waited_for == len(fresh.launches) > 0


@pytest.mark.parametrize(
    ("capability", "name", "path"),
    [
        (61, "NVIDIA GeForce GTX 1080", WORDS),
        (75, "NVIDIA GeForce GTX 1660 Ti", WORDS),
        (75, "NVIDIA T1000 8GB", WORDS),
        (75, "Tesla T4", TENSOR_CORES),
    ],
)
def test_only_a_card_with_tensor_cores_is_sent_to_them(capability, name, path, machine):
    card, array = machine(capability=capability, name=name), np.tri(40, dtype=bool)
    assert np.array_equal(pa.contract("ij,jk->ik", array, array, backend="cuda"), array)
    kernels = {launch.name for launch in card.launched("pa_multiply")}
    assert kernels == {products.BY_WORDS if path == WORDS else products.ON_TENSOR_CORES}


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
    for rate in (1, 2, 2.5):
        relations = [f"{b} == rate*sin({a}) + {shift}" for a, b, shift in zip("xyz", "yzw", (0.1, 0.2, 1))]
        pa.solve(relations, dict.fromkeys("xyzw", (-3, 3, 20)), ["x", "w"], constants={"rate": rate}, **ON_GPU)
    assert sum("pa_plot" in text for text in fresh.compiled) == 1


def test_a_job_compiles_only_what_it_uses(machine, ledger):
    fresh = machine()
    pa.solve(*systems.butterfly(), **ON_GPU).cells()
    used = ("pa_paint", "pa_carry", "pa_claim_products", products.ON_TENSOR_CORES)
    assert {text for text in fresh.compiled if "pa_plot" not in text} == set(map(source.fixed_source, used))
    assert len(fresh.compiled) == len(used) + 3
    assert not ledger.calls, "CuPy would compile a kernel for each of these"


def test_special_functions_are_compiled_only_if_used():
    from pa_gpu._expression.tape import Tape

    special = source.read("special.h")
    for name, row in OPERATIONS.items():
        tape = Tape((("variable", (0,)), (name, (0,) * row.arity)), (1,), 1)
        assert (special in source.plot_preamble([tape])) == (f"X({name})" in special), name


def test_the_source_is_what_is_launched_and_has_nothing_of_the_users(machine):
    fresh = machine()
    system = pa.System({"*/ quagga": "zebra**2 == θ + 0.123457"}, {"zebra": (0, 1), "θ": (0, 1)}, ["zebra", "θ"])
    system.solve(resolution=20, **ON_GPU)
    text = system.cuda_source()
    assert text.startswith(next(one for one in fresh.compiled if "pa_plot" in one))
    assert all(line in text for one in fresh.compiled for line in one.splitlines())
    assert not any(word in text for word in ("zebra", "θ", "quagga", "123457"))


def test_work_memory_and_download_follow_the_solutions(machine, ledger):
    fresh, system = machine(), pa.System(*askew(systems.circle(8192)))
    system.solve(resolution=64, **ON_GPU)
    fresh.launches.clear()
    ledger.reset()
    cells = system.solve(**ON_GPU).cells()
    assert np.array_equal(cells, system.solve(strategy="refine").cells())
    assert sum(launch.scalars["count"] for launch in fresh.launched("pa_plot")) < 20 * 8192
    assert sum(launch.blocks for launch in fresh.launched("pa_multiply")) < 128**2 / 16
    assert ledger.peak < 8192**2 / 8 / 2 and ledger.downloaded < 9 * len(cells)


@pytest.mark.parametrize("subscripts", ["ij,ij->ij", "ij,ij->i", "ij,jk->j", "ij,kl->"])
def test_steps_with_no_matrices_skip_the_matmul(subscripts, machine):
    fresh = machine()
    left, right = np.random.default_rng(0).random((2, 40, 40)) < 0.05
    assert np.array_equal(pa.contract(subscripts, left, right, backend="cuda"), np.einsum(subscripts, left, right))
    assert not fresh.launched("pa_multiply")


def test_device_arrays_stay_on_the_device(gpu, ledger):
    host = np.random.default_rng(0).random((3, 30, 30)) < 0.1
    operands = [gpu.asarray(array) for array in host]
    # The first round is for the self-checks, which download their results. The second reads only counts.
    for _ in range(2):
        ledger.reset()
        product = pa.contract("ij,jk,kl->il", *operands)
        grid = pa.solve(*systems.circle(), **ON_GPU).to_cupy()
    assert isinstance(product, gpu.ndarray) and isinstance(grid, gpu.ndarray)
    assert ledger.downloaded < 300
    assert np.array_equal(product.get(), host[0] @ host[1] @ host[2])
    assert np.array_equal(grid.get(), pa.solve(*systems.circle(), **ON_HOST).to_cupy().get())


def test_plans_fit_the_free_device_memory(machine):
    small, system = machine(free_bytes=200_000), pa.System(*askew(systems.circle(600)))
    plan = system.plan(**ON_GPU)
    assert plan.slices > 1 and plan.peak_memory < small.free_bytes
    assert np.array_equal(system.solve(**ON_GPU), system.solve(**ON_HOST))
    for subscripts, count in (("ij,jk->ik", 2), ("ij->i", 1)):
        with pytest.raises(pa.LimitError, match="the GPU has 200 kB free"):
            pa.contract(subscripts, *np.ones((count, 500, 500), bool), backend="cuda")


def test_a_result_that_stays_on_the_device_needs_no_host_memory(machine, monkeypatch):
    line = machine().cupy.asarray(np.ones(1500))
    monkeypatch.setattr("pa_gpu._memory.free_bytes", lambda: 10**6)
    assert pa.contract("i,j->ij", line, line, semiring="real").shape == (1500, 1500)


def test_each_device_has_its_own_backend(machine):
    two = machine(devices=2)
    first, solution = get_backend("cuda"), pa.solve(*systems.circle(), **ON_GPU)
    two.current_device = 1
    assert get_backend("cuda") is not first
    assert np.array_equal(solution, pa.solve(*systems.circle(), **ON_HOST))
    two.current_device = 0
    assert get_backend("cuda") is first


def test_auto_takes_the_gpu_only_when_it_repays(machine):
    fresh = machine()
    assert pa.solve(*systems.butterfly(1024)).backend != "cuda"
    assert not fresh.compiled
    assert pa.System(*systems.butterfly(6000)).plan(semiring="min-max", threads=2).backend == "cuda"


def test_the_start_is_shared_among_a_workers_slices(machine):
    machine()
    job = pa.System(*systems.regularity(500)).plan(backend="numpy", strategy="dense")._route.job
    assert choose_route(job, Options(threads=1)).backend != "cuda"
    assert choose_route(job, Options(threads=1), repeats=100).backend == "cuda"


def test_the_hosts_estimate_follows_its_cores(monkeypatch):
    monkeypatch.setattr("pa_gpu._planning.route.usable_cores", lambda: 32)
    plans = [pa.System(*systems.arm(128)).plan(strategy="dense", threads=threads) for threads in (1, 32)]
    if plans[0].backend != "numpy":
        assert 4 < plans[0]._route.seconds / plans[1]._route.seconds < 32
    assert len({estimate.cpu_seconds(plan._route.job) for plan in plans}) == 1


@pytest.mark.slow
def test_fine_grids_and_long_chains_are_accepted(gpu):
    plan = pa.System(*systems.butterfly(2**18)).plan(backend="cuda")
    assert (plan.backend, plan.strategy) == ("cuda", "dense") and plan._route.seconds < 5
    plan = pa.System(*systems.broyden(1000)).plan(backend="cuda")
    assert (plan.backend, plan.strategy) == ("cuda", "refine")


@pytest.mark.slow
def test_a_chain_is_split_on_the_device_in_a_launch_for_each_tape(machine):
    fresh, (relations, variables, _) = machine(), systems.broyden(12, 2**10)
    # Links of unlike resolutions give the plots of one launch unlike numbers of children.
    system = pa.System(relations, {**variables, "x5": (-2.1, 2.3, 100), "x8": (-1.9, 2, 37)}, ["x1", "x5"])
    solution = system.solve(backend="cuda", strategy="refine")
    assert solution.backend == "cuda" and len(fresh.launched("pa_plot")) < 3 * (11 + 5)
    assert solution.count and np.array_equal(solution.cells(), system.solve(strategy="refine").cells())


def test_refinement_sends_its_dense_steps_to_the_gpu(gpu, monkeypatch):
    system = pa.System(*askew(systems.solid(300)))
    plan = str(system.plan(backend="cuda", strategy="refine"))
    assert "sparse on cuda" in plan and "dense on cuda" in plan
    assert np.array_equal(system.solve(backend="cuda", strategy="refine"), system.solve(**ON_HOST))
    monkeypatch.setattr(estimate, "gpu_start_seconds", lambda _: 0)
    assert "dense on cuda" in str(pa.System(*systems.solid(4000)).plan(strategy="refine", threads=2))


def test_any_byte_but_zero_is_an_on_pixel(gpu):
    """Pillow's arrays hold 255."""
    pixels = np.zeros((40, 40), np.uint8)
    pixels[3, 5] = 255
    product = pa.contract("ij,jk->ik", gpu.asarray(pixels.view(bool)), gpu.asarray(np.eye(40, dtype=bool)))
    assert np.argwhere(product.get()).tolist() == [[3, 5]]


def test_auto_does_without_a_cupy_that_cannot_make_its_cache(monkeypatch, tmp_path):
    (tmp_path / "cupy.py").write_text("raise PermissionError('Read-only file system')")
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    assert "cuda" not in pa.backends()
    with pytest.raises(pa.BackendError, match=r"Read-only.*CUPY_CACHE_DIR"):
        pa.solve(*systems.circle(), backend="cuda")


def test_a_module_that_does_not_fit_leaves_the_gpu_in_use(machine, monkeypatch):
    machine()
    pa.enclose("0", {}, backend="cuda")
    with monkeypatch.context() as patch:
        patch.setattr(kernels.RawModule, "_build", lambda _: (_ for _ in ()).throw(CUDARuntimeError(2)))
        with pytest.raises((pa.BackendError, pa.LimitError), match=r"full or busy|out of memory"):
            pa.solve(*systems.circle(), backend="cuda", sharpen=False)
    assert pa.solve(*systems.circle(), backend="cuda", sharpen=False).backend == "cuda"


def test_a_fault_in_a_launch_is_a_backend_error_and_ends_the_use_of_the_gpu(machine, monkeypatch):
    machine()
    pa.solve(*systems.circle(), backend="cuda", sharpen=False)
    monkeypatch.setattr(kernels.Kernel, "__call__", lambda *_: (_ for _ in ()).throw(CUDARuntimeError(702)))
    with pytest.raises(pa.BackendError, match="GPU has failed"):
        pa.solve(*systems.circle(), backend="cuda", sharpen=False)
    assert "cuda" not in pa.backends()

"""Memory, time, threads and Ctrl-C."""

import ctypes
import itertools
import os
import platform
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import systems
from support import oracles

import pa_gpu as pa
from pa_gpu import _memory

# Minutes of work, in little memory.
LONG = (["abs(sin(a + b + c + x) - sin(x + c + b + a)) > 0.001"], dict.fromkeys("abcx", (-3, 3, 2**16)), ["x"])


@pytest.mark.parametrize("semiring", oracles.SEMIRINGS)
@pytest.mark.slow("numpy", "cuda")
def test_dense_slices_give_the_whole(semiring, backend):
    system = pa.System(*systems.butterfly(150))
    options = {"backend": backend, "semiring": semiring, "strategy": "dense"}
    limit = system.plan(**options).peak_memory // 5
    assert system.plan(**options, memory_limit=limit).slices > 2
    assert system.plan(**options, memory_limit=limit).peak_memory <= limit
    sliced, whole = system.solve(**options, memory_limit=limit).to_numpy(), system.solve(**options).to_numpy()
    np.testing.assert_allclose(sliced, whole, rtol=1e-12 * (semiring == "real"))


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (systems.circle(2000), {"method": "center"}),
        (systems.butterfly(2000), {}),
        (systems.butterfly(500), {"oversample": 3}),
        (systems.regularity(60), {"semiring": "count"}),
        (systems.solid(200), {}),
        ((*systems.circle(9000)[:2], []), {"semiring": "count"}),
    ],
)
@pytest.mark.slow("numpy")
def test_refined_slices_give_the_whole(system, options, host):
    sliced, whole = (
        pa.solve(*system, **options, strategy="refine", backend=host, memory_limit=limit) for limit in ("400kB", None)
    )
    assert np.array_equal(sliced, whole)


@pytest.mark.slow
def test_the_memory_limit_is_kept():
    tracemalloc.start()
    try:
        pa.solve(*systems.regularity(200), strategy="dense", backend="numpy", memory_limit="12MB")
        assert tracemalloc.get_traced_memory()[1] < 12e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (systems.solid(2**24), {}),
        (systems.butterfly(2**24), {"strategy": "dense"}),
        (systems.butterfly(2**20), {"semiring": "min-max"}),
        ((["x*x + y*y + z*z == 1"], dict.fromkeys("xyz", (-1, 1, 2**20)), list("xyz")), {}),
        ((["x*x + y*y + z*z == 1"], dict.fromkeys("xyz", (-1, 1, 2**30)), ["x"]), {"strategy": "refine"}),
        (([], {f"v{n}": (0, 1, 2) for n in range(70)}, [f"v{n}" for n in range(70)]), {}),
    ],
)
def test_hopeless_work_is_refused_with_a_remedy(system, options):
    with pytest.raises(pa.LimitError, match=r"resolution|fewer variables"):
        pa.solve(*system, **options, sharpen=False)


@pytest.mark.parametrize("options", [{}, {"oversample": 3}, {"method": "center"}])
@pytest.mark.parametrize("ticks", [0.5, 40])
def test_a_time_limit_gives_a_coarser_guaranteed_answer(ticks, options, host, ticking, tmp_path):
    solution = pa.solve(*systems.circle(1_000_003), time_limit=ticks, backend=host, sharpen=False, **options)
    assert solution.guaranteed and not solution.complete
    assert solution.shape[0] < 100_000 and (solution.shape[0] > 1) == (ticks > 1)
    assert solution.contains(oracles.circle_points()).all()
    assert solution.edges("x")[[0, -1]].tolist() == [-1.2, 1.2]
    solution.save(tmp_path / "coarse.npz")
    loaded = pa.Solution.load(tmp_path / "coarse.npz")
    assert not loaded.complete
    assert loaded.contains([list(loaded.witness(loaded.cells()[0]).values())[:2]])[0]


@pytest.mark.parametrize("sharpen", [False, "auto"])
def test_a_generous_time_limit_changes_nothing(sharpen):
    solution = pa.solve(*systems.butterfly(), time_limit=1e6, sharpen=sharpen)
    assert solution.complete
    assert np.array_equal(solution, pa.solve(*systems.butterfly(), sharpen=sharpen))


def test_with_no_coarser_answer_the_time_limit_is_an_error(ticking):
    with pytest.raises(pa.LimitError, match="time_limit"):
        pa.solve(*systems.butterfly(), semiring="count", time_limit=2)


@pytest.mark.parametrize("threads", [1, 3])
def test_ctrl_c_stops_the_kernels(threads, host):
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        pa.solve(*LONG, tree=("R1",), strategy="dense", time_limit=60, backend=host, threads=threads)
    timer.join()


def test_any_number_of_threads_and_callers_agree(host):
    def cells(threads):
        return pa.solve(
            *systems.butterfly(1500), backend=host, threads=threads, strategy=("dense", "refine")[threads % 2]
        ).cells()

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(cells, range(1, 9))
    assert all(np.array_equal(first, other) for other in others)


def test_a_containers_limit_counts(tmp_path):
    files = {
        "proc/self/cgroup": "0::/outer/inner\n4:memory:/old\n3:cpu:/",
        "sys/fs/cgroup/outer/inner/memory.max": "max",
        "sys/fs/cgroup/outer/memory.max": "1000",
        "sys/fs/cgroup/outer/memory.current": "700",
        "sys/fs/cgroup/outer/memory.stat": "anon 1\ninactive_file 50",
        "sys/fs/cgroup/memory/memory.limit_in_bytes": "900",
        "sys/fs/cgroup/memory/memory.usage_in_bytes": "100",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(_memory.container_room(tmp_path)) == [350, 800]


@pytest.mark.skipif(platform.system() != "Linux" or platform.machine() != "x86_64", reason="these modes are x86's")
@pytest.mark.parametrize("mode", [0x400, 0x800, 0xC00])
def test_another_librarys_rounding_mode_changes_nothing(mode, host):
    def results():
        solution = pa.solve(*systems.butterfly(), backend=host, sharpen=False)
        sharp = pa.solve(*systems.circle(7), backend=host)
        pictures = [one.cells().tolist() for one in (solution, sharp, sharp.proven)]
        return pictures, solution.edges("w").tolist(), pa.enclose("-x*x", {"x": (huge, huge)}, host)

    libm, huge = ctypes.CDLL(None), 1e200
    expected = results()
    libm.fesetround(mode)
    try:
        assert results() == expected
        assert libm.fegetround() == mode
    finally:
        libm.fesetround(0)


def test_progress_shows_when_asked(capsys):
    pa.solve(*systems.circle(), progress=True)
    assert "pa-gpu" in capsys.readouterr().err
    pa.solve(*systems.circle())
    assert not capsys.readouterr().err


def test_without_the_extension_numpy_runs_and_says_so_once():
    code = """
import sys, warnings
sys.modules["_pa_gpu_cpu"] = None
warnings.simplefilter("always")
import pa_gpu as pa
print([pa.solve("x**3 == x", {"x": (0, 1)}, "x").backend for _ in range(2)], "cpu" in pa.backends())
try:
    pa.solve("x", {"x": (0, 1)}, "x", backend="cpu")
except pa.BackendError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "['numpy', 'numpy'] False" in done.stdout and "reinstall" in done.stdout
    assert done.stderr.count("slower numpy backend") == 1


def test_a_plain_solve_imports_nothing_heavy():
    code = f"import sys, pa_gpu; pa_gpu.solve(*{systems.butterfly()}); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "matplotlib", "sympy", "cupy", "dask", "tqdm", "click"} & set(loaded)
    assert not {"html", "json", "shutil", "uuid"} & set(loaded)


def clique(names):
    return [f"({a} - {b})^2 >= 0.05" for a, b in itertools.combinations(names, 2)], dict.fromkeys(names, (-2, 2)), ["a"]


def test_a_job_too_large_to_sample_is_refused():
    with pytest.raises(pa.LimitError, match="hours"):
        pa.solve(*clique("abcdfghijklm"), memory_limit="20MB", sharpen=False)


@pytest.mark.parametrize("optimizer", ["optimal", "dp"])
def test_an_endless_search_for_a_tree_is_refused(optimizer):
    with pytest.raises(pa.LimitError, match="greedy"):
        pa.solve(*clique("abcdfghi"), tree=optimizer)


def test_many_isolated_points_are_not_taken_for_a_region():
    system = pa.System(["sin(900*x)", "sin(900*y)"], dict.fromkeys("xy", (-2, 2, 10**6)), ["x", "y"])
    assert system.solve(memory_limit="50MB", sharpen=False).count == system.solve(sharpen=False).count


def test_a_broadcast_array_is_measured_at_its_full_size():
    with pytest.raises(pa.LimitError, match="Converting"):
        pa.contract("ij->i", np.broadcast_to(True, (10**8, 10**8)))


def test_a_long_chain_keeps_few_results_waiting():
    relations = [f"u{n + 1} == sin(u{n})" for n in range(600)]
    system = pa.System(relations, {f"u{n}": (-2, 2, 2000) for n in range(601)}, ["u0", "u600"])
    assert system.plan(strategy="dense", backend="numpy").peak_memory < 40 * 2000**2


def test_a_picture_of_pixels_imports_nothing_for_smooth_ones():
    code = "import sys, pa_gpu._pictures.solution, pa_gpu._files.meshes; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pa_gpu._regions.smooth", "scipy.spatial", "scipy.sparse.csgraph"} & set(loaded)

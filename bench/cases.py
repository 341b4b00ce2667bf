"""What is measured: each case is a workload, a size and a solver, and becomes one row of the table."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import known_solutions
import numpy as np
import peers
import systems
from models import MODELS

import pa_gpu as pa


class Case(NamedTuple):
    workload: str
    size: int
    solver: str

    def __str__(self) -> str:
        return f"{self.workload} {self.size}: {self.solver}"


class Score(NamedTuple):
    pixels: int
    lost: int
    known: int
    proven: int | None = None


class Task(NamedTuple):
    run: Callable[[], Any]
    score: Callable[[Any], Score]


class Workload(NamedTuple):
    make: Callable[[int], systems.Example]
    size: int  # the usual resolution, or for the chain its length
    known: Callable[[], known_solutions.Points]


def _butterfly_on_x_and_z(resolution: int) -> systems.Example:
    return *systems.butterfly(resolution)[:2], ["x", "z"]


WORKLOADS = {
    "circle": Workload(systems.circle, 50, known_solutions.circle),
    "three relations": Workload(lambda size: systems.three_relations(size // 50), 50, known_solutions.three_relations),
    "butterfly": Workload(systems.butterfly, 125, known_solutions.butterfly),
    "regularity": Workload(systems.regularity, 75, known_solutions.regularity),
    "arm": Workload(systems.arm, 100, known_solutions.arm),
    "chain": Workload(systems.broyden, 100, known_solutions.broyden),
    "solid": Workload(systems.solid, 512, known_solutions.solid),
}
PAPERS_EXPERIMENT = "butterfly on x, z"
MODEL_RESOLUTION = 256


def _model(make: Callable[[int], systems.Example]) -> Workload:
    return Workload(make, MODEL_RESOLUTION, lambda: dict(zip(make(1)[2], peers.sampled_solutions(make(1)).T)))


_ALL = {
    **WORKLOADS,
    **{name: _model(make) for name, make in MODELS.items()},
    PAPERS_EXPERIMENT: Workload(_butterfly_on_x_and_z, 50, known_solutions.butterfly),
    "Katsura": Workload(systems.katsura, 8, known_solutions.katsura),
}
DEFAULT, ROOTS = "cpu sharpen=auto", "cpu call=roots"
PRODUCTS = {f"product {100 * density:g}%": density for density in (0.001, 0.02, 0.5)}

NEWTON_STARTS = 5000
NEWTON = f"Newton, {NEWTON_STARTS} of the starts"
SYSTEM_PEERS: dict[str, Callable[[systems.Example], peers.Prepared]] = {
    "Codac pave": peers.codac,
    "Codac CtcProj": partial(peers.codac, project=True),
    "Codac SepProj": partial(peers.codac, project=True, separate=True),
    "plain NumPy": peers.plain_numpy,
    "SymPy plot_implicit": peers.sympy_circle,
    NEWTON: partial(peers.newton, starts=NEWTON_STARTS),
}
PRODUCT_PEERS = {"BLAS": peers.blas, "SciPy sparse": peers.scipy_sparse, "GraphBLAS": peers.graphblas}
# These have their operands on the device already, and leave the result there.
DEVICE_PRODUCTS = ("cuda tensor cores", "cuda words", "cuda cupy.matmul int8", "cuda cupy.matmul float16")
_CHECKED_ROWS = 64


def is_ours(case: Case) -> bool:
    return case.solver.split()[0] in ("cuda", "cpu", "numpy")


@contextlib.contextmanager
def prepare(case: Case) -> Iterator[Task]:
    """Our solver is a backend's name and then options, as in "cpu threads=1". No call keeps anything for the next.

    It solves by the grids alone, with `sharpen=False`, unless it names `sharpen` or has "call=roots".
    """
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(peers.restore_rounding)
        task = _product(case) if case.workload in PRODUCTS else _system(case, cleanup)
        yield task._replace(run=partial(_synchronized, task.run)) if case.solver.startswith("cuda") else task


def _synchronized(run: Callable[[], Any]) -> Any:
    import cupy

    result = run()
    # Counting a solution's pixels brings them to the host, so the clock includes the download.
    if isinstance(result, pa.Solution):
        result.count  # noqa: B018
    cupy.cuda.get_current_stream().synchronize()
    return result


def _system(case: Case, cleanup: contextlib.ExitStack) -> Task:
    workload = _ALL[case.workload]
    example = _, variables, expose = workload.make(case.size)
    points = known_solutions.on(workload.known(), expose)

    def score(solution: pa.Solution) -> Score:
        return Score(solution.count, int((~solution.contains(points)).sum()), len(points), solution.proven.count)

    if not is_ours(case):
        run, read = SYSTEM_PEERS[case.solver](example)
        low, high, count = np.transpose([variables[name] for name in expose])
        pixels = tuple(((points - low) / (high - low) * count).astype(int).T)

        def score_grid(grid: np.ndarray) -> Score:
            return Score(int(grid.sum()), int((~grid[pixels]).sum()), len(points))

        return Task(run, lambda result: score_grid(read(result)))

    backend, *words = case.solver.split()
    options: dict[str, Any] = {"backend": backend}
    options |= {name: int(value) if value.isdigit() else value for name, value in (word.split("=") for word in words)}
    if options.pop("call", None):
        return Task(lambda: pa.roots(*example[:2], **options, progress=False), partial(_score_roots, points, expose))
    options.setdefault("sharpen", False)
    if options.pop("process", None):
        return _new_process(example, options, score, cleanup.enter_context(tempfile.TemporaryDirectory()))
    if workers := options.pop("workers", None):
        options["client"] = cleanup.enter_context(local_cluster(workers))
    return Task(lambda: pa.solve(*example, **options, progress=False), score)


def _score_roots(points: np.ndarray, names: list[str], roots: Any) -> Score:
    """Roots are counted as pixels are."""
    assert roots.complete
    found = np.array([[root[name] for name in names] for root in roots])
    lost = sum(not np.isclose(found, point).all(axis=1).any() for point in points)
    return Score(len(roots), lost, len(points), sum(root.proven for root in roots))


def _new_process(example: systems.Example, options: dict[str, Any], score: Callable[[Any], Score], folder: str) -> Task:
    """It runs outside the checkout, and prints its count for the check."""
    code = f"import pa_gpu; print(pa_gpu.solve(*{example}, **{options}).count)"

    def checked(printed: bytes) -> Score:
        solution = pa.solve(*example, **options)
        assert int(printed) == solution.count
        return score(solution)

    return Task(lambda: subprocess.check_output([sys.executable, "-c", code], cwd=folder), checked)


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    settings: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        # Dask sets this process's environment to one thread, which later rows must not inherit.
        mock.patch.dict(os.environ),
        LocalCluster(n_workers=workers, threads_per_worker=1, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        pa.solve(*systems.circle(), sharpen=False, client=client)
        yield client


def operands(case: Case) -> tuple[np.ndarray, np.ndarray]:
    generator, shape = np.random.default_rng(0), (case.size, case.size)
    left, right = (generator.random(shape, np.float32) < PRODUCTS[case.workload] for _ in range(2))
    return left, right


def _product(case: Case) -> Task:
    """A sample of the rows is checked against plain NumPy. A spurious entry is an error too."""
    left, right = operands(case)
    rows = np.random.default_rng(1).integers(case.size, size=_CHECKED_ROWS)
    expected = np.array([right[row].any(axis=0) for row in left[rows]])

    def score(result: Any) -> Score:
        product = np.asarray(_from_device(result) if case.solver in DEVICE_PRODUCTS else result).reshape(left.shape)
        assert not (product[rows] & ~expected).any()
        return Score(int(np.count_nonzero(product)), int((expected & ~product[rows]).sum()), int(expected.sum()))

    if case.solver in DEVICE_PRODUCTS:
        return Task(_on_device(case.solver, left, right), score)
    multiply = PRODUCT_PEERS.get(case.solver, partial(pa.contract, "ij,jk->ik", backend=case.solver))
    return Task(lambda: multiply(left, right), score)


def _on_device(solver: str, left: np.ndarray, right: np.ndarray) -> Callable[[], Any]:
    from pa_gpu._backends.cuda import current_backend, products
    from pa_gpu._control import Control
    from pa_gpu._pixel_sets.semirings import BOOL

    backend = current_backend()
    cupy, device = backend.xp, backend.device
    if "matmul" in solver:
        # CuPy works 3-D float16 operands in float32, so these have two axes.
        a, b = cupy.asarray(left), cupy.asarray(right)
        if solver.endswith("float16"):
            return lambda: cupy.matmul(a.astype(np.float16), b.astype(np.float16)) != 0

        def in_int8() -> Any:
            """CuPy sums int8 in int8, so more than 255 terms at once could wrap to 0."""
            product = cupy.zeros(left.shape, np.bool_)
            for at in range(0, len(right), 255):
                product |= cupy.matmul(a[:, at : at + 255].astype(np.int8), b[at : at + 255].astype(np.int8)) != 0
            return product

        return in_int8
    kernel = products.BY_WORDS if solver.endswith("words") else products.ON_TENSOR_CORES
    a, b = (backend.arrange(backend.store(array), [0, 1], BOOL, Control()) for array in (left, right))
    return lambda: products.of_matrices(device, kernel, a, b, 0, 1, Control())


def _from_device(result: Any) -> np.ndarray:
    from pa_gpu._backends.cuda import current_backend

    return current_backend().to_array(result).get()

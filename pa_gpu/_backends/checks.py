"""Small cases with known answers. The GPU runs them on first use, and `pa-gpu doctor` runs them on every backend."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._control import Control
from .._errors import BackendError, shorten
from .._expression import graph
from .._expression.tape import compile_nodes
from .._language.parser import parse
from .._model.model import Model
from .._pixel_sets import bitset
from .._pixel_sets.semirings import BOOL, MIN_MAX, MIN_PLUS
from .._problem.axis import Axis
from .._rewriting.normal import normalize
from .base import Backend, DeviceFullError, Plot
from .host import host_searcher
from .numpy.plots import measure
from .search import Canvas, Chunks, Order, Searcher, Task, optimum_task

# A pole, a domain's edge, a jump, a solid part and the math library, with no solution within rounding of an edge.
_RELATION = "tan(x + 0.013)/y == log(y + 1.9) + sin(3*x) or exp(x) + floor(y) < sqrt(1.3 - y)"

# CUDA's errors for a failed allocation, and for a device that another process holds.
_FULL_OR_BUSY = (2, 46)


def fault_in(check: Callable[..., bool], *arguments: Any) -> str | None:
    """What is wrong, or None. A path may fail in any way at all, so any exception is an answer but a busy device."""
    try:
        return None if check(*arguments) else "its result differs from the host's."
    except Exception as error:
        if isinstance(error, MemoryError | DeviceFullError) or getattr(error, "status", None) in _FULL_OR_BUSY:
            raise BackendError(
                f"The device is full or busy ({shorten(str(error), 200)}). Free it, and try again."
            ) from None
        return f"{type(error).__name__}: {shorten(str(error), 700)}"


def faults_of_host(backend: Backend) -> dict[str, str | None]:
    def booleans(left: Any, right: Any, control: Control) -> Any:
        return backend.multiply(left, right, 1, 1, BOOL, control)

    return {
        "plots": fault_in(check_plots, backend),
        "boolean product": fault_in(check_booleans, backend, booleans),
        "thin product": fault_in(check_thin_booleans, backend),
        "min-semiring product": fault_in(check_tropical, backend, backend.matmul),
        **{
            f"search for {task}": fault_in(check, partial(host_searcher, backend.name))
            for task, check in OF_TASKS.items()
        },
    }


def _on_host(backend: Backend, grid: Any) -> np.ndarray:
    array = backend.to_array(grid)
    return array if backend.xp is np else array.get()


def check_plots(backend: Backend) -> bool:
    """The reference tests each pixel on its own, with nothing discarded or filled."""
    names = {name: graph.variable(name) for name in "xy"}
    relation = parse(_RELATION, names, "The self-check")
    axes, control = (Axis(-2.1, 2.3, 53), Axis(-2.2, 1.7, 75)), Control(1)
    window = (range(3, 53), range(70))
    possibly = graph.make("negate", (relation,))
    for center in (False, True):
        plot, reference = (Plot(compile_nodes([node], "xy"), axes, window, center) for node in (relation, possibly))
        if not np.array_equal(
            _on_host(backend, backend.plot(plot, [1, 0], control)), measure(reference, control).T < 0
        ):
            return False
    return np.array_equal(_on_host(backend, backend.measure(plot, control)), measure(plot, control))


def check_booleans(
    backend: Backend, multiply: Callable[[Any, Any, Control], Any], store: Callable[[np.ndarray], Any] | None = None
) -> bool:
    """Ragged sizes, more than one tile each way, an empty tile, and sums of 128 and 256 that int8 would wrap."""
    generator = np.random.default_rng(0)
    left, right = generator.random((2, 131, 333)) < 0.04, generator.random((2, 333, 139)) < 0.04
    left[:, :, 256:320] = False
    left[0, 1], left[0, 2], right[0, :, 5] = np.arange(333) < 128, np.arange(333) < 256, True
    store = store or backend.store
    product = multiply(store(left), store(right), Control(1))
    return np.array_equal(_on_host(backend, product), left.astype(np.float32) @ right.astype(np.float32) > 0)


def check_thin_booleans(backend: Backend, store: Callable[[np.ndarray], Any] | None = None) -> bool:
    """A few rows times a matrix, and a product with no sum."""
    generator, store = np.random.default_rng(0), store or backend.store
    left, right, other = (generator.random(shape) < 0.1 for shape in ((2, 3, 70), (2, 70, 67), (2, 70, 67)))
    few = backend.multiply(store(left), store(right), 1, 1, BOOL, Control(1))
    both = backend.multiply(store(other), store(right), 3, 0, BOOL, Control(1))
    return np.array_equal(_on_host(backend, few), left @ right) and np.array_equal(
        _on_host(backend, both), other & right
    )


def check_floats(backend: Backend, multiply: Callable[..., Any]) -> bool:
    """The left factors have 15 bits, where TF32 would keep 11. Every sum is still exact in float32."""
    generator = np.random.default_rng(0)
    left, right = generator.integers(2**14, 2**15, (2, 64, 64)), generator.integers(0, 8, (2, 64, 64))
    types = (np.float32, np.float64) if backend.exact_in_float32 else (np.float64,)
    products = (multiply(backend.store(left), backend.store(right), dtype, Control(1)) for dtype in types)
    return all(np.array_equal(_on_host(backend, product), left @ right) for product in products)


def check_tropical(backend: Backend, multiply: Callable[..., Any]) -> bool:
    generator = np.random.default_rng(0)
    left, right = generator.normal(size=(2, 19, 37)), generator.normal(size=(2, 37, 21))
    left[0, 3] = np.inf
    for semiring in (MIN_PLUS, MIN_MAX):
        product = multiply(backend.store(left), backend.store(right), semiring, Control(1))
        if not np.array_equal(
            _on_host(backend, product), getattr(np, semiring.times)(left[..., None], right[:, None]).min(2)
        ):
            return False
    return True


def small_model(relation: str, low: float, high: float) -> Model:
    node = parse(relation, {name: graph.variable(name) for name in "xy"}, "The self-check")
    box = np.array([(low, high)] * 2, float)
    return Model(tuple(normalize({"check": node}, {})["check"]), ("x", "y"), box, box)


def _one_chunk(record: np.ndarray) -> Chunks:
    return Chunks(record[None], np.arange(2), 10**9)


def check_roots(searcher_of: Callable[[Model], Searcher]) -> bool:
    """A circle meets a hyperbola at four whole points."""
    model = small_model("x*x + y*y == 5 and x*y == 2", -3.1, 3.3)
    found = searcher_of(model).find_roots(_one_chunk(model.outer), 1e-7, Control(1))
    points, boxes = np.array([(1, 2), (2, 1), (-1, -2), (-2, -1)])[:, None], found.roots[:, 0]
    holds = ((boxes[..., 0] <= points) & (points <= boxes[..., 1])).all(axis=2) & (np.ptp(boxes, axis=2) < 1e-9).all(1)
    return not len(found.open) + len(found.given_up) and bool(holds.any(axis=0).all() and holds.any(axis=1).all())


def check_sharpening(searcher_of: Callable[[Model], Searcher]) -> bool:
    """The hyperbola crosses a pixel exactly if it passes between the lowest corner and the highest."""
    model, axes = small_model("x*y == 1", 0.31, 2.9), (Axis(0.31, 2.9, 23), Axis(0.31, 2.9, 71))
    record = np.array([*model.outer, *((0, axis.count) for axis in axes), (0, 0)])
    found = searcher_of(model).sharpen(_one_chunk(record), Canvas(axes, bitset.none(2)), Control(1))
    corners = np.multiply.outer(*(axis.edge(np.arange(axis.count + 1)) for axis in axes))
    crossed = np.argwhere((corners[:-1, :-1] < 1) & (corners[1:, 1:] > 1))
    expected = bitset.union(bitset.of_windows(np.stack([crossed, crossed + 1], axis=-1)))
    return not len(found.open) + len(found.given_up) and np.array_equal(bitset.union(found.proven), expected)


def check_probe(searcher_of: Callable[[Model], Searcher]) -> bool:
    model = small_model("x*x + y*y == 5 and x*y == 2", -3.1, 3.3)
    found = searcher_of(model).probe(_one_chunk(np.array([(1.1, 1.1), (1.8, 1.8)])), Control(1))
    return _is_one_box_at(found.roots[:, 0], [1, 2])


def check_points(searcher_of: Callable[[Model], Searcher]) -> bool:
    """The box is a piece of the line x = 0.5."""
    record = np.array([(0.5, 0.5), (0.31, 2.9), (7, 0)])
    found = searcher_of(small_model("x*y == 1", 0.31, 2.9)).prove_points(_one_chunk(record), Control(1)).found
    return _is_one_box_at(found[:, :-1], [0.5, 2]) and bool(found[0, -1, 0] == 7)


def check_optimum(searcher_of: Callable[[Model], Searcher]) -> bool:
    """The least y above this curve is -3, at x = 1."""
    model = small_model("x*x - 2*x - 2 <= y", -9.1, 9.3)
    model = replace(model, inner=np.array([model.inner[0], (-np.inf, np.inf)]))
    result = searcher_of(model).run(optimum_task(0, np.inf, np.inf, 1e-3, 0), _one_chunk(model.outer), Control(1))
    cutoff, best = min(result.found[:, -1].tolist(), key=lambda side: side[1], default=(0, 0))
    return not len(result.open) + len(result.given_up) and cutoff <= -3 <= best < -2.998


def check_integers(searcher_of: Callable[[Model], Searcher]) -> bool:
    model = small_model("x*x + y*y == 25 and x < y", 1, 9)
    result = searcher_of(model).run(Task("integers", Order.DEPTH_FIRST, (2.0,)), _one_chunk(model.outer), Control(1))
    return not len(result.open) + len(result.given_up) and _is_one_box_at(result.found, [3, 4])


def check_for_all(searcher_of: Callable[[Model], Searcher]) -> bool:
    """It holds for every y up to x = 1.25, which is in the pixel numbered 12."""
    model, axis = small_model("x*y*(2 - y) <= 1.25", 0, 3), Axis(0, 3, 30)
    task = Task("for_all", Order.BREADTH_FIRST, canvas=Canvas((axis,), bitset.none(1)))
    result = searcher_of(model).run(task, _one_chunk(np.array([*model.outer, (0, 30), (0, 0)])), Control(1))
    expected = bitset.of_windows(np.array([[(0, 13)]]))
    is_settled = not len(result.open) + len(result.given_up_pixels)
    return is_settled and np.array_equal(bitset.union(result.proven_pixels), expected)


def _is_one_box_at(boxes: np.ndarray, point: list[float]) -> bool:
    low, high = boxes[..., 0], boxes[..., 1]
    return len(boxes) == 1 and bool(((low <= point) & (point <= high) & (high - low < 1e-9)).all())


# The check of each task of the search, by its name.
OF_TASKS = {
    "roots": check_roots,
    "probe": check_probe,
    "pixels": check_sharpening,
    "points": check_points,
    "optimum": check_optimum,
    "integers": check_integers,
    "for_all": check_for_all,
}

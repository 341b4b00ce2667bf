"""Optima beside SCIP and SciPy's global optimisers, and those of a folder of Minibex files. Times are CPU seconds."""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

import pa_gpu as pa

RTOL, ATOL = 1e-4, 1e-6


class Model(NamedTuple):
    """`formulas(x, m)` gives the objective, what must be 0 and what must be at most 0, with the functions of `m`."""

    ranges: list[tuple[float, float]]
    formulas: Callable[[Any, Any], tuple[Any, list[Any], list[Any]]]


def _decay(x: Any, m: Any) -> tuple[Any, list[Any], list[Any]]:
    readings = [(0.5, 2.61), (1, 2.02), (2, 1.27), (3, 0.93), (5, 0.58), (8, 0.53)]
    return sum((x[0] * m.exp(-x[1] * t) + x[2] - y) ** 2 for t, y in readings), [], []


def _portfolio(x: Any, m: Any) -> tuple[Any, list[Any], list[Any]]:
    risk = sum((1 + i / 4) * x[i] ** 2 + (x[i] - x[i - 1] / 2) ** 2 for i in range(12))
    return risk, [sum(x) - 1], [0.07 - sum((0.02 + i / 150) * x[i] for i in range(12))]


def _three_points(x: Any, m: Any) -> tuple[Any, list[Any], list[Any]]:
    pairs = (0, 2), (0, 4), (2, 4)
    return -x[6], [], [x[6] - (x[i] - x[j]) ** 2 - (x[i + 1] - x[j + 1]) ** 2 for i, j in pairs]


MODELS = {
    "A can of one litre": Model(
        [(1, 20), (1, 40)], lambda x, m: (6.283 * x[0] * (x[0] + x[1]), [3.1415 * x[0] ** 2 * x[1] - 1000], [])
    ),
    "A ring of 4 coupled waves": Model(
        [(-2, 2)] * 4, lambda x, m: (sum(m.sin(3 * x[i] * x[i - 1]) + m.cos(4 * x[i] + i) for i in range(4)), [], [])
    ),
    "A fit of a decay": Model([(0, 10), (0, 5), (-2, 2)], _decay),
    "A portfolio of 12": Model([(0, 1)] * 12, _portfolio),
    "Three points far apart in a square": Model([(0, 1)] * 6 + [(0, 2)], _three_points),
}


def _ours(model: Model, seconds: float) -> tuple[float, bool]:
    def parts(x: Any) -> tuple[Any, list[Any], list[Any]]:
        return model.formulas(list(x), np)

    _, zeros, limits = parts(np.ones(len(model.ranges)))
    relations = [lambda x: np.array(parts(x)[1]) == 0] * bool(zeros) + [lambda x: np.array(parts(x)[2]) <= 0] * bool(
        limits
    )
    variables = {"x": pa.Range(*np.transpose(model.ranges), shape=len(model.ranges))}
    best = pa.minimize(lambda x: parts(x)[0], variables, relations, rtol=RTOL, atol=ATOL, threads=1, time_limit=seconds)
    return best.value, best.complete


def _scip(model: Model, seconds: float) -> tuple[float, bool]:
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParams({"limits/gap": RTOL, "limits/absgap": ATOL, "limits/time": seconds, "timing/clocktype": 1})
    objective, zeros, limits = model.formulas([scip.addVar(lb=low, ub=high) for low, high in model.ranges], pyscipopt)
    value = scip.addVar(lb=None)
    for condition in (objective <= value, *(one == 0 for one in zeros), *(one <= 0 for one in limits)):
        scip.addCons(condition)
    scip.setObjective(value)
    scip.optimize()
    return scip.getObjVal() if scip.getNSols() else math.nan, scip.getStatus() in ("optimal", "gaplimit")


def _scipy(
    solver: Callable[..., Any], most_variables: float, **options: Any
) -> Callable[[Model, float], tuple[float, bool]]:
    def run(model: Model, seconds: float) -> tuple[float, bool]:
        if len(model.ranges) > most_variables:
            return math.nan, False
        deadline = time.process_time() + seconds

        def part(x: np.ndarray, index: int) -> Any:
            if time.process_time() > deadline:
                raise TimeoutError
            return model.formulas(x, math)[index]

        constraints = [
            scipy.optimize.NonlinearConstraint(lambda x, index=index: np.array(part(x, index)), low, 0)
            for index, low in ((1, 0), (2, -math.inf))
            if part(np.ones(len(model.ranges)), index)
        ]
        given = {"constraints": constraints} if constraints else {}
        try:
            result = solver(lambda x: part(x, 0), model.ranges, **given, **options)
        except TimeoutError:
            return math.nan, False
        return result.fun if result.success else math.nan, False

    return run


# Each gives its best value, and whether it closed the gap. In more than five variables, shgo's triangulation is slow
# and cannot be stopped, so it gives no result there.
SOLVERS = {
    "pa-gpu": _ours,
    "SCIP": _scip,
    "shgo": _scipy(scipy.optimize.shgo, 5, sampling_method="sobol"),
    "differential_evolution": _scipy(scipy.optimize.differential_evolution, math.inf, seed=0),
}


def compare(name: str, seconds: float) -> list[object]:
    """A cell for each solver, and then the peers that reach our value sooner, or a better one."""
    cells, results = [], {}
    for solver, run in SOLVERS.items():
        started = time.process_time()
        value, is_closed = run(MODELS[name], seconds)
        results[solver] = value, (taken := time.process_time() - started)
        found = "no result" if math.isnan(value) else f"{value:.6g}" + ", gap closed" * is_closed
        cells.append(f"{1000 * taken:,.0f} ms: {found}")
    best, ours = results.pop("pa-gpu")
    gap = 2 * (RTOL * abs(best) + ATOL)
    winners = [peer for peer, (value, taken) in results.items() if value <= best + (gap if taken < ours else -gap)]
    return [name, *cells, ", ".join(winners) or "None"]


def solve_file(path: Path, seconds: float) -> list[object]:
    """Whether a gap of 1e-3 closes in that many CPU seconds, which include reading the file."""
    started = time.process_time()
    best = pa.load(path).minimize(rtol=1e-3, atol=1e-7, threads=1, time_limit=seconds)
    taken = time.process_time() - started
    outcome = "closed" if best.complete and taken <= seconds else "open"
    return [path.name, outcome, f"{taken:.2f} s", f"{best.low:.6g}", f"{best.high:.6g}"]

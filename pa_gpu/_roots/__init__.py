"""Every root of a square system: narrow, separate by refinement, then polish and prove, cutting boxes where needed."""

import contextlib
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from .._backends import host_backend
from .._control import Control
from .._errors import BackendError, InputError, LimitError, suggestion
from .._expression import graph
from .._expression.forms import difference
from .._memory import budget, require
from .._problem.options import read_options
from .._problem.problem import Problem
from .._problem.relations import Symbolic, label
from .boxes import half_widths, magnitudes, merge, middles, nonempty, overlaps
from .candidates import separate
from .equations import Equations
from .newton import linearize
from .result import Root
from .search import Search

OPTIONS = ("backend", "threads", "memory_limit", "time_limit", "progress")
_FIRST_SWEEPS = 200


def _equations(problem: Problem, backend: str, control: Control) -> Equations:
    nodes = []
    for name, relation in problem.relations.items():
        if not isinstance(relation, Symbolic):
            raise InputError(f"{label(name, relation)} has no formula, so roots() cannot use it.")
        nodes.append(relation.node)
    return Equations(nodes, list(problem.variables), host_backend(backend), control)


def _box(problem: Problem) -> np.ndarray:
    return np.array([variable[:2] for variable in problem.variables.values()], float).reshape(-1, 2)


def propagate(problem: Problem) -> np.ndarray | None:
    """The problem's box narrowed by propagation, or None if that shows it to have no solution."""
    boxes = _equations(problem, "auto", Control()).narrow(
        _box(problem)[None], max(_FIRST_SWEEPS, len(problem.variables))
    )
    return boxes[0] if nonempty(boxes)[0] else None


def find_roots(problem: Problem, given: Mapping[str, Any]) -> list[Root]:
    for name in given:
        if name not in OPTIONS:
            raise InputError(
                f"roots() has no option {name!r}.{suggestion(name, OPTIONS)} It takes {', '.join(OPTIONS)}."
            )
    options = read_options({name: value for name, value in {**problem.defaults, **given}.items() if name in OPTIONS})
    if options.backend == "cuda":
        raise BackendError("roots() runs on the host. Use backend='auto', 'cpu' or 'numpy'.")
    with Control(options.threads, options.time_limit, options.progress) as control:
        equations, box, room = (
            _equations(problem, options.backend, control),
            _box(problem),
            budget(options.memory_limit),
        )
        if len(equations.equalities) != len(box) or not len(box):
            raise InputError(
                f"roots() needs as many equations as unknowns, and this system has {len(equations.equalities)} "
                f"equations in {len(box)} unknowns. solve() takes any system."
            )
        require(80 * len(box) ** 2, f"Proving a root in {len(box)} unknowns", "Use solve() with few variables exposed.")
        search = Search(equations, box, room)
        # When time or room runs out, whatever is open is returned unproven.
        with contextlib.suppress(LimitError):
            narrowed = equations.narrow(search.open, _FIRST_SWEEPS)
            search.open = narrowed[nonempty(narrowed)]
            if len(search.open):
                separate(search, room // 4)
                search.finish()
    equations.control = Control(options.threads)
    roots = _proven(search, box) + _undecided(search, box)
    return sorted(roots, key=lambda root: root.point.tolist())


def _proven(search: Search, domain: np.ndarray) -> list[Root]:
    """A root that was found twice has boxes that overlap, and is one root if their hull holds at most one."""
    equations = search.equations
    boxes, times = merge(np.concatenate(search.proven))
    certainly, possibly = equations.verdicts(boxes)
    insides, unique = overlaps(boxes, domain), times == 1
    for start in range(0, len(repeated := np.flatnonzero(times > 1)), search.at_once):
        part = repeated[start : start + search.at_once]
        unique[part] = linearize(equations, boxes[part]).at_most_one()
    settled, kept = certainly & (insides == boxes).all(axis=(1, 2)), possibly & nonempty(insides)
    roots = []
    for inside, point, proven, sure in zip(insides[kept], middles(insides[kept]), unique[kept], settled[kept]):
        if proven and not sure:
            exact = _exact_root(equations, inside)
            if exact is not None and exact[1] is False:
                continue
            proven, point = (True, exact[0]) if exact is not None and exact[1] else (False, point)
        roots.append(Root(point, inside, bool(proven)))
    return roots


def _exact_root(equations: Equations, box: np.ndarray) -> tuple[np.ndarray, bool | None] | None:
    """Intervals cannot place a root that is on a boundary. If it is a short decimal, exact arithmetic can.

    Returns that point and whether the side conditions hold there, or None if it is not exactly a root.
    """
    values = {}
    for name, (low, high) in zip(equations.names, box.tolist()):
        roundings = (Fraction(f"{0.5 * low + 0.5 * high:.{digits}e}") for digits in range(17))
        value = next((one for one in (Fraction(0), *roundings) if low <= one <= high), Fraction(low))
        values[graph.variable(name)] = graph.rational(value)

    def at_point(node: graph.Node) -> tuple[float, float] | None:
        return equations.host.enclose(graph.substitute(node, values), {})

    if any(at_point(difference(equality)) != (0, 0) for equality in equations.equalities):
        return None
    differences = (graph.map_comparisons(one, _against_zero) for one in equations.conditions)
    truths = [at_point(condition) for condition in differences]
    holds = False if (0, 0) in truths else all(truth == (1, 1) for truth in truths) or None
    return np.clip([float(node.exact or node.value.low) for node in values.values()], *box.T), holds


def _against_zero(comparison: graph.Node) -> graph.Node:
    return graph.make(comparison.operation, (difference(comparison), graph.ZERO))


@np.errstate(over="ignore")
def _undecided(search: Search, domain: np.ndarray) -> list[Root]:
    """Rounding scatters the boxes about a multiple root, so those that are close are merged too."""
    boxes = np.concatenate([*search.undecided, search.open])
    for _ in range(3):
        tiny = 1e-7 * (magnitudes(boxes) + 1e-3 * np.minimum(half_widths(domain), 1))
        boxes, _ = merge(boxes, tiny + np.minimum(half_widths(boxes), 1e3 * tiny))
    return [Root(point, box, False) for point, box in zip(middles(boxes), boxes)]

"""Tests that prove every point of a box on the exposed variables to be a solution. Each may fail on a box that is so.

They rest on the lower end of a condition's interval, which is 1 only if it is defined and holds on the whole box.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._control import Control
from .._expression import graph
from .._expression.derivative import gradient
from .._expression.graph import TRUE, ZERO, Node
from .._expression.tape import compile_nodes
from .._model.model import Model
from .._pixel_sets.boxes import contains, half_widths, middles
from .._problem.problem import Problem
from .._rewriting.forms import difference, mean_value, tightened
from .._search.floats import as_boxes, evaluate
from .._search.models import models_of, needed_names
from .points import PointSearch, cases_of, conjuncts_between, whole_variables

Test = Callable[[np.ndarray], np.ndarray]

# The parameters of for_all are cut this many times at most, and into no more than so many open parts for a box.
_MOST_CUTS, _MOST_PARTS = 24, 64
# Fixed values are improved by random steps, of these shares of the latent ranges in turn.
_STEPS = (0.5, 0.25, 0.1, 0.04, 0.015, 0.005, 0.002, 5e-4, 1e-4) * 4
# The box around a seed grows this many times, by this factor. Any error of its sums in floats is below this share.
_INFLATIONS, _INFLATION, _SLACK = 4, 1.3, 1e-9
# A seed is sought in the whole of the latent ranges, and then in random parts of them, of this share on each side.
_SEEDS, _PART = 3, 0.7
# The Jacobians of a batch have at most this many entries.
_ENTRIES_AT_ONCE = 2**20


def evaluator(nodes: Sequence[Node], names: Sequence[str], control: Control) -> Test:
    """A function that gives (low, high, possibly undefined) for each box and node."""
    return partial(evaluate, compile_nodes(nodes, names), control=control)


def throughout(conjuncts: Sequence[Node], names: Sequence[str], control: Control) -> Test:
    """Whether the conjuncts hold on the whole of each box."""
    truth = evaluator([tightened(graph.all_of(conjuncts or [TRUE]), "either")], names, control)
    return lambda boxes: truth(boxes)[:, 0, 0] > 0


def tests_of(problem: Problem, for_all: bool, control: Control) -> list[Test]:
    """A box holds nothing but solutions of the problem's formulas if it passes any of these."""
    exposed, whole = problem.exposed or (), whole_variables(problem)
    conjuncts = conjuncts_between(problem.plain_form, whole)
    names = needed_names(problem, conjuncts)
    if len(names) == len(exposed):
        return [throughout(conjuncts, names, control)]
    if for_all:
        # After a projection there may be other latent variables. What holds for all their values holds for some.
        ranges = np.array([problem.variables[name][:2] for name in names[len(exposed) :]])
        return [partial(_for_all, throughout(conjuncts, names, control), ranges)]
    return [_Latent(problem, model, control).passes for model in cases_of(problem, conjuncts)]


def _for_all(holds: Test, ranges: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Covers the parameters' ranges, for each box, with parts on which the conditions hold."""
    passed, owners = np.ones(len(boxes), bool), np.arange(len(boxes))
    parts = np.repeat(ranges[None], len(boxes), axis=0)
    for cut in range(_MOST_CUTS):
        is_open = ~holds(np.concatenate([boxes[owners], parts], axis=1))
        owners, parts = owners[is_open], parts[is_open]
        centers = middles(parts)
        # No cut helps a box that fails at a single value.
        passed[owners[~holds(np.concatenate([boxes[owners], as_boxes(centers)], axis=1))]] = False
        passed &= np.bincount(owners, minlength=len(boxes)) <= _MOST_PARTS
        kept, side = passed[owners], cut % len(ranges)
        lower, upper = parts[kept], parts[kept]
        lower[:, side, 1] = upper[:, side, 0] = centers[kept, side]
        owners, parts = np.tile(owners[kept], 2), np.concatenate([lower, upper])
        if not len(owners):
            break
    passed[owners] = False
    return passed


class _Latent:
    """One case of a problem with latent variables. The search gives a seed: their values at the middle of a box."""

    def __init__(self, problem: Problem, model: Model, control: Control) -> None:
        self._count, whole = len(problem.exposed or ()), whole_variables(problem)
        names, latent = model.names, model.names[self._count :]
        self._is_whole = np.array([name in whole for name in latent], bool)
        declared = problem.as_declared.variables
        self._ranges = np.array([(declared if name in whole else problem.variables)[name].inner for name in latent])
        equations = [one for one in model.conjuncts if one.operation == "equal"]
        if len(equations) > (~self._is_whole).sum():
            equations = []
        self._equations = len(equations)
        conditions = [one for one in model.conjuncts if one not in equations]
        self._holds = throughout(conditions, names, control)
        if latent:
            (seeded,) = models_of(problem, [*model.conjuncts, *_kept_whole(problem, latent)], names)[:1]
            self._search = PointSearch(seeded, control)
        if equations:
            values = [*map(difference, equations)]
            slopes = [found.get(name, ZERO) for found in map(gradient, values) for name in latent]
            self._values = evaluator([*map(mean_value, values)], names, control)
            self._slopes = evaluator([*slopes, *values], names, control)
        else:
            excess = graph.map_comparisons(graph.all_of(conditions or [TRUE]), _excess, both="max", either="lesser")
            self._excess = evaluator([excess], names, control)

    def passes(self, boxes: np.ndarray) -> np.ndarray:
        if not len(self._ranges):
            return self._holds(boxes)
        passed, random = np.zeros(len(boxes), bool), np.random.default_rng(0)
        if (self._ranges[:, 0] > self._ranges[:, 1]).any():
            return passed
        size = max(_ENTRIES_AT_ONCE // max(self._equations * len(self._ranges), 1), 1)
        for start in range(0, len(boxes), size):
            rows = np.arange(start, min(start + size, len(boxes)))
            for attempt in range(_SEEDS if self._equations else 1):
                seeds = self._seeds(boxes[rows], random if attempt else None)
                found = ~np.isnan(seeds[:, 0])
                if found.any():
                    prove = self._is_solvable if self._equations else partial(self._holds_at_some, random)
                    passed[rows[found]] = prove(boxes[rows[found]], self._allowed(seeds[found]))
                rows = rows[~passed[rows] & (found | bool(attempt))]
        return passed

    def _seeds(self, boxes: np.ndarray, random: np.random.Generator | None) -> np.ndarray:
        starts = as_boxes(middles(boxes))
        if random:
            shares = (1 - _PART) * random.random((len(boxes), len(self._ranges), 1)) + [0, _PART]
            starts = np.concatenate([starts, (1 - shares) * self._ranges[:, :1] + shares * self._ranges[:, 1:]], axis=1)
        return self._search.find(starts)[0][:, self._count :]

    def _allowed(self, values: np.ndarray) -> np.ndarray:
        return np.where(self._is_whole, np.round(values), values).clip(*self._ranges.T)

    def _holds_at_some(self, random: np.random.Generator, boxes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Looks for fixed latent values at which the conditions hold on the whole box."""

        def at(rows: np.ndarray, fixed: np.ndarray) -> np.ndarray:
            return np.concatenate([boxes[rows], as_boxes(fixed)], axis=1)

        def excess(rows: np.ndarray, fixed: np.ndarray) -> np.ndarray:
            _, high, undefined = self._excess(at(rows, fixed))[:, 0].T
            return np.where((undefined > 0) | np.isnan(high), np.inf, high)

        rows = every = np.arange(len(boxes))
        least = excess(rows, values)
        for step in _STEPS:
            rows = rows[least[rows] >= 0]
            with np.errstate(over="ignore"):
                tried = self._allowed(
                    values[rows] + step * random.normal(size=values[rows].shape) * half_widths(self._ranges)
                )
            found = excess(rows, tried)
            is_better = found < least[rows]
            values[rows[is_better]], least[rows[is_better]] = tried[is_better], found[is_better]
        return self._holds(at(every, values))

    @np.errstate(all="ignore")
    def _is_solvable(self, boxes: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """Krawczyk's test, with the exposed variables as parameters.

        Let u = seed + C s, where C is about the inverse of the Jacobian J of the equations f by the latent variables.
        If |f(box, seed)| + |I - J C| r <= r, with J taken over all the u that have |s| <= r, then for each point of the
        box s - f maps those s to themselves. By Brouwer's theorem f is 0 at one of them.
        """

        def linearized(latent: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            found = self._slopes(np.concatenate([boxes, latent], axis=1))
            is_smooth = np.isfinite(found).all(axis=(1, 2)) & (found[..., 2] == 0).all(axis=1)
            slopes = np.where(is_smooth[:, None, None], found[:, : -self._equations, :2], 0)
            slopes = slopes.reshape(len(boxes), self._equations, -1, 2)
            center = 0.5 * slopes[..., 0] + 0.5 * slopes[..., 1]
            return center, abs(slopes - center[..., None]).max(axis=-1) + _SLACK * abs(center), is_smooth

        def applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
            return np.asarray((matrices * vectors[:, None]).sum(axis=2) * (1 + _SLACK) + np.finfo(float).tiny)

        scales = half_widths(self._ranges) * ~self._is_whole
        scaled = np.nan_to_num(linearized(as_boxes(seeds))[0] * scales, posinf=0, neginf=0)
        inverse = scales[:, None] * np.linalg.pinv(scaled)
        misses = abs(self._values(np.concatenate([boxes, as_boxes(seeds)], axis=1))[..., :2]).max(axis=2)
        passed, needed = np.zeros(len(boxes), bool), misses
        for _ in range(_INFLATIONS):
            radii = _INFLATION * needed
            latent = np.nextafter(as_boxes(seeds, applied(abs(inverse), radii)), [-np.inf, np.inf])
            latent[:, self._is_whole] = as_boxes(seeds[:, self._is_whole])
            is_allowed = contains(self._ranges, latent)
            latent[~is_allowed] = as_boxes(seeds[~is_allowed])
            center, spread, is_smooth = linearized(latent)
            contraction = abs(np.eye(self._equations) - center @ inverse) + spread @ abs(inverse)
            needed = (misses + applied(contraction, radii)) * (1 + _SLACK)
            is_mapped = is_allowed & is_smooth & (needed <= radii).all(axis=1)
            passed |= is_mapped & self._holds(np.concatenate([boxes, latent], axis=1))
        return passed


def _kept_whole(problem: Problem, names: Sequence[str]) -> list[Node]:
    return [one for name in names for one in problem.plain_form.get(f"integer({name})", ())]


def _excess(comparison: Node) -> Node:
    """Below 0 where the comparison holds with room to spare."""
    if comparison.operation in ("less", "at_most"):
        return difference(comparison)
    distance = graph.apply("abs", difference(comparison))
    return distance if comparison.operation == "equal" else graph.apply("negate", distance)

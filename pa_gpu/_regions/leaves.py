"""Which points are solutions of one problem, for a smooth picture. Places and boxes are in units of pixels."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from .._control import Control
from .._errors import InputError
from .._expression import graph
from .._expression.graph import TRUE
from .._model.model import Model
from .._pixel_sets.boxes import middles
from .._problem.relations import Symbolic
from .._results.pixels import Pixels
from .._results.record import Result
from .._rewriting.forms import tightened
from .._search.floats import as_boxes
from .certainty import Test, evaluator, throughout
from .lattice import places_of, values_at
from .points import PointSearch, cases_of, conjuncts_between, failure_of, whole_variables

# An equation fills a region at a point if it holds this many pixels around it, as floor(x) == 1 does.
_AROUND = 1e-4
# Curves are followed for at most these seconds, and this many times those of the solve.
_TRACING_SECONDS, _TRACING_FACTOR = 10, 3
# More pixels than this are unlikely to be isolated points, whatever the number of equations says.
_FEW_PIXELS = 64


def pixels_at(pixels: Pixels, places: np.ndarray) -> np.ndarray:
    return pixels.at(np.minimum(places.astype(np.int64), np.array(pixels.shape) - 1))


class PixelLeaf:
    """A set of whole pixels."""

    def __init__(self, pixels: Pixels) -> None:
        self.pixels = pixels

    def holds(self, places: np.ndarray) -> np.ndarray:
        return pixels_at(self.pixels, places)

    def fills(self, boxes: np.ndarray) -> np.ndarray:
        """Whether each box seems to hold nothing but points of the set."""
        return self.holds(middles(boxes))

    def meets(self, boxes: np.ndarray, is_hopeful: np.ndarray, with_thin: bool) -> np.ndarray:
        """Whether each box may hold a point of the set. Where a search fails to tell, the answer is `is_hopeful`."""
        return np.ones(len(boxes), bool)


class Case:
    """One side of each `or` that has an equation under it."""

    def __init__(self, model: Model, axes: int, control: Control) -> None:
        self.model, self._control, self.has_latent = model, control, len(model.names) > axes
        self.dimension = len(model.names) - sum(one.operation == "equal" and one is not TRUE for one in model.conjuncts)
        self.is_thin = self.dimension < axes
        self._condition = graph.all_of(model.conjuncts or [TRUE])

    @cached_property
    def search(self) -> PointSearch:
        return PointSearch(self.model, self._control)

    @property
    def work(self) -> int:
        return self.search.work if "search" in vars(self) else 0

    @cached_property
    def fills(self) -> Test:
        return throughout(self.model.conjuncts, self.model.names, self._control)

    @cached_property
    def _truths(self) -> list[Test]:
        return [
            evaluator([one], self.model.names, self._control) for one in (self._condition, tightened(self._condition))
        ]

    def meets(self, boxes: np.ndarray, is_hopeful: np.ndarray | bool = False, are_points: bool = False) -> np.ndarray:
        if not self.has_latent:
            return self._truths[not are_points](boxes)[:, 0, 1] > 0
        points, is_open = self.search.find(boxes)
        return ~np.isnan(points[:, 0]) | (is_open & is_hopeful)


class Leaf(PixelLeaf):
    """The solutions of a problem that lie in its on pixels."""

    def __init__(self, result: Result, control: Control) -> None:
        super().__init__(result.pixels)
        problem, self._result, self._axes = result.record.problem, result, list(result.axes.values())
        whole = {*whole_variables(problem)} & {*(problem.exposed or ())}
        conjuncts = conjuncts_between(problem.normal_form, whole)
        # With for_all, the cases are those of a counterexample.
        self._is_negated, self._has_steps = bool(result.record.options.for_all), bool(whole)
        if self._is_negated:
            conjuncts = graph.conjuncts(failure_of(graph.all_of(conjuncts or [TRUE])))
        self._cases = [Case(model, len(self._axes), control) for model in cases_of(problem, conjuncts)]
        self._is_searched = any(case.has_latent for case in self._cases)
        self._filling: set[Case] = set()  # the cases with too many equations that fill a region all the same

    @property
    def work(self) -> int:
        return sum(case.work for case in self._cases)

    def holds(self, places: np.ndarray) -> np.ndarray:
        """Curves and surfaces are left out."""
        is_on = super().holds(places)
        found = self._is_deep(places, is_on)
        rows = np.flatnonzero(is_on & ~found)
        points, met = as_boxes(values_at(self._axes, places[rows])), np.zeros(len(rows), bool)
        for case in self._cases:
            if not case.is_thin:
                met[~met] = case.meets(points[~met], are_points=True)
            elif not case.has_latent and (is_filled := case.fills(self._values(as_boxes(places[rows], _AROUND)))).any():
                met |= is_filled
                self._filling.add(case)
        found[rows] = met != self._is_negated
        return found

    def _is_deep(self, places: np.ndarray, is_on: np.ndarray) -> np.ndarray:
        """A point among proven pixels on all sides is taken for a solution, which spares it a search."""
        is_deep, proofs = np.zeros(len(places), bool), self._result.record.proofs
        if proofs and self._is_searched and not any(case.is_thin for case in self._cases):
            rows = np.flatnonzero(is_on)
            for step in sorted(product((-1, 0, 1), repeat=len(self._axes)), key=np.count_nonzero, reverse=True):
                rows = rows[pixels_at(proofs.pixels, np.maximum(places[rows] + step, 0))]
            is_deep[rows] = True
        return is_deep

    def fills(self, boxes: np.ndarray) -> np.ndarray:
        if self._is_searched or self._is_negated:
            return super().fills(boxes)
        return np.asarray(np.any([case.fills(self._values(boxes)) for case in self._cases], axis=0))

    def meets(self, boxes: np.ndarray, is_hopeful: np.ndarray, with_thin: bool) -> np.ndarray:
        met, values = np.zeros(len(boxes), bool), self._values(boxes)
        if self._is_negated:
            # The search cannot rule a box out for all values, so only the pixels can tell of a thin part.
            return is_hopeful & pixels_at(self.pixels, middles(boxes))
        for case in self._cases:
            if with_thin or not case.is_thin or case in self._filling:
                met[~met] = case.meets(values[~met], is_hopeful[~met])
        return met

    def _values(self, boxes: np.ndarray) -> np.ndarray:
        return np.sort(values_at(self._axes, boxes), axis=-1)

    def _thin(self) -> list[Case]:
        is_followed = not self._is_negated and not self._has_steps and self.pixels.count
        return [case for case in self._cases if is_followed and case.is_thin and case not in self._filling]

    def surfaces(self) -> list[Case]:
        return [case for case in self._thin() if case.dimension == 2]

    def crossings(self, case: Case, edges: np.ndarray) -> np.ndarray:
        """A place where the surface crosses each of these segments, or a row of NaN."""
        points = case.search.find(self._values(edges))[0][:, : len(self._axes)]
        return np.clip(places_of(self._axes, points), edges[..., 0], edges[..., 1])

    def curves(self) -> Iterator[np.ndarray]:
        """The places along each branch. Those that cannot be followed are left out."""
        from .._search.curves import trace
        from .._search.curves.limits import Limits

        axes, pixels, record = self._result
        columns = [*map(list(record.problem.variables).index, record.problem.exposed or ())]
        control = Control(record.options.threads, _TRACING_SECONDS + _TRACING_FACTOR * record.seconds)
        for case in self._thin() if len(axes) > 1 else ():
            if case.dimension == 1 or (case.dimension < 1 and pixels.count > _FEW_PIXELS):
                problem = replace(record.problem, relations={"case": Symbolic("", graph.all_of(case.model.conjuncts))})
                limits = Limits(control, None)
                try:
                    branches = trace(Result(axes, pixels, replace(record, problem=problem, proofs=None)), limits).points
                except InputError:
                    continue
                if limits.interrupt:
                    raise limits.interrupt
                yield from (places_of(self._axes, branch[:, columns]) for branch in branches)


def leaf_of(result: Result, control: Control) -> PixelLeaf | None:
    """None if nothing but the pixels says what the picture shows."""
    problem, options = result.record.problem, result.record.options
    if {*(problem.exposed or ())} <= {*whole_variables(problem)}:
        return PixelLeaf(result.pixels)
    is_sampled = options.method == "center" and options.tolerance is not None
    has_formulas = all(isinstance(one, Symbolic) for one in problem.relations.values())
    return Leaf(result, control) if has_formulas and not is_sampled and not result.record.combined else None

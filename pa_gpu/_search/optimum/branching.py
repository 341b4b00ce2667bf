"""The branch and bound of one part, in rounds. Between rounds its least objective is between `low` and `best`."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..._backends import host_backend, searcher_for
from ..._backends.search import Searcher, optimum_task
from ..._control import Control
from ..._expression import graph
from ..._model.model import Model
from ..._problem.options import Options
from ..._rewriting.exact import pinned
from ..rounds import MOST_CHUNKS, SECOND, WORK_OF_A_ROUND, as_chunks
from ..shared import searchers_for
from .local import LocalSolver
from .parts import Part

# A round takes this share of the work so far, within these limits.
_SHARE_OF_A_ROUND, _SHORTEST_ROUND, _LONGEST_ROUND = 0.4, 5e-4 * SECOND, 0.2 * SECOND
# A chunk dives from one of the best boxes. It gets at least this much work, or that of so many first steps.
_LEAST_DIVE, _STEPS_OF_A_DIVE = 2e-3 * SECOND, 4
# The local solver starts after this much work. Its share is high while there is no solution or it finds better ones.
_LOCAL_FROM, _LOW_SHARE, _HIGH_SHARE = 4e-3 * SECOND, 0.1, 0.5
# A descent has gone a long way if it has gained this share of the objective.
_LONG_WAY = 0.01
# The proofs beside a point may move it by these shares of its size.
_REACHES = np.array([0, 1e-6, 1e-3])[:, None]
# Within this share of its size, a value is taken for an end of its range or for a simple fraction.
_NEAR, _LARGEST_DENOMINATOR = 1e-7, 10_000
# About the work of making a model, for each of its variables and conjuncts.
_WORK_OF_PACKING = 2e-4 * SECOND
# So many boxes that cannot be cut are looked at in a round.
_MOST_EXAMINED = 64


class _Case:
    def __init__(self, part: Part, model: Model, searcher: Searcher, box: np.ndarray) -> None:
        self.part, self.model, self.searcher = part, model, searcher
        self.integers = sum(one.integer for one in part.variables.values())
        self.open, self.given_up = box[None], box[None][:0]

    @cached_property
    def local(self) -> LocalSolver:
        model = self.model
        return LocalSolver(self.part.objective, model.conjuncts[:-1], model.names[:-1], model.inner[:-1], self.integers)


class Branching:
    def __init__(self, part: Part, options: Options) -> None:
        self.part, self._options = part, options
        models = part.models()
        values = host_backend("auto").enclose(part.objective, {name: one[:2] for name, one in part.variables.items()})
        root = np.concatenate([models[0].outer[:-1], [values or (0, 0)]])
        self._cases = [_Case(part, *pair, root) for pair in zip(models, searchers_for(models, options))]
        # Every solution whose objective is at most the cutoff is in a box that is open or given up.
        self.best, self._cutoff = math.inf, math.inf
        self.box: np.ndarray | None = None  # holds a solution whose objective is at most `best`
        self._least = values[0] if values else math.inf
        self._gaps = 0.0, 0.0
        self._best_case, self._is_polished = self._cases[0], False
        self._has_reopened = False
        self._hint: tuple[_Case, np.ndarray] | None = None
        self.work = self._first_step = self._local_work = self._local_gain_at = 0.0
        self._generator = np.random.default_rng(0)

    @property
    def low(self) -> float:
        lows = [boxes[:, -1, 0].min(initial=self._cutoff) for one in self._cases for boxes in (one.open, one.given_up)]
        return min(max(float(min(lows)), self._least), self.best)

    @property
    def is_open(self) -> bool:
        return self._least < math.inf and any(len(case.open) for case in self._cases)

    @property
    def is_stuck(self) -> bool:
        """Whether a box that cannot be cut keeps the gap open."""
        return any(len(case.given_up) for case in self._cases)

    @property
    def nbytes(self) -> int:
        return sum(case.open.nbytes + case.given_up.nbytes for case in self._cases)

    def advance(self, atol: float, rtol: float, control: Control) -> None:
        """One round. From now on, a box is of interest only if it may beat the best by both of these gaps."""
        self._gaps = atol, rtol
        self._lower_cutoff(self._cutoff)
        self._least = self.low
        if self.box is not None and not self._has_reopened:
            # A box that was given up for overflow may fail against the first cutoff.
            self._has_reopened = True
            for case in self._cases:
                case.open = np.concatenate([case.open, case.given_up])
                case.given_up = case.given_up[:0]
        waiting = [case for case in self._cases if len(case.open)]
        allowed = min(max(_SHARE_OF_A_ROUND * self.work, _SHORTEST_ROUND), _LONGEST_ROUND) if self.work else 0
        for case in waiting:
            self._branch(case, allowed / len(waiting), control)
        self._first_step = self._first_step or self.work / max(len(waiting), 1)
        is_gaining = self.box is None or self._local_work <= 2 * self._local_gain_at
        share = _HIGH_SHARE if is_gaining else _LOW_SHARE
        while self.is_open and self.work > _LOCAL_FROM and self._local_work <= share * self.work:
            self._look_locally(control)

    def polish(self, control: Control) -> None:
        if self.box is not None and not self._is_polished:
            before = self.best
            self._descend(self._best_case, middle_of(self.box), control, finely=True)
            # After a long way the solver's scales are out of date, so it is worth starting again.
            self._is_polished = before - self.best <= _LONG_WAY * abs(before)

    def _branch(self, case: _Case, allowed: float, control: Control) -> None:
        if not len(case.open):
            return
        dive = max(_LEAST_DIVE, _STEPS_OF_A_DIVE * self._first_step)
        count = max(min(int(allowed / dive), len(case.open), MOST_CHUNKS), 1)
        # Each chunk gets every so many boxes, with its best last, which it takes first.
        boxes = case.open[np.argsort(-case.open[:, -1, 0], kind="stable")]
        boxes = boxes[np.argsort(np.arange(len(boxes)) % count, kind="stable")]
        starts = np.cumsum([0, *np.bincount(np.arange(len(boxes)) % count)])
        task = optimum_task(case.integers, self.best, self._cutoff, *self._gaps)
        result = case.searcher.run(task, as_chunks(boxes, allowed, count)._replace(starts=starts), control)
        self.work += result.work + WORK_OF_A_ROUND
        # The open boxes change last, so the bounds hold wherever Ctrl-C falls.
        self._take(case, result.found)
        case.given_up = np.concatenate([case.given_up, self._examined(case, result.given_up, control)])
        case.open = result.open
        self._lower_cutoff(self._cutoff)

    def _take(self, case: _Case, found: np.ndarray) -> bool:
        """Returns whether any of the records is a better solution."""
        is_proven = found[:, -1, 1] < math.inf
        if not is_proven.all():
            self._hint = case, found[~is_proven][-1, :-1, 0]
        if not is_proven.any() or (best := found[found[:, -1, 1].argmin()])[-1, 1] >= self.best:
            return False
        self.box, self.best, self._best_case, self._is_polished = best[:-1], float(best[-1, 1]), case, False
        self._lower_cutoff(float(found[is_proven, -1, 0].min()))
        return True

    def _lower_cutoff(self, cutoff: float) -> None:
        if self.box is not None:
            cutoff = min(cutoff, self.best - max(self._gaps[0], self._gaps[1] * abs(self.best)))
        self._cutoff = min(self._cutoff, cutoff)
        for case in self._cases:
            case.open, case.given_up = (one[one[:, -1, 0] <= self._cutoff] for one in (case.open, case.given_up))

    def _examined(self, case: _Case, boxes: np.ndarray, control: Control) -> np.ndarray:
        """Those of the given-up boxes that may matter. A box of whole numbers is decided exactly."""
        kept = np.ones(len(boxes), bool)
        for index in np.argsort(boxes[:, -1, 0])[: None if case.integers else _MOST_EXAMINED]:
            box = boxes[index]
            if box[-1, 0] > self._cutoff:
                break
            sides = zip(case.model.names, box[: case.integers].tolist())
            whole = {name: int(low) for name, (low, high) in sides if low == high}
            kept[index] = not whole or pinned(case.model.conjuncts[:-1], whole) is not None
            if kept[index] and np.isfinite(box[:-1]).all():
                self._prove_exactly(case, middle_of(box[:-1]), control)
        return boxes[kept]

    def _look_locally(self, control: Control) -> None:
        """From a point that the search could not prove, or else from a new best point, or else from an open box."""
        before, best = self.work, self.best
        if self._hint:
            (case, start), self._hint = self._hint, None
            if not self._prove_exactly(case, start, control):
                self._descend(case, start, control)
        elif self.box is not None and not self._is_polished and self._local_work:
            self.polish(control)
        else:
            cases = [case for case in self._cases if len(case.open)]
            case = cases[self._generator.integers(len(cases))]
            start = self._start_in(case)
            if not self._local_work:
                self._prove(case, start, control)
            self._descend(case, start, control)
        self.work += WORK_OF_A_ROUND
        self._local_work += self.work - before
        if self.best + self._gaps[1] * abs(self.best) < best:
            self._local_gain_at = self._local_work

    def _start_in(self, case: _Case) -> np.ndarray:
        """At first the middle of the ranges, and later a random point of a box, mostly one of the best."""
        box, shares = case.model.outer[:-1], np.array(0.5)
        if self._local_work:
            rank = int(len(case.open) * self._generator.random() ** 3)
            box, shares = case.open[np.argsort(case.open[:, -1, 0])[rank], :-1], self._generator.random(len(box))
        low, high = box.clip(-1e300, 1e300).T
        near = np.arcsinh(np.clip([np.minimum(-1e3, high), np.maximum(1e3, low)], low, high))
        start = np.where(high - low < 1e4, low + shares * (high - low), np.sinh(near[0] + shares * (near[1] - near[0])))
        start[: case.integers] = start[: case.integers].round()
        return np.asarray(start.clip(*case.model.inner[:-1].T))

    def _descend(self, case: _Case, start: np.ndarray, control: Control, finely: bool = False) -> None:
        before = case.local.work
        point = case.local.descend(start, finely, control)
        self.work += case.local.work - before
        self._prove(case, point, control)

    def _prove(self, case: _Case, point: np.ndarray, control: Control) -> bool:
        """Returns whether a better solution was proven beside the point."""
        found = self._solutions_beside(case.searcher, case.integers, point, control)
        hint, is_better = self._hint, self._take(case, found)
        if self._hint is not hint and not is_better:
            is_better = self._prove_exactly(case, point, control)
        self._hint = hint
        return is_better

    def _solutions_beside(self, searcher: Searcher, integers: int, point: np.ndarray, control: Control) -> np.ndarray:
        point = np.append(point, 0)
        reaches = _REACHES * (np.abs(point) + 1e-2)
        boxes = np.stack([point - reaches, point + reaches], axis=-1)[::-1]
        task = optimum_task(integers, self.best, self._cutoff, *self._gaps, only_points=True)
        result = searcher.run(task, as_chunks(boxes, 1e-3 * SECOND), control)
        self.work += result.work + WORK_OF_A_ROUND
        return result.found

    def _prove_exactly(self, case: _Case, point: np.ndarray, control: Control) -> bool:
        """Where more conditions meet than there are variables to move, some must hold exactly. So values are pinned
        and cancelled as fractions: all of them if they are simple, or those that are whole, 0 or at an end."""
        model, values = case.model, point.tolist()
        simple: dict[str, Fraction] = {}
        at_ends: dict[str, Fraction] = {}
        for index, (name, value, (low, high)) in enumerate(zip(model.names, values, model.inner.tolist())):
            near = _NEAR * (abs(value) + min(high - low, 1))
            ends = [end for end in (0.0, low, high) if abs(end - value) <= near and low <= end <= high]
            if index < case.integers or ends:
                simple[name] = at_ends[name] = Fraction(round(value) if index < case.integers else ends[0])
            elif low <= (fraction := Fraction(value).limit_denominator(_LARGEST_DENOMINATOR)) <= high:
                simple |= {name: fraction} if abs(fraction - value) <= near else {}
        whole = {name: at_ends[name] for name in model.names[: case.integers]}
        choices = {len(one): one for one in (simple, at_ends, whole) if one}
        return any(self._prove_pinned(case, point, one, control) for one in choices.values())

    def _prove_pinned(self, case: _Case, point: np.ndarray, values: dict[str, Fraction], control: Control) -> bool:
        model = case.model
        self.work += _WORK_OF_PACKING * (len(model.names) + len(model.conjuncts)) / 4
        if (conjuncts := pinned(model.conjuncts, values)) is None:
            return False
        self.work += _WORK_OF_PACKING * (len(model.names) + len(conjuncts))
        is_free = np.array([name not in values for name in model.names])
        names = tuple(name for name in model.names if name not in values)
        smaller = Model(tuple(conjuncts), names, model.outer[is_free], model.inner[is_free], prefer_dense=True)
        backend = "numpy" if self._options.backend == "numpy" else "auto"
        found = self._solutions_beside(searcher_for(backend, smaller), 0, point[is_free[:-1]], control)
        found = found[found[:, -1, 1] < math.inf]
        records = np.empty((len(found), len(is_free), 2))
        records[:, is_free] = found
        records[:, ~is_free] = [graph.rational(values[name]).value[:2] for name in model.names if name in values]
        return self._take(case, records)


def middle_of(box: np.ndarray) -> np.ndarray:
    return np.asarray((0.5 * box[:, 0] + 0.5 * box[:, 1]).clip(*box.T))

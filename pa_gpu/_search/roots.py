"""The search for every root of a system, in rounds. Whenever it stops, each root is in some box that it holds."""

import contextlib
import math
import weakref
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._backends import searcher_for
from .._backends.search import RootFindings, Searcher, as_roots
from .._control import Control
from .._errors import InputError, LimitError, counted
from .._expression import graph
from .._memory import budget
from .._model.band import BANDED_FROM
from .._model.model import Model
from .._pixel_sets.boxes import groups, hulls_of, nonempty, overlaps
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.relations import Symbolic
from .listing import Findings, list_roots
from .methods import Methods
from .models import (
    conjuncts_of,
    models_of,
    plain_conjuncts_of,
    require_formulas,
    with_singularities_bounded,
    with_sums_as_variables,
)
from .races import Forms
from .reasons import NearMiss, is_wide, meets_continuum, near_miss, overflowing_sides
from .rounds import SECOND, WORK_OF_A_ROUND, as_chunks, round_budget
from .shared import searchers_for

# Without a time limit, the search stops after this much work.
_MOST_WORK = 120 * SECOND
# Past this many boxes there are too many roots to list, and the rest are left open.
_MOST_BOXES = 2**19
# Making the list takes about this long for each box, and for each of its variables.
_LISTING_SECONDS, _LISTING_SECONDS_A_VARIABLE = 2e-6, 1e-6
# Listing a box takes about this many bytes for each of its variables.
_LISTING_BYTES_A_VARIABLE = 128
# Boxes are given up at a size that grows whenever this many more have been, as they are along a curve of solutions.
_FINEST, _COARSEST, _COARSENING, _CROWD = 1e-7, 0.02, 16, 256
# On a continuum it starts from the coarsest of those. While each size still leaves this many boxes, as it does on a
# surface, it grows by this factor, until a box may be as wide as it is far from 0.
_CROWD_OF_A_CONTINUUM, _COARSENING_OF_A_CONTINUUM, _COARSEST_OF_A_CONTINUUM = 4096, 8, 4
# Its rounds are short, so that the size can follow.
_ROUND_ON_A_CONTINUUM = 0.02 * SECOND
# Only so many cases of an `or` are searched for a point that all but solves them.
_MOST_NEAR_MISSES = 8
# With more boxes given up than this, a poor pivot is not the likely cause.
_MOST_RETRIED = 4096
# A 0/0 is bounded once a box has been given up, or the search has done this much work for each node of the model.
# That is about what the bounds cost, and most searches end sooner because no root is near a 0/0.
_WORK_A_NODE_BEFORE_BOUNDS = 2e-3 * SECOND
# A search that ends within this much work would not repay a second model, with variables for the repeated sums.
_WORK_BEFORE_SUMS = 1e-3 * SECOND
# Probes by Newton's method serve only a search that is stopped, so they start late unless there is a time limit.
_PROBES_FROM, _PROBES_WITH_NO_LIMIT = 0.05 * SECOND, 3 * SECOND
# They get the high share of the work while they find new roots, and else the low one.
_LOW_SHARE, _HIGH_SHARE = 0.02, 0.25
# They get this share while a search with a time limit has no root to show.
_EMPTY_HANDED_SHARE = 0.125
# In a search that has gone on this long, they may also go this much longer without a new root.
_LONG_SEARCH, _PROBES_GRACE = 4 * _PROBES_FROM, 0.02 * SECOND
# About the work of one probe for each variable, and the most probes in a round.
_PROBE_WORK_A_VARIABLE, _MOST_PROBES = 3e3, 2**14


class RootList(NamedTuple):
    points: np.ndarray
    boxes: np.ndarray
    proven: np.ndarray
    reasons: list[str | None]
    complete: bool
    near_miss: NearMiss | None = None  # only if the list is empty


class Guide(NamedTuple):
    """What a caller may know beyond the relations."""

    box: np.ndarray | None = None  # it holds every root
    starts: np.ndarray | None = None  # points that are likely to be near roots
    most_work: float = math.inf


def find_roots(problem: Problem, options: Options, control: Control, guide: Guide | None = None) -> RootList:
    """A KeyboardInterrupt of the search leaves with the attribute `listed`: the list so far."""
    require_formulas(problem, "roots()")
    nodes = [one.node for one in problem.relations.values() if isinstance(one, Symbolic)]
    models = models_of(problem, plain_conjuncts_of(problem), tuple(problem.variables))
    # An equation that is written twice counts twice, though the models have it once.
    written = sum(one.operation == "equal" for node in nodes for one in graph.conjuncts(node))
    equations, unknowns = max(written, *(model.equation_count for model in models)), len(problem.variables)
    if equations < unknowns or not unknowns:
        raise InputError(
            f"roots() needs at least as many equations as unknowns, and this system has "
            f"{counted(equations, 'equation')} in {counted(unknowns, 'unknown')}. Its solutions are curves or regions, "
            "which solve() draws."
        )
    cases = [_Case(*pair, options) for pair in zip(models, searchers_for(models, options))]
    try:
        with contextlib.suppress(LimitError, MemoryError):
            _search(cases, budget(options.memory_limit), control, guide or Guide())
        listed = _listed(cases, control)
        misses = (near_miss(model) for model in models[: _MOST_NEAR_MISSES * (not len(listed.boxes))])
        return listed._replace(near_miss=next(filter(None, misses), None))
    except KeyboardInterrupt as interrupt:
        interrupt.listed = _listed(cases, control)  # type: ignore[attr-defined]
        raise


def _listed(cases: list["_Case"], control: Control) -> RootList:
    complete = all(case.is_finished for case in cases)
    return RootList(*list_roots([case.findings() for case in cases], Control(control.threads)), complete)


def first_bounds(problem: Problem) -> np.ndarray | None:
    """A box around all the solutions, from one step of the search, or None if that shows there to be none."""
    boxes = []
    for model in models_of(problem, conjuncts_of(problem), tuple(problem.variables)):
        found = searcher_for("auto", model).find_roots(as_chunks(model.outer[None], 0), 0.0, Control())
        boxes += [*found.open, *found.roots[:, 0], *found.given_up]
    return hulls_of(np.array(boxes), np.zeros(len(boxes), np.intp))[0] if boxes else None


def _search(cases: list["_Case"], room: int, control: Control, guide: Guide) -> None:
    most = min(_MOST_WORK if control.time_limit is None else math.inf, guide.most_work)
    for case in cases:
        case.follow(guide, control)
    work, size = 0.0, len(cases[0].model.names)
    while (waiting := [case for case in cases if not case.is_finished]) and work < most:
        boxes = sum(case.box_count for case in cases)
        listing = boxes * (_LISTING_SECONDS + size * _LISTING_SECONDS_A_VARIABLE)
        if (
            boxes > _MOST_BOXES
            or (work and _LISTING_BYTES_A_VARIABLE * size * boxes > room)
            or control.left(math.inf) < listing
        ):
            return
        for case in waiting:
            control.check()
            spent = case.advance(round_budget(case.work, most - work) / math.sqrt(len(waiting)), control)
            work += spent
            control.advance(spent / _MOST_WORK * (control.time_limit is None))


class _Case:
    def __init__(self, model: Model, searcher: Searcher, options: Options) -> None:
        self.model, self.searcher, self._options = model, searcher, options
        self._box = model.outer  # it holds every root, and a new form of the model starts from it
        self.open, self._methods = model.outer[None], self._new_methods()
        self._scout: _Scout | None = None
        self._may_scout, self._has_continuum = True, False
        self._roots = [np.zeros((0, 2, *model.outer.shape))]
        self._given_up = [self.open[:0]]
        self.work = self._probed = 0
        self._coarse, self._crowd, self._most_open = _FINEST, 0, _CROWD_OF_A_CONTINUUM
        self._found_by_probes: set[bytes] = set()
        self._last_new_at = 0
        self._bounds_due = _WORK_A_NODE_BEFORE_BOUNDS * len(graph.walk(model.conjuncts))

    @property
    def box_count(self) -> int:
        own = len(self.open) + sum(map(len, self._roots)) + sum(map(len, self._given_up))
        return own + (len(self._scout.open) if self._scout else 0)

    @property
    def is_finished(self) -> bool:
        return not len(self.open) and not (self._scout and len(self._scout.open))

    def findings(self) -> Findings:
        unseen = [self._scout.projected(self._scout.open)] if self._scout else []
        roots, given_up = np.concatenate(self._roots), np.concatenate(self._given_up)
        return Findings(self.model, self.searcher, roots, given_up, np.concatenate([self.open, *unseen]))

    def follow(self, guide: Guide, control: Control) -> None:
        if guide.box is not None:
            self._box = guide.box
            self.open, self._methods = guide.box[None], self._new_methods()
        if guide.starts is not None and len(guide.starts):
            boxes = np.stack([guide.starts] * 2, axis=-1)
            self._roots.append(self.searcher.probe(as_chunks(boxes, SECOND), Control(control.threads)).roots)

    def advance(self, allowed: float, control: Control) -> int:
        """One round. Returns its work."""
        if self._may_scout and self.work > _WORK_BEFORE_SUMS:
            self._may_scout = False
            if model := with_sums_as_variables(replace(self.model, outer=self._box, inner=self._box)):
                self._scout = _Scout(model, self, self._options)
                self.open, self._given_up = self.open[:0], [self.open[:0]]
        scouted = self._scout.advance(allowed, control) if self._scout and len(self._scout.open) else 0
        self.work += scouted
        return scouted + (self._advance_own(allowed, control) if len(self.open) else 0)

    def _advance_own(self, allowed: float, control: Control) -> int:
        before = self.work
        if self._has_continuum and self._coarse < _COARSEST_OF_A_CONTINUUM:
            allowed = min(allowed, _ROUND_ON_A_CONTINUUM)
        is_finding_roots = self._probed <= 2 * self._last_new_at + _PROBES_GRACE * (self.work > _LONG_SEARCH)
        is_empty_handed = control.time_limit is not None and not any(map(len, self._roots))
        share = _HIGH_SHARE if is_finding_roots else _EMPTY_HANDED_SHARE if is_empty_handed else _LOW_SHARE
        if (
            not self._scout
            and self.work > (_PROBES_WITH_NO_LIMIT if control.time_limit is None else _PROBES_FROM)
            and self._probed < share * self.work
            and self.model.equation_count == len(self.model.names)
        ):
            self._probe(min(share * self.work - self._probed + 0.1 * share * allowed, allowed), control)
        if self._scout:
            found = self.searcher.find_roots(as_chunks(self.open, allowed), self._coarse, control)
        else:
            found = as_roots(self._methods.advance(self.open, self.work, allowed, self._coarse, control))
        # The open boxes change last, so no root is lost wherever Ctrl-C falls.
        self._take(found)
        self.open = found.open
        if self._bounds_due < math.inf and (len(found.given_up) or (len(self.open) and self.work > self._bounds_due)):
            self._bounds_due = math.inf
            boxes = np.concatenate([self.open, *self._given_up])
            if len(boxes) and (bounded := with_singularities_bounded(self.model)) is not self.model:
                self._retry(bounded, boxes)
                return self.work - before
        if len(found.given_up) and (is_lost := overflowing_sides(self.model, self.open) >= 0).any():
            # No cut would end that overflow.
            self._take(RootFindings(self.open, found.roots[:0], self.open[is_lost], 0))
            self.open = self.open[~is_lost]
        if not len(self.open):
            self._retry_with_pivoting()
        if len(self.open):
            self._coarsen(found.given_up, control)
        return self.work - before

    def _coarsen(self, given_up: np.ndarray, control: Control) -> None:
        """Along a continuum boxes crowd: those that are given up, or on `numpy` narrow ones that are still open."""
        self._crowd += len(given_up)
        if self._crowd > (_CROWD if self._coarse < _COARSEST else _CROWD_OF_A_CONTINUUM):
            self._crowd, is_crowded, boxes = 0, True, given_up
        elif self._coarse < _COARSEST and len(self.open) > self._most_open:
            is_crowded, boxes = False, self.open[~is_wide(self.model, self.open)]
            self._most_open = _COARSENING * len(self.open)
        else:
            return
        if self._coarse < _COARSEST_OF_A_CONTINUUM and len(boxes) > _CROWD * (not is_crowded):
            if meets_continuum(self.model, boxes):
                self._has_continuum = True
                # A coarse box may hide an isolated root, so probes look for those first.
                if self.model.equation_count == len(self.model.names):
                    self._probe(_PROBES_GRACE, control)
                self._coarse = max(_COARSENING_OF_A_CONTINUUM * self._coarse, _COARSEST)
            elif is_crowded and self._coarse < _COARSEST:
                self._coarse = min(_COARSENING * self._coarse, _COARSEST)

    def _retry_with_pivoting(self) -> None:
        """Banded factors do not pivot, so a few boxes that they left unproven get another try with dense ones."""
        given_up = np.concatenate(self._given_up)
        if len(self.model.names) >= BANDED_FROM and 0 < len(given_up) <= _MOST_RETRIED and not self.model.prefer_dense:
            self._retry(replace(self.model, prefer_dense=True), hulls_of(given_up, groups(given_up)))

    def _new_methods(self) -> Methods:
        return Methods(Forms(self.model, self.searcher, self._options), self._box)

    def _retry(self, model: Model, boxes: np.ndarray) -> None:
        """Goes on with another form of the model, from boxes that cover all those that are open or given up."""
        self.model, (self.searcher,) = model, searchers_for([model], self._options)
        self._methods = self._new_methods()
        self.open, self._given_up = boxes, [boxes[:0]]

    def _take(self, found: RootFindings) -> None:
        self._roots.append(found.roots)
        self._given_up.append(found.given_up)
        self.work += found.work + WORK_OF_A_ROUND

    def _probe(self, allowed: float, control: Control) -> None:
        """Runs Newton's method from random points, so that a search that is stopped early has roots to show."""
        generator = np.random.default_rng(self.work)
        count = int(np.clip(allowed / (_PROBE_WORK_A_VARIABLE * len(self.model.names)), 2, _MOST_PROBES))
        low, high = np.clip([self.open[..., 0].min(axis=0), self.open[..., 1].max(axis=0)], -1e9, 1e9)
        # A third are spread evenly, a third evenly in magnitude, and a third near the origin.
        shares, kinds = generator.random((count, len(low))), generator.integers(3, size=(count, 1))
        near = np.clip([np.minimum(-2, high - 2), np.maximum(2, low + 2)], low, high)
        points = np.choose(
            kinds,
            [
                low + shares * (high - low),
                np.sinh(np.arcsinh(low) + shares * (np.arcsinh(high) - np.arcsinh(low))),
                near[0] + shares * (near[1] - near[0]),
            ],
        ).clip(*self.model.outer.T)
        found = self.searcher.probe(as_chunks(np.stack([points, points], axis=-1), allowed), control)
        fresh = {mark.tobytes(): index for index, mark in enumerate(_fingerprints(found.roots[:, 0]))}
        fresh = {mark: index for mark, index in fresh.items() if mark not in self._found_by_probes}
        self._take(found._replace(roots=found.roots[list(fresh.values())]))
        self._found_by_probes.update(fresh)
        self._probed += found.work
        self._last_new_at = self._probed if fresh else self._last_new_at


class _Scout(_Case):
    """Searches a case's whole box again, with variables for its repeated sums, and only rules boxes out.

    What it cannot rule out, roots too, goes back to the case as open boxes. So no proof rests on an added variable.
    """

    def __init__(self, model: Model, case: _Case, options: Options) -> None:
        super().__init__(model, searchers_for([model], options)[0], options)
        # A proxy, since a cycle would keep the boxes in memory.
        self._case, self._may_scout = weakref.proxy(case), False

    def projected(self, boxes: np.ndarray) -> np.ndarray:
        outer = self._case.model.outer
        inside = overlaps(boxes[:, : len(outer)], outer)
        return inside[nonempty(inside)]

    def _take(self, found: RootFindings) -> None:
        left = self.projected(np.concatenate([found.roots[:, 0], found.given_up]))
        self._case.open = np.concatenate([self._case.open, left])
        self.work += found.work + WORK_OF_A_ROUND


def _fingerprints(boxes: np.ndarray) -> np.ndarray:
    """Roots that are this alike are kept once. Dropping one loses nothing, since the search proper finds them all."""
    with np.errstate(over="ignore"):
        return np.where((boxes[..., 0] <= 0) & (boxes[..., 1] >= 0), 0, boxes[..., 0]).astype(np.float32)

"""Makes a picture from the box search and the grids, and decides how much work each of them gets.

The search is far better on coupled models, and the grids on long chains and on huge pictures. Which kind a model is
shows only by trying, so the search starts alone, and the grids run once they would add little to its cost.
Every such decision is made from counted work, so the picture does not depend on the machine.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._backends import searching_backend
from .._control import Control
from .._dynamics.view import narrowed
from .._errors import LimitError
from .._pixel_sets import bitset
from .._pixel_sets.bits import packed_bytes
from .._planning.estimate import cpu_seconds
from .._planning.job import Job
from .._planning.prepare import is_guaranteed, prepare
from .._planning.route import choose_route
from .._problem.axis import Axis
from .._problem.options import Options
from .._problem.problem import Problem
from .._results.bitset_pixels import BitsetPixels, from_bitset, to_bitset
from .._results.pixels import Pixels
from .._results.pooling import pool, reported_axis
from .._results.record import Proofs, Record
from .._running.cost.feasibility import refuse_if_hopeless
from .._running.cost.work import grid_work
from .._running.solve import Outcome, may_stop_early, run
from .._search.models import model_with_sums, models_for_pixels
from .._search.rounds import SECOND
from .._search.shared import searchers_for
from .._search.sharpening import Sharpening
from .approach import Approach, choose_approach
from .effort import AUTO_BUDGET, SMALL_BYTES, Effort, most_bytes

# A picture of up to this many pixels is never refused for its size. A larger one is judged after so many seconds.
_FITS, _FIRST_LOOK = 2**30, 0.03
_HOPELESS_PIXELS = 2**38


class Picture(NamedTuple):
    axes: dict[str, Axis]
    pixels: Pixels
    record: Record
    job: Job | None


def make_picture(problem: Problem, options: Options, control: Control) -> Picture:
    """A KeyboardInterrupt leaves with the attribute `picture`: the best one so far, or None."""
    painter = _Painter(narrowed(problem, control) if options.sharpen else problem, options, control)
    try:
        return painter.paint()
    except KeyboardInterrupt as interrupt:
        interrupt.picture = painter.salvage(getattr(interrupt, "outcome", None))  # type: ignore[attr-defined]
        raise


class _Grids(NamedTuple):
    """The product of the grids, on the asked axes or on coarser ones."""

    outcome: Outcome
    axes: dict[str, Axis]
    pixels: Pixels


def _reported(outcome: Outcome) -> _Grids:
    axes = [outcome.job.axes[name] for name in outcome.job.exposed]
    return _Grids(outcome, dict(zip(outcome.job.exposed, map(reported_axis, axes))), pool(outcome.pixels, axes))


def _kept(proven: np.ndarray, shape: tuple[int, ...]) -> Pixels:
    """A second dense grid beside a large picture's own could pass the limit on memory."""
    return BitsetPixels(proven, shape) if packed_bytes(shape) > SMALL_BYTES else from_bitset(proven, shape)


class _Painter:
    def __init__(self, problem: Problem, options: Options, control: Control) -> None:
        self._problem, self._options, self._control = problem, options, control
        self._search: Sharpening | None = None
        self._grids: _Grids | None = None
        self._grid_seconds = math.inf  # until they have been counted to the end
        self._stopped = self._has_sums = self._is_restricted = False

    @cached_property
    def _approach(self) -> Approach:
        return choose_approach(self._problem, self._options)

    @cached_property
    def _job(self) -> Job:
        # A time limit never leaves the user with nothing if a coarse answer can be had.
        control = Control(self._options.threads) if may_stop_early(self._options) else self._control
        return prepare(self._problem, self._options, control)

    def paint(self) -> Picture:
        options = self._options
        effort = self._start_search() if self._approach.searched else None
        if effort is None or self._approach.grids_first:
            self._control.portion = 1 if effort is None else 0.5
            grids = self._grids = _reported(run(self._job, options, self._control))
            if effort is None or grids.outcome.job is not self._job:
                return self._of_grids(grids)
            effort.note_grids(grids.pixels.count, cpu_seconds(self._job))
        self._control.portion = 0.5
        try:
            self._sharpen(effort)
        except LimitError:
            if not self._control.is_out_of_time:
                raise
            self._stopped = True
        return self._of_search(effort.search, effort.is_large)

    def salvage(self, coarse: Outcome | None) -> Picture | None:
        self._stopped = True
        if self._search and self._search.work:
            return self._of_search(self._search, is_large=False)
        grids = self._grids or (coarse and _reported(coarse))
        return grids and self._of_grids(grids)

    def _start_search(self, with_sums: bool = True) -> Effort:
        problem, options, searched = self._problem, self._options, self._approach.searched
        model = model_with_sums(problem, tuple(searched)) if with_sums else None
        models = [model] if model else models_for_pixels(problem, tuple(searched))
        self._has_sums, self._is_restricted = model is not None, False
        exposed = tuple(searched[name] for name in problem.exposed or ())
        search = Sharpening(searchers_for(models, options), models[0].outer[None], exposed)
        if self._search:
            search.take_over(self._search)
        self._search = search
        return Effort(search, options, len(models[0].names) - min(model.equation_count for model in models))

    def _sharpen(self, effort: Effort) -> None:
        if effort.freedom > 1 and not self._grids and math.prod(axis.count for axis in effort.search.axes) > _FITS:
            self._search_until(effort, _FIRST_LOOK)
            self._refuse_if_too_large(effort.search)
        for seconds in effort.milestones:
            self._search_until(effort, seconds)
            if self._grids or effort.search.finished:
                break
            self._run_grids_within(effort, effort.grids_worth_now())
        self._search_until(effort, effort.budget)
        if not self._grids:
            self._run_grids_within(effort, effort.grids_worth_at_the_end())
        self._stopped |= effort.fell_short

    def _search_until(self, effort: Effort, seconds: float) -> None:
        search = effort.search
        while effort.spent < seconds and not self._stopped and not effort.is_enough():
            self._restrict(search)
            before = effort.spent
            search.advance(min(seconds, effort.budget) * SECOND, self._control)
            self._control.advance((effort.spent - before) / max(AUTO_BUDGET, 2 * effort.spent))
            if search.nbytes > SMALL_BYTES:
                self._stopped = search.nbytes > most_bytes(self._options, effort.grid_bytes)
            if self._has_sums and search.finished and len(bitset.difference(search.given_up, search.proven)):
                # The model as it was written may settle these, with its bounds on a 0/0 and its exact points.
                search = effort.search = self._start_search(with_sums=False).search

    def _restrict(self, search: Sharpening) -> None:
        if self._grids and not self._is_restricted:
            wanted = to_bitset(self._grids.pixels)
            search.restrict(wanted if search.wanted is None else bitset.intersection(wanted, search.wanted))
            self._is_restricted = True

    def _refuse_if_too_large(self, search: Sharpening) -> None:
        """A region or a surface may have more pixels than memory. The grids can tell that from a coarse solve.

        That they would take hours is no reason to refuse, unless the search has no hope of so many pixels either.
        """
        if self._options.time_limit is None and not search.can_be_drawn:
            time_limit = None if search.open_area > _HOPELESS_PIXELS else math.inf
            local = replace(self._options, time_limit=time_limit, backend="auto", client=None)
            refuse_if_hopeless(choose_route(self._job, local), local, self._control)

    def _run_grids_within(self, effort: Effort, seconds: float) -> None:
        """With no bound on the seconds the search has failed, so a refusal of the grids is the user's answer."""
        options, control = self._options, self._control
        if not seconds or (self._stopped and not effort.may_be_large and effort.search.can_be_drawn):
            return
        try:
            if self._grid_seconds == math.inf > seconds:
                self._grid_seconds = grid_work(self._job, seconds, control)
            if self._grid_seconds > seconds:
                return
            # If the search has a picture to return at the time limit, coarser grids would be of no use.
            outcome = run(
                self._job, replace(options, time_limit=None) if effort.search.can_be_drawn else options, control
            )
        except LimitError:
            if seconds == math.inf and options.time_limit is None and not effort.search.can_be_drawn:
                raise
            control.check()
            return
        if outcome.job is self._job:
            self._grids = _reported(outcome)
            effort.note_grids(self._grids.pixels.count, self._grid_seconds)
        else:
            self._stopped = True

    def _record(self, backend: str, strategy: str) -> Record:
        options = self._options
        tree = options.tree if isinstance(options.tree, tuple | list | str) else None
        guaranteed = is_guaranteed(self._problem, options)
        return Record(self._problem, replace(options, client=None, tree=tree), guaranteed, backend, strategy, 0.0)

    def _of_grids(self, grids: _Grids) -> Picture:
        job, _, backend, strategy = grids.outcome
        level = None if job is self._job else job.depth
        record = replace(self._record(backend, strategy), level=level, stopped=self._stopped)
        return Picture(grids.axes, grids.pixels, record, job)

    def _of_search(self, search: Sharpening, is_large: bool) -> Picture:
        grids, axes = self._grids, search.axes
        names, can_prove = tuple(self._approach.searched), self._approach.can_prove
        if grids and is_large and search.wanted is None and not search.finished:
            # The search has had no time for this picture, and trimming it would cost more than the grids did.
            pixels, proven = grids.pixels, _kept(search.proven, grids.pixels.shape)
        else:
            self._restrict(search)
            axes, on, sure = search.sketch() if self._stopped or not search.can_be_drawn else search.draw()
            if not can_prove and search.wanted is not None:
                on = bitset.intersection(on, search.wanted)
            pixels = from_bitset(on, tuple(axis.count for axis in axes))
            proven = pixels if on is sure else _kept(sure, pixels.shape)
        backend, strategy = grids.outcome[2:] if grids else (searching_backend(self._options.backend), "refine")
        record = replace(
            self._record("cuda" if search.has_used_gpu else backend, strategy),
            proofs=Proofs(proven, names, search.proofs[:, : len(names)], search.finished) if can_prove else None,
            stopped=not search.finished and (self._stopped or axes != search.axes),
            gridded=grids is not None,
        )
        return Picture(dict(zip(names, axes)), pixels, record, grids and grids.outcome.job)

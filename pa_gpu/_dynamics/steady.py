"""The search for steady states: the search for roots, helped by what the rates say where it does not end at once."""

import math
from dataclasses import replace

import numpy as np

from .._control import Control
from .._errors import InputError
from .._pixel_sets.boxes import contains, half_widths, hulls_of, magnitudes, nonempty, overlaps
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.ranges import Variable
from .._search.roots import Guide, RootList, find_roots
from .._search.rounds import SECOND
from .bounds import monomial_bounds
from .extinction import without_extinct
from .flow import Flow
from .reduction import without_spare_rates
from .starts import guesses

# Most models are settled within this work, which is less than the help would cost.
_WORK_ALONE = 0.25 * SECOND
# With so many states, that work may use up a time limit, so the guesses come before it.
_MANY_STATES = 20
# So many boxes are each tried for states that are exactly 0, with this much work. Fewer are after the deadline.
_MOST_LOOKS, _LATE_LOOKS, _WORK_OF_A_LOOK = 32, 4, 0.02 * SECOND
# The box around a guess, relative to each state and to the largest.
_AROUND_A_GUESS, _AROUND_ZERO = 1e-6, 1e-14


def find_steady_states(
    problem: Problem, flow: Flow, options: Options, control: Control, most_work: float = math.inf
) -> RootList:
    # The slopes of curved totals are regular only on small boxes, so those get their turn in `_settled`.
    problem = problem if flow.has_curved_totals else without_spare_rates(problem, flow)
    is_urgent = control.time_limit is not None and len(flow.states) >= _MANY_STATES
    early = guesses(problem, flow, control) if is_urgent else None
    listed = find_roots(problem, options, control, Guide(most_work=_WORK_ALONE))
    try:
        listed = _looked_at(listed, listed.points[:0], problem, flow, options, control)
        if listed.proven.all():
            return listed
        points = listed.points[listed.proven]
        if not listed.complete:
            points = np.concatenate([points, guesses(problem, flow, control) if early is None else early])
        box = monomial_bounds(flow, hulls_of(listed.boxes, np.zeros(len(listed.boxes), np.intp))[0], control)
        if listed.complete and contains(box, listed.boxes[~listed.proven]).all():
            return listed
        if control.is_out_of_time and len(points) == listed.proven.sum():
            return listed
        again = find_roots(problem, options, control, Guide(box, points, most_work))
        if again.complete or not listed.complete:
            listed = _looked_at(again, points, problem, flow, options, control)
    except KeyboardInterrupt as interrupt:
        interrupt.listed = getattr(interrupt, "listed", listed)  # type: ignore[attr-defined]
        raise
    return listed


def _looked_at(
    listed: RootList, points: np.ndarray, problem: Problem, flow: Flow, options: Options, control: Control
) -> RootList:
    """Replaces the unproven boxes that a closer look settles, and adds the roots that it proves at these points."""
    outer = np.array([variable[:2] for variable in problem.variables.values()])
    doubtful = np.flatnonzero(~listed.proven)[: _LATE_LOOKS if control.is_out_of_time else _MOST_LOOKS]
    points = points[(abs(points) <= _AROUND_ZERO * abs(points).max(axis=1, keepdims=True)).any(axis=1)][:_MOST_LOOKS]
    boxes, outward = listed.boxes[doubtful], np.array([-1, 1])
    with np.errstate(all="ignore"):
        margins = 0.1 * half_widths(boxes) + 1e-9 * magnitudes(boxes) + 1e-200
        reaches = _AROUND_A_GUESS * abs(points) + _AROUND_ZERO * abs(points).max(axis=1, keepdims=True) + 1e-200
        grown = np.concatenate([boxes + margins[..., None] * outward, points[..., None] + reaches[..., None] * outward])
    parts, kept, taken = [], np.ones(len(listed.boxes), bool), listed.boxes[listed.proven]
    for number, box in enumerate(overlaps(grown, outer)):
        is_new = np.isfinite(box).all() and not nonempty(overlaps(taken, box)).any()
        if is_new and (part := _settled(problem, flow, box, options)):
            kept[doubtful[number : number + 1]] = False
            taken = np.concatenate([taken, part.boxes])
            parts.append(part)
    if not parts:
        return listed
    points, boxes, proven = (np.concatenate(field) for field in zip(*(one[:3] for one in (listed, *parts))))
    reasons = [reason for one in (listed, *parts) for reason in one.reasons]
    with np.errstate(over="ignore"):
        order = np.lexsort(np.where(abs(points) < 1e-200, 0, points).astype(np.float32).T[::-1])
    order = order[np.r_[kept, np.ones(len(points) - len(kept), bool)][order]]
    complete = listed.complete or bool(proven[order].all())
    return RootList(points[order], boxes[order], proven[order], [reasons[at] for at in order], complete)


def _settled(problem: Problem, flow: Flow, box: np.ndarray, options: Options) -> RootList | None:
    """All the roots in the box, if the problem is simpler there and each root is then proven."""
    variables = {
        name: Variable(low, high, inner=(max(low, old.inner[0]), min(high, old.inner[1])))
        for (name, old), (low, high) in zip(problem.variables.items(), box.tolist())
    }
    local = replace(problem, variables=variables)
    simpler, zeros = without_extinct(without_spare_rates(local, flow) if flow.has_curved_totals else local, flow)
    if simpler is local:
        return None
    try:
        found = find_roots(simpler, replace(options, client=None), Control(1), Guide(most_work=_WORK_OF_A_LOOK))
    except InputError:
        # Too few equations are left, so the roots are not isolated.
        return None
    found.points[:, zeros] = found.boxes[:, zeros] = 0
    return found if found.proven.all() else None

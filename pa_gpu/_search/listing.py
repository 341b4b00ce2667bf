"""Turns what the search has found into a list: each root once, and proven only if it is one of the whole problem."""

from typing import NamedTuple

import numpy as np

from .._backends import host_backend
from .._backends.search import Searcher
from .._control import Control
from .._expression import graph
from .._expression.tape import compile_nodes
from .._model.model import Model
from .._pixel_sets.boxes import contains, groups, half_widths, hulls_of, magnitudes, middles, nonempty, overlaps
from .edges import MOST_ENTRIES, at_most_one, exact_root
from .reasons import Reason, is_wide, meets_continuum, overflowing_sides, reasons_for
from .rounds import SECOND, as_chunks
from .sharpening import Sharpening

# The most roots on an edge, and the most groups of overlapping roots, that are each given a closer look.
_MOST_LOOKS = 2000
_LOOK = 0.002 * SECOND
# Of the groups of boxes that were given up, so many narrow ones are tried from one side, and so many wide ones traced.
_MOST_ONE_SIDED, _MOST_CONTINUA = 256, 32


class Findings(NamedTuple):
    """Those of one case. `roots` is as the searcher gives it."""

    model: Model
    searcher: Searcher
    roots: np.ndarray
    given_up: np.ndarray
    open: np.ndarray


class _Sorted(NamedTuple):
    points: np.ndarray
    boxes: np.ndarray
    unproven: np.ndarray
    reasons: np.ndarray  # for each of the unproven boxes


def list_roots(cases: list[Findings], control: Control) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[str | None]]:
    """The points, the boxes, whether each is proven and if not why, in the order of the points."""
    parts = [_sort_out(case, control) for case in cases]
    points, boxes, unproven, reasons = (np.concatenate(arrays) for arrays in zip(*parts))
    if len(cases) > 1 and len(boxes):
        kept, doubtful = _across_cases(cases, parts, control)
        points, boxes, unproven = points[kept], boxes[kept], np.concatenate([unproven, boxes[doubtful]])
        reasons = np.r_[reasons, np.full(doubtful.sum(), Reason.MULTIPLE)]
    unproven, reasons = _merged_with_reasons(unproven, reasons, cases[0].model.outer)
    texts = [None] * len(boxes) + [Reason(reason).text for reason in reasons.tolist()]
    points, proven = np.concatenate([points, middles(unproven)]), np.arange(len(boxes) + len(unproven)) < len(boxes)
    # Rounding must not decide the order of roots that share a coordinate.
    with np.errstate(over="ignore"):
        every = np.concatenate([boxes, unproven])
        rounded = np.where(proven[:, None] & (every[..., 0] <= 0) & (every[..., 1] >= 0), 0, points).astype(np.float32)
    order = np.lexsort([*points.T[:64][::-1], *rounded.T[:64][::-1]])
    return points[order], every[order], proven[order], [texts[index] for index in order.tolist()]


def _sort_out(case: Findings, control: Control) -> _Sorted:
    model = case.model
    boxes, regions, unique = _once_each(case, control)
    certainly, possibly = _verdicts(model, boxes, control)
    insides = overlaps(boxes, model.outer)
    kept = possibly & nonempty(insides)
    proven = kept & unique & certainly & contains(model.inner, boxes)
    points = middles(insides)
    for index in np.flatnonzero(kept & unique & ~proven)[:_MOST_LOOKS]:
        point, holds = _root_on_an_edge(case, insides[index], regions[index], control)
        kept[index], proven[index], points[index] = holds is not False, bool(holds), point
    reasons = np.where(unique, Reason.EDGE, Reason.MULTIPLE)[kept & ~proven]
    reasons = np.r_[reasons, np.full(len(case.open), Reason.STOPPED)]
    found = _Sorted(points[proven], insides[proven], np.concatenate([insides[kept & ~proven], case.open]), reasons)
    return _Sorted(*map(np.concatenate, zip(found, _sort_out_given_up(case, control))))


def _sort_out_given_up(case: Findings, control: Control) -> _Sorted:
    """Proves the roots that can be reached from one side only, and finds a reason for each other box."""
    model, boxes, sides = case.model, case.given_up, overflowing_sides(case.model, case.given_up)
    # Overflow beside 0 scatters boxes along all the other variables, and they become one however far apart.
    overflows = hulls_of(boxes[sides >= 0], np.unique(sides[sides >= 0], return_inverse=True)[1])
    boxes = np.concatenate([overflows, boxes[sides < 0]])
    reasons, (hulls, labels) = reasons_for(model, boxes), _merged(boxes, model.outer)
    wide = is_wide(model, hulls)
    for label in np.flatnonzero(wide)[:_MOST_CONTINUA]:
        members = (labels == label) & (reasons < Reason.POLE)
        if members.any() and meets_continuum(model, boxes[members]):
            reasons[members] = Reason.CONTINUUM

    points, proven, settled = middles(hulls), np.zeros(len(hulls), bool), np.zeros(len(hulls), bool)
    entries = len(model.names) * model.equation_count
    looked = np.flatnonzero(~wide & np.isfinite(hulls).all(axis=(1, 2)))
    looked = looked[: min(_MOST_ONE_SIDED, MOST_ENTRIES // entries) if entries else 0]
    regions = _with_room(hulls[looked], model.outer)
    every = np.concatenate([hulls, case.roots[:, 0], case.open])
    for index, region, is_alone in zip(looked, regions, at_most_one(model, regions) if len(looked) else ()):
        # The root must be one that no other box can hold.
        if is_alone and nonempty(overlaps(every, region)).sum() == 1:
            points[index], holds = _root_on_an_edge(case, hulls[index], region, control)
            proven[index], settled[index] = bool(holds), holds is not None
    return _Sorted(points[proven], hulls[proven], boxes[~settled[labels]], reasons[~settled[labels]])


def _with_room(boxes: np.ndarray, domain: np.ndarray) -> np.ndarray:
    """Wider by more than rounding, but not past the domain, nor past a side at 0, where a function's may end."""
    margins = 1e-12 * np.abs(boxes) * [-1, 1]
    return overlaps(boxes + margins, domain)


def _once_each(case: Findings, control: Control) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The boxes, their regions, and whether each holds just one root. A root may have been found from several sides."""
    boxes, regions = case.roots[:, 0], case.roots[:, 1]
    labels = groups(boxes)
    hulls = hulls_of(boxes, labels)
    best = np.zeros(len(hulls), np.intp)
    best[labels] = np.arange(len(labels))
    covering = np.flatnonzero(contains(regions, hulls[labels]))
    best[labels[covering]] = covering
    boxes, regions = boxes[best], regions[best]
    unique = contains(regions, hulls)
    boxes[~unique] = hulls[~unique]
    for index in np.flatnonzero(~unique)[:_MOST_LOOKS]:
        found = case.searcher.find_roots(as_chunks(hulls[index, None], 0), 0.0, control)
        if len(found.roots) == 1 and not len(found.open) and not len(found.given_up):
            unique[index], (boxes[index], regions[index]) = True, found.roots[0]
    return boxes, regions, unique


def _verdicts(model: Model, boxes: np.ndarray, control: Control) -> tuple[np.ndarray, np.ndarray]:
    """Whether the conditions other than the equations hold on all of each box, and whether they may hold in it."""
    conditions = [one for one in model.conjuncts if one.operation != "equal"]
    if not conditions or not len(boxes):
        return np.ones(len(boxes), bool), np.ones(len(boxes), bool)
    formula = compile_nodes([graph.all_of(conditions)], model.names)
    truths = host_backend("auto").evaluate(formula.tape, formula.constants, np.ascontiguousarray(boxes), control)[:, 0]
    return truths[:, 0] > 0, truths[:, 1] > 0


def _root_on_an_edge(
    case: Findings, box: np.ndarray, region: np.ndarray, control: Control
) -> tuple[np.ndarray, bool | None]:
    """As `exact_root`, for a box in a region that has at most one root. A solution in the region is that root.

    If it is no short decimal, some of its variables may still be exactly on the edge, as an extinct species is.
    """
    point, holds = exact_root(case.model, box)
    if holds is not None:
        return point, holds
    search = Sharpening([case.searcher], box[None], (), np.zeros((0, 2)))
    while not search.finished and search.work < _LOOK:
        search.advance(_LOOK, control)
    if len(search.proven) and contains(region, search.proofs).all():
        return middles(search.proofs[0]).clip(*box.T), True
    return middles(box), None


def _across_cases(cases: list[Findings], parts: list[_Sorted], control: Control) -> tuple[np.ndarray, np.ndarray]:
    """Which proven roots stay so, and which become doubtful because another case may have a root in the same box."""
    owners = np.repeat(np.arange(len(cases)), [len(part.boxes) for part in parts])
    boxes = np.concatenate([part.boxes for part in parts])
    labels = groups(boxes)
    kept, doubtful = np.ones(len(boxes), bool), np.zeros(len(boxes), bool)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        shared = np.stack([boxes[members, :, 0].max(axis=0), boxes[members, :, 1].min(axis=0)], axis=-1)
        # An exact point that solves each of the cases is the one root of them all.
        same = nonempty(shared) and all(exact_root(cases[owner].model, shared)[1] for owner in owners[members])
        kept[members[int(same) :]], doubtful[members] = False, not same
    for owner, (case, part) in enumerate(zip(cases, parts)):
        for index in np.flatnonzero(kept & (owners != owner)) if len(part.unproven) else ():
            if nonempty(overlaps(part.unproven, boxes[index])).any():
                found = case.searcher.find_roots(as_chunks(boxes[index, None], 0), 0.0, control)
                doubtful[index] = any(map(len, found[:3]))
    return kept & ~doubtful, doubtful


def _merged_with_reasons(boxes: np.ndarray, reasons: np.ndarray, domain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    boxes, labels = _merged(boxes, domain)
    worst = np.zeros(len(boxes), np.int64)
    np.maximum.at(worst, labels, reasons)
    return boxes, worst


@np.errstate(over="ignore", invalid="ignore")
def _merged(boxes: np.ndarray, domain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The hulls, and which each box is in. Rounding scatters boxes about a multiple root, so close ones are merged."""
    labels = np.arange(len(boxes))
    for _ in range(3):
        tiny = 1e-7 * (
            np.minimum(magnitudes(boxes), 1e3 * half_widths(domain)).clip(max=1e300)
            + 1e-3 * np.minimum(half_widths(domain), 1)
        )
        joined = groups(boxes, tiny + np.minimum(half_widths(boxes), 1e3 * tiny))
        boxes, labels = hulls_of(boxes, joined), joined[labels]
        if len(boxes) == len(joined):
            break
    return boxes, labels

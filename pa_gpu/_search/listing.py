"""Turns what the search has found into a list: each root once, and proven only if it is one of the whole problem."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._backends import host_backend
from .._backends.search import Searcher
from .._control import Control
from .._expression import graph
from .._expression.constants import bounds_of
from .._expression.tape import compile_nodes
from .._model.model import Model
from .._pixel_sets.boxes import contains, groups, half_widths, hulls_of, magnitudes, middles, nonempty, overlaps
from .._rewriting.forms import difference
from .rounds import SECOND, as_chunks
from .sharpening import Sharpening

# The most roots on an edge, and the most groups of overlapping roots, that are each given a closer look.
_MOST_LOOKS = 2000
_LOOK = 0.002 * SECOND


class Findings(NamedTuple):
    """Those of one case. `roots` is as the searcher gives it."""

    model: Model
    searcher: Searcher
    roots: np.ndarray
    undecided: np.ndarray


class _Sorted(NamedTuple):
    points: np.ndarray
    boxes: np.ndarray
    unproven: np.ndarray


def list_roots(cases: list[Findings], control: Control) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points, the boxes and whether each is proven, in the order of the points."""
    parts = [_sort_out(case, control) for case in cases]
    points, boxes, unproven = (np.concatenate(arrays) for arrays in zip(*parts))
    if len(cases) > 1 and len(boxes):
        kept, doubtful = _across_cases(cases, parts, control)
        points, boxes, unproven = points[kept], boxes[kept], np.concatenate([unproven, boxes[doubtful]])
    unproven = _merged(unproven, cases[0].model.outer)
    points, proven = np.concatenate([points, middles(unproven)]), np.arange(len(boxes) + len(unproven)) < len(boxes)
    # Rounding must not decide the order of roots that share a coordinate.
    with np.errstate(over="ignore"):
        every = np.concatenate([boxes, unproven])
        rounded = np.where(proven[:, None] & (every[..., 0] <= 0) & (every[..., 1] >= 0), 0, points).astype(np.float32)
    order = np.lexsort([*points.T[:64][::-1], *rounded.T[:64][::-1]])
    return points[order], every[order], proven[order]


def _sort_out(case: Findings, control: Control) -> _Sorted:
    model = case.model
    boxes, regions, unique = _once_each(case, control)
    certainly, possibly = _verdicts(model, boxes, control)
    insides = overlaps(boxes, model.outer)
    kept = possibly & nonempty(insides)
    proven = kept & unique & certainly & contains(model.inner, boxes)
    points = middles(insides)
    for index in np.flatnonzero(kept & unique & ~proven)[:_MOST_LOOKS]:
        point, holds = _exact_root(model, insides[index])
        if holds is None:
            point, holds = _root_on_an_edge(case, insides[index], regions[index], control)
        kept[index], proven[index], points[index] = holds is not False, bool(holds), point
    return _Sorted(points[proven], insides[proven], np.concatenate([insides[kept & ~proven], case.undecided]))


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


def _exact_root(model: Model, box: np.ndarray) -> tuple[np.ndarray, bool | None]:
    """Intervals cannot place a root that is on a boundary. If it is a short decimal, exact arithmetic can.

    Returns a point, and whether it is a solution in the domain. None says that this way cannot tell.
    """
    values = []
    for low, high in box.tolist():
        roundings = (Fraction(f"{0.5 * low + 0.5 * high:.{digits}e}") for digits in range(17))
        values.append(next((one for one in (Fraction(0), *roundings) if low <= one <= high), Fraction(low)))
    replacements = {graph.variable(name): graph.rational(value) for name, value in zip(model.names, values)}

    def truth(condition: graph.Node) -> tuple[float, float] | None:
        against_zero = graph.map_comparisons(
            condition, lambda one: graph.make(one.operation, (difference(one), graph.ZERO))
        )
        return bounds_of(graph.substitute(against_zero, replacements))

    if any(truth(one) != (1, 1) for one in model.conjuncts if one.operation == "equal"):
        return middles(box), None
    truths = [truth(one) for one in model.conjuncts if one.operation != "equal"]
    inside = all(low <= value <= high for value, (low, high) in zip(values, model.inner.tolist()))
    holds = False if (0, 0) in truths else (inside and all(one == (1, 1) for one in truths)) or None
    return np.clip([float(value) for value in values], *box.T), holds


def _root_on_an_edge(
    case: Findings, box: np.ndarray, region: np.ndarray, control: Control
) -> tuple[np.ndarray, bool | None]:
    """Some variables may be exactly on the edge, as an extinct species is. A solution in the region is the root."""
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
        same = nonempty(shared) and all(_exact_root(cases[owner].model, shared)[1] for owner in owners[members])
        kept[members[int(same) :]], doubtful[members] = False, not same
    for owner, (case, part) in enumerate(zip(cases, parts)):
        for index in np.flatnonzero(kept & (owners != owner)) if len(part.unproven) else ():
            if nonempty(overlaps(part.unproven, boxes[index])).any():
                found = case.searcher.find_roots(as_chunks(boxes[index, None], 0), 0.0, control)
                doubtful[index] = any(map(len, found[:3]))
    return kept & ~doubtful, doubtful


@np.errstate(over="ignore", invalid="ignore")
def _merged(boxes: np.ndarray, domain: np.ndarray) -> np.ndarray:
    """Rounding scatters the boxes about a multiple root, so those that are close are merged too."""
    for _ in range(3):
        tiny = 1e-7 * (
            np.minimum(magnitudes(boxes), 1e3 * half_widths(domain)).clip(max=1e300)
            + 1e-3 * np.minimum(half_widths(domain), 1)
        )
        count, boxes = len(boxes), hulls_of(boxes, groups(boxes, tiny + np.minimum(half_widths(boxes), 1e3 * tiny)))
        if len(boxes) == count:
            break
    return boxes

"""Links points into paths through the regular boxes of a cover."""

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..._pixel_sets.boxes import nonempty, overlaps
from ..._pixel_sets.cells import expand
from .cover import Cover
from .limits import Limits
from .points import PointFinder, exists
from .ruler import Ruler

# An end is closed in on by trying so many points, again and again, until it is known to this share of a pixel.
_TRIES, _END_PRECISION = 16, 1e-9
_FILLING_ROUNDS = 5
# Points are one if they are this close, as a share of their box or of a pixel.
_SAME_PLACE = 1e-4
_BOUNDS_AT_ONCE = 2**18


class Paths(NamedTuple):
    """A path is a (count, variables) array, with at most a pixel between neighbours. A loop ends on its first point."""

    paths: list[np.ndarray]
    breaks: np.ndarray  # the ends that no bound, inequality or jump explains
    junctions: np.ndarray  # the ends that three or more paths share, where rounding has run branches together


def paths_through(cover: Cover, finder: PointFinder, ruler: Ruler, limits: Limits) -> Paths:
    arcs = _Arcs(cover, finder, ruler, limits)
    limits.attempt(arcs.reach_ends)
    for round_number in range(_FILLING_ROUNDS):
        if not limits.attempt(partial(arcs.fill_in, by_box=not round_number)) and round_number:
            break
    degrees = np.bincount(arcs.links[:, :2].ravel(), minlength=len(arcs.points))
    is_break = degrees == 1
    is_break[arcs.links[cover.may_end[arcs.links[:, 2]], :2]] = False
    is_break[arcs.stops[0][cover.may_end[arcs.stops[1]]]] = False
    # Rounding may link any two arms of a crossing, so paths end there, and their directions decide.
    is_inner = degrees == 2
    is_inner[arcs.beside_singular] = False
    paths = [arcs.points[path] for path in _walk(arcs.links[:, :2], is_inner.tolist())]
    if finder.is_cut_short:
        paths = [path for path in paths if len(path) > 1]
    return Paths(paths, arcs.points[is_break], arcs.points[degrees > 2])


def _touching(boxes: np.ndarray, regular: int, limits: Limits) -> np.ndarray:
    """The pairs of boxes that a curve could pass between, if the first is one of the `regular` first boxes.

    They were cut apart, so they share a bound exactly. Very many may share one, so the pairs are tested in batches.
    """
    pairs = [np.zeros((0, 2), np.int64)]
    for bounds, side in product(boxes.transpose(1, 2, 0), (0, 1)):
        wide = np.flatnonzero(bounds[0] < bounds[1])
        ours, theirs = wide[wide < regular], wide[wide >= regular * side]
        order = theirs[np.argsort(bounds[side, theirs])]
        first, stop = (np.searchsorted(bounds[side, order], bounds[1 - side, ours], end) for end in ("left", "right"))
        batches = np.cumsum(stop - first) // max(_BOUNDS_AT_ONCE // boxes.shape[1], 1)
        for part in np.split(np.arange(len(ours)), np.flatnonzero(np.diff(batches)) + 1):
            limits.control.check()
            others, owners = expand(first[part], (stop - first)[part])
            found = np.column_stack([ours[part][owners], order[others]])
            pairs.append(found[nonempty(overlaps(boxes[found[:, 0]], boxes[found[:, 1]]))])
    return np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)


class _Arcs:
    """Points, and links between them. A link is two points and the box in which the curve runs between them."""

    def __init__(self, cover: Cover, finder: PointFinder, ruler: Ruler, limits: Limits) -> None:
        self._boxes, self._parameters, self._finder, self._ruler = cover.regular, cover.parameters, finder, ruler
        every = np.concatenate([cover.regular, cover.singular])
        self._lenient = lenient = np.r_[cover.may_end, np.ones(len(cover.singular), bool)]
        pairs = _touching(every, len(self._boxes), limits)
        shared, faces = finder.all_within(overlaps(every[pairs[:, 0]], every[pairs[:, 1]]), lenient[pairs].all(axis=1))
        pairs = pairs[faces]
        # A piece of curve may lie within one box.
        lone = np.setdiff1d(np.arange(0 if finder.is_cut_short else len(self._boxes)), pairs)
        own = finder.within(self._boxes[lone], lenient[lone])
        self.points = np.concatenate([shared, own[exists(own)]])

        # A stop is a point in a box. They are listed box by box, in order along the box's parameter.
        boxes = np.r_[pairs.ravel(), lone[exists(own)]]
        points = np.r_[np.arange(pairs.size) // 2, len(shared) : len(self.points)].astype(np.intp)
        is_regular = boxes < len(self._boxes)
        labels = self._merge(*self._in_order(points[is_regular], boxes[is_regular]))
        self.beside_singular = labels[points[~is_regular]]
        stops = np.unique(np.column_stack([labels[points], boxes])[is_regular], axis=0)
        self.stops = points, boxes = self._in_order(*stops.T)
        # The curve may leave a box and come back, so the stretch between two stops is tested in its middle.
        steps = np.flatnonzero(boxes[1:] == boxes[:-1])
        halfway = (self._along(points[steps], boxes[steps]) + self._along(points[steps + 1], boxes[steps])) / 2
        self._linked = steps = steps[exists(self._at(boxes[steps], halfway))]
        links = np.column_stack([points[steps], points[steps + 1], boxes[steps]])
        self.links = links[np.unique(np.sort(links[:, :2], axis=1), axis=0, return_index=True)[1]]

    def _along(self, points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        return self.points[points, self._parameters[boxes]]

    def _in_order(self, points: np.ndarray, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order = np.lexsort([self._along(points, boxes), boxes])
        return points[order], boxes[order]

    def _merge(self, points: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        """Makes one point of those that coincide, as at a corner of boxes, and returns each point's new number."""
        along, spans = self._along(points, boxes), self._boxes[boxes, self._parameters[boxes]]
        rounding = _SAME_PLACE * np.diff(spans)[:, 0] + 4 * np.spacing(abs(along))
        distances = self._ruler.distances(self.points[points[1:]], self.points[points[:-1]])
        is_close = (np.diff(along) <= rounding[1:]) | (distances <= _SAME_PLACE)
        same = np.flatnonzero((boxes[1:] == boxes[:-1]) & is_close)
        graph = coo_array((np.ones(len(same)), (points[same], points[same + 1])), (len(self.points),) * 2)
        labels = connected_components(graph, directed=False)[1]
        self.points = self.points[np.unique(labels, return_index=True)[1]]
        return np.asarray(labels)

    def _at(self, boxes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The solution in each box at which its parameter has this value."""
        pinned = self._boxes[boxes]
        pinned[np.arange(len(boxes)), self._parameters[boxes]] = values[:, None]
        return self._finder.within(pinned, self._lenient[boxes])

    def _add(self, points: np.ndarray) -> np.ndarray:
        self.points = np.concatenate([self.points, points])
        return np.arange(len(self.points) - len(points), len(self.points))

    def reach_ends(self) -> None:
        """Extends each path to where it meets a bound, an inequality or a singular box."""
        points, boxes = self.stops
        missing = 2 - np.bincount(self.links[:, :2].ravel(), minlength=len(self.points))
        loose = np.flatnonzero(missing[points] > 0)
        down, up = np.setdiff1d(loose, self._linked + 1), np.setdiff1d(loose, self._linked)
        stops, sides = np.r_[down, up], np.repeat([0, 1], [len(down), len(up)])
        beside = (stops + 2 * sides - 1).clip(0, len(points) - 1)
        starts, homes = points[stops], boxes[stops]
        spans, begun = self._boxes[homes, self._parameters[homes]], self._along(starts, homes)
        is_blocked = (beside != stops) & (boxes[beside] == homes)
        far = np.where(
            is_blocked, (begun + self._along(points[beside], homes)) / 2, spans[np.arange(len(stops)), sides]
        )
        ends, reached = self._last_solutions(homes, begun, far)
        gains = abs(reached - begun) / np.maximum(np.diff(spans)[:, 0], 1e-300)
        chosen = []
        for index in np.argsort(-gains).tolist():
            if gains[index] > _SAME_PLACE**2 and missing[starts[index]] > 0:
                missing[starts[index]] -= 1
                chosen.append(index)
        self.links = np.vstack([self.links, np.column_stack([starts[chosen], self._add(ends[chosen]), homes[chosen]])])

    def _last_solutions(self, boxes: np.ndarray, near: np.ndarray, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The last solution on the way from each `near` value, which has one, to `far`, and its parameter."""
        ends, near, far = np.full((len(boxes), self.points.shape[1]), np.nan), near.copy(), far.copy()
        active = np.flatnonzero(near != far)
        doubts = np.diff(self._ruler.boxes(self._boxes[boxes]))[np.arange(len(boxes)), self._parameters[boxes], 0]
        while len(active) and not self._finder.is_cut_short:
            values, rows = np.linspace(near[active], far[active], _TRIES + 1, axis=1), np.arange(len(active))
            found = self._at(np.repeat(boxes[active], _TRIES), values[:, 1:].ravel())
            good = exists(found).reshape(-1, _TRIES).cumprod(axis=1).sum(axis=1)
            ends[active[good > 0]] = found[(_TRIES * rows + good - 1)[good > 0]]
            near[active], far[active] = values[rows, good], values[rows, np.minimum(good + 1, _TRIES)]
            doubts /= _TRIES
            active = active[(near[active] != far[active]) & (doubts[active] > _END_PRECISION)]
        return ends, near

    def fill_in(self, by_box: bool) -> bool:
        """Cuts the links that may be longer than a pixel, and says whether there were any.

        The curve may swing across its box between two points that are close, so at first the box's size counts.
        """
        firsts, lasts, boxes = self.links.T
        low, high = self._along(firsts, boxes), self._along(lasts, boxes)
        ruler = self._ruler
        lengths = (
            ruler.sizes(self._boxes[boxes]) if by_box else ruler.distances(self.points[firsts], self.points[lasts])
        )
        pieces = np.ceil(lengths).clip(1, 16).astype(np.int64)
        steps, links = expand(np.ones_like(pieces), pieces - 1)
        found = self._at(boxes[links], low[links] + (high - low)[links] * steps / pieces[links])
        links, new = links[exists(found)], self._add(found[exists(found)])
        owners = np.r_[np.arange(len(boxes)), links, np.arange(len(boxes))]
        order = np.argsort(owners, kind="stable")
        owners, points = owners[order], np.r_[firsts, new, lasts][order]
        self.links = np.column_stack([points[:-1], points[1:], boxes[owners[1:]]])[owners[1:] == owners[:-1]]
        return bool(len(new))


def _walk(links: np.ndarray, is_inner: list[bool]) -> list[list[int]]:
    """Paths that use each link once, and run on only through inner points. A point with no link is a path too."""
    count = len(is_inner)
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in links.tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    paths = [[point] for point in range(count) if not neighbours[point]]
    for start in sorted(range(count), key=is_inner.__getitem__):
        while neighbours[start]:
            path = [start]
            while neighbours[here := path[-1]] and (is_inner[here] or len(path) == 1):
                path.append(neighbours[here].pop())
                neighbours[path[-1]].remove(here)
            paths.append(path)
    return paths

"""Carries paths through the singular places: straight on at a crossing, and round a cusp or a corner."""

from itertools import combinations

import numpy as np

from ..._pixel_sets.boxes import contains, groups, hulls_of
from .arcs import Paths
from .cover import SINGULAR
from .limits import Limits
from .points import PointFinder, exists
from .ruler import Ruler

# In pixels: singular boxes this close are one knot, and a knot that is larger than this is not understood.
_MARGIN, _LARGEST_KNOT = 1 / 16, 4.0
# The margin of a junction, and of a box that was given up before it was small. These lie scattered among regular boxes.
_WIDE_MARGIN = 1 / 2
# Two lone ends that are further apart than this are the sides of a jump.
_WIDEST_CORNER = 1 / 4
_MOST_KNOTS, _BOXES_TRIED = 2**14, 8
# So many knots take no time to speak of, and are joined even after the deadline.
_FEW_KNOTS = 64

# An end is twice its path's number, plus 1 for the path's last point.
Partners = dict[int, int]


def joined(
    linked: Paths, singular: np.ndarray, finder: PointFinder, ruler: Ruler, limits: Limits
) -> tuple[list[np.ndarray], np.ndarray]:
    """The branches, and the singular boxes that they do not account for.

    Most breaks are beside singular boxes. The others, where rounding hid a link, count as singular boxes themselves.
    So do junctions.
    """
    # Rounding draws out the point at which a curve touches a bound from outside.
    paths = [path[[len(path) // 2]] if _is_speck(path, ruler) else path for path in linked.paths]
    is_wide = np.r_[ruler.sizes(singular) > SINGULAR, np.ones(len(linked.junctions)), np.zeros(len(linked.breaks))]
    known, points = len(singular) + len(linked.junctions), np.concatenate([linked.junctions, linked.breaks])
    singular = np.concatenate([singular, np.stack([points, points], axis=-1)])
    if not len(singular):
        return paths, singular
    places = ruler.boxes(singular)
    labels = groups(places, np.where(is_wide, _WIDE_MARGIN, _MARGIN)[:, None])
    knots = hulls_of(places, labels) + np.array([-_MARGIN, _MARGIN])
    understood = (np.diff(knots).max(axis=(1, 2)) <= _LARGEST_KNOT) & (len(knots) <= _MOST_KNOTS)
    lines, empty = [ruler.places(path) for path in paths], np.zeros((0, *knots.shape[1:]))
    extents = np.array([np.column_stack([line.min(axis=0), line.max(axis=0)]) for line in lines] or empty)
    tips = np.array([np.column_stack([line[end]] * 2) for line in lines for end in (0, -1)] or empty)
    is_open = np.repeat([len(path) < 3 or (path[0] != path[-1]).any() for path in paths], 2).astype(bool)

    is_singular = np.bincount(labels[:known], minlength=len(knots)) > 0
    partners: Partners = {}
    is_crumb, bare = np.zeros(len(paths), bool), []
    is_short = np.diff(extents).max(axis=(1, 2)) <= _LARGEST_KNOT
    for number, knot in enumerate(knots[:_MOST_KNOTS]):
        if number >= _FEW_KNOTS and limits.control.is_out_of_time:
            limits.note("time")
            break
        inside = contains(knot, extents)
        if not understood[number]:
            # Where the search gave out, it leaves scraps of the curve between the singular boxes.
            is_crumb |= inside & is_short & is_open[::2]
            continue
        ends = [end for end in np.flatnonzero(contains(knot, tips) & is_open).tolist() if not inside[end // 2]]
        if ends:
            is_crumb |= inside
            free = {end: lines[end // 2][:: -1 if end % 2 else 1] for end in ends if end not in partners}
            partners |= _paired(free, knot)
            understood[number] = is_singular[number] or all(end in partners for end in ends)
        elif not inside.any():
            bare.append(number)

    # A knot that no path reaches is an isolated solution, if it holds one.
    branches = _spliced(paths, partners, is_crumb)
    tried = np.array([box for number in bare for box in np.flatnonzero(labels == number)[:_BOXES_TRIED]], np.intp)
    points = finder.within(singular[tried], np.ones(len(tried), bool))
    solved = dict(zip(labels[tried][exists(points)].tolist(), points[exists(points)]))
    understood[[number for number in bare if number not in solved]] = False
    return branches + [point[None] for point in solved.values()], singular[~understood[labels]]


def _is_speck(path: np.ndarray, ruler: Ruler) -> bool:
    return bool((path[0] != path[-1]).any() and ruler.distances(path.min(axis=0), path.max(axis=0)) <= SINGULAR)


def _paired(arms: dict[int, np.ndarray], knot: np.ndarray) -> Partners:
    """Each arm is a path that starts at the knot. Those that leave in the most opposite directions go together."""
    if len(arms) == 2:
        (first, one), (second, other) = arms.items()
        return {first: second, second: first} if abs(one[0] - other[0]).max() <= _WIDEST_CORNER else {}
    directions = {}
    for end, line in arms.items():
        offsets = line - knot.mean(axis=1)
        distances = np.linalg.norm(offsets, axis=1)
        clear = np.argmax(distances >= min(2 * np.diff(knot).max(), distances.max()))
        directions[end] = offsets[clear] / distances[clear]
    partners: Partners = {}
    for cosine, first, second in sorted((directions[a] @ directions[b], a, b) for a, b in combinations(arms, 2)):
        if cosine < 0 and first not in partners and second not in partners:
            partners |= {first: second, second: first}
    return partners


def _spliced(paths: list[np.ndarray], partners: Partners, is_dropped: np.ndarray) -> list[np.ndarray]:
    branches, used = [], is_dropped.copy()
    for start in sorted(range(2 * len(paths)), key=partners.__contains__):
        parts, end = [], start
        while end >= 0 and not used[end // 2]:
            used[end // 2] = True
            parts.append(paths[end // 2][:: -1 if end % 2 else 1])
            end = partners.get(end ^ 1, -1)
        if parts:
            branch = np.concatenate(parts + [parts[0][:1]] * (end == start))
            branches.append(branch[np.r_[True, np.diff(branch, axis=0).any(axis=1)]])
    return branches

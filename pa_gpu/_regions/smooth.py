"""The smooth shape of a solution, for a figure or a mesh. It carries no guarantee."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._errors import InputError
from .._pixel_sets.boxes import hulls_of, middles
from .._pixel_sets.semirings import BOOL
from .._results.record import Result
from .._search.floats import as_boxes
from .boundary import Detail, completed, sample
from .lattice import Mesh, joined, neighbours_in, no_mesh
from .membership import Membership
from .outline import coarse_view, pixel_outline
from .sheets import sheet_of

# By the number of axes. Matplotlib draws a solid one triangle at a time, so it gets far fewer than a file does.
FOR_FIGURES = {1: Detail(4000, 4000, 8192), 2: Detail(600, 1400, 2048), 3: Detail(48, 72, 80)}
FOR_MESHES = Detail(120, 180, 320)
# Where a curve leaves a set is found to this share of the step between two of its points.
_PARTS_A_STEP = 16
# A branch that is shorter than this many pixels is a lone point.
_LONE = 0.01
# As shares of the picture: a piece gets a dot if it is under the first each way, and no larger one is within the
# second. More dots than the third are a pattern that shows by itself.
_SMALL, _NEAR, _MOST_DOTS = 1 / 150, 1 / 60, 200
# In space the first is larger, since the skin around a lone point spans a cell or two of a coarse lattice.
_SMALL_IN_SPACE = 1 / 20


class Shape(NamedTuple):
    """In units of pixels: the closed boundary of what has a volume, then surfaces, and then curves and points."""

    boundary: Mesh
    sheets: Mesh
    lines: list[np.ndarray]


def require_plain_pixels(result: Result) -> None:
    if result.pixels.semiring is not BOOL:
        raise InputError(
            f"smooth=True draws a set's boundary, so it needs semiring 'bool', not {result.pixels.semiring.name!r}."
        )


def smooth_shape(result: Result, detail: Detail, with_lines: bool = True) -> Shape:
    """Without lines, a curve gets a thin tube around it."""
    require_plain_pixels(result)
    members, nothing = Membership(result), no_mesh(len(result.axes))
    if not members.is_known or not result.pixels.count:
        return Shape(pixel_outline(result.pixels, detail.cells), nothing, [])
    sampling = sample(members, coarse_view(result.pixels, detail.cells), result.pixels.shape, detail)
    sheets, lines, drawn = [nothing], [], [nothing.vertices]
    for leaf, columns in members.problems():
        sheets += [sheet_of(members, leaf, columns, case, sampling) for case in leaf.surfaces()]
        for curve in leaf.curves() if with_lines else ():
            for line, places in _stretches(curve[:, np.argsort(columns)], partial(members.owes, leaf, columns)):
                lines.append(line)
                drawn.append(places)
    sheet = joined(sheets)
    boundary = completed(members, sampling, np.concatenate([sheet.vertices, *drawn]))
    return Shape(boundary, sheet, [*lines, *(_dots(members, boundary, result.pixels.shape) if with_lines else ())])


def _dots(members: Membership, mesh: Mesh, shape: tuple[int, ...]) -> np.ndarray:
    """A point in each piece that would be too small to see, as a (count, 1, axes) array."""
    if not len(mesh.pieces):
        return mesh.vertices[:, None]
    labels = connected_components(neighbours_in(mesh.pieces, len(mesh.vertices)), directed=False)[1]
    hulls = hulls_of(as_boxes(mesh.vertices / shape), labels)
    small = _SMALL_IN_SPACE if len(shape) == 3 else _SMALL
    is_small = np.diff(hulls).max(axis=(1, 2)) < small
    dots = middles(hulls[is_small])
    if not 0 < len(dots) <= _MOST_DOTS:
        return dots[:0, None]
    is_alone = KDTree(mesh.vertices[~is_small[labels]] / shape).query(dots)[0] > _NEAR
    is_hole = members.holds((dots + np.where(dots < 0.5, small, -small)) * shape)
    return np.asarray(dots[is_alone & ~is_hole, None] * shape)


def _stretches(
    curve: np.ndarray, belongs: Callable[[np.ndarray], np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The parts of a curve that belong to the set: their own points, and closer ones along them."""
    curve = curve[:1] if np.ptp(curve, axis=0).max() < _LONE else curve
    along = np.arange((len(curve) - 1) * _PARTS_A_STEP + 1) / _PARTS_A_STEP
    places = np.column_stack([np.interp(along, np.arange(len(curve)), column) for column in curve.T])
    for start, stop in np.flatnonzero(np.diff(belongs(places), prepend=False, append=False)).reshape(-1, 2):
        is_kept = along[start:stop] % 1 == 0
        is_kept[[0, -1]] = True
        yield places[start:stop][is_kept], places[start:stop]

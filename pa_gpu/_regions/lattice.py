"""Contours of the marked nodes of a lattice. Places are floats in units of pixels, from the low end of each axis."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._problem.axis import Axis

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# The value of an unmarked node, where a marked one has 1. Marked nodes that touch at a corner are then connected.
_UNMARKED = -0.4
# Taubin's smoothing, whose second step undoes the shrinking of the first. No vertex moves by more than this many nodes.
_SMOOTHING_STEPS, _MOST_SHIFT = (0.55, -0.58) * 12, 0.35


class Mesh(NamedTuple):
    """Vertices, and the pieces that join them: the two ends of an interval or a segment, or a triangle's corners.

    The segments of a loop follow each other. Triangles are anticlockwise when seen from outside.
    """

    vertices: np.ndarray
    pieces: np.ndarray


def joined(meshes: Sequence[Mesh]) -> Mesh:
    starts = np.cumsum([0, *(len(one.vertices) for one in meshes)])
    return Mesh(
        np.concatenate([one.vertices for one in meshes]),
        np.concatenate([one.pieces + start for one, start in zip(meshes, starts)]),
    )


def no_mesh(axes: int) -> Mesh:
    return Mesh(np.zeros((0, axes)), np.zeros((0, max(axes, 2)), np.int64))


def values_at(axes: Sequence[Axis], places: np.ndarray) -> np.ndarray:
    """The places in the variables' units. The second dimension of the array runs over the axes."""
    values = np.empty(places.shape)
    for column, axis in enumerate(axes):
        share = np.minimum(places[:, column] * (axis.stride / axis.resolution), 1)
        low, high = np.log([axis.low, axis.high]) if axis.log else (axis.low, axis.high)
        with np.errstate(over="ignore"):
            mixed = (1 - share) * low + share * high
            values[:, column] = np.clip(np.exp(mixed) if axis.log else mixed, axis.low, axis.high)
    return values


def places_of(axes: Sequence[Axis], values: np.ndarray) -> np.ndarray:
    places = np.empty(values.shape)
    for column, axis in enumerate(axes):
        line = np.r_[axis.low, axis.high, values[:, column].clip(axis.low, axis.high)]
        line = np.log(line) if axis.log else line / 2
        places[:, column] = (line[2:] - line[0]) / (line[1] - line[0]) * (axis.resolution / axis.stride)
    return places


class Lattice:
    """The nodes have these places along each axis. Each stands for the cell between the `walls` around it."""

    def __init__(self, ticks: Sequence[np.ndarray], walls: Sequence[np.ndarray]) -> None:
        self.ticks, self.walls, self.shape = ticks, walls, tuple(map(len, ticks))
        self.ends = np.array([one[[0, -1]] for one in walls])

    def places(self, nodes: np.ndarray) -> np.ndarray:
        """A node may be fractional. Beyond the first and the last, it comes to rest on the outer wall."""
        columns = []
        for column, ticks, walls in zip(nodes.T, self.ticks, self.walls):
            is_whole = column.dtype.kind == "i"
            known = np.r_[-0.5, np.arange(len(ticks)), len(ticks) - 0.5], np.r_[walls[0], ticks, walls[-1]]
            columns.append(ticks[column] if is_whole else np.interp(column, *known))
        return np.column_stack(columns)

    def cells(self, nodes: np.ndarray) -> np.ndarray:
        """As (count, axes, 2) boxes of places."""
        return np.stack([walls[column[:, None] + np.arange(2)] for column, walls in zip(nodes.T, self.walls)], axis=1)

    def nearest(self, places: np.ndarray) -> tuple[np.ndarray, ...]:
        """An index to the node of each place."""
        return tuple(np.searchsorted(walls[1:-1], column) for column, walls in zip(places.T, self.walls))


class Contour(NamedTuple):
    """The closed boundary of the marked nodes. Each vertex is on the edge from an `inner` node to an `outer` one.

    An outer node may be one step beyond the lattice.
    """

    inner: np.ndarray
    outer: np.ndarray
    pieces: np.ndarray


def contour(marked: np.ndarray) -> Contour:
    padded = np.pad(marked, 1)
    vertices, pieces = (_ends, _loops, _triangles)[marked.ndim - 1](padded) if marked.any() else no_mesh(marked.ndim)
    first = np.floor(vertices + 1e-3).astype(np.int64)
    second = first + (np.arange(marked.ndim) == np.argmax(vertices - first, axis=1)[:, None])
    is_inner = padded[tuple(first.T)][:, None]
    return Contour(np.where(is_inner, first, second) - 1, np.where(is_inner, second, first) - 1, pieces)


def _ends(marked: np.ndarray) -> Mesh:
    ends = np.flatnonzero(np.diff(marked)) + 0.5
    return Mesh(ends[:, None], np.arange(len(ends)).reshape(-1, 2))


def _loops(marked: np.ndarray) -> Mesh:
    from contourpy import contour_generator

    lines = contour_generator(z=np.where(marked.T, 1, _UNMARKED), line_type="Separate").lines(0)
    loops = [np.asarray(line)[:-1] for line in lines]
    steps = [np.arange(len(loop)) for loop in loops]
    return joined([Mesh(loop, np.column_stack([step, np.roll(step, -1)])) for loop, step in zip(loops, steps)])


def _triangles(marked: np.ndarray) -> Mesh:
    from skimage.measure import marching_cubes

    field = np.where(marked, np.float32(1), np.float32(_UNMARKED))
    vertices, triangles, _, _ = marching_cubes(field, 0, gradient_direction="ascent")
    return Mesh(vertices.astype(float), triangles.astype(np.int64))


def neighbours_in(pieces: np.ndarray, count: int) -> "csr_array":
    """The matrix that gives the mean over each vertex's neighbours."""
    from scipy.sparse import csr_array

    ours, theirs = (np.concatenate([pieces, np.roll(pieces, 1, axis=1)][::way]).ravel() for way in (1, -1))
    return csr_array((1 / np.bincount(ours)[ours], (ours, theirs)), (count, count))


def relaxed(lattice: Lattice, nodes: np.ndarray, pieces: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """The fractional nodes of a contour's vertices, with the steps between the free ones smoothed away."""
    if not is_free.any() or len(lattice.shape) < 2:
        return nodes
    neighbours, start, moved = neighbours_in(pieces, len(nodes))[is_free], nodes[is_free], nodes.copy()
    # A vertex on an outer wall stays on it.
    places, (low, high) = lattice.places(start), lattice.ends.T
    reach = _MOST_SHIFT * ((low < places) & (places < high))
    for step in _SMOOTHING_STEPS:
        own = moved[is_free]
        moved[is_free] = np.clip(own + step * (neighbours @ moved - own), start - reach, start + reach)
    return moved

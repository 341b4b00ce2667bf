"""The true boundary of what has a volume in a set, and a thin skin around whatever else is not yet drawn.

The nodes of a lattice are marked if they are in the set. A library makes their contour, and each vertex is then moved
along its edge by bisection. A wall that is too thin for the lattice is covered by cells, and their contour is
shrunk on to it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse.csgraph import connected_components

from .._search.rounds import SECOND
from .lattice import Contour, Lattice, Mesh, contour, neighbours_in, relaxed
from .membership import Membership

# No node but the outermost lies on a round number, where a curve or a surface is likely to pass.
_OFFSETS = (0.5137, 0.4769, 0.5311)
_NODES_A_PIXEL, _GROWTH, _MARGIN = 16, 1.5, 0.025
_BISECTIONS = 10
# The edges that the boundary crosses twice, as shares of those that it crosses once. A lattice with fewer than the
# first is fine enough, and one with more than the second is not worth refining.
_FEW_PIERCED, _MANY_PIERCED = 0.01, 0.05
# A solid's lattice is fine enough if the one before gave this nearly the same volume.
_AGREEMENT = 0.01
# No finer lattice is tried after this much search.
_MOST_WORK = 5 * SECOND
# What is within this many nodes of something that is drawn counts as drawn.
_REACH = 2
# In nodes: a vertex steps back, as smoothing may have moved it through a thin wall, looks this far ahead for the wall,
# and stops this close to it. It takes at most so many steps.
_RUN_UP, _RAY, _CLOSE, _MOST_STEPS = 0.45, 2.0, 2.0**-13, 36
# A piece of the skin is shrunk only if this share of its vertices meet a wall. The others follow their neighbours.
_MOST_MEET, _FOLLOWING_STEPS = 0.6, 8
_NODES_AT_ONCE = 2**19


class Detail(NamedTuple):
    """How many nodes a lattice has along a side, at first and at most, and how many cells a view of the pixels has."""

    first: int
    most: int
    cells: int


class Sampling(NamedTuple):
    lattice: Lattice
    touched: np.ndarray  # the nodes whose cells overlap on pixels
    marked: np.ndarray
    mesh: Mesh
    has_holes: bool  # whether many edges pass right through a wall


def sample(members: Membership, view: tuple[Lattice, np.ndarray], counts: Sequence[int], detail: Detail) -> Sampling:
    """On the first lattice that is fine enough. `view` has the on pixels, and `counts` the lengths of the axes."""
    is_solid = len(counts) == 3
    size, before = detail.first / (_GROWTH if is_solid else 1), np.inf
    while True:
        lattice = _lattice(view[0], counts, size, detail)
        touched = _touched(lattice, *view)
        marked = np.zeros(lattice.shape, bool)
        for nodes in _batches(touched):
            marked[tuple(nodes.T)] = members.holds(lattice.places(nodes))
        edges = contour(marked)
        mesh = Mesh(_bisected(members, lattice, edges.inner, edges.outer), edges.pieces)
        walls, gaps = _pierced(members, lattice, touched, marked) / max(len(edges.inner), 1)
        volume = np.linalg.det((mesh.vertices - mesh.vertices[:1])[mesh.pieces]).sum() if is_solid else 0
        is_fine = walls + gaps <= _FEW_PIERCED and (not volume or abs(volume - before) <= _AGREEMENT * abs(volume))
        is_enough = size >= detail.first and (is_fine or walls > _MANY_PIERCED)
        size, before = size * _GROWTH, volume
        if is_enough or size > detail.most or members.work > _MOST_WORK:
            return Sampling(lattice, touched, marked, mesh, walls > _FEW_PIERCED)


def _lattice(view: Lattice, counts: Sequence[int], size: float, detail: Detail) -> Lattice:
    """It has nodes on the faces of the box, so that a solid is closed there by a flat cap."""
    ticks = []
    for walls, count, offset in zip(view.walls, counts, _OFFSETS):
        length = walls[-1] - walls[0]
        low, high = max(walls[0] - _MARGIN * length, 0), min(walls[-1] + _MARGIN * length, count)
        steps = int(size * min(1, _NODES_A_PIXEL * length / detail.first))
        ticks.append(np.r_[low, low + (high - low) * (np.arange(steps) + offset) / steps, high])
    return Lattice(ticks, [np.r_[one[0], (one[:-1] + one[1:]) / 2, one[-1]] for one in ticks])


def _touched(lattice: Lattice, view: Lattice, on: np.ndarray) -> np.ndarray:
    on = np.pad(on, 1)
    for axis, (walls, theirs) in enumerate(zip(lattice.walls, view.walls)):
        cells = np.searchsorted(theirs, walls)
        on = np.logical_or.reduceat(on, cells, axis).take(range(len(walls) - 1), axis) | on.take(cells[1:], axis)
    return on


def _batches(mask: np.ndarray) -> Iterator[np.ndarray]:
    flat = np.flatnonzero(mask)
    parts = (flat[start : start + _NODES_AT_ONCE] for start in range(0, len(flat), _NODES_AT_ONCE))
    return (np.column_stack(np.unravel_index(part, mask.shape)) for part in parts)


def _grown(mask: np.ndarray, reach: int | np.ndarray) -> np.ndarray:
    return np.asarray(ndimage.maximum_filter(mask, 2 * reach + 1))


def _bisected(members: Membership, lattice: Lattice, inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
    within, beyond = lattice.places(inner), lattice.places(outer.clip(0, np.array(lattice.shape) - 1))
    for _ in range(_BISECTIONS):
        middle = (within + beyond) / 2
        holds = members.holds(middle)[:, None]
        within, beyond = np.where(holds, middle, within), np.where(holds, beyond, middle)
    return (within + beyond) / 2


def _pierced(members: Membership, lattice: Lattice, touched: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """How many edges have their middles in the set and their ends out of it, and how many are the other way round."""
    doubtful, counts = touched & _grown(~marked, 1), np.zeros(2)
    for axis, step in enumerate(np.eye(marked.ndim, dtype=np.int64)):
        first, second = ((*[slice(None)] * axis, part) for part in (slice(-1), slice(1, None)))
        for nodes in _batches(doubtful[first] & doubtful[second] & (marked[first] == marked[second])):
            ends, middle = marked[tuple(nodes.T)], (lattice.places(nodes) + lattice.places(nodes + step)) / 2
            counts += np.bincount(ends[members.holds(middle) != ends], minlength=2)
    return counts


def completed(members: Membership, sampling: Sampling, drawn: np.ndarray) -> Mesh:
    """The boundary, with a skin around all that is near neither it nor the places that are drawn in another way."""
    lattice, touched, marked, mesh, has_holes = sampling
    shown = np.zeros(lattice.shape, bool)
    shown[lattice.nearest(drawn)] = True
    doubtful = touched & ~marked & ~_grown(shown if has_holes else shown | marked, _REACH)
    if not doubtful.any():
        return mesh
    # Where a search fails to rule a cell out, the cell counts if it is far from what is shown, and its pixel is proven
    # or nothing is shown of its piece of the picture. Other such cells are most likely a fringe of undecided pixels.
    shown |= marked
    nodes_a_pixel = np.array([len(ticks) / np.ptp(ticks) for ticks in lattice.ticks])
    is_far, pieces = ~_grown(shown, _REACH + np.ceil(nodes_a_pixel).astype(int)), ndimage.label(touched)[0]
    skin, is_unseen = np.zeros(lattice.shape, bool), np.bincount(pieces[shown], minlength=pieces.max() + 1) == 0

    def add(mask: np.ndarray) -> None:
        for nodes in _batches(mask):
            at = tuple(nodes.T)
            is_hopeful = is_far[at] & (is_unseen[pieces[at]] | members.is_proven(lattice.places(nodes)))
            skin[at] = members.meets(lattice.cells(nodes), is_hopeful)

    add(doubtful)
    if not skin.any():
        return mesh
    add(_grown(skin, _REACH) & touched & ~doubtful & ~marked)
    edges = contour(marked | skin)
    is_free = ~marked[tuple(edges.inner.T)]
    nodes = relaxed(lattice, (edges.inner + edges.outer) / 2, edges.pieces, is_free)
    vertices = lattice.places(nodes)
    vertices[~is_free] = _bisected(members, lattice, edges.inner[~is_free], edges.outer[~is_free])
    return _shrunk(members, lattice, Mesh(vertices, edges.pieces), _inward(lattice, nodes, edges), is_free)


def _inward(lattice: Lattice, nodes: np.ndarray, edges: Contour) -> np.ndarray:
    """At each vertex, a normal that is one node long. At the rim of a cap it lies in the cap."""
    normals, corners = (edges.inner - edges.outer).astype(float), nodes[edges.pieces]
    if nodes.shape[1] > 1:
        sides = corners[:, 1:] - corners[:, :1]
        faces = np.cross(sides[:, 0], sides[:, 1]) if nodes.shape[1] == 3 else sides[:, 0, ::-1] * [1, -1]
        summed = np.zeros(nodes.shape)
        np.add.at(summed, edges.pieces, faces[:, None])
        normals = summed * np.sign((summed * normals).sum())
    normals[(nodes == 0) | (nodes == np.array(lattice.shape) - 1)] = 0
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
    return normals * [np.ptp(ticks) / (len(ticks) - 2) for ticks in lattice.ticks]


def _shrunk(members: Membership, lattice: Lattice, mesh: Mesh, normals: np.ndarray, is_free: np.ndarray) -> Mesh:
    """Each free vertex steps along its normal while the way is clear, and halves its step when it is not."""
    low, high = lattice.ends.T
    gone, step, rows = np.full(len(normals), -_RUN_UP), np.full(len(normals), 0.5), np.flatnonzero(is_free)
    for _ in range(_MOST_STEPS):
        ends = [mesh.vertices[rows] + (gone[rows] + more)[:, None] * normals[rows] for more in (0, step[rows])]
        way = np.stack([np.minimum(*ends).clip(low, high), np.maximum(*ends).clip(low, high)], axis=-1)
        is_blocked = members.meets(way, with_thin=False)
        gone[rows[~is_blocked]] += step[rows[~is_blocked]]
        step[rows[is_blocked]] /= 2
        rows = rows[(step[rows] > _CLOSE) & (gone[rows] < _RAY)]
    neighbours = neighbours_in(mesh.pieces, len(normals))
    # A vertex that is blocked from the start learns nothing.
    has_met = is_free & (step < 2.0**-6) & (gone > -_RUN_UP)
    _, piece = connected_components(neighbours[is_free][:, is_free], directed=False)
    is_shrunk = is_free.copy()
    is_shrunk[is_free] = (np.bincount(piece, has_met[is_free]) >= _MOST_MEET * np.bincount(piece))[piece]
    vertices = (mesh.vertices + (gone * (is_shrunk & has_met))[:, None] * normals).clip(low, high)
    strays = np.flatnonzero(is_shrunk & ~has_met)
    is_pinned, neighbours = (vertices[strays] == low) | (vertices[strays] == high), neighbours[strays]
    for _ in range(_FOLLOWING_STEPS):
        vertices[strays] = np.where(is_pinned, vertices[strays], (vertices[strays] + neighbours @ vertices) / 2)
    return Mesh(vertices, mesh.pieces)

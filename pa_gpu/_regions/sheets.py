"""A surface on three axes, from the places where it crosses the edges of a lattice.

A surface with latent variables, or with a rim, has no two sides for marching cubes to tell apart. So each cell gets a
vertex amid its crossings, and the four cells around a crossed edge make a face, as in Gibson's surface nets.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .._pixel_sets.cells import keys, run_starts
from .boundary import Sampling
from .lattice import Lattice, Mesh, neighbours_in, no_mesh
from .leaves import Case, Leaf
from .membership import Membership

_RIM_STEPS = 6


def sheet_of(members: Membership, leaf: Leaf, columns: tuple[int, ...], case: Case, sampling: Sampling) -> Mesh:
    lattice, touched = sampling.lattice, sampling.touched
    around, crossings = [], []
    for axis in range(3):
        step, across, up = np.roll(np.eye(3, dtype=np.int64), -axis, axis=0)
        first, second = ((*[slice(None)] * axis, part) for part in (slice(-1), slice(1, None)))
        nodes = np.argwhere(touched[first] | touched[second])
        edges = np.stack([lattice.places(nodes), lattice.places(nodes + step)], axis=-1)
        places = leaf.crossings(case, edges[:, columns])[:, np.argsort(columns)]
        is_crossed = ~np.isnan(places[:, 0])
        is_crossed[is_crossed] = members.owes(leaf, columns, places[is_crossed])
        around.append(nodes[is_crossed, None] - [across + up, up, 0 * up, across])
        crossings.append(places[is_crossed])
    cells, places = np.concatenate(around), np.concatenate(crossings)
    is_kept = ~_is_fin(keys(cells.reshape(-1, 3))[0].reshape(-1, 4))
    if not is_kept.any():
        return no_mesh(3)
    corners = np.unique(keys(cells[is_kept].reshape(-1, 3))[0], return_inverse=True)[1]
    sums = [np.bincount(corners, column.repeat(4)) for column in places[is_kept].T]
    vertices = np.column_stack(sums) / np.bincount(corners)[:, None]
    faces = _turned_outward(vertices, corners.reshape(-1, 4))
    return Mesh(_with_even_rim(vertices, faces, lattice), faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def _with_even_rim(vertices: np.ndarray, faces: np.ndarray, lattice: Lattice) -> np.ndarray:
    """Where a surface ends inside the box, its faces leave a saw's edge."""
    _, side_of, counts = np.unique(_sides(faces), return_inverse=True, return_counts=True)
    sides = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)[counts[side_of] == 1]
    rim = np.unique(sides)
    rim = rim[~np.isclose(vertices[rim, :, None], lattice.ends, rtol=0, atol=1e-6).any(axis=(1, 2))]
    neighbours = neighbours_in(sides, len(vertices))[rim]
    for _ in range(_RIM_STEPS):
        vertices[rim] = (vertices[rim] + neighbours @ vertices) / 2
    return vertices


def _sides(faces: np.ndarray) -> np.ndarray:
    """A key for each side of each face, which does not depend on its direction."""
    return keys(np.sort(np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1))[0]


def _is_fin(faces: np.ndarray) -> np.ndarray:
    """An edge that the surface grazes is crossed twice. Its face sticks out, so odd numbers meet at its sides."""
    _, side_of, counts = np.unique(_sides(faces), return_inverse=True, return_counts=True)
    sharing = counts[side_of].reshape(-1, 4)
    return np.asarray((sharing % 2).sum(axis=1) > 2)


def _turned_outward(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """Neighbouring faces turn the same way, and a closed surface holds a positive volume."""
    count, starts, key = len(faces), faces.ravel(), _sides(faces)
    order = np.argsort(key)
    runs = run_starts(key[order])
    shared = runs[np.diff(runs, append=len(key)) == 2]
    ours, theirs = order[shared], order[shared + 1]
    # Face i + count is face i turned over. Two faces agree if they run along their shared side in opposite directions.
    partners = theirs // 4 + count * (starts[ours] == starts[theirs])
    links = np.r_[ours // 4, ours // 4 + count], np.r_[partners, (partners + count) % (2 * count)]
    sides = connected_components(coo_array((np.ones(len(links[0])), links), (2 * count,) * 2), directed=False)[1]
    volumes = np.linalg.det((vertices - vertices.mean(axis=0))[faces[:, :3]])
    is_outward = (held := np.bincount(sides, np.r_[volumes, -volumes]))[sides[:count]] > held[sides[count:]]
    is_outward |= (held[sides[:count]] == held[sides[count:]]) & (sides[:count] <= sides[count:])
    return np.where(is_outward[:, None], faces, faces[:, ::-1])

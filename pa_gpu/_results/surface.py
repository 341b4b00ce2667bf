"""The surface of a set of pixels in three dimensions, in units of pixels."""

from typing import NamedTuple

import numpy as np

from .._memory import require
from .._pixel_sets import bitset
from .._pixel_sets.cells import keys
from .bitset_pixels import to_bitset
from .pixels import Pixels

_BYTES_A_FACE = 1000
# Where two pixels share only an edge, each one's surface passes this far inside it, as a share of a pixel.
_PINCH = 1 / 128


class Faces(NamedTuple):
    """The sides of on pixels that border no other on pixel."""

    cells: np.ndarray  # (count, 3)
    normals: np.ndarray  # (count, 3), outward
    corners: np.ndarray  # (count, 4, 3), anticlockwise when seen from outside


def faces(pixels: Pixels) -> Faces:
    held = to_bitset(pixels)
    bare = {(axis, sign): bitset.exposed(held, axis, sign) for axis in range(3) for sign in (-1, 1)}
    count = sum(map(bitset.count, bare.values()))
    require(_BYTES_A_FACE * count, f"A surface of {count:,} faces", "Lower the resolution.")
    sides = {side: bitset.to_cells(found, 3) for side, found in bare.items()}
    parts = []
    for (axis, sign), cells in sides.items():
        normal, across, up = np.roll(np.eye(3, dtype=np.int64), -axis, axis=0)
        square = np.array([0 * up, across, across + up, up])[::sign] + normal * (sign > 0)
        parts.append((cells, np.broadcast_to(sign * normal, cells.shape), cells[:, None] + square))
    return Faces(*map(np.concatenate, zip(*parts)))


def triangles(pixels: Pixels) -> tuple[np.ndarray, np.ndarray]:
    """The vertices, and the three of each triangle. Every edge is in exactly two triangles, as printers require."""
    cells, _, starts = faces(pixels)
    if not len(cells):
        return np.zeros((0, 3)), np.zeros((0, 3), np.int64)
    ends = np.roll(starts, -1, axis=1)
    (edges,) = keys((starts + ends).reshape(-1, 3))
    _, edge_of, sharing = np.unique(edges, return_inverse=True, return_counts=True)
    pinched = (sharing[edge_of] > 2).reshape(-1, 4)
    plain = starts[~pinched.any(axis=1)][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)

    # A face with a pinched edge is a fan about its centre, with a new vertex in the middle of that edge.
    fanned = pinched.any(axis=1)
    starts, ends, pinched, inside = starts[fanned], ends[fanned], pinched[fanned], cells[fanned, None] + 0.5
    centers, middles = np.broadcast_to(starts.mean(axis=1, keepdims=True), starts.shape), (starts + ends) / 2
    middles += 2 * _PINCH * (inside - middles)
    fans = [
        np.stack([centers, first, second], axis=2)[chosen]
        for first, second, chosen in ((starts, ends, ~pinched), (starts, middles, pinched), (middles, ends, pinched))
    ]
    corners = np.concatenate([plain, *fans]).reshape(-1, 3)
    (places,) = keys((corners / _PINCH).astype(np.int64))
    _, firsts, vertex_of = np.unique(places, return_index=True, return_inverse=True)
    return corners[firsts], vertex_of.reshape(-1, 3)

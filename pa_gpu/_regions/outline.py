"""An outline of pixels, for where nothing more is known of the set that they cover."""

import numpy as np

from .._pixel_sets import bitset
from .._results.bitset_pixels import to_bitset
from .._results.pixels import Pixels
from .lattice import Lattice, Mesh, contour, no_mesh, relaxed


def coarse_view(pixels: Pixels, most: int) -> tuple[Lattice, np.ndarray]:
    """At most about so many cells along each side of the smallest box around the on pixels, and which hold one."""
    words, count = to_bitset(pixels), len(pixels.shape)
    extents = bitset.extents(words, count)
    shifts = np.array([((stop - first - 1) // most).bit_length() for first, stop in extents.tolist()])
    firsts, lasts = extents[:, 0] >> shifts, (extents[:, 1] - 1) >> shifts
    marked = np.zeros(lasts - firsts + 1, bool)
    for part in bitset.in_parts(bitset.coarsened(words, shifts) if shifts.any() else words):
        marked[tuple((bitset.to_cells(part, count) - firsts).T)] = True
    walls = [
        (np.arange(first, last + 2) << shift).clip(*extent).astype(float)
        for first, last, shift, extent in zip(firsts, lasts, shifts, extents)
    ]
    return Lattice([(one[:-1] + one[1:]) / 2 for one in walls], walls), marked


def pixel_outline(pixels: Pixels, most: int) -> Mesh:
    """It is within a cell of the on pixels' boundary, and leaves none of them out."""
    if not pixels.count:
        return no_mesh(len(pixels.shape))
    lattice, marked = coarse_view(pixels, most)
    inner, outer, pieces = contour(marked)
    nodes = relaxed(lattice, (inner + outer) / 2, pieces, np.ones(len(inner), bool))
    return Mesh(lattice.places(nodes), pieces)

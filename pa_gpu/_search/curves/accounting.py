"""Checks that the branches pass every solution. It trusts nothing of how they were linked."""

import numpy as np
from scipy.spatial import KDTree

from ..._results.record import Result
from .cover import SINGULAR, Coverer
from .limits import Limits
from .ruler import Ruler

# In pixels, the furthest that a solution may be from the nearest point of a branch.
_REACH = 2.0
_PIXELS_AT_ONCE = 2**16


def stray_box(coverer: Coverer, branches: list[np.ndarray], limits: Limits) -> np.ndarray | None:
    """A small box that may hold a solution far from every branch, or None if there is none.

    The boxes of the cover are searched on until each is empty or within reach of a branch, on all the variables.
    """
    ruler, cover = coverer.ruler, coverer.cover()
    tree = KDTree(ruler.places(np.concatenate([cover.regular[:0, :, 0], *branches])))

    def far(boxes: np.ndarray) -> np.ndarray:
        distances, _ = tree.query(ruler.boxes(boxes).mean(axis=-1), p=np.inf, distance_upper_bound=_REACH)
        return boxes[distances + ruler.sizes(boxes) / 2 > _REACH]

    waiting, stuck = far(cover.regular), far(cover.singular)
    while len(waiting) and not len(stuck):
        limits.control.check()
        boxes, is_last, _ = coverer.step(waiting[-coverer.batch :])
        is_last |= ruler.sizes(boxes) <= SINGULAR
        waiting, stuck = np.concatenate([waiting[: -coverer.batch], far(boxes[~is_last])]), far(boxes[is_last])
    return stuck[0] if len(stuck) else None


def stray_proof(result: Result, branches: list[np.ndarray], limits: Limits) -> np.ndarray | None:
    """The centre of a pixel that the picture has proven and that no branch passes, or None if there is none."""
    axes, proofs = list(result.axes.values()), result.record.proofs
    if proofs is None or not proofs.pixels.count:
        return None
    ruler, cells = Ruler(axes, []), proofs.pixels.cells.rows
    reach = 1 + np.max(ruler.counts / [axis.count for axis in axes])
    tree = KDTree(ruler.places(np.concatenate([np.zeros((0, len(axes))), *branches])))
    for start in range(0, len(cells), _PIXELS_AT_ONCE):
        limits.control.check()
        columns = cells[start : start + _PIXELS_AT_ONCE].T
        centers = np.column_stack([axis.center(column) for axis, column in zip(axes, columns)])
        if (is_far := tree.query(ruler.places(centers), p=np.inf)[0] > reach).any():
            return np.asarray(centers[is_far][0])
    return None

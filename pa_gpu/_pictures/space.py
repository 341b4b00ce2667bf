"""Pixels on three axes, as a lit solid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy import ndimage

from .._pixel_sets.bits import Bits
from .._pixel_sets.semirings import BOOL
from .._problem.axis import Axis
from .._results.pixels import DensePixels
from .._results.surface import faces
from .frame import UNDECIDED, Span, placed
from .raster import Shadow, groups_for

_MOST_CELLS = 80
# From above, and from the left of Matplotlib's first view.
_LIGHT = np.array([-0.1, -0.62, 0.78])


def draw_solid(
    ax: Any, spans: Sequence[Span], axes: Sequence[Axis], shadow: Shadow, proven: Shadow | None, color: Any, cmap: Any
) -> None:
    """With a `cmap`, the colour follows the height. With `proven`, the cells outside it are shown as undecided."""
    whole, groups = [range(axis.count) for axis in axes], groups_for([axis.count for axis in axes], [_MOST_CELLS] * 3)
    solid = shadow.raster(whole, groups)
    if not solid.any():
        return
    cells, normals, corners = faces(DensePixels(Bits.from_array(solid), None, tuple(map(range, solid.shape)), BOOL))
    colors = np.repeat(to_rgba_array(color), len(cells), axis=0)
    if cmap is not None:
        colors = colormaps.get_cmap(cmap)((cells[:, 2] - cells[:, 2].min()) / max(np.ptp(cells[:, 2]), 1))
    if proven is not None:
        colors[~proven.raster(whole, groups)[tuple(cells.T)]] = to_rgba_array(UNDECIDED)
    lit = (_smoothed(solid, cells, normals) @ _LIGHT)[:, None]
    colors[:, :3] = np.clip(colors[:, :3] * (0.8 + 0.45 * lit) + 0.3 * np.maximum(lit, 0) ** 3, 0, 1)
    points = [axis.edge(corners[..., column] * group) for column, (axis, group) in enumerate(zip(axes, groups))]
    squares = placed(ax, spans, np.stack(points, axis=-1))

    # Matplotlib sorts by depth only within one collection, so this solid joins those that are there.
    for old in [one for one in ax.collections if hasattr(one, "pa_gpu_faces")]:
        squares, colors = (np.concatenate(pair) for pair in zip(old.pa_gpu_faces, (squares, colors)))
        old.remove()
    collection = Poly3DCollection(squares, facecolors=colors, linewidths=0, antialiased=False, rasterized=True)
    collection.pa_gpu_faces = squares, colors
    ax.add_collection(collection, autolim=False)


def _smoothed(solid: np.ndarray, cells: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The normals of the surface that the cells approximate, so that the light does not show each step."""
    padded, outside = np.pad(solid, 1).astype(np.float32), tuple((cells + normals + 1).T)
    slopes = [ndimage.gaussian_filter(padded, 1.5, order, mode="constant")[outside] for order in np.eye(3, dtype=int)]
    smooth = 0.005 * normals - np.column_stack(slopes)
    return np.asarray(smooth / np.maximum(np.linalg.norm(smooth, axis=1, keepdims=True), 1e-9))

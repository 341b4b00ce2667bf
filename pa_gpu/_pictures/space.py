"""Pixels or a mesh on three axes, as a lit solid."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from scipy import ndimage

from .._pixel_sets.bits import Bits
from .._pixel_sets.semirings import BOOL
from .._problem.axis import Axis
from .._regions.lattice import Mesh, values_at
from .._results.pixels import DensePixels
from .._results.surface import faces
from .frame import TRANSLUCENT, UNDECIDED, Span, layers_on, placed
from .raster import Shadow, groups_for
from .style import Style

_MOST_CELLS = 80
# In points. An edge in a face's own colour closes the seam that antialiasing leaves between faces.
_SEAM_WIDTH = 0.3
# From above, and from the left of Matplotlib's first view.
_LIGHT = np.array([-0.1, -0.62, 0.78])
_VIEW = np.array([0.43, -0.75, 0.5])


class _Faces(NamedTuple):
    corners: np.ndarray  # (count, 4, 3). A triangle repeats its last
    colors: np.ndarray
    fades: np.ndarray  # whether each becomes translucent when there are other layers
    edges: np.ndarray  # the colour of each one's edges, or NaN for its own


def draw_solid(
    ax: Any,
    spans: Sequence[Span],
    axes: Sequence[Axis],
    shadow: Shadow,
    proven: Shadow | None,
    color: Any,
    style: Style,
) -> None:
    """With a `cmap`, the colour follows the height. With `proven`, the cells outside it are shown as undecided."""
    whole, groups = [range(axis.count) for axis in axes], groups_for([axis.count for axis in axes], [_MOST_CELLS] * 3)
    solid = shadow.raster(whole, groups)
    if not solid.any():
        return
    cells, normals, corners = faces(DensePixels(Bits.from_array(solid), None, tuple(map(range, solid.shape)), BOOL))
    colors = _colors(color, style.cmap, cells[:, 2])
    if proven is not None:
        colors[~proven.raster(whole, groups)[tuple(cells.T)]] = to_rgba_array(UNDECIDED)
    points = [axis.edge(corners[..., column] * group) for column, (axis, group) in enumerate(zip(axes, groups))]
    _add(ax, placed(ax, spans, np.stack(points, axis=-1)), colors, _smoothed(solid, cells, normals), style)


def draw_mesh(ax: Any, spans: Sequence[Span], axes: Sequence[Axis], mesh: Mesh, color: Any, style: Style) -> None:
    if not len(mesh.pieces):
        return
    corners = placed(ax, spans, values_at(axes, mesh.vertices))[mesh.pieces]
    seen = corners * (ax.get_box_aspect() / np.ptp([ax.get_xlim(), ax.get_ylim(), ax.get_zlim()], axis=1))
    at_vertices = np.zeros(mesh.vertices.shape)
    np.add.at(at_vertices, mesh.pieces, np.cross(seen[:, 1] - seen[:, 0], seen[:, 2] - seen[:, 0])[:, None])
    # With its neighbours' normals, a face on a crease does not stand out.
    normals = at_vertices[mesh.pieces].sum(axis=1)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    # A surface has two sides, and the one that faces the first view is lit.
    normals[normals @ _VIEW < 0] *= -1
    _add(ax, corners[:, [0, 1, 2, 2]], _colors(color, style.cmap, seen[..., 2].mean(axis=1)), normals, style)


def _colors(color: Any, cmap: Any, heights: np.ndarray) -> np.ndarray:
    if cmap is None or color is UNDECIDED:
        return np.repeat(to_rgba_array(color), len(heights), axis=0)
    return np.asarray(colormaps.get_cmap(cmap)((heights - heights.min()) / (np.ptp(heights) or 1)))


def _add(ax: Any, corners: np.ndarray, colors: np.ndarray, normals: np.ndarray, style: Style) -> None:
    lit, look, count = (normals @ _LIGHT)[:, None], style.look, len(corners)
    colors[:, :3] = np.clip(colors[:, :3] * (0.8 + 0.45 * lit) + 0.3 * np.maximum(lit, 0) ** 3, 0, 1)
    colors[:, 3] = look.get("alpha", colors[:, 3])
    edge = to_rgba_array(look["edgecolor"]) if "edgecolor" in look else np.full((1, 4), np.nan)
    width = look.get("linewidth", _SEAM_WIDTH * (style.smooth or "edgecolor" in look))
    fades = np.full(count, "alpha" not in look)
    held = _Faces(corners, colors, fades, np.repeat(edge if len(edge) else np.zeros((1, 4)), count, 0))
    shared = {"antialiased": style.smooth, "rasterized": not style.smooth}
    shared |= style.chosen("zorder", "rasterized", "gid", "clip_on", "visible", "linestyle", "hatch", "antialiased")

    # Matplotlib sorts by depth only within one collection, so this solid joins those that are there.
    for old in [one for one in ax.collections if hasattr(one, "pa_gpu_faces")]:
        held = _Faces._make(map(np.concatenate, zip(old.pa_gpu_faces, held)))
        old.remove()
    colors = held.colors.copy()
    if layers_on(ax) and len(held.corners) > count:
        # A line of sight passes through two faces of a solid.
        colors[held.fades, 3] *= 1 - (1 - TRANSLUCENT) ** 0.5
    edges = np.where(np.isnan(held.edges), colors * (colors[:, 3:] == 1), held.edges)
    collection = Poly3DCollection(held.corners, facecolors=colors, edgecolors=edges, linewidths=width, **shared)
    collection.pa_gpu_faces = held
    ax.add_collection(collection, autolim=False)


def _smoothed(solid: np.ndarray, cells: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The normals of the surface that the cells approximate, so that the light does not show each step."""
    padded, outside = np.pad(solid, 1).astype(np.float32), tuple((cells + normals + 1).T)
    slopes = [ndimage.gaussian_filter(padded, 1.5, order, mode="constant")[outside] for order in np.eye(3, dtype=int)]
    smooth = 0.005 * normals - np.column_stack(slopes)
    return np.asarray(smooth / np.maximum(np.linalg.norm(smooth, axis=1, keepdims=True), 1e-9))

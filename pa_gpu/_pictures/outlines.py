"""A smooth shape on one or two axes, as Matplotlib's vectors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from .._problem.axis import Axis
from .._regions.lattice import Mesh, values_at
from .frame import TRANSLUCENT
from .style import COMMON, Style

_EDGE_WIDTH, _CURVE_WIDTH = 1.2, 1.5


def draw_outline(ax: Any, axes: Sequence[Axis], mesh: Mesh, color: Any, style: Style, is_filled: bool = True) -> None:
    """The fill is translucent, so that the outlines of other regions show through it."""
    if not len(mesh.pieces):
        return
    # A loop's last segment leads back to its first vertex.
    ends = np.flatnonzero(mesh.pieces[:, 1] < mesh.pieces[:, 0]) + 1
    loops = np.split(values_at(axes, mesh.vertices), ends[:-1])
    path = Path.make_compound_path(*(Path(np.vstack([loop, loop[0]]), closed=True) for loop in loops))
    fill = to_rgba(color)
    look = {
        "facecolor": (*fill[:3], TRANSLUCENT * fill[3]),
        "edgecolor": color,
        "linewidth": _EDGE_WIDTH,
        "joinstyle": "round",
        "snap": False,
        **style.look,
    }
    # Unlike add_patch, this does not visit each segment to find the limits.
    ax.add_artist(PathPatch(path, fill=is_filled and look["facecolor"] != "none", **look))


def draw_lines(ax: Any, lines: Sequence[np.ndarray], color: Any, style: Style) -> None:
    """Each is an array of points in the axes' coordinates. One of a single point is a dot."""
    look = {"color": color, "linewidth": _CURVE_WIDTH} | style.chosen(*COMMON, "linewidth", "linestyle", "antialiased")
    for line in lines:
        ax.plot(*line.T, marker="o" * (len(line) == 1), markersize=4, **look)

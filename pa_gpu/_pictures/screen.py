"""Pixels drawn straight onto the screen's dots. Resampling would draw equal pixels at unequal sizes, like beads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import AxesImage

from .._problem.axis import Axis

# The soft rim around the pixels is one dot wide for each so many dots an inch.
_DOTS_AN_INCH = 100
# A wider rim spreads a curve's ink thinner, so it is darkened by this for each dot of its width. It is never solid.
_RIM_GAIN, _DARKEST_RIM = 1.25, 180


def dots_of(ax: Any, magnification: float = 1) -> tuple[np.ndarray, np.ndarray]:
    """The lower left dot of the axes, and how many dots they have each way."""
    first, last = np.floor(ax.bbox.get_points() * magnification + 0.5).astype(int)
    return first, np.maximum(last - first, 1)


def _places(side: Any, values: np.ndarray, count: int) -> np.ndarray:
    """The nearest line between dots to each value, counted from the lower limit of a Matplotlib axis."""
    scale = side.get_transform()
    with np.errstate(all="ignore"):
        low, high = scale.transform(np.sort(side.get_view_interval()))
        return np.asarray(np.rint(np.clip((scale.transform(values) - low) / (high - low), -1, 2) * count))


def _on_dots(rows: np.ndarray, edges: np.ndarray, count: int) -> np.ndarray:
    """Each row takes the dots between its edges, and at least one, so that nothing thin is lost."""
    starts, stops, dots = edges[:-1], np.maximum(edges[1:], edges[:-1] + 1), np.arange(count)
    firsts, ends = np.searchsorted(stops, dots, "right"), np.searchsorted(starts, dots, "right")
    result = rows[np.minimum(firsts, len(rows) - 1)]
    result[firsts >= ends] = False
    for dot in np.flatnonzero(ends - firsts > 1):
        result[dot] = rows[firsts[dot] : ends[dot]].any(axis=0)
    return result


def _opacity(is_on: np.ndarray, rim: int) -> np.ndarray:
    """Out of 255. The rim hides the steps of a curve. It only adds ink, so a dot that is on stays solid."""
    solid = is_on * np.uint16(255)
    blur: np.ndarray = np.pad(solid, rim, "edge")
    for _ in range(2 * rim):
        blur = blur[1:] + blur[:-1]
        blur = (blur[:, 1:] + blur[:, :-1]) >> 2
    return np.asarray(np.maximum(solid, np.minimum(blur * np.float32(_RIM_GAIN * rim), _DARKEST_RIM)), np.uint8)


class ScreenImage(AxesImage):
    """Paints the pixels that are on in `cells`, in any view and at any size."""

    def __init__(self, ax: Any, axes: Sequence[Axis], cells: np.ndarray, color: Any) -> None:
        super().__init__(ax, interpolation="nearest", extent=(0, 1, 0, 1), transform=ax.transAxes, mouseover=False)
        self._edges = [axis.edge(np.arange(axis.count + 1)) for axis in axes]
        self._cells, self._color = cells, np.round(255 * np.array(to_rgb(color)))
        # Matplotlib passes over an image that has no data.
        self.set_data([[0]])
        ax.add_image(self)

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        ax: Any = self.axes
        (corner, counts), dots = dots_of(ax, magnification), self._cells
        for side, edges, count in zip((ax.xaxis, ax.yaxis), self._edges, counts):
            dots = _on_dots(dots, _places(side, edges, count), count)[:: -1 if side.get_inverted() else 1].T
        image = np.full(counts[::-1], np.array([*self._color, 0], np.uint8).view(np.uint32))[..., None].view(np.uint8)
        rim = max(round(ax.figure.dpi * magnification / _DOTS_AN_INCH), 1)
        image[..., 3] = _opacity(np.ascontiguousarray(dots.T), rim)
        return image, *(corner / magnification), None

"""Pixels on two axes, as a Matplotlib image."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage

from .._problem.axis import Axis
from .raster import Shadow, groups_for

# A cell of the image is at least this many of the screen's dots wide, so that resampling drops none.
DOTS_A_CELL = 1.5


class PixelImage(AxesImage):
    """Rasters again for each drawing, so that a thin curve survives any size and shows its pixels when zoomed."""

    def __init__(self, ax: Any, axes: Sequence[Axis], shadow: Shadow, **style: Any) -> None:
        super().__init__(ax, origin="lower", interpolation="nearest", interpolation_stage="data", **style)
        self._pixel_axes, self._shadow = axes, shadow
        self._view: object = None
        self.refresh(1)
        self.set_clip_path(ax.patch)
        ax.add_image(self)

    @classmethod
    def in_color(cls, ax: Any, axes: Sequence[Axis], shadow: Shadow, color: Any, **style: Any) -> "PixelImage":
        return cls(ax, axes, shadow, cmap=ListedColormap([color]), clim=(0, 1), **style)

    def refresh(self, magnification: float) -> None:
        ax: Any = self.axes
        limits, cells = (ax.get_xlim(), ax.get_ylim()), np.maximum(ax.bbox.size * magnification / DOTS_A_CELL, 1)
        view = limits, cells.tolist(), ax.get_xscale(), ax.get_yscale()
        if view == self._view:
            return
        self._view, window = view, []
        for axis, ends in zip(self._pixel_axes, limits):
            first, last = axis.locate(np.clip(sorted(ends), axis.low, axis.high)).tolist()
            window.append(range(first, last + 1))
        is_linear = view[2:] == ("linear", "linear") and not any(axis.log for axis in self._pixel_axes)
        groups = groups_for([*map(len, window)], cells if is_linear else 3 * cells)
        image = self._shadow.raster(window, groups)
        image = np.where(image, 1.0, np.nan) if image.dtype == bool else image
        starts = [span.start + np.arange(n + 1) * group for span, n, group in zip(window, image.shape, groups)]
        extent: Any = (0, 1, 0, 1)
        if is_linear:
            extent = [axis.low + axis.width * at[end] for axis, at in zip(self._pixel_axes, starts) for end in (0, -1)]
        else:
            for column, (axis, at) in enumerate(zip(self._pixel_axes, starts)):
                image = self._resampled(image, column, axis.edge(at), int(cells[column]))
        self.set_data(np.ma.masked_invalid(image.T))
        self.set_transform(ax.transData if is_linear else ax.transAxes)
        self.set_extent(extent)

    def _resampled(self, image: np.ndarray, column: int, edges: np.ndarray, count: int) -> np.ndarray:
        """Onto equal steps across the screen. Each takes the strongest of the cells that it overlaps."""
        ax: Any = self.axes
        side = (ax.xaxis, ax.yaxis)[column]
        scale = side.get_transform()
        low, high = scale.transform(np.sort(side.get_view_interval()))
        steps = scale.inverted().transform(np.linspace(low, high, count + 1))
        padded = np.pad(np.moveaxis(image, column, 0), ((1, 1), (0, 0)), constant_values=np.nan)
        places = np.searchsorted(edges, steps, side="right")
        strongest = np.fmin if self._shadow.semiring.tropical else np.fmax
        result = strongest(strongest.reduceat(padded, places)[:-1], padded[places[1:]])
        return np.moveaxis(result[:: -1 if side.get_inverted() else 1], 0, column)

    def draw(self, renderer: Any) -> None:
        self.refresh(renderer.get_image_magnification())
        super().draw(renderer)

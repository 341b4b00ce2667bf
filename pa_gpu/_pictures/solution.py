"""Draws a solution with Matplotlib, in the variables' own units."""

import io
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from .._errors import InputError
from .._grids.semirings import BOOL
from .._problem.axis import Axis
from .._results.pixels import Pixels
from .raster import Shadow, Shadows, groups_for

_INK, _MARK = "#1f4e9c", "#d1495b"
_MEANINGS = {
    "count": "latent cells",
    "real": "latent volume",
    "min-plus": "least summed residual",
    "min-max": "least worst residual",
}
# A piece smaller than 1 / _SMALL of the picture each way is ringed, unless there are too many to mean anything.
_SMALL, _MOST_MARKS = 80, 200


def draw(axes: Mapping[str, Axis], pixels: Pixels, ax: Any, style: Mapping[str, Any], figure: Any = None) -> Any:
    if unknown := set(style) - {"color", "cmap"}:
        raise InputError(f"plot takes ax, color and cmap, not {min(unknown)}.")
    count, names, own = len(axes), list(axes), list(axes.values())
    pairs = count > 3 or (count == 3 and (pixels.semiring is not BOOL or isinstance(ax, np.ndarray)))
    if ax is None:
        if figure is None:
            from matplotlib import pyplot

            figure = pyplot.figure(layout="constrained")
        figure.set_size_inches(
            (2.8 * (count - 1),) * 2 if pairs else (6.4, 2.2) if count < 2 and pixels.semiring is BOOL else (6.4, 5.6)
        )
        ax = (
            figure.subplots(count - 1, count - 1)
            if pairs
            else figure.add_subplot(projection="3d" if count == 3 else None)
        )

    if not count:
        value = pixels.to_array().item()
        verdict = "A solution may exist" if value else "There is no solution"
        ax.text(
            0.5,
            0.5,
            verdict if pixels.semiring is BOOL else f"{_MEANINGS[pixels.semiring.name]}: {value:g}",
            ha="center",
        )
        ax.set_axis_off()
        return ax
    shadows = Shadows(pixels)
    if pairs:
        if np.shape(ax) != (count - 1,) * 2:
            raise InputError(
                f"{count} variables are drawn in pairs, so ax must be a {count - 1} x {count - 1} array of axes."
            )
        for first, second in combinations(range(count), 2):
            _plane(
                ax[second - 1][first],
                [names[first], names[second]],
                [own[first], own[second]],
                shadows.on([first, second]),
                style,
            )
            if first < second - 1:
                ax[first][second - 1].set_axis_off()
    else:
        (_line, _plane, _space)[count - 1](ax, names, own, shadows.on(range(count)), style)
    return ax


def render(axes: Mapping[str, Axis], pixels: Pixels, kind: str, dpi: int) -> bytes:
    """The picture as a file's bytes. No window opens, and pyplot's state is not touched."""
    figure, buffer = Figure(layout="constrained"), io.BytesIO()
    draw(axes, pixels, None, {}, figure)
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def _whole(axes: Sequence[Axis]) -> list[range]:
    return [range(axis.count) for axis in axes]


def _note_if_empty(ax: Any, shadow: Shadow) -> None:
    if not len(shadow.firsts):
        getattr(ax, "text2D", ax.text)(0.5, 0.5, "no pixel is on", transform=ax.transAxes, ha="center", color="gray")


def _marks(axes: Sequence[Axis], shadow: Shadow) -> list[np.ndarray]:
    """The coordinates of the pieces that are too small to be noticed."""
    from scipy import ndimage

    groups = groups_for([axis.count for axis in axes], [(0, 4000, 400, 100)[len(axes)]] * len(axes))
    labels, _ = ndimage.label(shadow.raster(_whole(axes), groups), np.ones((3,) * len(axes)))
    small = [
        label
        for label, box in enumerate(ndimage.find_objects(labels), 1)
        if all(
            (side.stop - side.start - 1) * group * _SMALL < axis.count for side, group, axis in zip(box, groups, axes)
        )
    ]
    if not small or len(small) > _MOST_MARKS:
        return [np.zeros(0)] * len(axes)
    owners, middles = labels[tuple((shadow.firsts // groups).T)], shadow.firsts.copy()
    middles[:, -1] += shadow.lengths // 2
    return [np.array(ndimage.mean(axis.center(column), owners, small)) for axis, column in zip(axes, middles.T)]


def _ring(ax: Any, *coordinates: np.ndarray) -> None:
    if len(coordinates[0]):
        ax.plot(*coordinates, "o", color=_MARK, markersize=11, markerfacecolor="none", clip_on=False)


def _line(ax: Any, names: list[str], axes: list[Axis], shadow: Shadow, style: Mapping[str, Any]) -> None:
    (axis,), color = axes, style.get("color", _INK)
    (group,) = groups_for([axis.count], [4000])
    cells = shadow.raster(_whole(axes), [group])
    edges = axis.edge(np.arange(len(cells) + 1) * group)
    if shadow.values is None:
        ends = edges[np.flatnonzero(np.diff(cells, prepend=False, append=False))].reshape(-1, 2)
        ax.broken_barh([(low, high - low) for low, high in ends], (-0.5, 1), color=color, linewidth=1.2)
        (marks,) = _marks(axes, shadow)
        _ring(ax, marks, np.zeros(len(marks)))
        ax.set(ylim=(-1, 1), yticks=[])
    else:
        ax.stairs(cells if shadow.semiring.tropical else np.nan_to_num(cells), edges, baseline=None, color=color)
        ax.set_ylabel(_MEANINGS[shadow.semiring.name])
    ax.set(xlim=(axis.low, axis.high), xlabel=names[0])
    _note_if_empty(ax, shadow)


class _PixelImage(AxesImage):
    """Rasters again for each drawing, so that a thin curve survives any size and shows its pixels when zoomed."""

    def __init__(self, ax: Any, axes: list[Axis], shadow: Shadow, **style: Any) -> None:
        super().__init__(ax, origin="lower", interpolation="nearest", **style)
        self._pixel_axes, self._shadow, self._view = axes, shadow, None
        self.refresh(1)

    def refresh(self, magnification: float) -> None:
        ax: Any = self.axes
        window = []
        for axis, limits in zip(self._pixel_axes, (ax.get_xlim(), ax.get_ylim())):
            first, last = axis.locate(np.clip(sorted(limits), axis.low, axis.high)).tolist()
            window.append(range(first, last + 1))
        groups = groups_for([*map(len, window)], ax.bbox.size * magnification / 1.5)
        if (window, groups) == self._view:
            return
        self._view, image = (window, groups), self._shadow.raster(window, groups)  # type: ignore[assignment]
        self.set_data(
            np.ma.masked_equal(image.T.astype(float), 0) if image.dtype == bool else np.ma.masked_invalid(image.T)
        )
        extent: Any = [
            axis.low + axis.width * (span.start + cells * group)
            for axis, span, group, length in zip(self._pixel_axes, window, groups, image.shape)
            for cells in (0, length)
        ]
        self.set_extent(extent)

    def draw(self, renderer: Any) -> None:
        self.refresh(renderer.get_image_magnification())
        super().draw(renderer)


def _plane(ax: Any, names: list[str], axes: list[Axis], shadow: Shadow, style: Mapping[str, Any]) -> None:
    across, up = axes
    ax.set(xlim=(across.low, across.high), ylim=(up.low, up.high), xlabel=names[0], ylabel=names[1])
    if across.high - across.low == up.high - up.low:
        ax.set_aspect("equal")
    if shadow.values is None:
        image = _PixelImage(ax, axes, shadow, cmap=ListedColormap([style.get("color", _INK)]), clim=(0, 1))
        _ring(ax, *_marks(axes, shadow))
    else:
        positive = shadow.values[shadow.values > 0]
        low, high = np.quantile(positive, (0.002, 1)) if len(positive) else (1, 1)
        norm = LogNorm(low, high, clip=True) if high > 300 * low else None
        shadow = shadow._replace(values=np.maximum(shadow.values, low)) if norm else shadow
        image = _PixelImage(
            ax, axes, shadow, cmap=style.get("cmap", "viridis_r" if shadow.semiring.tropical else "viridis"), norm=norm
        )
        if len(shadow.firsts):
            ax.figure.colorbar(image, ax=ax, label=_MEANINGS[shadow.semiring.name], shrink=0.8)
    image.set_clip_path(ax.patch)
    ax.add_image(image)
    _note_if_empty(ax, shadow)


def _space(ax: Any, names: list[str], axes: list[Axis], shadow: Shadow, style: Mapping[str, Any]) -> None:
    from scipy import ndimage

    if ax.name != "3d":
        raise InputError(
            "Three variables need 3-D axes, from add_subplot(projection='3d'), or a 2 x 2 array of axes for pairs."
        )
    groups = groups_for([axis.count for axis in axes], [96] * 3)
    solid = shadow.raster(_whole(axes), groups)
    cells = np.argwhere(solid & ~ndimage.binary_erosion(solid)) * groups
    points = [
        0.5 * axis.edge(first) + 0.5 * axis.edge(first + group) for axis, first, group in zip(axes, cells.T, groups)
    ]
    colors = {"color": style["color"]} if "color" in style else {"c": points[2], "cmap": style.get("cmap", "viridis")}
    if len(cells):
        ax.scatter(*points, s=(260 / max(solid.shape)) ** 2, linewidths=0, depthshade=False, rasterized=True, **colors)
    _ring(ax, *_marks(axes, shadow))
    for letter, name, axis in zip("xyz", names, axes):
        ax.set(**{f"{letter}lim": (axis.low, axis.high), f"{letter}label": name})
    ax.set_box_aspect((1, 1, 1), zoom=0.88)
    _note_if_empty(ax, shadow)

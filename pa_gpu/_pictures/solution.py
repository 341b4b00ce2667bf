"""Draws a solution with Matplotlib, in the variables' own units."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm, to_rgba
from scipy import ndimage

from .._errors import InputError, counted
from .._pixel_sets.semirings import BOOL
from .._problem.axis import Axis
from .._regions.lattice import joined, no_mesh, values_at
from .._regions.outline import pixel_outline
from .._results.bitset_pixels import without
from .._results.record import Result, label_of, undecided_advice
from .._results.sets import project
from . import frame
from .frame import UNDECIDED, Layer, Span
from .image import PixelImage
from .outlines import draw_lines, draw_outline
from .raster import Shadow, Shadows, groups_for
from .specks import ring, specks
from .style import COMMON, DPI_OF_FILES, OF_OUTLINES, Style

if TYPE_CHECKING:
    from .._regions.smooth import Shape

_MEANINGS = {
    "count": "latent cells",
    "real": "latent volume",
    "min-plus": "least summed residual",
    "min-max": "least worst residual",
}


class _View(NamedTuple):
    """A solution as it is seen along some of its axes."""

    spans: list[Span]
    axes: list[Axis]
    shadow: Shadow
    proven: Shadow | None  # given if the undecided pixels are to be shown apart
    result: Result  # on all its axes

    @property
    def own(self) -> Result:
        return project(self.result, [span.name for span in self.spans])


def spans_of(axes: Mapping[str, Axis]) -> list[Span]:
    return [Span(name, axis.low, axis.high, axis.log) for name, axis in axes.items()]


def caption_of(result: Result) -> str:
    """How many pixels are proven, and whatever else a reader must know to trust the picture."""
    _, pixels, record = result
    sentences = []
    if not record.complete:
        sentences.append(f"Stopped early{', on a coarser grid' * result.is_coarse}.")
    if record.proofs and pixels.count:
        proven = record.proofs.pixels.count
        sentences.append(
            f"{counted(pixels.count, 'pixel')}, {'all' if proven == pixels.count else f'{proven:,}'} proven."
        )
    return " ".join([*sentences, undecided_advice(pixels, record)]).strip()


def is_blurred(result: Result) -> bool:
    """Whether the search ran out of work with many pixels undecided."""
    _, pixels, record = result
    return bool(record.proofs and not record.proofs.exhausted and undecided_advice(pixels, record))


def render(result: Result, kind: str, style: Style) -> bytes:
    return frame.render(lambda figure: draw(result, None, style, figure), kind, style.dpi or DPI_OF_FILES, **style.file)


def draw(result: Result, ax: Any, style: Style, figure: Any = None) -> Any:
    count, is_bool = len(result.axes), result.pixels.semiring is BOOL
    pairs = count > 3 or (count == 3 and (not is_bool or isinstance(ax, np.ndarray)))
    if style.smooth:
        from .._regions.smooth import require_plain_pixels

        require_plain_pixels(result)
    ax = frame.new_axes(figure, count, pairs, is_bool) if ax is None else ax
    if pairs and np.shape(ax) != (count - 1,) * 2:
        raise InputError(
            f"{count} variables are drawn in pairs, so ax must be a {count - 1} x {count - 1} array of axes."
        )
    whole = np.ravel(ax)[0].figure.figure
    if style.dpi:
        whole.set_dpi(style.dpi)
    if style.figsize is not None:
        whole.set_size_inches(style.figsize)
    if not count:
        return _verdict(ax, result)
    if not pairs and (earlier := frame.layers_on(ax)):
        names = [span.name for span in earlier[0].spans]
        result = project(result, names) if sorted(names) == sorted(result.axes) else result

    axes, pixels, record = result
    # A combination may prove few pixels and still have a true boundary.
    is_doubtful = is_blurred(result) and not (style.smooth and record.combined)
    apart = is_doubtful if style.undecided is None else style.undecided
    if apart and not record.proofs:
        raise InputError("No proof was tried for this solution, so every pixel is undecided. Solve with sharpen=True.")
    shadows, proven = Shadows(pixels), Shadows(record.proofs.pixels) if apart and record.proofs else None
    spans, own = spans_of(axes), list(axes.values())
    label = ("proven" if apart else label_of(record)) if style.label is None else style.label
    caption = caption_of(result) if style.caption else ""

    def show(panel: Any, columns: Sequence[int]) -> None:
        seen = [spans[column] for column in columns], [own[column] for column in columns]
        view, color = (
            _View(*seen, shadows.on(columns), proven.on(columns) if proven else None, result),
            frame.color_for(panel, style.color),
        )
        frame.set_up(panel, view.spans)
        entry = (_line, _plane, _space)[len(columns) - 1](panel, view, color, style)
        if not pixels.count and not frame.layers_on(panel):
            write = getattr(panel, "text2D", panel.text)
            write(0.5, 0.5, "no pixel is on", transform=panel.transAxes, ha="center", color="gray")
        frame.add_layer(panel, Layer(view.spans, label, caption, _ink(view)), color, **entry)
        if apart and "undecided" not in panel.get_legend_handles_labels()[1]:
            frame.add_entry(panel, "undecided", UNDECIDED)

    legend = apart or style.label is not None
    if not pairs:
        show(ax, range(count))
        frame.annotate(ax, legend)
        return ax
    for first, second in combinations(range(count), 2):
        show(panel := ax[second - 1][first], [first, second])
        _as_panel(panel, is_left=first == 0, is_bottom=second == count - 1)
        if first < second - 1:
            ax[first][second - 1].set_axis_off()
    frame.annotate(ax[0][0], legend, beside=ax[0][-1])
    return ax


def _sketch(view: _View, cells: int) -> np.ndarray:
    counts = [axis.count for axis in view.axes]
    return view.shadow._replace(values=None).raster([*map(range, counts)], groups_for(counts, (cells, cells)))


def _ink(view: _View) -> np.ndarray:
    if len(view.axes) != 2:
        return np.zeros(frame.INK_GRID)
    solid = _sketch(view, 50)
    return frame.ink_at((np.argwhere(solid) + 0.5) / solid.shape)


def _as_panel(ax: Any, is_left: bool, is_bottom: bool) -> None:
    """A row shares its upright axis and a column its level one, so only the outer panels show labels."""
    ax.set_aspect("auto")
    ax.tick_params(which="both", labelleft=is_left, labelbottom=is_bottom, labelsize="small")
    ax.tick_params(axis="x", which="both", labelrotation=45)
    for axis, is_outer in ((ax.xaxis, is_bottom), (ax.yaxis, is_left)):
        axis.label.set_visible(is_outer)
        axis.offsetText.set_visible(is_outer)


def _verdict(ax: Any, result: Result) -> Any:
    _, pixels, record = result
    value = pixels.to_array().item()
    text = "A solution may exist" if value else "There is no solution"
    if pixels.semiring is not BOOL:
        text = f"{_MEANINGS[pixels.semiring.name]}: {value:g}"
    elif record.proofs and record.proofs.pixels.count:
        text = "A solution exists"
    ax.text(0.5, 0.5, text, ha="center")
    ax.set_axis_off()
    return ax


def _coats(view: _View, color: Any) -> list[tuple[Shadow, Any]]:
    """What to paint, from the bottom up."""
    return [(view.shadow, color)] if view.proven is None else [(view.shadow, UNDECIDED), (view.proven, color)]


def _smooth_coats(view: _View, color: Any) -> list[tuple["Shape", Any]]:
    """The same as shapes. Undecided pixels have no true boundary, so they are outlined as they are."""
    from .._regions.smooth import FOR_FIGURES, Shape, smooth_shape

    result, detail = view.own, FOR_FIGURES[len(view.axes)]
    if view.proven is None or not (proofs := result.record.proofs):
        return [(smooth_shape(result, detail), color)]
    shape = smooth_shape(result._replace(pixels=proofs.pixels), detail)
    undecided = pixel_outline(without(result.pixels, proofs.pixels), detail.cells)
    return [(Shape(undecided, no_mesh(len(view.axes)), []), UNDECIDED), (shape, color)]


def _line(ax: Any, view: _View, color: Any, style: Style) -> dict[str, Any]:
    """This and the next two return the keywords for the layer's entry in the legend."""
    (axis,), shadow = view.axes, view.shadow
    (group,) = groups_for([axis.count], [4000])
    edges = axis.edge(np.arange(-(-axis.count // group) + 1) * group)
    if shadow.values is not None:
        cells = shadow.raster([range(axis.count)], [group])
        heights = cells if shadow.semiring.tropical else np.nan_to_num(cells)
        ax.stairs(heights, edges, baseline=None, **{"edgecolor": color, **style.look})
        ax.set_ylabel(_MEANINGS[shadow.semiring.name])
        return {}
    if style.smooth:
        coats = [(values_at(view.axes, shape.boundary.vertices), paint) for shape, paint in _smooth_coats(view, color)]
    else:
        rasters = [(coat.raster([range(axis.count)], [group]), paint) for coat, paint in _coats(view, color)]
        coats = [(edges[np.flatnonzero(np.diff(on, prepend=False, append=False))], paint) for on, paint in rasters]
    # Each solution has a row of its own, below the earlier ones.
    row = -1.25 * len(frame.layers_on(ax))
    for ends, paint in coats:
        look = {"facecolor": paint, "edgecolor": paint, "linewidth": 1.2, **style.look}
        ax.broken_barh([(low, high - low) for low, high in ends.reshape(-1, 2)], (row - 0.5, 1), **look)
    ring(ax, np.pad(specks(view.axes, shadow), ((0, 0), (0, 1)), constant_values=row))
    ax.set(ylim=(row - 1, 1), yticks=[])
    return {}


def _plane(ax: Any, view: _View, color: Any, style: Style) -> dict[str, Any]:
    if view.shadow.values is not None:
        _heat_map(ax, view, style)
        return {}
    fill = style.look.get("facecolor", color)
    entry = {"facecolor": fill, "edgecolor": color, **style.chosen("alpha", "edgecolor", "hatch")}
    if style.smooth:
        for shape, paint in _smooth_coats(view, color):
            draw_outline(ax, view.axes, shape.boundary, paint, style)
            draw_lines(ax, [values_at(view.axes, line) for line in shape.lines], paint, style)
        entry["facecolor"] = style.look.get("facecolor", to_rgba(color, frame.TRANSLUCENT))
        if shape.lines and not len(shape.boundary.pieces):
            entry = {"marker": "_", "facecolor": color, **style.chosen("alpha", "linewidth")}
    else:
        # A curve hides little, and would be hard to see if it were translucent.
        is_region = ndimage.binary_erosion(_sketch(view, 150), np.ones((3, 3))).sum() > 3
        for coat, paint in _coats(view, fill):
            image: Any = PixelImage.in_color(ax, view.axes, coat, paint, **style.chosen(*COMMON))
            image.pa_gpu_fades = is_region
        if style.chosen(*OF_OUTLINES):
            from .._regions.smooth import FOR_FIGURES

            draw_outline(ax, view.axes, pixel_outline(view.own.pixels, FOR_FIGURES[2].cells), color, style, False)
    ring(ax, specks(view.axes, view.shadow))
    return entry


def _heat_map(ax: Any, view: _View, style: Style) -> None:
    shadow = view.shadow
    assert shadow.values is not None
    positive = shadow.values[shadow.values > 0]
    low, high = np.quantile(positive, (0.002, 1)) if len(positive) else (1, 1)
    norm = LogNorm(low, high, clip=True) if high > 300 * low else None
    shadow = shadow._replace(values=np.maximum(shadow.values, low)) if norm else shadow
    cmap = ("viridis_r" if shadow.semiring.tropical else "viridis") if style.cmap is None else style.cmap
    image = PixelImage(ax, view.axes, shadow, cmap=cmap, norm=norm, **style.chosen(*COMMON))
    if len(shadow.firsts):
        ax.figure.colorbar(image, ax=ax, label=_MEANINGS[shadow.semiring.name], shrink=0.8)


def _space(ax: Any, view: _View, color: Any, style: Style) -> dict[str, Any]:
    from .space import draw_mesh, draw_solid

    fill = style.look.get("facecolor", color)
    if not style.smooth:
        draw_solid(ax, view.spans, view.axes, view.shadow, view.proven, fill, style)
    for shape, paint in _smooth_coats(view, fill) if style.smooth else ():
        draw_mesh(ax, view.spans, view.axes, joined([shape.boundary, shape.sheets]), paint, style)
        draw_lines(ax, [frame.placed(ax, view.spans, values_at(view.axes, line)) for line in shape.lines], paint, style)
    ring(ax, frame.placed(ax, view.spans, specks(view.axes, view.shadow)))
    return {"facecolor": fill}

"""Draws a solution with Matplotlib, in the variables' own units."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm

from .._errors import InputError, counted
from .._pixel_sets.semirings import BOOL
from .._problem.axis import Axis
from .._results.record import Result, label_of, undecided_advice
from .._results.sets import project
from . import frame
from .frame import UNDECIDED, Layer, Span
from .image import PixelImage
from .raster import Shadow, Shadows, groups_for
from .specks import ring, specks

_MEANINGS = {
    "count": "latent cells",
    "real": "latent volume",
    "min-plus": "least summed residual",
    "min-max": "least worst residual",
}


class Style(NamedTuple):
    """As `Solution.plot` describes them."""

    color: Any = None
    cmap: Any = None
    label: str | None = None
    undecided: bool | None = None
    caption: bool = True


class _View(NamedTuple):
    """A solution as it is seen along some of its axes."""

    spans: list[Span]
    axes: list[Axis]
    shadow: Shadow
    proven: Shadow | None  # given if the undecided pixels are to be shown apart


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


def render(result: Result, kind: str, dpi: int) -> bytes:
    return frame.render(lambda figure: draw(result, None, Style(), figure), kind, dpi)


def draw(result: Result, ax: Any, style: Style, figure: Any = None) -> Any:
    count, is_bool = len(result.axes), result.pixels.semiring is BOOL
    pairs = count > 3 or (count == 3 and (not is_bool or isinstance(ax, np.ndarray)))
    ax = frame.new_axes(figure, count, pairs, is_bool) if ax is None else ax
    if pairs and np.shape(ax) != (count - 1,) * 2:
        raise InputError(
            f"{count} variables are drawn in pairs, so ax must be a {count - 1} x {count - 1} array of axes."
        )
    if not count:
        return _verdict(ax, result)
    if not pairs and (earlier := frame.layers_on(ax)):
        names = [span.name for span in earlier[0].spans]
        result = project(result, names) if sorted(names) == sorted(result.axes) else result

    axes, pixels, record = result
    apart = is_blurred(result) if style.undecided is None else style.undecided
    if apart and not record.proofs:
        raise InputError("No proof was tried for this solution, so every pixel is undecided. Solve with sharpen=True.")
    shadows, proven = Shadows(pixels), Shadows(record.proofs.pixels) if apart and record.proofs else None
    spans, own = spans_of(axes), list(axes.values())
    label = ("proven" if apart else label_of(record)) if style.label is None else style.label
    caption = caption_of(result) if style.caption else ""

    def show(panel: Any, columns: Sequence[int]) -> None:
        seen = [spans[column] for column in columns], [own[column] for column in columns]
        view, color = (
            _View(*seen, shadows.on(columns), proven.on(columns) if proven else None),
            frame.color_for(panel, style.color),
        )
        frame.set_up(panel, view.spans)
        (_line, _plane, _space)[len(columns) - 1](panel, view, color, style.cmap)
        if not pixels.count and not frame.layers_on(panel):
            write = getattr(panel, "text2D", panel.text)
            write(0.5, 0.5, "no pixel is on", transform=panel.transAxes, ha="center", color="gray")
        frame.add_layer(panel, Layer(view.spans, label, caption, _ink(view)), color)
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


def _ink(view: _View) -> np.ndarray:
    if len(view.axes) != 2:
        return np.zeros(frame.INK_GRID)
    counts = [axis.count for axis in view.axes]
    solid = view.shadow._replace(values=None).raster([*map(range, counts)], groups_for(counts, (50, 50)))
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


def _line(ax: Any, view: _View, color: Any, cmap: Any) -> None:
    (axis,), shadow = view.axes, view.shadow
    (group,) = groups_for([axis.count], [4000])
    edges = axis.edge(np.arange(-(-axis.count // group) + 1) * group)
    if shadow.values is not None:
        cells = shadow.raster([range(axis.count)], [group])
        ax.stairs(cells if shadow.semiring.tropical else np.nan_to_num(cells), edges, baseline=None, color=color)
        ax.set_ylabel(_MEANINGS[shadow.semiring.name])
        return
    # Each solution has a row of its own, below the earlier ones.
    row = -1.25 * len(frame.layers_on(ax))
    for coat, paint in _coats(view, color):
        cells = coat.raster([range(axis.count)], [group])
        ends = edges[np.flatnonzero(np.diff(cells, prepend=False, append=False))].reshape(-1, 2)
        ax.broken_barh([(low, high - low) for low, high in ends], (row - 0.5, 1), color=paint, linewidth=1.2)
    ring(ax, np.pad(specks(view.axes, shadow), ((0, 0), (0, 1)), constant_values=row))
    ax.set(ylim=(row - 1, 1), yticks=[])


def _plane(ax: Any, view: _View, color: Any, cmap: Any) -> None:
    shadow = view.shadow
    if shadow.values is None:
        for coat, paint in _coats(view, color):
            PixelImage.in_color(ax, view.axes, coat, paint)
        ring(ax, specks(view.axes, shadow))
        return
    positive = shadow.values[shadow.values > 0]
    low, high = np.quantile(positive, (0.002, 1)) if len(positive) else (1, 1)
    norm = LogNorm(low, high, clip=True) if high > 300 * low else None
    shadow = shadow._replace(values=np.maximum(shadow.values, low)) if norm else shadow
    cmap = ("viridis_r" if shadow.semiring.tropical else "viridis") if cmap is None else cmap
    image = PixelImage(ax, view.axes, shadow, cmap=cmap, norm=norm)
    if len(shadow.firsts):
        ax.figure.colorbar(image, ax=ax, label=_MEANINGS[shadow.semiring.name], shrink=0.8)


def _space(ax: Any, view: _View, color: Any, cmap: Any) -> None:
    from .space import draw_solid

    draw_solid(ax, *view, color, cmap)
    ring(ax, frame.placed(ax, view.spans, specks(view.axes, view.shadow)))

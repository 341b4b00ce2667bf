"""What all pictures share: the axes' scales, and a colour, a legend entry and a caption for each layer on them."""

import io
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._errors import InputError, shown
from .ticks import use_true_ticks

UNDECIDED, MARK = "#f2a900", "#d1495b"
# The opacity of a region that others must show through.
TRANSLUCENT = 0.55
_COLORS = ("#1f4e9c", "#c8452c", "#2a8c55", "#8250a8", "#1d9bb0", "#8c5a3c", "#d668a8", "#555555")
_LETTERS_AN_INCH = 15
INK_GRID = (2, 5)
# Ranges within this ratio of each other are drawn to scale in three dimensions.
_ALIKE = 4


class Span(NamedTuple):
    """One direction of a picture."""

    name: str
    low: float
    high: float
    log: bool = False


class Layer(NamedTuple):
    """What one call of `plot` has put on the axes."""

    spans: Sequence[Span]
    label: str
    caption: str
    ink: np.ndarray  # how much it draws in each cell of a coarse grid over two axes, from the lower left


class Caption(Annotation):
    """It stands above the axes, and moves below them if they get a title."""

    def __init__(self, text: str, is_inside: bool) -> None:
        style: dict[str, Any] = {"fontsize": "small" if is_inside else "x-small", "color": "#555555", "clip_on": False}
        super().__init__(text, (1, 1), (1, 1), "axes fraction", "offset points", ha="right", **style)
        self._is_inside = is_inside

    def update_positions(self, renderer: Any) -> None:
        ax: Any = self.axes
        is_below = bool(ax.get_title()) and not self._is_inside
        level = ax.xaxis.label if is_below and ax.name != "3d" else "axes fraction"
        self.xycoords, self.xy = ("axes fraction", level), (1, 0 if is_below else 1)
        # On logarithmic axes, Matplotlib's layout passes over a text whose offsets are not positive.
        self.set(va="top" if is_below or self._is_inside else "bottom", position=(0.1, 0.1 if is_below else 4))
        super().update_positions(renderer)


def render(draw: Callable[[Figure], object], kind: str, dpi: float, **options: Any) -> bytes:
    """The picture as a file's bytes. No window opens, and pyplot's state is not touched."""
    figure, buffer = Figure(layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(buffer, format=kind, dpi=dpi, **options)
    return buffer.getvalue()


def new_axes(figure: Any, count: int, pairs: bool = False, flat: bool = True) -> Any:
    """Axes for so many variables, on the figure or else on a new one of pyplot's."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(layout="constrained")
    if pairs:
        figure.set_size_inches((min(2.8 * (count - 1), 8 + 0.8 * count),) * 2)
        return figure.subplots(count - 1, count - 1)
    figure.set_size_inches((6.4, 2.2) if count < 2 and flat else (6.4, 5.6))
    return figure.add_subplot(projection="3d" if count == 3 else None)


def layers_on(ax: Any) -> list[Layer]:
    """They are kept on their legend entries, so clearing the axes forgets them."""
    return [artist.pa_gpu_layer for artist in ax.collections if hasattr(artist, "pa_gpu_layer")]


def color_for(ax: Any, color: Any) -> Any:
    if color is not None and not is_color_like(color):
        raise InputError(f"color must be one of Matplotlib's, such as 'teal' or '#1f4e9c', not {shown(color)}.")
    return _COLORS[len(layers_on(ax)) % len(_COLORS)] if color is None else color


def set_up(ax: Any, spans: Sequence[Span]) -> None:
    """Limits, scales and labels. Those of an earlier layer stand."""
    if (ax.name == "3d") != (len(spans) == 3):
        raise InputError(
            "Three variables need 3-D axes, from add_subplot(projection='3d'), or a 2 x 2 array of axes for pairs."
            if len(spans) == 3
            else "3-D axes need three variables. Pass plain axes."
        )
    if layers_on(ax):
        return
    for letter, span in zip("xyz", spans):
        axis, limits = getattr(ax, f"{letter}axis"), (span.low, span.high)
        if span.log and len(spans) == 3:
            # Matplotlib's 3-D axes are linear, so they are given the logarithms.
            limits = tuple(np.log10(limits))
            axis.set_major_locator(MaxNLocator(5, integer=True))
            axis.set_major_formatter(FuncFormatter(lambda power, _: f"{10**power:.6g}"))
        else:
            if span.log:
                ax.set(**{f"{letter}scale": "log"})
            use_true_ticks(axis, *limits)
        ax.set(**{f"{letter}lim": limits, f"{letter}label": span.name})
    lengths = np.array([span.high / 2 - span.low / 2 for span in spans])
    is_linear = not any(span.log for span in spans)
    if len(spans) == 3:
        to_scale = is_linear and lengths.max() / _ALIKE <= lengths.min()
        ax.locator_params(nbins=5)
        ax.set_box_aspect(lengths / lengths.max() if to_scale else (1, 1, 1), zoom=0.88)
    elif len(spans) == 2 and is_linear and abs(lengths[0] - lengths[1]) <= 1e-9 * lengths[0]:
        ax.set_aspect("equal")


def placed(ax: Any, spans: Sequence[Span], points: np.ndarray) -> np.ndarray:
    """Points, along the last dimension of an array, in the coordinates that the axes take."""
    if ax.name != "3d":
        return points
    logs = [span.log for span in next((layer.spans for layer in layers_on(ax)), spans)]
    result = np.array(points, float)
    result[..., logs] = np.log10(np.maximum(result[..., logs], 1e-300))
    return result


def add_entry(ax: Any, label: str, color: Any, marker: str = "s", **look: Any) -> Any:
    return ax.scatter([], [], marker=marker, label=label, **(look or {"color": color}))


def add_layer(ax: Any, layer: Layer, color: Any, marker: str = "s", is_listed: bool = True, **look: Any) -> None:
    """A layer that is not listed has made its own entries in the legend."""
    add_entry(ax, layer.label if is_listed else "_unlisted", color, marker, **look).pa_gpu_layer = layer
    if len(layers_on(ax)) > 1:
        for image in ax.images:
            if getattr(image, "pa_gpu_fades", False) and image.get_alpha() is None:
                image.set_alpha(TRANSLUCENT)


def annotate(ax: Any, legend: bool, beside: Any = None) -> None:
    """Writes the captions, and a legend if it is asked for or there are several layers. `beside` is spare axes."""
    layers, width = layers_on(ax), max(int(_LETTERS_AN_INCH * ax.bbox.width / ax.figure.dpi), 20)
    captions = [f"{one.label}: " * (len(layers) > 1) + one.caption for one in layers if one.caption]
    text = "\n".join(textwrap.fill(caption, width) for caption in captions)
    for old in [one for one in (beside or ax).texts if isinstance(one, Caption)]:
        old.remove()
    if text:
        (beside or ax).add_artist(Caption(text, is_inside=beside is not None))
    if legend or len(layers) > 1:
        handles, labels = ax.get_legend_handles_labels()
        place = _place_for_legend(layers) if beside is None else {"loc": "center right"}
        (beside or ax).legend(handles, labels, fontsize="small", **place)


def _place_for_legend(layers: list[Layer]) -> dict[str, Any]:
    """The emptiest corner. Matplotlib's own choice takes no account of images."""
    if len(layers[0].spans) == 1:
        return {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    ink = sum(layer.ink for layer in layers) + np.zeros(INK_GRID)
    corners = {"upper left": ink[0, -1], "upper right": ink[-1, -1], "lower right": ink[-1, 0], "lower left": ink[0, 0]}
    return {"loc": min(corners, key=corners.__getitem__)}


def ink_at(shares: np.ndarray) -> np.ndarray:
    """A layer's `ink`, from points that are given as shares of its ranges."""
    if shares.shape[1] != 2:
        return np.zeros(INK_GRID)
    return np.asarray(np.histogramdd(shares, INK_GRID, [(0, 1)] * 2)[0] / max(len(shares), 1))

"""Draws roots as markers and curves as lines. Both stay vectors in SVG and PDF."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.patches import Rectangle

from .._errors import InputError
from . import frame
from .frame import MARK, UNDECIDED, Layer, Span

_MOST_BOXES = 2000
# The legend's word for each verdict on a steady state, and how its dot is filled.
_STATES = {True: ("stable", "full"), False: ("unstable", "full"), None: ("stability undecided", "left")}
_BIFURCATIONS = {"fold": ("fold", "o"), "hopf": ("Hopf point", "D"), "branch": ("branch point", "s")}


class Marks(NamedTuple):
    """What makes branches a bifurcation diagram: each point's stability, and the special points' kinds and places."""

    stable: Sequence[np.ndarray]
    kinds: Sequence[str]
    points: np.ndarray


def names_on(ax: Any) -> list[str]:
    """The variables of the picture that the axes already show, if any."""
    return [span.name for layer in (frame.layers_on(ax)[:1] if ax is not None else ()) for span in layer.spans]


def _start(ax: Any, figure: Any, spans: Sequence[Span]) -> Any:
    if not 1 <= len(spans) <= 3:
        raise InputError(f"One, two or three variables can be drawn, not {len(spans)}. Name them, as variables=[...].")
    ax = frame.new_axes(figure, len(spans)) if ax is None else ax
    frame.set_up(ax, spans)
    if len(spans) == 1 and not frame.layers_on(ax):
        ax.set(ylim=(-1, 1), yticks=[])
    return ax


def _columns(ax: Any, spans: Sequence[Span], points: np.ndarray) -> np.ndarray:
    return frame.placed(ax, spans, points if len(spans) > 1 else np.pad(points, ((0, 0), (0, 1)))).T


def _ink(spans: Sequence[Span], points: np.ndarray) -> np.ndarray:
    scaled = np.vstack([[span.low for span in spans], [span.high for span in spans], points]) / 2
    logs = [span.log for span in spans]
    scaled[:, logs] = np.log(scaled[:, logs])
    return frame.ink_at((scaled[2:] - scaled[0]) / (scaled[1] - scaled[0]))


def draw_curves(
    spans: Sequence[Span],
    branches: Sequence[np.ndarray],
    complete: bool,
    ax: Any,
    color: Any,
    label: str | None,
    figure: Any = None,
    marks: Marks | None = None,
) -> Any:
    every = np.concatenate([np.zeros((0, len(spans))), *branches])
    spans = [_finite(span, every[:, column]) if marks else span for column, span in enumerate(spans)]
    ax = _start(ax, figure, spans)
    color = frame.color_for(ax, color)
    if marks:
        mark_branches(ax, spans, branches, marks, color, label)
    for branch in () if marks else branches:
        is_point = not np.ptp(branch, axis=0).any()
        ax.plot(*_columns(ax, spans, branch), color=color, linewidth=1.5, marker="o" * is_point, markersize=4)
    layer = Layer(spans, label or "curves", "" if complete else "Parts may be missing.", _ink(spans, every))
    frame.add_layer(ax, layer, color, "_", is_listed=not marks)
    frame.annotate(ax, label is not None or bool(marks and branches))
    return ax


def mark_branches(
    ax: Any, spans: Sequence[Span], branches: Sequence[np.ndarray], marks: Marks, color: Any, label: str | None = None
) -> list[Any]:
    """Returns the lines that it adds. They lie over the frame, since a branch often runs along an axis."""
    lines, words = [], {True: "stable", False: "unstable"}
    for branch, stable in zip(branches, marks.stable):
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(stable)) + 1, len(branch)]):
            # Neighbouring parts meet halfway between their points.
            ends = (branch[[max(start - 1, 0), stop - 1]] + branch[[start, min(stop, len(branch) - 1)]]) / 2
            part, is_stable = np.vstack([ends[0], branch[start:stop], ends[1]]), bool(stable[start])
            style = {"ls": "-" if is_stable else "--", "marker": "o" * (len(branch) == 1), "markersize": 4, "zorder": 3}
            entry = _entry(label, words.pop(is_stable)) if is_stable in words else None
            lines += ax.plot(*_columns(ax, spans, part), color=color, linewidth=1.8, label=entry, **style)
    for kind, (word, marker) in _BIFURCATIONS.items():
        if chosen := [index for index, one in enumerate(marks.kinds) if one == kind]:
            entry = None if word in ax.get_legend_handles_labels()[1] else word
            columns = _columns(ax, spans, marks.points[chosen])
            lines += ax.plot(*columns, marker, color=MARK, mec="white", markersize=8, zorder=4, label=entry)
    return lines


def draw_roots(
    spans: Sequence[Span],
    points: np.ndarray,
    boxes: np.ndarray,
    proven: np.ndarray,
    complete: bool,
    ax: Any,
    color: Any,
    label: str | None,
    figure: Any = None,
    stable: Sequence[bool | None] | None = None,
) -> Any:
    """An unproven box is an amber square, and on two axes its extent is shaded too."""
    spans = [_finite(span, points[:, column]) for column, span in enumerate(spans)]
    ax = _start(ax, figure, spans)
    color = frame.color_for(ax, color)
    if stable is None:
        ax.plot(*_columns(ax, spans, points[proven]), "o", color=color, markeredgecolor="white", markersize=8, zorder=4)
    else:
        mark_states(ax, _columns(ax, spans, points[proven]), np.array(stable, object)[proven], color, label)
    layer = Layer(spans, label or "roots", "" if complete else "Stopped early.", _ink(spans, points))
    frame.add_layer(ax, layer, color, "o", is_listed=stable is None)
    if not proven.all():
        ax.plot(*_columns(ax, spans, points[~proven]), "s", color=UNDECIDED, markeredgecolor="white", zorder=4)
        frame.add_entry(ax, "unproven", UNDECIDED)
    for box in boxes[~proven][:_MOST_BOXES] if len(spans) == 2 else ():
        (left, right), (bottom, top) = (side.clip(span.low, span.high) for side, span in zip(box, spans))
        ax.add_patch(Rectangle((left, bottom), right - left, top - bottom, color=UNDECIDED, alpha=0.3, linewidth=0))
    frame.annotate(ax, label is not None or not proven.all() or bool(stable))
    return ax


def _entry(label: str | None, word: str) -> str:
    return f"{label}: {word}" if label else word


def mark_states(ax: Any, columns: np.ndarray, stable: Any, color: Any, label: str | None = None) -> list[Any]:
    """Returns the lines that it adds."""
    lines = []
    for verdict, (word, fill) in _STATES.items():
        if chosen := [index for index, one in enumerate(stable) if one is verdict]:
            style = {"fillstyle": fill, "mfc": color if verdict is not False else "white", "mfcalt": "white", "ms": 8}
            lines += ax.plot(*columns[:, chosen], "o", color=color, zorder=4, label=_entry(label, word), **style)
    return lines


def _finite(span: Span, values: np.ndarray) -> Span:
    """A range that is unbounded, a single point, or vastly wider than the roots' gives way to one around them."""
    low, high = (values.min(), values.max()) if len(values) else np.clip([0.0, 0.0], span.low, span.high)
    margin = 0.1 * (high - low) + 1e-3 * abs(high) if high > low else max(abs(high), 1)
    if span.low < span.high < np.inf and (span.log or span.high / 2 - span.low / 2 < 1e5 * margin):
        return span
    return Span(span.name, float(low - margin), float(high + margin))

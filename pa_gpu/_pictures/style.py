"""The keywords of `plot` and `save`, checked."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.transforms import BboxBase

from .._errors import InputError, shown, suggestion

DPI_OF_FILES, DPI_OF_NOTEBOOKS = 150, 100
_OWN = ("color", "cmap", "label", "undecided", "caption", "smooth", "dpi", "figsize")
# Matplotlib's keywords for any artist, for an outline, for a line, and for `savefig`.
COMMON = ("alpha", "zorder", "rasterized", "gid", "clip_on", "visible")
OF_OUTLINES = ("linewidth", "linestyle", "edgecolor", "hatch", "antialiased")
_OF_LINES = ("linewidth", "linestyle", "marker", "markersize", "markeredgecolor", "antialiased")
_OF_FILES = ("transparent", "bbox_inches", "pad_inches", "metadata")
_ALIASES = {
    "c": "color",
    "lw": "linewidth",
    "ls": "linestyle",
    "ec": "edgecolor",
    "fc": "facecolor",
    "ms": "markersize",
    "mec": "markeredgecolor",
    "aa": "antialiased",
}
_NOTHING: Mapping[str, Any] = MappingProxyType({})
# Agg draws no more dots than this along a side.
_MOST_DOTS = 2**16


class Style(NamedTuple):
    """As `Solution.plot` describes them. `look` has Matplotlib's keywords for artists, and `file` those of savefig."""

    color: Any = None
    cmap: Any = None
    label: str | None = None
    undecided: bool | None = None
    caption: bool = True
    smooth: bool = False
    dpi: float | None = None
    figsize: tuple[float, float] | None = None
    look: Mapping[str, Any] = _NOTHING
    file: Mapping[str, Any] = _NOTHING

    def chosen(self, *names: str) -> dict[str, Any]:
        """Those of Matplotlib's keywords that were given."""
        return {name: self.look[name] for name in names if name in self.look}


def read_style(function: str, keywords: Mapping[str, Any]) -> Style:
    """`function` is "plot" or "save". A keyword that is None takes its default."""
    of_artists = (*COMMON, "facecolor", *OF_OUTLINES)
    given = _named(function, keywords, (*_OWN, *of_artists, *_OF_FILES * (function == "save")))
    for name, value in given.items():
        _check(name, value, Rectangle((0, 0), 1, 1) if name in of_artists else None)
    own, look, file = (
        {name: given[name] for name in names if name in given} for names in (_OWN, of_artists, _OF_FILES)
    )
    style = Style(**own, look=look, file=file)
    if (style.dpi or 100) * max(style.figsize or [6.4]) >= _MOST_DOTS:
        raise InputError(f"A picture has fewer than {_MOST_DOTS:,} dots along a side. Lower dpi or figsize.")
    return style


def read_line_style(function: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for a picture of roots or curves, under their full names."""
    of_lines = (*COMMON, *_OF_LINES)
    given = _named(function, keywords, ("variables", "color", "label", *of_lines))
    for name, value in given.items():
        _check(name, value, Line2D([], []) if name in of_lines else None)
    return given


def restyle(lines: Iterable[Line2D], look: Mapping[str, Any]) -> None:
    """Lone markers stay unjoined."""
    for line in lines:
        line.set(**{**look, "linestyle": "None"} if line.get_linestyle() == "None" else look)


def _named(function: str, keywords: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    given = {}
    for typed, value in keywords.items():
        if (name := _ALIASES.get(typed, typed)) not in known:
            raise InputError(
                f"{function}() has no option {typed!r}.{suggestion(typed, known)} The options are {', '.join(known)}."
            )
        if value is not None and name in given:
            raise InputError(f"{function}() got {name} twice, once by its short name.")
        if value is not None:
            given[name] = value
    return given


def _is_positive(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and 0 < float(value) < np.inf


def _check(name: str, value: Any, artist: Artist | None) -> None:
    """The value is tried on the artist, if there is one."""
    if name == "smooth" and not isinstance(value, bool | np.bool_):
        raise InputError(f"smooth must be True or False, not {shown(value)}.")
    if name == "dpi" and not (_is_positive(value) and value >= 10):
        raise InputError(f"dpi must be a number of dots an inch, of at least 10, not {shown(value)}.")
    is_pair = isinstance(value, list | tuple | np.ndarray) and len(value) == 2
    if name == "figsize" and not (is_pair and all(map(_is_positive, value))):
        raise InputError(f"figsize must be (width, height) in inches, not {shown(value)}.")
    if name == "bbox_inches" and not (isinstance(value, BboxBase) or str(value) == "tight"):
        raise InputError(f"bbox_inches must be 'tight' or a Bbox, not {shown(value)}.")
    if name in ("zorder", "linewidth", "pad_inches") and not (
        isinstance(value, numbers.Real) and np.isfinite(float(value))
    ):
        raise InputError(f"{name} must be a number, not {shown(value)}.")
    try:
        if name == "cmap":
            colormaps.get_cmap(value)
        elif artist:
            artist.set(**{name: value})
    except (TypeError, ValueError) as error:
        raise InputError(f"Matplotlib does not take {name}={shown(value)}: {str(error)[:200].rstrip('.')}.") from None

"""The picture of roots or curves, with Matplotlib's keywords, on axes or as a file's bytes.

Each function is given `draw`, which takes the axes, the variables, a colour, a label and the figure.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files.output import PICTURE_SUFFIXES


def plotted(draw: Callable[..., Any], ax: Any, keywords: Mapping[str, Any], figure: Any = None) -> Any:
    from .._pictures.style import read_line_style, restyle

    look = read_line_style("plot" if figure is None else "save", keywords)
    earlier = set(getattr(ax, "lines", ()))
    ax = draw(ax, *(look.pop(name, None) for name in ("variables", "color", "label")), figure)
    restyle([line for line in ax.lines if line not in earlier], look)
    return ax


def read_dpi(dpi: float | None) -> float:
    from .._pictures.style import DPI_OF_FILES, read_style

    return read_style("save", {"dpi": dpi}).dpi or DPI_OF_FILES


def picture_for(draw: Callable[..., Any], path: Path, dpi: float | None, keywords: Mapping[str, Any]) -> bytes | None:
    """None if the file is a table, which takes no keywords."""
    if path.suffix.lower() in PICTURE_SUFFIXES:
        return rendered(draw, path.suffix.lower()[1:], read_dpi(dpi), keywords)
    for name in [*keywords, *["dpi"] * (dpi is not None)]:
        raise InputError(
            f"{path}: {name} has no meaning in a {path.suffix} file. It is for {', '.join(PICTURE_SUFFIXES)}."
        )
    return None


def rendered(
    draw: Callable[..., Any],
    kind: str = "png",
    dpi: float | None = None,
    keywords: Mapping[str, Any] | None = None,
) -> bytes:
    from .._pictures.frame import render
    from .._pictures.style import DPI_OF_NOTEBOOKS

    return render(lambda figure: plotted(draw, None, keywords or {}, figure), kind, dpi or DPI_OF_NOTEBOOKS)

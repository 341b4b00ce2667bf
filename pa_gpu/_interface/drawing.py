"""The picture of roots or curves, as a file's bytes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files.output import PICTURE_SUFFIXES

DPI_OF_FILES, DPI_OF_NOTEBOOKS = 150, 100


def read_dpi(dpi: float | None, path: Path) -> float:
    if dpi is None:
        return DPI_OF_FILES
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError(
            f"{path}: dpi has no meaning in a {path.suffix} file. It is for {', '.join(PICTURE_SUFFIXES)}."
        )
    from .._pictures.style import read_style

    read_style("save", {"dpi": dpi})
    return dpi


def rendered(draw: Callable[..., Any], kind: str, dpi: float) -> bytes:
    """`draw` takes the axes, the variables, a colour, a label and the figure."""
    from .._pictures.frame import render

    return render(lambda figure: draw(None, None, None, None, figure), kind, dpi)

"""The smooth shape of a solution, for a figure or a mesh. It carries no guarantee."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._pixel_sets.semirings import BOOL
from .._results.record import Result
from .lattice import Mesh, no_mesh
from .outline import pixel_outline


class Detail(NamedTuple):
    """How many nodes a lattice has along a side, at first and at most."""

    first: int
    most: int


# By the number of axes. Matplotlib draws a solid one triangle at a time, so it gets far fewer than a file does.
FOR_FIGURES = {1: Detail(4000, 4000), 2: Detail(600, 1400), 3: Detail(48, 72)}
FOR_MESHES = Detail(120, 410)


class Shape(NamedTuple):
    """In units of pixels: the closed boundary of what has a volume, then surfaces, and then curves and points."""

    boundary: Mesh
    sheets: Mesh
    lines: list[np.ndarray]


def require_plain_pixels(result: Result) -> None:
    if result.pixels.semiring is not BOOL:
        raise InputError(
            f"smooth=True draws a set's boundary, so it needs semiring 'bool', not {result.pixels.semiring.name!r}."
        )


def smooth_shape(result: Result, detail: Detail, with_lines: bool = True) -> Shape:
    """Without lines, a curve gets a thin tube around it."""
    require_plain_pixels(result)
    return Shape(pixel_outline(result.pixels, detail.most), no_mesh(len(result.axes)), [])

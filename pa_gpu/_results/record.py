"""What a solution remembers besides its pixels."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from .._errors import shorten
from .._problem.axis import Axis
from .._problem.options import Options
from .._problem.problem import Problem
from .pixels import Pixels

_MANY_UNDECIDED = 0.05


class Proofs(NamedTuple):
    """The pixels that are proven to hold a solution. Each has one in some of the boxes, which are on `names`."""

    pixels: Pixels
    names: tuple[str, ...]
    boxes: np.ndarray
    exhausted: bool  # whether the search ran to its end, so that more work would decide nothing


@dataclass(frozen=True)
class Record:
    """How a solution came about."""

    problem: Problem
    options: Options
    guaranteed: bool
    backend: str
    strategy: str
    seconds: float
    level: int | None = None  # the coarser level at which a limit stopped the grids, if one did
    proofs: Proofs | None = None  # None if no proof was tried
    stopped: bool = False  # whether a limit or Ctrl-C stopped the box search
    gridded: bool = True  # whether the grids were run, and so support every pixel that is on
    combined: bool = False  # whether it comes from &, |, - or ~. The problem is then an operand's, and explains nothing
    origin: "Origin | None" = None  # None if it is the solution of its problem, or if nothing is known

    @property
    def complete(self) -> bool:
        return self.level is None and not self.stopped


class Result(NamedTuple):
    """A solution as plain data. The axes are those of the problem's exposed variables, perhaps under other names."""

    axes: dict[str, Axis]
    pixels: Pixels
    record: Record

    @property
    def is_coarse(self) -> bool:
        return self.record.level is not None or any(axis.stride > 1 for axis in self.axes.values())


@dataclass(frozen=True, eq=False)
class Step:
    """A set of points on some axes, as the solution of a problem, as whole pixels, or as made from earlier sets."""

    operation: Literal["solved", "pixels", "and", "or", "minus", "project"]
    axes: tuple[Axis, ...]
    operands: tuple["Step", ...] = ()
    result: Result | None = None  # for "solved", and for a projection that still has a problem of its own
    # Its own, if it is "pixels" or any other projection. For "minus", those that cover the second operand, if any do.
    pixels: Pixels | None = None
    columns: tuple[int, ...] = ()  # the axes that a projection keeps


class Origin(NamedTuple):
    """How a set was made. Each step comes after its operands, and the last is the set itself."""

    steps: tuple[Step, ...]
    is_covered: bool  # whether each point of the set is in a pixel that is on


def label_of(record: Record) -> str:
    """A few words for a legend."""
    if record.combined:
        return "combined solutions"
    return shorten(", ".join(one.text for one in record.problem.relations.values()), 36).replace("$", "")


def undecided_advice(pixels: Pixels, record: Record) -> str:
    """A sentence that names the remedy, if a search has left many pixels undecided."""
    undecided = pixels.count - record.proofs.pixels.count if record.proofs else 0
    # A difference proves no pixel along its cut, and there is no remedy for that.
    is_cut = record.origin is not None and any(step.operation == "minus" for step in record.origin.steps)
    if is_cut or undecided <= _MANY_UNDECIDED * pixels.count + 8:
        return ""
    if record.stopped:
        remedy = "Give it more time or memory, or lower the resolution"
    elif record.proofs and record.proofs.exhausted:
        remedy = "They lie at multiple roots or poles, or touch a solution only with an edge. Try shifting the ranges"
    else:
        remedy = "Pass sharpen=True to search on"
    return f"{undecided:,} pixels are undecided. {remedy}."

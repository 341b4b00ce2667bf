"""Intersections, unions and projections of results, with the proofs that survive them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._pixel_sets import bitset
from .._pixel_sets.cells import Cells, merged
from .._pixel_sets.semirings import BOOL, REAL
from .._problem.axis import Axis
from .bitset_pixels import from_bitset, to_bitset
from .pixels import Pixels, SparsePixels
from .record import Proofs, Record, Result


def _shadow(pixels: Pixels, axes: Sequence[Axis], columns: list[int]) -> Pixels:
    shape, last = tuple(pixels.shape[column] for column in columns), len(pixels.shape) - 1
    if columns == list(range(last + 1)):
        return pixels
    if pixels.semiring is not BOOL:
        rows, values = pixels.cells
        for column in set(range(last + 1)).difference(columns) if pixels.semiring is REAL else ():
            values = values * (axes[column].edge(rows[:, column] + 1) - axes[column].edge(rows[:, column]))
        cells = merged(Cells(np.ascontiguousarray(rows[:, columns]), values), pixels.semiring)
        return SparsePixels(cells, tuple(map(range, shape)), pixels.semiring, ordered=True)
    return from_bitset(bitset.projected(to_bitset(pixels), len(axes), columns), shape)


def project(result: Result, names: Sequence[str]) -> Result:
    """The other axes become latent variables of the same problem, so every proof still holds."""
    axes, pixels, record = result
    columns, own = [list(axes).index(name) for name in names], list(axes.values())
    exposed = tuple((record.problem.exposed or ())[column] for column in columns)
    if proofs := record.proofs:
        order = [*columns, *(column for column in range(len(proofs.names)) if column not in columns)]
        reordered = tuple(proofs.names[column] for column in order)
        proofs = Proofs(_shadow(proofs.pixels, own, columns), reordered, proofs.boxes[:, order], proofs.exhausted)
    record = replace(record, problem=replace(record.problem, exposed=exposed), proofs=proofs)
    return Result({name: axes[name] for name in names}, _shadow(pixels, own, columns), record)


def intersection(first: Result, second: Result) -> Result:
    """Nothing stays proven: the two solutions in a pixel need not be the same point."""
    second = _aligned(first, second, "&")
    pixels = from_bitset(bitset.intersection(to_bitset(first.pixels), to_bitset(second.pixels)), first.pixels.shape)
    return Result(first.axes, pixels, _combined(first.record, second.record, None))


def union(first: Result, second: Result) -> Result:
    second, shape = _aligned(first, second, "|"), first.pixels.shape
    proofs = None
    if known := [one.record.proofs for one in (first, second) if one.record.proofs]:
        proven = from_bitset(bitset.union(*(to_bitset(one.pixels) for one in known)), shape)
        exhausted = len(known) == 2 and all(one.exhausted for one in known)
        proofs = Proofs(proven, first.record.problem.exposed or (), np.zeros((0, len(shape), 2)), exhausted)
    pixels = from_bitset(bitset.union(to_bitset(first.pixels), to_bitset(second.pixels)), shape)
    return Result(first.axes, pixels, _combined(first.record, second.record, proofs))


def _combined(first: Record, second: Record, proofs: Proofs | None) -> Record:
    return replace(
        first,
        guaranteed=first.guaranteed and second.guaranteed,
        seconds=first.seconds + second.seconds,
        stopped=not (first.complete and second.complete),
        proofs=proofs,
        combined=True,
    )


def _aligned(first: Result, second: Result, symbol: str) -> Result:
    """The second result with its axes in the order of the first's."""
    for one in (first, second):
        if one.pixels.semiring is not BOOL:
            raise InputError(
                f"{symbol} takes solutions of semiring 'bool', not {one.pixels.semiring.name!r}. "
                "Combine the values of .to_numpy()."
            )
    _require_same_grid(first.axes, second.axes, symbol)
    return project(second, list(first.axes))


def _require_same_grid(first: Mapping[str, Axis], second: Mapping[str, Axis], symbol: str) -> None:
    def described(axis: Axis) -> str:
        return f"{axis.count:,} {'logarithmic ' * axis.log}pixels on [{axis.low!r}, {axis.high!r}]"

    for name in {**first, **second}:
        if name not in first or name not in second:
            raise InputError(
                f"{symbol} needs equal grids, but only one solution has the axis {name!r}: they are on {tuple(first)} "
                f"and {tuple(second)}. Use .project() or .rename()."
            )
        if first[name] != second[name]:
            raise InputError(
                f"{symbol} needs equal grids, but the axis {name!r} has {described(first[name])} in one solution and "
                f"{described(second[name])} in the other. Solve both on the same range and resolution."
            )

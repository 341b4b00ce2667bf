"""Intersections, unions, differences and projections of results, with the proofs that survive them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._memory import require
from .._pixel_sets import bitset
from .._pixel_sets.cells import Cells, merged
from .._pixel_sets.semirings import BOOL, REAL
from .._problem.axis import Axis
from .bitset_pixels import from_bitset, to_bitset, without
from .pixels import Pixels, SparsePixels
from .record import Origin, Proofs, Record, Result, Step

# The peak memory of operations on bitsets, for each number in them.
_BYTES_AN_ENTRY = 64
# A bound that is known to this many floats counts as the end of its axis.
_ROUNDING = 16


def require_tiles(count: float, axes: int, what: str, remedy: str) -> None:
    require(_BYTES_AN_ENTRY * (axes + 1) * count, what, remedy)


def origin_of(result: Result) -> Origin:
    if result.record.origin:
        return result.record.origin
    return Origin((Step("solved", tuple(result.axes.values()), result=_bare(result)),), result.record.guaranteed)


def certain_window(result: Result) -> np.ndarray:
    """On each axis, the first pixel that is surely within the range, and the one after the last. It may be empty.

    A bound may be known only roughly, as an interval constant is. The axis then reaches beyond the true range.
    """
    problem, window = result.record.problem, bitset.whole_window(result.pixels.shape)[0].copy()
    for ends, name, axis in zip(window, problem.exposed or (), result.axes.values()):
        inner, outer = np.array(problem.variables[name].inner), np.array([axis.low, axis.high])
        pixels = axis.locate(inner.clip(*outer))
        is_rough = (abs(inner - outer) > _ROUNDING * abs(np.spacing(outer))) | (pixels != [0, axis.count - 1])
        ends[:] = np.where(is_rough, pixels + np.array([1, 0]), ends)
    return window


def _bare(result: Result) -> Result:
    """With no more than a step needs."""
    record = result.record
    proofs = record.proofs and record.proofs._replace(boxes=record.proofs.boxes[:0].copy())
    return result._replace(record=replace(record, proofs=proofs, origin=None))


def _after(
    operands: Sequence[Origin], is_covered: bool, operation: Any, axes: Mapping[str, Axis], **more: Any
) -> Origin:
    step = Step(operation, tuple(axes.values()), tuple(one.steps[-1] for one in operands), **more)
    return Origin((*dict.fromkeys(earlier for one in operands for earlier in one.steps), step), is_covered)


def proven_part(result: Result) -> Result:
    axes, whole, record = result
    pixels = record.proofs.pixels if record.proofs else from_bitset(bitset.none(len(axes)), whole.shape)
    is_all = whole.semiring is BOOL and pixels.count == whole.count
    origin = record.origin and record.origin._replace(is_covered=record.origin.is_covered and is_all)
    return Result(axes, pixels, replace(record, guaranteed=record.guaranteed and is_all, origin=origin))


def filled_part(result: Result, inside: Pixels) -> Result:
    """The result on pixels that hold nothing but solutions. From here on, it stands for those pixels alone."""
    axes, whole, record = result
    guaranteed = record.guaranteed and whole.semiring is BOOL and inside.count == whole.count
    proofs = record.proofs and record.proofs._replace(pixels=inside)
    origin = _after([], True, "pixels", axes, pixels=inside)
    return Result(axes, inside, replace(record, guaranteed=guaranteed, proofs=proofs, origin=origin))


def _shadow(pixels: Pixels, axes: Sequence[Axis], columns: list[int]) -> Pixels:
    shape, last = tuple(pixels.shape[column] for column in columns), len(pixels.shape) - 1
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
    if columns == list(range(len(own))):
        return result
    exposed = tuple((record.problem.exposed or ())[column] for column in columns)
    if proofs := record.proofs:
        order = [*columns, *(column for column in range(len(proofs.names)) if column not in columns)]
        reordered = tuple(proofs.names[column] for column in order)
        proofs = Proofs(_shadow(proofs.pixels, own, columns), reordered, proofs.boxes[:, order], proofs.exhausted)
    record = replace(record, problem=replace(record.problem, exposed=exposed), proofs=proofs)
    shadow = Result({name: axes[name] for name in names}, _shadow(pixels, own, columns), record)
    if len(columns) == len(own) and not record.origin:
        return shadow
    before = origin_of(result)
    # With for_all, the latent variables are all parameters, and the axes that are dropped would pass for more of them.
    is_solved = before.steps[-1].result is not None and not record.options.for_all
    more: dict[str, Any] = {"result": _bare(shadow)} if is_solved else {"pixels": shadow.pixels}
    origin = _after([before], before.is_covered, "project", shadow.axes, columns=tuple(columns), **more)
    return shadow._replace(record=replace(record, origin=origin))


def intersection(first: Result, second: Result) -> Result:
    """Nothing stays proven: the two solutions in a pixel need not be the same point."""
    second = _aligned(first, second, "&")
    pixels = from_bitset(bitset.intersection(to_bitset(first.pixels), to_bitset(second.pixels)), first.pixels.shape)
    return Result(first.axes, pixels, _combined(first, second, "and", None))


def union(first: Result, second: Result) -> Result:
    second, shape = _aligned(first, second, "|"), first.pixels.shape
    proofs = None
    if known := [one.record.proofs for one in (first, second) if one.record.proofs]:
        proven = from_bitset(bitset.union(*(to_bitset(one.pixels) for one in known)), shape)
        exhausted = len(known) == 2 and all(one.exhausted for one in known)
        proofs = _proofs(first, proven, exhausted)
    pixels = from_bitset(bitset.union(to_bitset(first.pixels), to_bitset(second.pixels)), shape)
    return Result(first.axes, pixels, _combined(first, second, "or", proofs))


def difference(first: Result, second: Result, inside: Callable[[Result], Pixels]) -> Result:
    """A pixel goes off only if the second fills it. It stays proven only if it holds no point of the second."""
    second = _aligned(first, second, "-")
    if _kinds(first) != _kinds(second):
        raise InputError("- needs equal grids, but an axis takes whole numbers in only one of the solutions.")
    cover, proofs = second.pixels if origin_of(second).is_covered else None, None
    if cover and first.record.proofs:
        proofs = _proofs(first, without(first.record.proofs.pixels, cover), True)
    record = _combined(first, second, "minus", proofs, pixels=cover)
    pixels = without(first.pixels, inside(second))
    origin = record.origin and record.origin._replace(is_covered=origin_of(first).is_covered)
    return Result(first.axes, pixels, replace(record, guaranteed=first.record.guaranteed, origin=origin))


def complement(result: Result, inside: Callable[[Result], Pixels]) -> Result:
    _require_bool(result, "~")
    window = bitset.whole_window(shape := result.pixels.shape)
    require_tiles(
        bitset.rows_in_windows(window) if shape else 1,
        len(shape),
        f"The complement on {math.prod(shape):,} pixels",
        "Lower the resolution, or subtract this solution from a smaller one.",
    )
    every = from_bitset(bitset.of_windows(window), shape)
    certain = certain_window(result)[None]
    sure = (
        every
        if (certain == window).all()
        else from_bitset(bitset.of_windows(certain[(np.diff(certain) > 0).all(axis=(1, 2))]), shape)
    )
    origin, proofs = _after([], True, "pixels", result.axes, pixels=sure), _proofs(result, sure, True)
    record = replace(result.record, guaranteed=True, seconds=0.0, proofs=proofs, origin=origin)
    return difference(Result(result.axes, every, record), result, inside)


def _proofs(result: Result, proven: Pixels, exhausted: bool) -> Proofs:
    return Proofs(proven, result.record.problem.exposed or (), np.zeros((0, len(result.axes), 2)), exhausted)


def _kinds(result: Result) -> list[bool]:
    """Which axes take whole numbers. A pixel is another set of points on those than on others."""
    problem = result.record.problem.as_declared
    return [problem.variables[name].integer for name in problem.exposed or ()]


def _combined(first: Result, second: Result, operation: str, proofs: Proofs | None, **more: Any) -> Record:
    ours, theirs, operands = first.record, second.record, [origin_of(first), origin_of(second)]
    origin = _after(operands, all(one.is_covered for one in operands), operation, first.axes, **more)
    return replace(
        ours,
        guaranteed=ours.guaranteed and theirs.guaranteed,
        seconds=ours.seconds + theirs.seconds,
        stopped=not (ours.complete and theirs.complete),
        proofs=proofs,
        combined=True,
        origin=origin if _kinds(first) == _kinds(second) else None,
    )


def _require_bool(result: Result, symbol: str) -> None:
    if result.pixels.semiring is not BOOL:
        raise InputError(
            f"{symbol} takes solutions of semiring 'bool', not {result.pixels.semiring.name!r}. "
            "Combine the values of .to_numpy()."
        )


def _aligned(first: Result, second: Result, symbol: str) -> Result:
    """The second result with its axes in the order of the first's."""
    for one in (first, second):
        _require_bool(one, symbol)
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

"""Saved solutions: a versioned .npz with no pickles. docs/internals/formats.md describes it."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from .._errors import InputError, LimitError, shorten
from .._memory import require
from .._pixel_sets import bitset
from .._pixel_sets.bits import WORD, Bits, word_shape
from .._pixel_sets.cells import Cells, tidy
from .._pixel_sets.semirings import BOOL, SEMIRINGS, Semiring
from .._problem.axis import Axis
from .._problem.variables import read_name, read_names
from .._results.bitset_pixels import to_bitset
from .._results.pixels import DensePixels, Pixels, SparsePixels
from .._results.record import Origin, Proofs, Record, Result, Step
from .._rounding import rounds_to_nearest
from .._version import __version__
from . import stored_problem as stored
from .problems import as_path
from .stored_problem import expect

FORMAT, VERSION = "pa-gpu solution", 2
_FACTS = ("guaranteed", "backend", "strategy", "seconds", "level", "stopped", "gridded", "combined")
_OPERANDS = {"solved": 0, "pixels": 0, "project": 1, "and": 2, "or": 2, "minus": 2}


def _pixel_arrays(pixels: Pixels, prefix: str) -> dict[str, Any]:
    compact = pixels.compact()
    if isinstance(compact, SparsePixels):
        arrays = {"cells": stored.cells_to_array(compact.cells.rows), "values": compact.cells.values}
    else:
        arrays = {"bits": compact.grid.words} if isinstance(compact.grid, Bits) else {"values": compact.grid}
    return {prefix + name: array for name, array in arrays.items() if array is not None}


def write_archive(axes: Mapping[str, Axis], pixels: Pixels, record: Record, file: BinaryIO) -> None:
    header, arrays = _stored(axes, pixels, record)
    if record.origin:
        numbers = {step: number for number, step in enumerate(record.origin.steps)}
        header["origin"] = {"covered": record.origin.is_covered, "steps": []}
        for step, number in numbers.items():
            entry, own = _stored_step(step, numbers)
            header["origin"]["steps"].append(entry)
            arrays |= {f"step_{number}_{name}": array for name, array in own.items()}
    text = np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8)
    np.savez_compressed(file, format=np.array(FORMAT), version=np.array(VERSION), header=text, **arrays)


def _stored(axes: Mapping[str, Axis], pixels: Pixels, record: Record) -> tuple[dict[str, Any], dict[str, Any]]:
    """A header and its arrays."""
    arrays, proofs = _pixel_arrays(pixels, ""), record.proofs
    if proofs:
        arrays |= {**_pixel_arrays(proofs.pixels, "proven_"), "proof_boxes": proofs.boxes}
    header = {
        "written_by": f"pa-gpu {__version__}",
        "axes": [[name, *stored.axis_to_json(axis)] for name, axis in axes.items()],
        **{name: getattr(record, name) for name in _FACTS},
        "semiring": pixels.semiring.name,
        "proofs": proofs and {"variables": proofs.names, "exhausted": proofs.exhausted},
        "problem": stored.problem_to_json(record.problem, arrays),
        "options": stored.options_to_json(record.problem, record.options),
    }
    return header, arrays


def _stored_step(step: Step, numbers: Mapping[Step, int]) -> tuple[dict[str, Any], dict[str, Any]]:
    header, arrays = _stored(*step.result) if step.result else (None, {})
    entry = {
        "operation": step.operation,
        "axes": [*map(stored.axis_to_json, step.axes)],
        "operands": [numbers[one] for one in step.operands],
        "columns": step.columns,
        "solution": header,
        "pixels": step.pixels is not None,
    }
    return entry, _pixel_arrays(step.pixels, "") if step.pixels else arrays


@rounds_to_nearest
def read_archive(path: object) -> tuple[dict[str, Axis], Pixels, Record]:
    source = as_path(path)
    try:
        file = source.open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"{source}: cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            require(
                3 * sum(member.file_size for member in archive.infolist()), f"Loading {source}", "Use a larger machine."
            )

            def array(name: str) -> np.ndarray:
                expect(f"{name}.npy" in archive.namelist(), f"it has no {name!r}")
                with archive.open(f"{name}.npy") as member:
                    value = np.lib.format.read_array(member, allow_pickle=False)
                    # The checksum is tested only when the end is reached.
                    expect(not member.read(1), f"its {name!r} is too long")
                    return value

            expect(array("format").item() == FORMAT, "it is of another format")
            if (version := int(array("version").item())) <= VERSION:
                expect(version >= 1, f"there is no version {version}")
                return _read_whole(array, {*archive.namelist()})
    except LimitError:
        raise
    except Exception as error:
        # Damage can surface in zipfile, zlib, NumPy or JSON, as nearly any exception.
        raise InputError(f"{source} is damaged, or is not a saved solution: {shorten(str(error), 200)}.") from error
    raise InputError(
        f"{source} is from a newer pa-gpu: its format version is {version}, and this one reads {VERSION}. Upgrade."
    )


def _read_whole(array: Any, members: set[str]) -> Result:
    header = json.loads(array("header").tobytes())
    result = _read(header, array, members)
    if not (origin := header.get("origin")):
        return result
    steps: list[Step] = []
    for number, entry in enumerate(origin["steps"]):
        prefix = f"step_{number}_"
        own = {name.removeprefix(prefix) for name in members if name.startswith(prefix)}
        steps.append(_read_step(entry, steps, lambda name, prefix=prefix: array(prefix + name), own))
    expect(steps[-1].axes == tuple(result.axes.values()), "its last step has other axes")
    return result._replace(record=replace(result.record, origin=Origin(tuple(steps), origin["covered"] is True)))


def _read_step(entry: Any, earlier: list[Step], array: Any, members: set[str]) -> Step:
    operation, axes = entry["operation"], tuple(map(stored.axis_from_json, entry["axes"]))
    expect(_OPERANDS.get(operation) == len(entry["operands"]), "a step is of no known kind")
    expect(all(0 <= number < len(earlier) for number in entry["operands"]), "a step refers to no earlier one")
    operands, columns = tuple(earlier[number] for number in entry["operands"]), tuple(map(int, entry["columns"]))
    result = entry["solution"] and _read(entry["solution"], array, members)
    pixels = _read_pixels(array, members, "", tuple(axis.count for axis in axes), BOOL) if entry["pixels"] else None
    given = [tuple(one.axes[column] for column in columns) if operation == "project" else one.axes for one in operands]
    expect({axes, *given, tuple(result.axes.values()) if result else axes} == {axes}, "a step's axes do not agree")
    expect(operands or (result if operation == "solved" else pixels), "a step is empty")
    return Step(operation, axes, operands, result, pixels, columns)


def _read(header: Any, array: Any, members: set[str]) -> Result:
    """Version 1 lacks only the fields about proofs."""
    axes = {read_name(name, "variable"): stored.axis_from_json(fields) for name, *fields in header["axes"]}
    problem, options = stored.problem_from_json(header["problem"], array), stored.options_from_json(header["options"])
    expect(len(axes) == len(problem.exposed or ()), "its axes are not its exposed variables")
    shape = tuple(axis.count for axis in axes.values())
    pixels = _read_pixels(array, members, "", shape, SEMIRINGS[header.get("semiring", options.semiring)])
    proofs = None
    if about := header.get("proofs"):
        names, boxes = read_names(about["variables"], problem.variables, "a proof"), array("proof_boxes")
        expect(names[: len(axes)] == problem.exposed, "its proofs are of other variables")
        expect(boxes.dtype == float and boxes.shape[1:] == (len(names), 2), "its proofs have the wrong form")
        expect((boxes[..., 0] <= boxes[..., 1]).all(), "a proof is an empty box")
        proofs = Proofs(_read_pixels(array, members, "proven_", shape, BOOL), names, boxes, about["exhausted"] is True)
        expect(not len(bitset.difference(to_bitset(proofs.pixels), to_bitset(pixels))), "a proven pixel is off")
    facts = (header["guaranteed"] is True, str(header["backend"]), str(header["strategy"]), float(header["seconds"]))
    level = None if header["level"] is None else int(header["level"])
    stopped, gridded = header.get("stopped") is True, header.get("gridded") is not False or not proofs
    combined = header.get("combined") is True
    return Result(axes, pixels, Record(problem, options, *facts, level, proofs, stopped, gridded, combined))


def _read_pixels(array: Any, members: set[str], prefix: str, shape: tuple[int, ...], semiring: Semiring) -> Pixels:
    spans = tuple(map(range, shape))

    def values(wanted: tuple[int, ...]) -> np.ndarray:
        found = array(f"{prefix}values")
        expect(found.shape == wanted and found.dtype == semiring.dtype, "its values have the wrong form")
        return found

    if f"{prefix}cells.npy" in members:
        rows = stored.cells_from_array(array(f"{prefix}cells"), shape)
        cells = tidy(Cells(rows, None if semiring is BOOL else values((len(rows),))), semiring)
        return SparsePixels(cells, spans, semiring, ordered=True)
    if semiring is not BOOL:
        return DensePixels(values(shape), None, spans, semiring)
    bits, used = np.ascontiguousarray(array(f"{prefix}bits")), (shape or (1,))[-1] % 64
    expect(bits.dtype == WORD and bits.shape == word_shape(shape), "its bits have the wrong form")
    expect(not used or not (bits[..., -1] >> np.uint64(used)).any(), "a pixel lies outside the grid")
    return DensePixels(Bits(bits, shape), None, spans, semiring)

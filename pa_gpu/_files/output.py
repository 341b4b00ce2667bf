"""Writes a solution in the format that the path's suffix names."""

from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

from .._errors import InputError
from .._problem.axis import Axis
from .._results.pixels import Pixels
from .._results.record import Record
from .atomic import check_target, replacing
from .problems import as_path

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
SUFFIXES = (".npz", ".csv", *PICTURE_SUFFIXES)
_ROWS_AT_ONCE = 2**15


def check_output(path: Path, suffixes: tuple[str, ...] = SUFFIXES) -> str:
    """The path's suffix, if a file of that kind can be written there."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        kind = f"{suffix} files" if suffix else "a file with no suffix"
        raise InputError(f"{path}: cannot write {kind}. Use one of {', '.join(suffixes)}.")
    check_target(path)
    return suffix


def write_solution(axes: Mapping[str, Axis], pixels: Pixels, record: Record, path: object) -> None:
    target = as_path(path)
    suffix = check_output(target) if target.suffix else ".npz"
    with replacing(target) as file:
        if suffix == ".npz":
            from .archive import write_archive

            write_archive(axes, pixels, record, file)
        elif suffix == ".csv":
            _write_csv(axes, pixels, file)
        else:
            from .._pictures.solution import render

            file.write(render(axes, pixels, suffix[1:], dpi=150))


def _write_csv(axes: Mapping[str, Axis], pixels: Pixels, file: BinaryIO) -> None:
    """Names are letters, digits and underscores, so none needs quoting or reads as a formula."""
    rows, values = pixels.cells
    header = list(axes)
    if values is not None or not axes:
        header.append(next(name for name in ("value" + "_" * n for n in range(len(axes) + 1)) if name not in axes))
    file.write((",".join(header) + "\n").encode())
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = [axis.center(column).tolist() for axis, column in zip(axes.values(), rows[part].T)]
        if len(header) > len(axes):
            columns.append([1] if values is None else values[part].tolist())
        file.write("".join(",".join(map(repr, row)) + "\n" for row in zip(*columns)).encode())

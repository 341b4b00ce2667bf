"""Writes a solution in the format that the path's suffix names."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import InputError, counted
from .._problem.axis import Axis
from .._results.pixels import Pixels
from .._results.record import Result
from .atomic import check_target, replacing
from .problems import as_path
from .tables import unused, write_rows

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
MESH_SUFFIXES = (".stl", ".obj")
SUFFIXES = (".npz", ".csv", *PICTURE_SUFFIXES, *MESH_SUFFIXES)
_ROWS_AT_ONCE = 2**15


def check_output(path: Path, suffixes: tuple[str, ...] = SUFFIXES) -> str:
    """The path's suffix, if a file of that kind can be written there."""
    suffix = path.suffix.lower()
    if suffix not in suffixes:
        kind = f"{suffix} files" if suffix else "a file with no suffix"
        raise InputError(f"{path}: cannot write {kind}. Use one of {', '.join(suffixes)}.")
    check_target(path)
    return suffix


def check_axes(path: Path, count: int) -> None:
    """Whether a solution on so many axes can be written in the path's format."""
    if path.suffix.lower() in MESH_SUFFIXES and count != 3:
        raise InputError(
            f"{path}: a mesh needs three exposed variables, and this has {counted(count, 'axis', 'axes')}."
        )


def write_solution(result: Result, path: object, /, **keywords: Any) -> None:
    """The keywords are those of `Solution.save`."""
    target, (axes, pixels, record) = as_path(path), result
    check_axes(target, len(axes))
    suffix = check_output(target) if target.suffix else ".npz"
    if suffix not in PICTURE_SUFFIXES:
        _refuse_style(target, suffix, keywords)
    with replacing(target) as file:
        if suffix == ".npz":
            from .archive import write_archive

            write_archive(axes, pixels, record, file)
        elif suffix == ".csv":
            _write_csv(axes, pixels, file)
        elif suffix in MESH_SUFFIXES:
            from .meshes import write_mesh

            write_mesh(result, suffix, bool(keywords.get("smooth")), file)
        else:
            from .._pictures.solution import render
            from .._pictures.style import read_style

            file.write(render(result, suffix[1:], read_style("save", keywords)))


def _refuse_style(path: Path, suffix: str, keywords: Mapping[str, Any]) -> None:
    """A file that is not a picture takes no keyword, except that a mesh can be smooth."""
    given = {name: value for name, value in keywords.items() if value is not None and value is not False}
    if suffix in MESH_SUFFIXES and given.get("smooth") is True:
        del given["smooth"]
    if given:
        from .._pictures.style import read_style

        read_style("save", given)
        name = next(iter(given))
        suffixes = PICTURE_SUFFIXES + MESH_SUFFIXES * (name == "smooth")
        raise InputError(f"{path}: {name} has no meaning in a {suffix} file. It is for {', '.join(suffixes)}.")


def _write_csv(axes: Mapping[str, Axis], pixels: Pixels, file: BinaryIO) -> None:
    rows, values = pixels.cells
    header = list(axes)
    if values is not None or not axes:
        header.append(unused("value", header))
    write_rows([header], file)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        columns = [axis.center(column).tolist() for axis, column in zip(axes.values(), rows[part].T)]
        if len(header) > len(axes):
            columns.append([1] if values is None else values[part].tolist())
        write_rows(zip(*columns), file)

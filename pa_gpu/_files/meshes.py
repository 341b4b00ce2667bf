"""Writes the surface of a solution on three axes, as binary STL or as Wavefront OBJ."""

from typing import BinaryIO

import numpy as np

from .._errors import InputError
from .._pixel_sets.cells import keys
from .._regions.lattice import joined, values_at
from .._results.record import Result
from .._results.surface import triangles

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_ROWS_AT_ONCE = 2**15


def write_mesh(result: Result, suffix: str, smooth: bool, file: BinaryIO) -> None:
    vertices, corners = (_smooth_mesh if smooth else _pixel_mesh)(result, suffix)
    if suffix == ".stl":
        _write_stl(vertices[corners], file)
        return
    file.write(f"# pa-gpu: the axes are {', '.join(result.axes)}\n".encode())
    for letter, rows in (("v", vertices), ("f", corners + 1)):
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[start : start + _ROWS_AT_ONCE].tolist()
            file.write("".join(f"{letter} {a!r} {b!r} {c!r}\n" for a, b, c in part).encode())


def _require_apart(name: str, values: np.ndarray) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        if not (np.nan_to_num(np.diff(values.astype(np.float32)), posinf=0) > 0).all():
            raise InputError(f"STL holds 32-bit floats, which cannot tell the pixels of {name!r} apart. Use .obj.")


def _pixel_mesh(result: Result, suffix: str) -> tuple[np.ndarray, np.ndarray]:
    places, corners = triangles(result.pixels)
    vertices = np.empty(places.shape)
    for column, (name, axis) in enumerate(result.axes.items()):
        distinct, place_of = np.unique(places[:, column], return_inverse=True)
        whole, share = np.divmod(distinct, 1)
        values = (1 - share) * axis.edge(whole) + share * axis.edge(whole + 1)
        if suffix == ".stl":
            _require_apart(name, values)
        vertices[:, column] = values[place_of]
    return vertices, corners


def _smooth_mesh(result: Result, suffix: str) -> tuple[np.ndarray, np.ndarray]:
    """Vertices that the file would give the same place become one, and the triangles that then collapse are dropped."""
    from .._regions.smooth import FOR_MESHES, smooth_shape

    shape, axes = smooth_shape(result, FOR_MESHES, with_lines=False), list(result.axes.values())
    places, corners = joined([shape.boundary, shape.sheets])
    if not len(corners):
        return places, corners
    vertices = values_at(axes, places)
    if suffix == ".stl":
        for (name, axis), column in zip(result.axes.items(), places.T):
            edges = np.linspace(np.floor(column.min()), np.ceil(column.max()), FOR_MESHES.most).round()
            _require_apart(name, axis.edge(np.unique(edges)))
        vertices = vertices.astype(np.float32).astype(float)
    (key,) = keys(np.column_stack([np.unique(column, return_inverse=True)[1] for column in vertices.T]))
    _, firsts, vertex_of = np.unique(key, return_index=True, return_inverse=True)
    corners = vertex_of[corners]
    return vertices[firsts], corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]


def _write_stl(corners: np.ndarray, file: BinaryIO) -> None:
    facets = np.zeros(len(corners), _FACET)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    facets["normal"], facets["corners"] = normals / np.where(lengths > 0, lengths, 1), corners
    file.write(b"pa-gpu".ljust(80) + len(facets).to_bytes(4, "little"))
    file.write(facets.data)

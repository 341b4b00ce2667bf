"""Writes roots and curves as text, CSV or JSON."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np


def format_interval(low: float, high: float) -> str:
    """Enough digits to tell the ends apart."""
    size = max(abs(low), abs(high))
    digits = (
        min(17, 4 + max(0, math.ceil(math.log10(size) - math.log10(high - low)))) if 0 < high - low < math.inf else 17
    )
    return f"[{low:.{digits}g}, {high:.{digits}g}]"


def unused(name: str, names: Sequence[str]) -> str:
    """A heading for a column of our own, which no variable has."""
    while name in names:
        name += "_"
    return name


def write_rows(rows: Iterable[Iterable[object]], file: BinaryIO) -> None:
    """A variable's name starts with a letter or an underscore and has no comma, so none needs quoting."""
    file.write("".join(",".join(map(str, row)) + "\n" for row in rows).encode())


def write_json(facts: dict[str, Any], file: BinaryIO) -> None:
    import json

    file.write(json.dumps(facts, allow_nan=False).encode() + b"\n")


def roots_facts(
    names: Sequence[str], points: np.ndarray, boxes: np.ndarray, proven: Sequence[bool], complete: bool
) -> dict[str, Any]:
    """JSON has no infinite numbers, so such a bound is the text "inf" or "-inf"."""
    bounds = [[[end if math.isfinite(end) else str(end) for end in side] for side in box] for box in boxes.tolist()]
    listed = [{"point": point, "box": box, "proven": one} for point, box, one in zip(points.tolist(), bounds, proven)]
    return {"variables": list(names), "roots": listed, "complete": complete}


def stability_facts(stable: bool | None, eigenvalues: np.ndarray | None) -> dict[str, Any]:
    """An eigenvalue is its real and its imaginary part."""
    pairs = None if eigenvalues is None else [[value.real, value.imag] for value in eigenvalues.tolist()]
    return {"stable": stable, "eigenvalues": pairs}


def write_roots_csv(
    names: Sequence[str],
    points: np.ndarray,
    boxes: np.ndarray,
    proven: Sequence[bool],
    file: BinaryIO,
    stable: Sequence[bool | None] | None = None,
) -> None:
    ours = ["proven", *(f"{end}({name})" for name in names for end in ("low", "high"))]
    rows = [[*point.tolist(), one, *box.ravel().tolist()] for point, box, one in zip(points, boxes, proven)]
    if stable is not None:
        ours.append("stable")
        rows = [[*row, "" if one is None else one] for row, one in zip(rows, stable)]
    write_rows([[*names, *(unused(name, names) for name in ours)], *rows], file)


def write_curves_csv(
    names: Sequence[str],
    branches: Sequence[np.ndarray],
    file: BinaryIO,
    stable: Sequence[np.ndarray] | None = None,
    special: Sequence[tuple[str, Sequence[float]]] = (),
) -> None:
    """With `stable`, the bifurcations follow in rows of their own, which have a kind and no branch."""
    ours = [] if stable is None else ["stable", "bifurcation"]
    write_rows([[unused("branch", names), *names, *(unused(name, names) for name in ours)]], file)
    for number, branch in enumerate(branches):
        more = [()] * len(branch) if stable is None else [(one, "") for one in stable[number].tolist()]
        write_rows(([number, *point, *rest] for point, rest in zip(branch.tolist(), more)), file)
    write_rows((["", *point, "", kind] for kind, point in special), file)

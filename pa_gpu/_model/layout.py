"""Writes records and arrays by the names that kernels/search/core/model.h gives them, in the order that it gives."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from .._errors import BackendError

_SCALARS: dict[str, np.dtype] = {"int": np.dtype("i4"), "double": np.dtype("f8"), "Interval": np.dtype(("f8", 2))}


def stale_kernels(fault: object) -> BackendError:
    return BackendError(
        f"The kernels are from another version of pa-gpu than its Python code: {fault}. Reinstall pa-gpu."
    )


class Layout:
    """What some build of the kernels expects of a packed model."""

    def __init__(self, fields: Iterable[tuple[str, str, str]]) -> None:
        """Each field is its struct, its type and its name. The arrays are the fields of "Model"."""
        self._types: dict[str, np.dtype] = dict(_SCALARS)
        structs: dict[str, dict[str, str]] = {}
        for struct, kind, name in fields:
            structs.setdefault(struct, {})[name] = kind
        self._arrays = structs.pop("Model", {})
        for struct, members in structs.items():
            self._types[struct] = np.dtype([(name, self._type(kind)) for name, kind in members.items()], align=True)

    def records(self, struct: str, count: int, /, **columns: Any) -> np.ndarray:
        """An array of structs, from a column for each field."""
        kind = self._type(struct)
        _require_same(struct, kind.names or (), columns)
        records = np.zeros(count, kind)
        for name, column in columns.items() if count else ():
            records[name] = column
        return records

    def pack(self, sizes: Mapping[str, int], /, **arrays: Any) -> bytes:
        """Each part follows its length in bytes. The kernels check every length against the sizes."""
        _require_same("Model", self._arrays, arrays)
        names = self._type("Sizes").names or ()
        _require_same("Sizes", names, sizes)
        parts = [np.array(tuple(sizes[name] for name in names), self._type("Sizes")).tobytes()]
        parts += [np.asarray(arrays[name], self._type(kind).base).tobytes() for name, kind in self._arrays.items()]
        return b"".join(len(part).to_bytes(8, "little") + part + bytes(-len(part) % 8) for part in parts)

    def _type(self, name: str) -> np.dtype:
        if name not in self._types:
            raise stale_kernels(f"they have no type {name} that it knows")
        return self._types[name]


def _require_same(struct: str, theirs: Collection[str], ours: Collection[str]) -> None:
    if odd := set(theirs).symmetric_difference(ours):
        raise stale_kernels(f"only one of them has {', '.join(sorted(odd))} in a {struct}")

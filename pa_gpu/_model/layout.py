"""Writes records and arrays by the names that kernels/search/core/model.h gives them, in the order that it gives."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from struct import Struct
from typing import Any

import numpy as np

from .._errors import BackendError

# The code of each type of field. NumPy and `struct` share the first letters.
_CODES = {"int": "i", "double": "d", "Interval": "dd"}


def stale_kernels(fault: object) -> BackendError:
    return BackendError(
        f"The kernels are from another version of pa-gpu than its Python code: {fault}. Reinstall pa-gpu."
    )


class Layout:
    """What some build of the kernels expects of a packed model."""

    def __init__(self, fields: Iterable[tuple[str, str, str]]) -> None:
        """Each field is its struct, its type and its name. The arrays are the fields of "Model"."""
        self._fields: dict[str, dict[str, str]] = {}
        for struct, kind, name in fields:
            if kind not in _CODES and (struct != "Model" or kind not in self._fields):
                raise stale_kernels(f"their {name} has the unknown type {kind}")
            self._fields.setdefault(struct, {})[name] = kind
        self._writers = {struct: _writer(kinds.values()) for struct, kinds in self._fields.items() if struct != "Model"}

    def records(self, struct: str, /, **columns: Sequence[Any]) -> bytes:
        """An array of structs, from a column for each field."""
        numbers: list[Iterable[Any]] = []
        for name, kind in self._checked(struct, columns).items():
            numbers += zip(*columns[name]) if kind == "Interval" else [columns[name]]
        return b"".join(map(self._writers[struct].pack, *numbers))

    def pack(self, sizes: Mapping[str, int], /, **arrays: Any) -> bytes:
        """Each part follows its length in bytes. The kernels check every length against the sizes."""
        values = [sizes[name] for name in self._checked("Sizes", sizes)]
        parts = [self._writers["Sizes"].pack(*values)]
        for name, kind in self._checked("Model", arrays).items():
            parts.append(np.asarray(arrays[name], _CODES[kind][0]).tobytes() if kind in _CODES else arrays[name])
        return b"".join(len(part).to_bytes(8, "little") + part + bytes(-len(part) % 8) for part in parts)

    def _checked(self, struct: str, names: Collection[str]) -> dict[str, str]:
        """The struct's fields with their types, if they have just these names."""
        fields = self._fields.get(struct, {})
        if odd := fields.keys() ^ set(names):
            raise stale_kernels(f"only one of them has {', '.join(sorted(odd))} in a {struct}")
        return fields


def _writer(kinds: Iterable[str]) -> Struct:
    """It pads as the C compiler does, between the fields and after the last."""
    codes = "".join(_CODES[kind] for kind in kinds)
    return Struct(f"@{codes}0d" if "d" in codes else f"@{codes}")

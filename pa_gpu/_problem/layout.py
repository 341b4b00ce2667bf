"""How arrays and complex unknowns are laid out as real scalars, which are named `u[0]`, `m[0][1]` and `re(z)`.

The names say everything, so a layout is worked out from them and is never stored.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError, suggestion
from .._expression import graph
from .._language import arrays
from .._language.complex_numbers import Complex
from .._language.tokens import NAME, declared_as

_ENTRY = rf"({NAME.pattern})((?:\[-?[0-9]{{1,9}}\])*)"
_SCALAR = re.compile(rf"{_ENTRY}|(re|im)\({_ENTRY}\)")
PARTS = ("re", "im")


class Place(NamedTuple):
    """What a name such as `re(z[2])` picks out."""

    base: str
    indices: tuple[int, ...] = ()
    part: str = ""

    def __str__(self) -> str:
        entry = self.base + "".join(f"[{index}]" for index in self.indices)
        return f"{self.part}({entry})" if self.part else entry


def place_of(name: str) -> Place | None:
    """None if this is no variable's name. `m[0, 1]` is another spelling of `m[0][1]`."""
    match = _SCALAR.fullmatch(re.sub(r"(?<=[\[(,]) +| +(?=[\]),])", "", name).replace(",", "]["))
    if not match:
        return None
    base, indices = (match[4], match[5]) if match[3] else (match[1], match[2])
    return Place(base, tuple(map(int, re.findall("-?[0-9]+", indices))), match[3] or "")


def scalar_names(base: str, shape: tuple[int, ...], is_complex: bool) -> list[str]:
    entries = [base]
    for length in shape:
        entries = [f"{entry}[{index}]" for entry in entries for index in range(length)]
    return [f"{part}({entry})" for entry in entries for part in PARTS] if is_complex else entries


class Group(NamedTuple):
    """The positions of an unknown's scalars, in its shape. A complex one has a last axis for its two parts."""

    positions: np.ndarray
    is_complex: bool


class Layout:
    """The scalar variables in declared order, and the unknowns that they make up."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Layout, (self.names,)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.names)}

    @cached_property
    def groups(self) -> dict[str, Group]:
        """The unknowns that are arrays or complex."""
        members: dict[str, dict[Place, int]] = {}
        for position, name in enumerate(self.names):
            if name[-1] in "])" and (place := place_of(name)):
                members.setdefault(place.base, {})[place] = position
        return {base: self._group(base, places) for base, places in members.items()}

    def _group(self, base: str, places: dict[Place, int]) -> Group:
        last = max(places)
        shape, is_complex = tuple(index + 1 for index in last.indices), bool(last.part)
        full = (*shape, 2) if is_complex else shape
        wanted = scalar_names(base, shape, is_complex) if math.prod(full) == len(places) else []
        if not wanted or base in self._positions or not all(name in self._positions for name in wanted):
            raise InputError(
                f"{str(last)!r} is declared, but not as a part of a whole array or complex variable {base!r}. "
                f"Declare {base!r} first, with a shape or with complex bounds."
            )
        return Group(np.array([self._positions[name] for name in wanted]).reshape(full), is_complex)

    def expressions(self) -> dict[str, arrays.Value]:
        """What each name stands for in a relation."""
        values: dict[str, arrays.Value] = {name: graph.variable(name) for name in self.names}
        nodes = arrays.from_entries(values.values())
        for base, (positions, is_complex) in self.groups.items():
            parts = nodes[positions]
            values[base] = arrays.uniform(arrays.each(Complex, parts[..., 0], parts[..., 1])) if is_complex else parts
        return values

    def select(self, name: object) -> Group | None:
        """The scalars that a name stands for, such as `u`, `u[-1]` or `im(z)`, or None if there are none."""
        if not isinstance(name, str):
            return None
        if name in self._positions:
            return Group(np.array(self._positions[name]), False)
        place = place_of(name)
        base = place and declared_as(place.base, {*self.names, *self.groups})
        if not place or not base:
            return None
        positions, is_complex = self.groups.get(base) or Group(np.array(self._positions[base]), False)
        if len(place.indices) > positions.ndim - is_complex or (place.part and not is_complex):
            return None
        if not all(-length <= index < length for index, length in zip(place.indices, positions.shape)):
            return None
        positions = np.asarray(positions[place.indices])
        return Group(positions[..., PARTS.index(place.part)], False) if place.part else Group(positions, is_complex)

    def advice(self, name: object) -> str:
        """A sentence for a name that selects nothing."""
        place = place_of(name) if isinstance(name, str) else None
        if place and place.base in self.groups:
            positions = self.groups[place.base].positions
            return f" {place.base!r} goes from {self.names[positions.flat[0]]} to {self.names[positions.flat[-1]]}."
        return suggestion(name, [*(one for one in self.names if one[-1] not in "])"), *self.groups])

    def value_of(self, name: object, point: Sequence[float] | np.ndarray) -> Any:
        """A float, a complex number or an array, from the scalars' values in declared order."""
        name = getattr(name, "name", name) if getattr(name, "is_Symbol", False) else name
        group = self.select(name)
        if group is None:
            raise KeyError(f"{name!r} is not a variable.{self.advice(name)}")
        values = np.array(np.asarray(point, float)[group.positions], order="C")
        if group.is_complex:
            values = values.view(complex)[..., 0]
        return values if values.ndim else values.item()

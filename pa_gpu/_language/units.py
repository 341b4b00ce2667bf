"""Notices a number that carries a physical unit, whichever library it is from. Only its magnitude is ever read."""

import inspect
import numbers
from typing import Any

import numpy as np

from .._errors import shorten, warn

# Where pint, astropy, unyt, quantities, Brian, OpenMM, scipp and their like keep a unit.
_ATTRIBUTES = ("units", "unit", "_unit", "dimensionality", "dimensions", "dim")
_NO_UNIT = ("", "1", "dimensionless", "1.0 dimensionless", "1 (dimensionless)")


def _unit_of(item: Any) -> str | None:
    dtype = getattr(item, "dtype", None)
    if getattr(dtype, "kind", "") in ("m", "M"):
        return str(dtype)
    if type(item) is np.ndarray:
        return None
    # A column of pandas keeps the unit in its type, and xarray in the array that it wraps.
    for holder in (item, dtype, getattr(item, "variable", None) is not None and getattr(item, "data", None)):
        for name in _ATTRIBUTES:
            if _is_unit(unit := getattr(holder, name, None)):
                return None if str(unit) in _NO_UNIT else str(unit)
    return None


def _is_unit(item: Any) -> bool:
    """A method, a count of axes, their names or a table's column may go by the same word."""
    if item is None or isinstance(item, numbers.Number | tuple | list) or inspect.isroutine(item):
        return False
    return not type(item).__module__.startswith(("pandas", "xarray"))


def warn_of_unit(item: Any, what: str) -> None:
    if unit := _unit_of(item):
        warn(
            f"{what} has the unit {shorten(unit, 40)}, which is dropped: units are not converted or checked. "
            "Convert every quantity to one system of units, and pass the plain numbers, "
            "as pint's q.to_base_units().magnitude and astropy's q.si.value give them."
        )

"""Takes a data frame as a table. Nothing is imported for it, so pandas, Polars, Arrow and NumPy's records all serve."""

import cmath
import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError, shown
from .._language.units import warn_of_unit
from .table import Column, Table, by_name

_SOURCE = "the data frame"


def split_constants(given: Any) -> tuple[Any, Table]:
    """What was passed as `constants`, as the declared ones and a table. One of the two is empty."""
    headings = None if isinstance(given, Mapping) else _headings(given)
    if headings is None:
        return {} if given is None else given, Table()
    is_pandas = hasattr(given, "iloc")
    series = [given.iloc[:, at] if is_pandas else given[heading] for at, heading in enumerate(headings)]
    for level, name in enumerate(given.index.names if is_pandas else ()):
        if name is not None and name not in headings:
            headings.append(name)
            series.append(given.index.get_level_values(level))
    columns = []
    for heading, one in zip(map(str, headings), series):
        warn_of_unit(one if np.asarray(one).dtype.kind not in "mM" else None, f"Column {heading!r}")
        values = np.ma.array(one, copy=True) if np.ma.isMaskedArray(one) else np.array(one)
        labels = given.index if is_pandas else range(len(values))
        columns.append(Column(heading, "The data frame", partial(_checked, heading, values, labels)))
    return {}, Table(_SOURCE, by_name(columns), [*map(str, headings)])


def _headings(given: Any) -> list[Any] | None:
    if isinstance(given, np.ndarray):
        return list(given.dtype.names) if given.dtype.names and given.ndim == 1 else None
    # Arrow's `columns` are the values themselves.
    headings = getattr(given, "column_names" if hasattr(type(given), "column_names") else "columns", None)
    return None if headings is None else list(headings)


def _checked(heading: str, values: np.ndarray, labels: Any) -> np.ndarray:
    what = f"Column {heading!r} of {_SOURCE}"
    if not len(values):
        raise InputError(f"{what} has no rows.")
    if values.dtype.kind in "mM":
        raise InputError(f"{what} holds dates or times. Convert them to numbers, such as seconds from the start.")
    entries = values.tolist()
    for label, entry in zip(labels, entries) if values.ndim == 1 else ():
        is_number = isinstance(entry, numbers.Number | np.bool_)
        if is_number and (isinstance(entry, numbers.Rational) or cmath.isfinite(entry)):
            continue
        if entry is None or str(entry).lower() in ("nan", "<na>"):
            raise InputError(f"{what} has no value in row {label}. Fill it in, or drop that row.")
        kind = "the text " * isinstance(entry, str)
        raise InputError(f"{what} has {kind}{shown(entry)} in row {label}, which is not a finite number.")
    if values.dtype.kind != "O":
        return np.asarray(values)
    return np.array([Fraction(entry) if isinstance(entry, Decimal) else entry for entry in entries], object)

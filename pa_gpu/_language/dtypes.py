"""What a `dtype` does to a traced value. Floats of every width stand for real numbers."""

from typing import Any

import numpy as np

from .._errors import OperandError
from .._expression import graph
from . import arrays, indicators, scalars
from .arrays import Value
from .complex_numbers import promoted


def dtype_of(value: Value) -> np.dtype:
    return np.dtype(bool if arrays.is_logical(value) else complex if arrays.is_complex(value) else float)


def cast(value: Value, dtype: Any) -> Any:
    """As `astype` does it. The result may be the value itself."""
    kind = np.dtype(dtype).kind
    if kind in ("O", dtype_of(value).kind):
        return value
    if kind == "b":
        return arrays.compare("!=", value, graph.ZERO)
    if kind == "c":
        return arrays.each(lambda one: promoted(scalars.as_number(one)), value)
    real = arrays.each(scalars.real, value)
    if kind == "f" or (kind in "iu" and all(map(indicators.is_whole, set(arrays.dense(real).flat)))):
        return real
    raise OperandError(f"a number is converted to {np.dtype(dtype)}, which has no interval rule. Use np.floor.")

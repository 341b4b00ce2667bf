"""Results as data frames. pandas is optional, and is imported only here."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from .._problem.ranges import Variable

if TYPE_CHECKING:
    import pandas

# Curves are traced with real variables, which are whole only to within rounding.
_ROUNDING = 1e-6


def data_frame(columns: Mapping[str, np.ndarray], complete: bool) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas.") from None
    frame = pandas.DataFrame(columns)
    frame.attrs["complete"] = complete
    return frame


def typed(values: np.ndarray, variable: Variable) -> np.ndarray:
    """An integer variable's values as integers, unless one of them is too large or is not whole."""
    whole = np.round(values)
    is_whole = variable.integer and (abs(values) < 2**63).all() and (abs(values - whole) < _ROUNDING).all()
    return whole.astype(np.int64) if is_whole else values

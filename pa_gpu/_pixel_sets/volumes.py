"""Keeps the volumes of the real semiring where a sum of their products can neither underflow nor overflow.

A volume that rounded to 0 would turn its pixel off. Raising it to LEAST leaves it an upper bound.
"""

import math
from collections.abc import Iterable
from typing import Any

from .._errors import InputError, LimitError

LEAST, MOST = 1e-140, 1e140
_TOO_LARGE = f"A latent volume is above {MOST:g}. Rescale the variables, or use semiring='bool'."


def of_box(widths: Iterable[float]) -> float:
    volume = 1.0
    for width in widths:
        if math.isnan(width):
            raise InputError(
                "semiring='real' cannot measure a latent variable on a logarithmic axis, whose pixels differ in width. "
                "Expose that variable, give it a linear range, or use semiring='count'."
            )
        volume = max(volume * width, LEAST)
    if volume > MOST:
        raise LimitError(_TOO_LARGE)
    return volume


def in_range(xp: Any, volumes: Any) -> Any:
    if volumes.size and volumes.max().item() > MOST:
        raise LimitError(_TOO_LARGE)
    return xp.where(volumes > 0, xp.maximum(volumes, LEAST), volumes)

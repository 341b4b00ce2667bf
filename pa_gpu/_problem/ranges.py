"""A variable as the user declares it, and as the later stages see it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from .axis import Axis


@dataclass(frozen=True)
class Range:
    """A variable's range, which may stand wherever `(low, high)` or `(low, high, resolution)` may.

    With `log=True` the pixels are equal in ratio and not in width, and both bounds must be positive. With a `shape`
    the variable is an array, whose entries are `u[0]`, `u[1]` and so on; the bounds may then be arrays too. Complex
    bounds are the lower left and upper right corners of a rectangle. With `integer=True` the variable takes only the
    whole numbers in the range, and its axis has a pixel for each.
    """

    __module__ = "pa_gpu"

    low: Any
    high: Any
    resolution: int | None = None
    _: KW_ONLY
    log: bool = False
    shape: int | tuple[int, ...] | None = None
    integer: bool = False


class BoundFormula(NamedTuple):
    """The text that a bound was worked out from, and which of the real numbers in its value the bound is."""

    text: str
    position: int
    out_of: int


class _Triple(NamedTuple):
    low: float
    high: float
    resolution: int | None = None  # None takes the `resolution` option


class Variable(_Triple):
    """One real unknown, as the tuple (low, high, resolution). The bounds are rounded outward, and may be infinite."""

    log = integer = False
    formulas: Sequence[BoundFormula | None] = (None, None)  # of the bounds that use constants
    _inner: tuple[float, float] | None = None

    def __new__(
        cls,
        low: float,
        high: float,
        resolution: int | None = None,
        *,
        log: bool = False,
        inner: tuple[float, float] | None = None,
    ) -> "Variable":
        variable = tuple.__new__(cls, (low, high, resolution))
        if log or inner not in (None, (low, high)):
            variable.log, variable._inner = log, inner
        return variable

    @classmethod
    def between(
        cls,
        low: Sequence[float],
        high: Sequence[float],
        resolution: int | None,
        log: bool,
        formulas: Sequence[BoundFormula | None],
    ) -> "Variable":
        """From the floats on either side of each bound."""
        variable = cls(low[0], high[1], resolution, log=log, inner=(low[1], high[0]))
        if any(formulas):
            variable.formulas = tuple(formulas)
        return variable

    def as_integer(self) -> "Variable":
        """The whole numbers in the range. One that rounding leaves in doubt is inside, but not inside `inner`."""
        low, high, inner_low, inner_high = (
            end if math.isinf(end) else float(to(end))
            for to, end in zip((math.ceil, math.floor) * 2, (self.low, self.high, *self.inner))
        )
        variable = Variable(low, high, inner=(inner_low, inner_high))
        variable.integer, variable.formulas = True, self.formulas
        return variable

    @property
    def inner(self) -> tuple[float, float]:
        """The bounds rounded inward: every float between them is certainly in the declared range."""
        return self._inner or (self.low, self.high)

    def axis(self, default_resolution: int, oversample: int = 1) -> Axis:
        """The variable's pixels. `Axis.checked` says whether the range can be cut so."""
        return Axis(self.low, self.high, self.resolution or default_resolution, oversample, log=self.log)

    def _replace(self, **fields: Any) -> "Variable":
        low, high, resolution = _Triple(*self)._replace(**fields)
        ends = [(self.low, self.inner[0]), (self.inner[1], self.high)]
        formulas = list(self.formulas)
        for side, (name, bound) in enumerate((("low", low), ("high", high))):
            if name in fields:
                ends[side], formulas[side] = (bound, bound), None
        variable = Variable.between(ends[0], ends[1], resolution, self.log, formulas)
        return variable.as_integer() if self.integer else variable

    def __eq__(self, other: object) -> bool:
        kind = self.log, self.integer
        return tuple(self) == other and kind == (
            getattr(other, "log", self.log),
            getattr(other, "integer", self.integer),
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return super().__repr__()[:-1] + ", log=True" * self.log + ", integer=True" * self.integer + ")"

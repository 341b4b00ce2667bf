"""The paper's cost polynomials, in the resolution r."""

from collections import Counter
from collections.abc import Mapping
from functools import total_ordering


@total_ordering
class Polynomial:
    """Ordered as for large r: r^2 < r^2 + r < 2r^2 < r^3. Call it for its value at some r."""

    def __init__(self, coefficients: Mapping[int, int] | None = None) -> None:
        self._terms = tuple(sorted((coefficients or {}).items(), reverse=True))

    @property
    def coefficients(self) -> dict[int, int]:
        """{degree: coefficient}, highest degree first."""
        return dict(self._terms)

    def __call__(self, r: int) -> int:
        return sum(coefficient * r**degree for degree, coefficient in self._terms)

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial(Counter(self.coefficients) + Counter(other.coefficients))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self._terms == other._terms

    def __lt__(self, other: "Polynomial") -> bool:
        return self._terms < other._terms if isinstance(other, Polynomial) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._terms)

    def __repr__(self) -> str:
        terms = (
            f"{coefficient if coefficient > 1 or not degree else ''}{'r' * (degree > 0)}{f'^{degree}' * (degree > 1)}"
            for degree, coefficient in self._terms
        )
        return " + ".join(terms) or "0"

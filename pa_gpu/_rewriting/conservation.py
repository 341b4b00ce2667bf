"""Finds the weighted sums of some rates that vanish identically. Each is the rate of a conserved total."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from .polynomial import Polynomial, plus

# The weight of each rate, by its number.
Weights = Polynomial[int]

_PRIME = 2**61 - 1
_MOST_RAYS = 300


def vanishing_sums(rows: Sequence[Polynomial[Any]]) -> list[Weights]:
    """A basis. As far as it can, it has short sums with positive weights, which are what chemists call moieties."""
    if _are_independent(rows):
        return []
    basis = null_space(rows)
    candidates = [*sorted(_positive_sums(basis), key=lambda ray: (len(ray), sorted(ray))), *basis]
    dependent = {max(weights) for weights in null_space(candidates)}
    return [_tidy(one) for number, one in enumerate(candidates) if number not in dependent]


def null_space(rows: Sequence[Polynomial[Any]]) -> list[Weights]:
    """For each row that is a combination of earlier ones, a vanishing sum that has it with the weight 1."""
    uses = Counter(column for row in rows for column in row)
    pivots: list[tuple[Hashable, Polynomial[Any], Weights]] = []
    basis = []
    for number, row in enumerate(rows):
        weights: Weights = {number: 1}
        for column, pivot, its_weights in pivots:
            if column in row:
                factor = -Fraction(row[column]) / pivot[column]
                row, weights = plus(row, pivot, factor), plus(weights, its_weights, factor)
        if row:
            pivots.append((min(row, key=uses.__getitem__), row, weights))
        else:
            basis.append(weights)
    return basis


def _are_independent(rows: Sequence[Polynomial[Any]]) -> bool:
    """Rows that are independent modulo a prime are independent. This spares most systems the long fractions."""
    uses = Counter(column for row in rows for column in row)
    pivots: dict[Hashable, dict[Hashable, int]] = {}
    for exact in rows:
        if any(size.denominator % _PRIME == 0 for size in exact.values()):
            return False
        row = {key: size.numerator * pow(size.denominator, -1, _PRIME) % _PRIME for key, size in exact.items()}
        for column, pivot in pivots.items():
            if factor := row.get(column):
                row |= {key: (row.get(key, 0) - factor * size) % _PRIME for key, size in pivot.items()}
        if not (row := {key: size for key, size in row.items() if size}):
            return False
        column = min(row, key=uses.__getitem__)
        inverse = pow(row[column], -1, _PRIME)
        pivots[column] = {key: size * inverse % _PRIME for key, size in row.items()}
    return True


def _positive_sums(basis: list[Weights]) -> list[Weights]:
    """Those with no negative weight and no shorter one inside, by Fourier and Motzkin's elimination."""
    rays, settled = basis, {max(weights) for weights in basis}
    for entry in sorted({entry for weights in basis for entry in weights} - settled):
        above, below = ([ray for ray in rays if sign * ray.get(entry, 0) > 0][:_MOST_RAYS] for sign in (1, -1))
        rays = [ray for ray in rays if ray.get(entry, 0) >= 0]
        mixed = [plus(low, high, -Fraction(low[entry]) / high[entry]) for low in below for high in above[:32]]
        settled.add(entry)
        for ray in sorted(mixed, key=lambda ray: len(ray.keys() & settled)):
            if len(rays) < _MOST_RAYS and not any(other.keys() & settled <= ray.keys() for other in rays):
                rays.append(ray)
    return rays


def _tidy(weights: Weights) -> Weights:
    """The multiple with small whole numbers, or else the one that starts with 1."""
    first = Fraction(weights[min(weights)])
    sizes = {number: weights[number] / first for number in sorted(weights)}
    scale = math.lcm(*(size.denominator for size in sizes.values()))
    return {number: size * (scale if scale <= 100 else 1) for number, size in sizes.items()}


def written(weights: Weights, names: Mapping[int, str] | Sequence[str], exactly: bool = True) -> str:
    """The sum as text, such as `a + 2*b`."""
    text = ""
    for number, weight in weights.items():
        size = abs(weight)
        short = f"{float(size):.12g}"
        factor = "" if size == 1 else f"{short if not exactly or Fraction(short) == size else size}*"
        text += f" {'-' if weight < 0 else '+'} {factor}{names[number]}"
    return text.removeprefix(" + ").strip()

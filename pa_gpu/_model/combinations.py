"""Equations that follow from the given ones, and are easier to propagate."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from fractions import Fraction

import numpy as np

from .._rewriting.polynomial import Monomial, Polynomial, monomial_of, plus
from .forms import Builder, Form

# Terms that the search for cancellations may look at, in all and for each term of the system.
_EFFORT, _EFFORT_A_TERM = 150_000, 6
_NEIGHBOURS = 6
# A step must gain this much for each term of the shorter row. Between dense rows one term always cancels, to no use.
_LEAST_GAIN = 0.1
_MOST_TESTED_FOR_RANK = 120


def _weight(product: Monomial) -> float:
    """Nonlinear terms are the ones most worth cancelling, and a constant costs nothing."""
    return 0 if not product else 1 if len(product) == 1 and product[0][1] == 1 else 1.5


def cancellations(builder: Builder, equations: list[Form]) -> list[Form]:
    """Takes a multiple of one equation from another for as long as that leaves it shorter.

    A fast reaction puts one large term in several equations, and their small difference is what decides the root.
    """
    rows = list(equations)
    variables = builder.variable_count
    users: dict[Monomial, dict[int, None]] = defaultdict(dict)
    for index, row in enumerate(rows):
        for product in row:
            users[product][index] = None
    weights = {key: _weight(key) + 0.5 * (_weight(key) == 1 and key[0][0] >= variables) for key in users}
    floats = [_as_floats(row) for row in rows]
    effort = _EFFORT + _EFFORT_A_TERM * sum(map(len, rows))
    waiting = dict.fromkeys(reversed(range(len(rows))))
    while waiting and effort > 0:
        index, _ = waiting.popitem()
        ours = floats[index]
        best: tuple[float, int, Monomial] = (0.0, 0, ())
        for other in _neighbours(index, rows[index], users):
            effort -= len(floats[other]) + 4
            gain, product = _best_cancellation(ours, floats[other], weights)
            best = max(best, (gain, other, product), key=lambda choice: choice[0])
        gain, other, product = best
        if gain > _LEAST_GAIN * min(len(ours), len(floats[other])):
            ratio = -Fraction(rows[index][product][0]) / rows[other][product][0]
            combined = builder.add(dict(rows[index]), rows[other], (int(ratio) if ratio.denominator == 1 else ratio, 0))
            combined = {key: number for key, number in combined.items() if number[0]}
            effort -= 10 * len(rows[other])
            if sum(map(weights.__getitem__, combined)) < sum(map(weights.__getitem__, rows[index])):
                for key in rows[index].keys() - combined.keys():
                    del users[key][index]
                for key in combined:
                    users[key][index] = None
                rows[index], floats[index] = combined, _as_floats(combined)
                waiting = {index: None, **waiting} if len(waiting) < 200 else waiting
    return [row for row, original in zip(rows, equations) if row is not original and row]


def _as_floats(row: Form) -> dict[Monomial, tuple[float, int]]:
    sizes = ((key, size.numerator, size.denominator, symbol) for key, (size, symbol) in row.items() if key and size)
    return {
        key: (top / bottom, symbol)
        for key, top, bottom, symbol in sizes
        if abs(top.bit_length() - bottom.bit_length()) < 400
    }


def _neighbours(index: int, row: Form, users: dict[Monomial, dict[int, None]]) -> list[int]:
    """The rows that share most terms with this one."""
    shared: Counter[int] = Counter()
    for product in row:
        if product and len(users[product]) <= 256:
            shared.update(users[product].keys())
    del shared[index]
    return sorted(shared, key=lambda other: (-shared[other], abs(other - index)))[:_NEIGHBOURS]


def _best_cancellation(
    ours: dict[Monomial, tuple[float, int]], theirs: dict[Monomial, tuple[float, int]], weights: dict[Monomial, float]
) -> tuple[float, Monomial]:
    """The weight that the best multiple would take off, less what it would bring in, and a term that it cancels."""
    brought = 0.0
    gains: dict[float, tuple[float, Monomial]] = {}
    for product, (size, symbol) in theirs.items():
        if product not in ours:
            brought += weights[product]
        elif ours[product][1] == symbol:
            ratio = _leading_digits(ours[product][0] / size)
            gains[ratio] = gains.get(ratio, (0, ()))[0] + weights[product], product
    gain, product = max(gains.values(), default=(0, ()))
    return gain - brought, product


def _leading_digits(value: float) -> float:
    """Veltkamp's splitting, so that ratios which differ by rounding count as one."""
    spread = value * (2**20 + 1)
    return spread - (spread - value)


def without_poles(builder: Builder, equations: list[Form]) -> Iterator[Form]:
    """Each equation in which several terms have the same pole, times its denominators.

    Beside the pole of `1/x**2 - 1/x == 2` the intervals are infinite, but `1 - x == 2*x**2` plainly fails there.
    """
    for equation in equations:
        poles = Counter(node for product in equation for node, exponent in product if exponent < 0)
        orders: dict[int, int] = defaultdict(int)
        for node, exponent in (factor for product in equation for factor in product):
            if poles[node] > 1:
                orders[node] = max(orders[node], -exponent)
        if not orders:
            continue
        cleared: Form = {}
        for product, number in equation.items():
            builder.add(cleared, {monomial_of([*orders.items(), *product]): number})
        yield cleared


def redundant(equations: list[Form]) -> set[int]:
    """The equations that are exact linear combinations of earlier ones, as conservation laws make them."""
    rows = {index: _columns(row) for index, row in enumerate(equations) if all(number[0] for number in row.values())}
    users: dict[Hashable, set[int]] = defaultdict(set)
    for index, row in rows.items():
        for column in row:
            users[column].add(index)
    # An equation with a term of its own is in no combination.
    lone = [column for column, indices in users.items() if len(indices) == 1]
    while lone:
        for index in list(users[lone.pop()]):
            for column in rows.pop(index):
                users[column].remove(index)
                lone += [column] * (len(users[column]) == 1)
    if not rows or len(rows) > _MOST_TESTED_FOR_RANK or _has_full_rank(list(rows.values())):
        return set()
    pivots: dict[Hashable, Polynomial[Hashable]] = {}
    found = set()
    for index, row in rows.items():
        for column, pivot in pivots.items():
            if factor := row.get(column):
                row = plus(row, pivot, -factor)
        if row:
            column, first = next(iter(row.items()))
            pivots[column] = {key: Fraction(value) / first for key, value in row.items()}
        else:
            found.add(index)
    return found


def _columns(row: Form) -> Polynomial[Hashable]:
    return {(product, symbol): size for product, (size, symbol) in row.items()}


def _has_full_rank(rows: list[Polynomial[Hashable]], prime: int = 2**31 - 1) -> bool:
    """Rows that are independent modulo a prime are independent."""
    places = {column: place for place, column in enumerate({column: None for row in rows for column in row})}
    matrix = np.zeros((len(rows), len(places) + 1), np.int64)
    for line, row in zip(matrix, rows):
        if any(size.denominator % prime == 0 for size in row.values()):
            return False
        line[[*map(places.__getitem__, row)]] = [
            size.numerator * pow(size.denominator, -1, prime) % prime for size in row.values()
        ]
    for index, line in enumerate(matrix):
        column = line.argmax()
        if not line[column]:
            return False
        rest = matrix[index + 1 :]
        rest[:] = (rest * line[column] - rest[:, column, None] * line) % prime
    return True

"""Orders a long, sparse, square system so that its factors stay near the diagonal, and a chain from end to end."""

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

import numpy as np

# From this many unknowns on, a sparse system is better off with banded factors than with linear programs.
BANDED_FROM = 320
# The order as written is kept if its factors have at most this many entries for each entry of the matrix.
_FILL_THAT_WILL_DO = 2
_MOST_ENTRIES_A_ROW = 200
# A chain has at least this many equations, and this many for each variable that links its two parts at any place.
_SHORTEST_CHAIN, _EQUATIONS_A_LINK = 8, 2.5
_MOST_LINKS = 12
# Shooting along a chain of this length takes 32 MB for each thread.
_LONGEST_CHAIN = 1024
# A variable in more equations than this is a parameter, and says nothing of their order.
_MOST_USES = 7


class Band(NamedTuple):
    rows: list[int]  # the equation at each place
    places: list[int]  # the place of each variable
    lower_starts: list[int]
    upper_starts: list[int]

    @property
    def entries(self) -> int:
        return max(self.lower_starts[-1], self.upper_starts[-1])


NO_BAND = Band([], [], [0], [0])


def find_band(pattern: list[dict[int, float]], reorder: bool) -> Band:
    """`pattern` has the variables of each equation, each with how good a pivot it looks."""
    size, natural = len(pattern), list(range(len(pattern)))
    if all(row.get(index, 0) == max(row.values(), default=1) for index, row in enumerate(pattern)):
        band = _band(pattern, natural, natural)
        if band.entries <= _FILL_THAT_WILL_DO * sum(map(len, pattern)) or not reorder:
            return band
    if not reorder:
        return NO_BAND
    from scipy.sparse import csgraph, csr_array

    columns = np.array([column for row in pattern for column in row], np.int32)
    starts = np.array([0, *accumulate(map(len, pattern))], np.int32)
    costs = 1000 - np.log([merit for row in pattern for merit in row.values()])
    matrix = csr_array((costs, columns, starts), (size, size))
    if (csgraph.maximum_bipartite_matching(matrix) < 0).any():
        return NO_BAND
    pivots = csgraph.min_weight_full_bipartite_matching(matrix)[1]
    links = matrix[:, pivots]
    links = csr_array(links + links.T)
    # A variable or an equation that meets very many others goes last, where it fills only its own row and column.
    crowded = np.diff(links.indptr) > 8 + 4 * np.sqrt(size)
    rest = np.flatnonzero(~crowded)
    order = np.r_[
        rest[csgraph.reverse_cuthill_mckee(links[rest][:, rest], True) if len(rest) else rest], *np.nonzero(crowded)
    ]
    band = _band(pattern, order.tolist(), np.argsort(pivots[order]).tolist())
    return band if band.entries <= _MOST_ENTRIES_A_ROW * size else NO_BAND


def _band(pattern: list[dict[int, float]], rows: list[int], places: list[int]) -> Band:
    left, top = list(range(len(rows))), list(range(len(rows)))
    for place, row in enumerate(rows):
        for column in map(places.__getitem__, pattern[row]):
            if column < left[place]:
                left[place] = column
            if place < top[column]:
                top[column] = place
    lower, upper = ([0, *accumulate(place + 1 - first for place, first in enumerate(firsts))] for firsts in (left, top))
    return Band(rows, places, lower, upper)


def find_chain(pattern: list[list[int]]) -> Band:
    """Orders the equations of a curve, given the variables of each, so that few variables link any two parts.

    The result has no factors. Each variable's place is by its last use, so a parameter comes at the end.
    """
    size = len(pattern)
    most_links = min(_MOST_LINKS, size / _EQUATIONS_A_LINK)
    if not _SHORTEST_CHAIN <= size <= _LONGEST_CHAIN or max(map(len, pattern)) > 2 * most_links:
        return NO_BAND
    from_first = _walk(pattern, 0)
    order = min(
        from_first, _walk(pattern, from_first[-1]), key=lambda one: (_links(pattern, one), len(pattern[one[0]]))
    )
    if _links(pattern, order) > most_links:
        return NO_BAND
    last_use = {column: place for place, row in enumerate(order) for column in pattern[row]}
    columns = sorted(range(size + 1), key=lambda column: last_use.get(column, size))
    return Band([*order, size], np.argsort(columns).tolist(), [0], [0])


def _walk(pattern: list[list[int]], start: int) -> list[int]:
    """Takes next the equation with the fewest new variables, and of those the one that was reached first."""
    users: dict[int, list[int]] = {}
    for row, columns in enumerate(pattern):
        for column in columns:
            users.setdefault(column, []).append(row)
    new = {row: len(columns) for row, columns in enumerate(pattern)}
    order: list[int] = []
    reached = {start: None}
    while new:
        row = min(reached or new, key=new.__getitem__)
        order.append(row)
        reached.pop(row, None)
        del new[row]
        for column in pattern[row]:
            others = users.pop(column, [])
            for other in filter(new.__contains__, others):
                new[other] -= 1
                if len(others) <= _MOST_USES:
                    reached[other] = None
    return order


def _links(pattern: list[list[int]], order: list[int]) -> int:
    """The most variables that the equations before some place share with those after it."""
    uses = Counter(column for columns in pattern for column in columns)
    live: set[int] = set()
    most = 0
    for row in order:
        uses.subtract(pattern[row])
        live = {column for column in live.union(pattern[row]) if uses[column]}
        most = max(most, len(live))
    return most

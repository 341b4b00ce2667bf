"""Orders a long, sparse, square system so that its factors stay near the diagonal."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

# From this many unknowns on, a sparse system is better off with banded factors than with linear programs.
BANDED_FROM = 320
# The order as written is kept if its factors have at most this many entries for each entry of the matrix.
_FILL_THAT_WILL_DO = 2
_MOST_ENTRIES_A_ROW = 200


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

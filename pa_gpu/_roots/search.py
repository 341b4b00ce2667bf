"""Settles candidate boxes: each is emptied, shown to hold no root but one that is proven, or cut in two."""

import numpy as np

from .._errors import LimitError
from .boxes import half_widths, hulls, magnitudes, middles, nonempty, overlaps
from .equations import Equations, Slopes
from .newton import linearize, polish, prove

_SWEEPS = 4
_MATRIX_ENTRIES_AT_ONCE = 2**18
# A side this short, relative to its place, is not cut again.
_SHORTEST = 2.0**-44
# With this many boxes open, some may lie along a curve of solutions, which no cutting would finish.
_CROWD = 2048
_PROBES = 48
# Without a time limit, the search stops after boxes of this total cost: about a minute's worth on one core.
_MOST_WORK = 4 * 10**8
# Boxes that are open or settled. Past this there are too many roots to list, and the rest are left unproven.
_MOST_BOXES = 2**19
# Off centre, since roots are often at round numbers.
_CUT_AT = 0.4873


class Search:
    """Every root of the starting box is in `proven`, `undecided` or `open`, whenever the search is stopped."""

    def __init__(self, equations: Equations, box: np.ndarray, room: int) -> None:
        self.equations, self.open = equations, box[None]
        self.proven: list[np.ndarray] = [self.open[:0]]
        self.undecided: list[np.ndarray] = [self.open[:0]]
        self._room, self._size = room, len(box)
        self.at_once = max(1, _MATRIX_ENTRIES_AT_ONCE // len(box) ** 2)
        self._unit = np.minimum(half_widths(box), 1)

    def examine(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which boxes are still open, those boxes made smaller, and how much each of their variables matters."""
        parts = [
            self._examine(boxes[start : start + self.at_once], start) for start in range(0, len(boxes), self.at_once)
        ]
        places, smaller, influence = (np.concatenate(column) for column in zip(*parts))
        return places, smaller, influence

    @np.errstate(all="ignore")
    def _examine(self, boxes: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        equations = self.equations
        boxes = equations.narrow(boxes, _SWEEPS)
        places = np.flatnonzero(nonempty(boxes))
        linear = linearize(equations, boxes[places])
        boxes = overlaps(boxes[places], linear.contraction())
        still = nonempty(boxes) & ~linear.excluded
        if (lone := np.flatnonzero(still & linear.at_most_one())).size:
            roots = prove(equations, polish(equations, middles(boxes[lone])))
            lone, roots = lone[nonempty(roots)], roots[nonempty(roots)]
            # The root may lie just outside the box. It is the box's only one if it is the only one in their hull.
            only = linearize(equations, hulls(boxes[lone], roots)).at_most_one()
            self.proven.append(roots[only])
            still[lone[only]] = False
        return start + places[still], boxes[still], self._influence(linear.slopes, boxes)[still]

    def _influence(self, slopes: Slopes, boxes: np.ndarray) -> np.ndarray:
        """Each variable's share in the width of each equation's enclosure, summed over the equations."""
        rows, columns = self.equations.pattern
        widths = half_widths(boxes)
        smears = np.nan_to_num(magnitudes(slopes.bounds) * widths[:, columns], nan=0, posinf=1e300).clip(0, 1e300)
        everything = np.arange(len(boxes))[:, None] * self._size
        totals = np.bincount((everything + rows).ravel(), smears.ravel(), widths.size).reshape(widths.shape)
        shares = np.bincount((everything + columns).ravel(), (smears / (totals[:, rows] + 1e-300)).ravel(), widths.size)
        # Where slopes say nothing, and so that no variable is passed over for ever, its own width counts too.
        relative = widths / (magnitudes(boxes) + self._unit + 1e-300)
        relative /= relative.max(axis=1, keepdims=True, initial=1e-300)
        return np.where(slopes.smooth[:, None], shares.reshape(widths.shape) + 0.05 * relative, relative)

    def finish(self) -> None:
        """Cuts breadth first, so that what is open at any time is an even cover of the roots."""
        control, work = self.equations.control, 0
        cost = len(self.equations.pattern[0]) + self._size**3 // 400 + 10
        while len(self.open):
            work += cost * len(self.open)
            crowded = sum(map(len, (self.open, *self.proven, *self.undecided))) > _MOST_BOXES
            if crowded or 6 * self.open.nbytes > self._room or (work > _MOST_WORK and control.time_limit is None):
                raise LimitError("The search for roots is out of room.")
            before = half_widths(self.open)
            places, boxes, influence = self.examine(self.open)
            # A box that has just shrunk a lot is likely to shrink again without a cut.
            shrinking = (half_widths(boxes) < 0.3 * before[places]).sum(axis=1) > self._size // 2
            influence[half_widths(boxes) <= _SHORTEST * (magnitudes(boxes) + _SHORTEST * self._unit)] = -1
            stuck = influence.max(axis=1, initial=-1) < 0
            if len(boxes) > _CROWD // max(1, self._size // 8):
                stuck |= self._degenerate(boxes)
            self.undecided.append(boxes[stuck])
            cut = ~stuck & ~shrinking
            self.open = np.concatenate([boxes[~stuck & shrinking], *_halves(boxes[cut], influence[cut].argmax(axis=1))])

    def _degenerate(self, boxes: np.ndarray) -> np.ndarray:
        """The boxes that hold what looks like a root but cannot be proven, if a sample shows that there are many."""
        if self._looks_degenerate(boxes[:: -(-len(boxes) // _PROBES)]).mean() < 0.1:
            return np.zeros(len(boxes), bool)
        runs = range(0, len(boxes), self.at_once)
        return np.concatenate([self._looks_degenerate(boxes[start : start + self.at_once]) for start in runs])

    @np.errstate(all="ignore")
    def _looks_degenerate(self, boxes: np.ndarray) -> np.ndarray:
        equations, widths = self.equations, half_widths(boxes)
        points = polish(equations, middles(boxes), least_squares=True)
        near = (np.abs(points - middles(boxes)) <= 3 * widths + 1e-9 * np.abs(points)).all(axis=1)
        reach = 1e-7 * widths + 64 * np.spacing(np.abs(points))
        values = equations.values(np.stack([points - reach, points + reach], axis=-1)[near])
        near[near] = ((values[..., 0] <= 0) & (values[..., 1] >= 0)).all(axis=1)
        near[near] = ~nonempty(prove(equations, points[near]))
        # Beside a line of poles or of 0/0, too, small boxes stay open for ever.
        small = (widths < 1e-4 * (magnitudes(boxes) + self._unit)).all(axis=1)
        return near | (small & ~equations.slopes(boxes).smooth)


@np.errstate(all="ignore")
def _halves(boxes: np.ndarray, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A side that spans many orders of magnitude is cut in the middle of those."""
    place = (np.arange(len(boxes)), variables)
    low, high = boxes[place].T
    by_magnitude = np.sinh((1 - _CUT_AT) * np.arcsinh(low) + _CUT_AT * np.arcsinh(high))
    cuts = np.where(np.arcsinh(high) - np.arcsinh(low) > 8, by_magnitude, (1 - _CUT_AT) * low + _CUT_AT * high)
    lower, upper = boxes.copy(), boxes.copy()
    lower[(*place, 1)] = upper[(*place, 0)] = np.clip(cuts, low, high)
    return lower, upper

"""The stability along branches of steady states, and the points at which it changes. These are floats, not proofs.

Wherever the number of eigenvalues on the right differs between two points of a branch, bisection finds the place. A
complex pair that crosses makes a Hopf point. A real eigenvalue makes a branch point if the equations lose rank there,
and else a fold. Two changes that undo each other between neighbouring points are missed.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from .._control import Control
from .flow import Flow, split_states

Kind = Literal["fold", "hopf", "branch"]

# A real part is 0 within this share of its eigenvalue, and this share of the largest.
_NEUTRAL, _NOISE = 1e-11, 1e-15
_BISECTIONS, _NEWTON_STEPS = 44, 12
# In units of the branch's extent: the end of Newton's method, a difference for second derivatives, and one place.
_CONVERGED, _DIFFERENCE, _SAME_PLACE = 1e-13, 1e-6, 1e-6
_ENTRIES_AT_ONCE = 2**20


class Special(NamedTuple):
    kind: Kind
    point: np.ndarray


class Diagram(NamedTuple):
    stable: list[np.ndarray]
    points: list[Special]
    complete: bool = True  # whether there was time to look for all the special points


@np.errstate(all="ignore")
def diagram_of(flow: Flow, branches: list[np.ndarray], parameter: int | None, control: Control) -> Diagram:
    """The branches have all the variables, and `parameter` is a column of theirs."""
    stable, found, complete = [], list[Special](), True
    every = np.concatenate([np.zeros((1, len(flow.names))), *branches])[bool(branches) :]
    units = np.maximum(np.ptp(every, axis=0), 1e-6 * abs(every).max(axis=0))
    units[units < 1e-100] = 1
    for branch in branches:
        size = max(_ENTRIES_AT_ONCE // len(flow.names) ** 2, 1)
        values = np.concatenate([_eigenvalues(flow, branch[at : at + size]) for at in range(0, len(branch), size)])
        signs = _signs(values)
        stable.append(np.asarray((signs < 0).all(axis=1)))
        # A point that is itself special belongs to neither side.
        is_neutral = np.pad((signs == 0).any(axis=1), 1)
        usable = np.flatnonzero(~np.isnan(signs).any(axis=1) & (~is_neutral[1:-1] | is_neutral[:-2] | is_neutral[2:]))
        is_loop, counts = len(branch) > 2 and (branch[0] == branch[-1]).all(), (signs > 0).sum(axis=1)
        for first, second in pairwise([*usable, *usable[: int(is_loop)]]):
            if parameter is not None and counts[first] != counts[second] and (branch[first] != branch[second]).any():
                complete = complete and not control.is_out_of_time
                step = _Step(flow, branch[first], branch[second], units)
                found += step.special_points(counts[first], counts[second], parameter) if complete else []
    distinct: list[Special] = []
    # The arms of a pitchfork turn back at its branch point, which is no fold.
    for one in sorted(found, key=lambda one: one.kind != "branch"):
        alike = (other for other in distinct if (other.kind == "hopf") == (one.kind == "hopf"))
        distinct += [one] * all(abs((other.point - one.point) / units).max() > _SAME_PLACE for other in alike)
    return Diagram(stable, sorted(distinct, key=lambda one: one.point[parameter or 0]), complete)


def _eigenvalues(flow: Flow, points: np.ndarray) -> np.ndarray:
    """Those within the conserved totals, or NaN where there is no Jacobian."""
    count = len(flow.rates)
    slopes = flow.functions.at(points)[1][:, : count + len(flow.totals), flow.states]
    unstated = np.array([[weights.get(state, 0) for state in range(count)] for weights in flow.unstated], float)
    slopes = np.concatenate([slopes, np.tile(unstated.reshape(-1, count), (len(points), 1, 1))], axis=1)
    is_finite = np.isfinite(slopes).all(axis=(1, 2))
    slopes[~is_finite] = 0
    totals, bound, free = split_states(np.median(slopes[is_finite | ~is_finite.any(), count:], axis=0))
    weights = slopes[:, count + totals]
    is_finite &= np.linalg.slogdet(weights[..., bound]).sign != 0
    values = np.full((len(points), len(free)), np.nan, complex)
    slopes, weights = slopes[is_finite][:, free], weights[is_finite]
    follow = np.linalg.solve(weights[..., bound], weights[..., free])
    values[is_finite] = np.linalg.eigvals(np.nan_to_num(slopes[..., free] - slopes[..., bound] @ follow))
    return values


def _signs(values: np.ndarray) -> np.ndarray:
    noise = _NEUTRAL * abs(values) + _NOISE * abs(values).max(axis=-1, keepdims=True, initial=0)
    return np.asarray(np.sign(values.real) * (abs(values.real) > noise))


def _least_squares(matrix: np.ndarray, side: np.ndarray) -> np.ndarray:
    if not (np.isfinite(matrix).all() and np.isfinite(side).all()):
        return np.zeros(matrix.shape[1])
    return np.linalg.lstsq(matrix, side, rcond=1e-15)[0]


class _Step:
    """The branch between two of its points, by the share of the way along their chord."""

    def __init__(self, flow: Flow, first: np.ndarray, second: np.ndarray, units: np.ndarray) -> None:
        self._flow, self._units = flow, units
        self._ends, self._chord = (first, second), (second - first) / units
        slopes = flow.functions.at(np.array(self._ends))[1] * units
        count = len(flow.rates)
        totals, _, free = split_states(np.nan_to_num(slopes[0, count : count + len(flow.totals)][:, flow.states]))
        self._rows = np.r_[free, count + totals, count + len(flow.totals) : flow.functions.count]
        self._sizes = abs(slopes[:, self._rows]).max(axis=(0, 2)).clip(min=1e-300)

    def _equations(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The independent ones and their Jacobians, scaled to about 1."""
        values, slopes = self._flow.functions.at(points)
        return values[:, self._rows] / self._sizes, slopes[:, self._rows] * self._units / self._sizes[:, None]

    def _corrected(self, point: np.ndarray, chord: np.ndarray) -> np.ndarray:
        """The point of the branch across the chord from this one."""
        chord = chord if abs(chord).max() > _CONVERGED else self._chord
        for _ in range(_NEWTON_STEPS):
            (values,), (slopes,) = self._equations(point[None])
            move = _least_squares(np.vstack([slopes, chord / abs(chord).max()]), np.r_[-values, 0])
            if abs(move).max() > 2 * abs(self._chord).max():
                break
            point = point + move * self._units
            if abs(move).max() < _CONVERGED:
                break
        return point

    def _changes(self, before: int, after: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Points that are next to each other, and differ in their number of eigenvalues on the right."""
        stack = [(self._ends[0], before, self._ends[1], after, 0)]
        for _ in range(4 * _BISECTIONS):
            if not stack:
                return
            low, low_count, high, high_count, depth = stack.pop()
            if depth == _BISECTIONS:
                yield low, high
                continue
            middle = self._corrected(low / 2 + high / 2, (high - low) / self._units)
            count = int((_signs(_eigenvalues(self._flow, middle[None])) > 0).sum())
            stack += [(low, low_count, middle, count, depth + 1)] * (count != low_count)
            stack += [(middle, count, high, high_count, depth + 1)] * (count != high_count)

    def special_points(self, before: int, after: int, parameter: int) -> list[Special]:
        found = []
        ends = _eigenvalues(self._flow, np.array(self._ends))
        for low, high in self._changes(int(before), int(after)):
            sides = _eigenvalues(self._flow, np.array([low, high]))
            counts = (_signs(sides) > 0).sum(axis=1)
            values = sides[counts.argmax()]
            crossing = values[np.argsort(-values.real)[counts.min()]]
            # At a kink an eigenvalue jumps across, which makes no Hopf point.
            if abs(crossing.imag) > 1e-5 * abs(ends - crossing).min(axis=1).max() + 1e-7 * abs(crossing.real):
                found += [Special("hopf", low)] * bool(abs(crossing.real) < 1e-5 * abs(crossing.imag))
            elif (point := self._branch_point(low)) is not None:
                found.append(Special("branch", point))
            else:
                # An end may be the point itself, and beside a corner the chord leads astray. So both pairs are asked.
                near = [self._corrected(low + share * self._chord * self._units, self._chord) for share in (-0.1, 0.1)]
                turns = (np.prod(np.array([near, self._ends])[..., parameter] - low[parameter], axis=1) > 0).any()
                found.append(Special("fold" if turns else "branch", low))
        return found

    def _branch_point(self, start: np.ndarray) -> np.ndarray | None:
        """By Moore's system F + m w = 0, w F' = 0, |w| = 1, which is regular where two branches cross, with m = 0."""
        (slopes,), size = self._equations(start[None])[1], len(start)
        if not np.isfinite(slopes).all():
            return None
        point, left, miss, count = start, np.linalg.svd(slopes).U[:, -1], 0.0, len(slopes)
        offsets = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]) * self._units
        for _ in range(_NEWTON_STEPS):
            values, slopes = self._equations(point + offsets)
            curvature = left @ (slopes[1 : size + 1] - slopes[size + 1 :]) / (2 * _DIFFERENCE)
            matrix = np.block(
                [
                    [slopes[0], miss * np.eye(count), left[:, None]],
                    [curvature, slopes[0].T, np.zeros((size, 1))],
                    [np.zeros((1, size)), left[None], np.zeros((1, 1))],
                ]
            )
            residual = np.r_[values[0] + miss * left, left @ slopes[0], (left @ left - 1) / 2]
            move = _least_squares(matrix, -residual)
            point, left, miss = point + move[:size] * self._units, left + move[size:-1], miss + move[-1]
            if not abs((point - start) / self._units).max() <= abs(self._chord).max():
                return None
        has_converged = abs(residual).max() < 1e-9 and abs(move[:size]).max() < 1e-8
        return point if has_converged and abs(miss) < 1e-12 else None

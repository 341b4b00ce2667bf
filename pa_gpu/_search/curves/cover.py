"""Covers all the solutions with boxes, in nearly all of which one variable puts them in order."""

import math
from typing import NamedTuple

import numpy as np

from ..._backends import searcher_for
from ..._backends.search import Chunks
from ..._model.model import Model
from ..rounds import SECOND
from .judge import Judge
from .limits import Limits, batch_size
from .ruler import Ruler

# The longest side, in pixels, of a regular box, of one in which a branch may end, and of a singular one.
_REGULAR, _AT_AN_END, SINGULAR = 4.0, 1 / 8, 1 / 1024
# Cutting has stopped paying when so many small boxes are open, in one pixel or in all. They then count as singular.
_CROWD_IN_A_PIXEL, _CROWD = 2**11, 2**17
# Without a time limit, the search stops after this much work.
_MOST_WORK = 60 * SECOND
# What a box takes until its points are linked: bytes, and more for each variable, and seconds for each variable.
_BYTES, _BYTES_A_VARIABLE, _SECONDS_A_VARIABLE = 1000, 200, 5e-5
# The estimate of the time may be wrong, so the search gets at least this share of a time limit.
_LEAST_SHARE = 0.25
_OFF_ZERO = 0.0254317


class Cover(NamedTuple):
    regular: np.ndarray
    parameters: np.ndarray  # for each regular box, the variable that orders its solutions
    may_end: np.ndarray  # for each regular box, whether it meets a bound, the edge of an inequality or a jump
    singular: np.ndarray  # at crossings, cusps, poles and isolated points, or where the search gave out


class _State(NamedTuple):
    """It is replaced in one assignment, so every solution is in one of its boxes wherever Ctrl-C falls."""

    large: np.ndarray
    small: np.ndarray
    parts: tuple[Cover, ...]
    regular_count: int = 0
    singular_count: int = 0


class Coverer:
    """The search of one model.

    Large boxes are taken depth first, so that a search that is stopped has whole stretches of curve to show. Small
    ones are taken in turn, so that one hard place does not hold up the others.
    """

    def __init__(self, model: Model, ruler: Ruler, backend: str, limits: Limits) -> None:
        self.model, self.ruler, self.batch = model, ruler, batch_size(len(model.names))
        self._searcher, self._judge = searcher_for(backend, model), Judge(model, backend, limits.control)
        self._control, self.work, none = limits.control, 0, model.outer[None][:0]
        self._state = _State(model.outer[None], none, (Cover(none, np.zeros(0, np.intp), np.zeros(0, bool), none),))

    @property
    def open_count(self) -> int:
        return len(self._state.large) + len(self._state.small)

    @property
    def unreached(self) -> np.ndarray:
        """The boxes that a limit has left large. They are not in the cover."""
        return self._state.large

    @property
    def nbytes(self) -> int:
        count = self.open_count + self._state.regular_count + self._state.singular_count
        return count * (_BYTES + _BYTES_A_VARIABLE * len(self.model.names))

    @property
    def linking_seconds(self) -> float:
        return self._state.regular_count * _SECONDS_A_VARIABLE * len(self.model.names)

    def cover(self, seconds: float = math.inf) -> Cover:
        """With no more regular boxes than can be linked in about this time. Those that were found first are kept."""
        regular, parameters, may_end, singular = map(np.concatenate, zip(*self._state.parts))
        most = int(min(seconds / _SECONDS_A_VARIABLE / len(self.model.names), len(regular)))
        return Cover(regular[:most], parameters[:most], may_end[:most], np.concatenate([singular, self._state.small]))

    def step(self, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """Narrows each box and cuts it in two. Returns the pieces, whether each is past cutting, and the work."""
        # A task of one box with the least allowance takes one step.
        chunks = Chunks(np.ascontiguousarray(boxes), np.arange(len(boxes) + 1), 1)
        found = self._searcher.find_roots(chunks, 0.0, self._control)
        pieces = np.concatenate([_off_zero(found.open), found.given_up, found.roots[:, 0]])
        return pieces, np.arange(len(pieces)) >= len(found.open), found.work

    def advance(self) -> None:
        large, small, parts, regular_count, singular_count = self._state
        boxes, is_last, work = self.step(np.concatenate([large[-self.batch :], small[: self.batch]]))
        sizes, chosen = self.ruler.sizes(boxes), np.full(len(boxes), -1)
        is_last |= sizes <= SINGULAR
        ready = np.flatnonzero((sizes <= _REGULAR) | is_last)
        ready = ready[(sizes[ready] <= _AT_AN_END) | is_last[ready] | ~self._judge.may_end(boxes[ready], 1e-9)]
        chosen[ready] = self._judge.parameters(boxes[ready])
        is_line = (chosen < 0) & (sizes <= _AT_AN_END)
        chosen[is_line] = self._judge.line_parameters(boxes[is_line])
        regular, is_open = boxes[chosen >= 0], (chosen < 0) & ~is_last
        large = np.concatenate([large[: -self.batch], boxes[is_open & (sizes > _REGULAR)]])
        small = np.concatenate([small[self.batch :], boxes[is_open & (sizes <= _REGULAR)]])
        is_crowded = self._is_crowded(small)
        singular = np.concatenate([boxes[(chosen < 0) & is_last], small[is_crowded]])
        may_end = is_line[chosen >= 0] | self._judge.may_end(regular) | self._judge.is_beside_a_jump(regular)
        part = Cover(regular, chosen[chosen >= 0], may_end, singular)
        counts = regular_count + len(regular), singular_count + len(singular)
        self._state, self.work = _State(large, small[~is_crowded], (*parts, part), *counts), self.work + work

    def _is_crowded(self, boxes: np.ndarray) -> np.ndarray:
        if not _CROWD_IN_A_PIXEL < len(boxes) <= _CROWD:
            return np.full(len(boxes), len(boxes) > _CROWD)
        # Weights with no rational ratio give each pixel a number of its own.
        numbers = np.floor(self.ruler.places(boxes[..., 0])) @ np.exp(np.arange(boxes.shape[1]) / boxes.shape[1])
        _, pixels, counts = np.unique(numbers, return_inverse=True, return_counts=True)
        return np.asarray(counts[pixels] > _CROWD_IN_A_PIXEL)


def search(coverers: list[Coverer], limits: Limits) -> None:
    """Advances them in turn until they are done or a limit is near. It leaves time for linking what they have found."""
    control = limits.control
    while (waiting := [one for one in coverers if one.open_count]) and not limits.cause:
        work, seconds = sum(one.work for one in coverers), control.time_limit or math.inf
        linking = sum(one.linking_seconds for one in coverers)
        if control.elapsed > max(seconds - linking, _LEAST_SHARE * seconds):
            limits.note("time")
        elif sum(one.nbytes for one in coverers) > limits.room:
            limits.note("memory")
        elif work + linking * SECOND > _MOST_WORK and control.time_limit is None:
            limits.note("work")
        else:
            for one in waiting:
                control.check()
                one.advance()
            control.advance((sum(one.work for one in coverers) - work) / _MOST_WORK * (control.time_limit is None))


def _off_zero(halves: np.ndarray) -> np.ndarray:
    """Moves each cut that is at 0 a little to one side. A branch such as u = 0 would otherwise be in both halves."""
    halves = halves.copy()
    for column in range(halves.shape[1]):
        low, high = halves[:, column].T
        below, above = np.flatnonzero((low < 0) & (high == 0)), np.flatnonzero((low == 0) & (high > 0))
        if len(below) and len(above):
            others = np.delete(halves, column, axis=1)
            twins = {others[index].tobytes(): index for index in above.tolist()}
            for index in below.tolist():
                if (twin := twins.pop(others[index].tobytes(), None)) is not None:
                    high[index] = low[twin] = _OFF_ZERO * min(high[twin], -low[index])
    return halves

"""Chooses, by counted work, how the boxes of a search for roots are worked off.

The lanes are many times faster for each box. But a single step, with its linear programs and its shaving, can empty a
box that they would cut into millions, as it does along a chain or beside a pole. So the steps go first, breadth first,
for as long as they keep the open boxes few. If that takes long, the lanes start on a copy of those boxes, and whichever
search ends first ends both. Before each later round, a race shows whether the lanes are stuck.
"""

import numpy as np

from .._backends.search import Findings, Order, roots_task
from .._control import Control
from .races import Forms, entrants, finished
from .rounds import SECOND, as_chunks, chunk_count

# The steps go on until this many boxes are open, or this many for each variable.
_FEW_BOXES, _FEW_BOXES_A_VARIABLE = 24, 2
# Their rounds are short, so that they stop soon after that. Past the second figure they share the work with the lanes.
_SHORTEST_OPENING_ROUND, _LONGEST_OPENING_ALONE = 2e-4 * SECOND, 0.1 * SECOND
# In a race the steps get this share of a round's work, on this many boxes. The lanes get those that they finish, and
# are stuck if they finish under half with this many times the work, which allows for their being partly empty.
_SHARE_OF_A_RACE, _RACED_BOXES, _HANDICAP = 1 / 80, 16, 4
# They also lose if their full lanes took this many times the steps' work, in this race and the one before.
_CLEAR_LOSS = 1.5


class Methods:
    def __init__(self, forms: Forms, box: np.ndarray) -> None:
        self._forms, self._few = forms, max(_FEW_BOXES, _FEW_BOXES_A_VARIABLE * len(box))
        self._opening: np.ndarray | None = box[None]  # the open boxes of the steps' own search, while they are few
        self._are_stuck = self._lost_the_last_race = False

    def advance(self, boxes: np.ndarray, work: float, allowed: float, coarse: float, control: Control) -> Findings:
        """One round on the open boxes, after `work` in the earlier ones."""
        if self._opening is None or not self._forms.written.has_lanes:
            return self._round(boxes, work, allowed, coarse, control)
        allowed = min(allowed, max(work / 2, _SHORTEST_OPENING_ROUND))
        own = self._forms.written.run(
            roots_task(coarse, order=Order.BREADTH_FIRST), as_chunks(self._opening, allowed), control
        )
        self._opening = own.open if len(own.open) < self._few else None
        if work < _LONGEST_OPENING_ALONE or not len(own.open):
            return own
        beside = self._round(boxes, work, own.work, coarse, control)
        return beside._replace(
            found=np.concatenate([own.found, beside.found]),
            given_up=np.concatenate([own.given_up, beside.given_up]),
            work=own.work + beside.work,
        )

    def _round(self, boxes: np.ndarray, work: float, allowed: float, coarse: float, control: Control) -> Findings:
        forms = self._forms
        raced = forms.race(boxes, work, not self._are_stuck, coarse, control)
        searcher = forms.best
        raced += self._race(boxes, _SHARE_OF_A_RACE * allowed, coarse, control) if searcher.has_lanes else 0
        in_lanes = searcher.has_lanes and not self._are_stuck
        count = chunk_count(len(boxes), allowed, in_lanes)
        # Every so many boxes, so that each chunk gets some of the large ones and some of the small.
        chunks = as_chunks(boxes[np.argsort(np.arange(len(boxes)) % count, kind="stable")], allowed, count)
        found = searcher.run(roots_task(coarse, in_lanes=in_lanes), chunks, control)
        if searcher is not forms.written and len(found.given_up):
            # An expansion may lose digits that the written form keeps, so only that form gives a box up.
            forms.drop_expansion()
            found = found._replace(open=np.concatenate([found.open, found.given_up]), given_up=found.given_up[:0])
        return found._replace(work=found.work + raced)

    def _race(self, boxes: np.ndarray, allowed: float, coarse: float, control: Control) -> int:
        """Between the lanes and the steps. Returns the work that it took."""
        if len(boxes) < 4 * _RACED_BOXES:
            return 0
        searcher, records = self._forms.best, entrants(boxes, _RACED_BOXES)
        steps = searcher.run(roots_task(coarse, labels=1), as_chunks(records, allowed, 1), control)
        if not len(records := finished(records, steps)):
            return steps.work
        chunks = as_chunks(records, _HANDICAP * max(steps.work, allowed), 1)
        lanes = searcher.run(roots_task(coarse, labels=1, in_lanes=True), chunks, control)
        has_lost = lanes.work * lanes.full_lanes > _CLEAR_LOSS * steps.work * lanes.lanes
        is_unfinished = 2 * len(np.unique(lanes.open[:, -1, 0])) > len(records)
        self._are_stuck, self._lost_the_last_race = is_unfinished or (has_lost and self._lost_the_last_race), has_lost
        return steps.work + lanes.work

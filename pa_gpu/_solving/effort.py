"""How much search a picture gets. All is in seconds of one core, counted from work and never read from a clock."""

import math

from .._memory import budget
from .._pixel_sets import bitset
from .._pixel_sets.bits import packed_bytes
from .._problem.options import Options
from .._search.rounds import SECOND
from .._search.sharpening import Sharpening

AUTO_BUDGET, _FULL_BUDGET = 16.0, 600.0
# The grids are considered when the search has spent each of these. Only a long curve gets the early one.
_EARLY_MILESTONE, _MILESTONES = 0.2, (0.4, 1.6, 6.0)
# The grids may take this many times what the search has spent, if they can end it, and if they can only guide it.
_SHARE_TO_END, _SHARE_TO_GUIDE = 2.0, 0.5
# Planning them and counting their cells would take much of any shorter time.
_LEAST_WORTH = 0.1
# They are run after a finished search only if it gave up more than this share of its pixels.
_FEW_GIVEN_UP = 0.001
# With more words of proven pixels than this, a region is better kept as a dense grid.
_MANY_WORDS = 2**23
# Grids that take up to this long are still run if the search ends with much undecided.
_LAST_RESORT = 60.0
# "auto" stops once it has spent this much, and at most this share of the pixels is undecided.
_GOOD_ENOUGH = ((0.5, 0.005), (2.0, 0.04))
# A picture of more pixels than this is large, and "auto" searches it for half as long as the grids took. That does not
# hold for a curve or a surface that is thicker than this, which is a blur.
_LARGE, _THICKEST = 2**16, 24
_LARGE_JOB_SHARE = 0.5
# Any curve may take this long in all. A region or a surface is searched for this long, since until then much of it
# would be drawn as undecided.
_A_MOMENT, _LEAST_FOR_A_REGION = 0.3, 3.0
# A search this small is allowed whatever `memory_limit` says.
SMALL_BYTES = 2**25


def most_seconds(options: Options) -> float:
    if options.sharpen == "auto":
        return AUTO_BUDGET
    return _FULL_BUDGET if options.time_limit is None else math.inf


def most_bytes(options: Options, grid_bytes: int = 0) -> int:
    """What the search's boxes and pixels may take. A dense grid that could follow it needs twice its size."""
    room = budget(options.memory_limit)
    return max((room - 2 * grid_bytes if 2 * grid_bytes <= room else room) // 3, SMALL_BYTES)


class Effort:
    def __init__(self, search: Sharpening, options: Options, freedom: int) -> None:
        """`freedom` is the dimension of the solutions, if no equation follows from the others."""
        self.search, self._is_auto, self.freedom = search, options.sharpen == "auto", max(freedom, 0)
        self.budget = most_seconds(options)
        self.is_large = False
        self._progress = (0.0, math.inf)  # when a pixel was last settled, and how many were left

    @property
    def spent(self) -> float:
        return self.search.work / SECOND

    @property
    def milestones(self) -> tuple[float, ...]:
        return (_EARLY_MILESTONE,) * (self.freedom == 1 and self.may_be_large) + _MILESTONES

    @property
    def grid_bytes(self) -> int:
        """Of the dense grid that would hold a region. The grids keep a curve or a surface as a list."""
        shape = tuple(axis.count for axis in self.search.axes)
        return packed_bytes(shape) if self.freedom >= len(shape) else 0

    @property
    def _most_that_is_thin(self) -> int:
        counts = [axis.count for axis in self.search.axes]
        return int(min(_THICKEST * max(counts, default=1) ** min(self.freedom, len(counts)), math.prod(counts)))

    @property
    def may_be_large(self) -> bool:
        return self._is_auto and self._most_that_is_thin > _LARGE

    @property
    def _is_direct(self) -> bool:
        """With no latent variable, the lanes walk the same tree of cells as the grids would, and prove as they go."""
        return self.search.has_used_lanes and not self.search.has_latent_variables

    def note_grids(self, count: int, seconds: float) -> None:
        """The grids took this long, and left this many pixels on."""
        if self._is_auto and _LARGE < count <= self._most_that_is_thin:
            least = _A_MOMENT - seconds if self.freedom == 1 else _LEAST_FOR_A_REGION
            self.is_large, self.budget = True, min(self.budget, max(_LARGE_JOB_SHARE * seconds, least))
            # A short round more would not repay drawing the picture again.
            self.budget = self.budget if self.budget > 1.5 * self.spent else 0

    def grids_worth_now(self) -> float:
        """The longest grids that should run beside a search that goes on. A curve's pace shows how much is left."""
        if self._is_direct and len(self.search.proven) < _MANY_WORDS:
            return 0
        proven = bitset.count(self.search.proven)
        left = self.spent * self.search.open_length / proven if proven and self.freedom == 1 else math.inf
        can_end = self.may_be_large and (self.freedom == 1 or self.spent > _LEAST_FOR_A_REGION / 2)
        # The easy stretches go first, so more is left than the pace suggests.
        worth = (_SHARE_TO_END if can_end else _SHARE_TO_GUIDE) * min(self.spent, 2 * left)
        return worth if worth > _LEAST_WORTH else 0

    def grids_worth_at_the_end(self) -> float:
        search = self.search
        if search.finished:
            # Beside a pole or a multiple root the grids may turn off a pixel that the search gave up.
            if not len(search.given_up):
                return 0
            given_up = bitset.count(bitset.difference(search.given_up, search.proven))
            return self.spent + 0.1 if given_up > _FEW_GIVEN_UP * bitset.count(search.proven) else 0
        undecided = self._undecided()
        if not search.can_be_drawn or undecided > 16 * _LARGE:
            return math.inf
        return _LAST_RESORT if undecided > _GOOD_ENOUGH[-1][1] * bitset.count(search.proven) else 0

    def is_enough(self) -> bool:
        if self.search.finished or self.spent >= self.budget:
            return True
        if self.is_large or self.spent < _GOOD_ENOUGH[0][0]:
            return False
        undecided, proven = self._undecided(), bitset.count(self.search.proven)
        if self._is_auto:
            return any(self.spent >= least and undecided <= share * proven for least, share in _GOOD_ENOUGH)
        if undecided < self._progress[1]:
            self._progress = self.spent, undecided
        # The last few pixels may never be settled, as where two curves touch to within rounding.
        return undecided <= 0.01 * proven + 8 and self.spent > 3 * self._progress[0] + 4

    @property
    def fell_short(self) -> bool:
        """Whether a search that was asked to go to the end has run out of work instead."""
        return not self._is_auto and self.spent >= self.budget

    def _undecided(self) -> float:
        """How many pixels more work could settle, or a bound on that where counting them would be slow."""
        search = self.search
        # A curve has about eight pixels in a word.
        is_long = len(search.proven) > (_LARGE // 8 if self.freedom == 1 else _LARGE)
        if (search.wanted is None and is_long) or not search.can_be_drawn:
            return search.open_area
        drawing = search.draw()
        return bitset.count(bitset.difference(bitset.difference(drawing.on, drawing.proven), search.given_up))

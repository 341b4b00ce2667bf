"""Time, memory and Ctrl-C. Each of them leaves out some work, and the curves are made from the rest."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, TypeVar

from ..._control import Control
from ..._errors import LimitError
from ..._memory import budget

# As for a picture, this much is allowed whatever `memory_limit` says.
_SMALL_BYTES = 2**25
# After Ctrl-C, what was found is linked for so many seconds, and for this share of the time that it took to find.
_GRACE_SECONDS, _GRACE_SHARE = 1.0, 0.2
# A batch has at most this many boxes, and fewer if its Jacobians would have more entries than this.
_BOXES_AT_ONCE, _ENTRIES_AT_ONCE = 2**11, 2**17

Cause = Literal["time", "memory", "work", "interrupt"]
_Result = TypeVar("_Result")


def batch_size(variables: int) -> int:
    return max(min(_BOXES_AT_ONCE, _ENTRIES_AT_ONCE // variables**2), 1)


class Limits:
    """`cause` is the first limit for which work was left out. `interrupt` is for the caller to raise in the end."""

    def __init__(self, control: Control, memory_limit: int | None) -> None:
        self.control, self.room = control, max(budget(memory_limit), _SMALL_BYTES)
        self.cause: Cause | None = None
        self.interrupt: KeyboardInterrupt | None = None

    def note(self, cause: Cause) -> None:
        self.cause = self.cause or ("interrupt" if self.interrupt else cause)

    def attempt(self, work: Callable[[], _Result]) -> _Result | None:
        """The work's result, or None if a limit ends it. The first Ctrl-C brings the deadline near, and restarts it."""
        try:
            return work()
        except LimitError:
            if not self.control.is_out_of_time:
                raise
            self.note("time")
        except MemoryError:
            self.note("memory")
        except KeyboardInterrupt as interrupt:
            if self.interrupt:
                raise
            self.interrupt = interrupt
            self.control.end_within(_GRACE_SECONDS + _GRACE_SHARE * self.control.elapsed)
            return self.attempt(work)
        return None

    def in_batches(self, work: Callable[[slice], _Result], count: int, size: int, share: float = 1) -> list[_Result]:
        """The results for as many of the first batches as fit in this share of the time that is left."""

        def checked(start: int) -> _Result:
            self.control.check()
            return work(slice(start, start + size))

        results, started = [], self.control.elapsed
        for start in range(0, count, size):
            if start and self.control.elapsed - started > share * ((self.control.time_limit or math.inf) - started):
                self.note("time")
                break
            if (result := self.attempt(partial(checked, start))) is None:
                break
            results.append(result)
        return results

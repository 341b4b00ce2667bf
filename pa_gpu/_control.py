"""What a running call shares with its kernels: threads, memory, the deadline and the progress bar."""

import math
import os
import sys
import time
from typing import Any

from ._errors import LimitError

_MOST_THREADS = 1024
_QUIET_SECONDS = 2.0
# When no work has been reported for this long, the bar creeps on by itself.
_STALL_SECONDS = 0.5
_SHORTEST_EXPECTED, _LONGEST_EXPECTED = 10.0, 600.0


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def keep_work(interrupt: KeyboardInterrupt, name: str, result: object) -> None:
    """Hands the user the result so far, or None, as an attribute of the exception."""
    setattr(interrupt, name, result)
    if result is not None:
        interrupt.add_note(f"The result so far is this exception's .{name}: try sys.last_value.{name}.")


class Control:
    """Long loops, in Python and in C++, call `check` every few milliseconds."""

    def __init__(
        self, threads: int | None = None, time_limit: float | None = None, progress: bool | None = False
    ) -> None:
        self.threads = min(threads or usable_cores(), _MOST_THREADS)
        self.time_limit = time_limit
        self.started = time.monotonic()
        self.deadline = self.started + (time_limit or math.inf)
        # The fraction of the whole call that the work in hand stands for.
        self.portion = 1.0
        self._done = self._shown = self._done_when_shown = 0.0
        self._shown_at = self._moved_at = self.started
        self._expected = _SHORTEST_EXPECTED
        self._progress = progress
        self._show_at = math.inf if progress is False else self.started + (0 if progress else _QUIET_SECONDS)
        self._bar: Any = None

    def check(self) -> None:
        now = time.monotonic()
        if now > self.deadline:
            raise LimitError(
                f"The time_limit of {self.time_limit:g} s passed before there was a result. "
                "Raise it, or lower the resolution."
            )
        if now >= self._show_at:
            self._show(now)

    @property
    def is_out_of_time(self) -> bool:
        return time.monotonic() > self.deadline

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    def end_within(self, seconds: float) -> None:
        """Brings the deadline forward, unless it is sooner already."""
        self.time_limit = min(self.time_limit or math.inf, self.elapsed + seconds)
        self.deadline = self.started + self.time_limit

    def left(self, most: float) -> float:
        """The seconds until the deadline, up to `most`. It raises if there are none."""
        self.check()
        return max(min(self.deadline - time.monotonic(), most), 1e-3)

    def advance(self, fraction: float) -> None:
        """Notes that this fraction of the work in hand is done."""
        self._done += fraction * self.portion
        self.check()

    def expect(self, seconds: float) -> None:
        """Notes about how long the work will take, which sets the pace of the bar within one long step."""
        self._expected = min(max(seconds, _SHORTEST_EXPECTED), _LONGEST_EXPECTED)

    def _fraction(self, now: float) -> float:
        """What the bar shows. It never goes back, and is full only when the work is done or the time is up.

        A kernel may run for minutes with nothing to report. The bar then closes in on the end, ever more slowly.
        """
        left, done = 1 - self._shown, min(self._done, 1)
        if done > self._done_when_shown:
            left *= (1 - done) / (1 - self._done_when_shown)
            self._done_when_shown, self._moved_at = done, now
        elif now > self._moved_at + _STALL_SECONDS:
            before = self._expected + self._shown_at - self.started
            left *= math.sqrt(before / (before + now - self._shown_at))
        self._shown = min(max(1 - left, (now - self.started) / (self.time_limit or math.inf)), 1)
        self._shown_at = now
        return self._shown

    def _show(self, now: float) -> None:
        if self._bar is None:
            if not (self._progress or "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())):
                self._show_at = math.inf
                return
            from tqdm.auto import tqdm

            layout = "{desc}: {percentage:4.1f}%|{bar}| {elapsed}"
            self._bar = tqdm(total=100, desc="pa-gpu", leave=False, bar_format=layout)
        self._bar.n = 100 * self._fraction(now)
        self._bar.refresh()
        self._show_at = now + 0.2

    def __enter__(self) -> "Control":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

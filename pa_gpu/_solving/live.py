"""Makes pictures in the background, coarse ones first. A new request cancels the one in hand."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._control import Control
from .._errors import LimitError
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.ranges import Variable
from .._results.record import Result
from .._rounding import rounds_to_nearest
from .picture import make_picture

# Before the full picture: the most pixels that each draft has on an axis, and the seconds that it may take.
_DRAFTS = ((48, 0.04), (192, 0.6))
_OVERLAY_SECONDS = 20


class Update(NamedTuple):
    """After an error, `result` is the last picture that the request had reached, if any."""

    result: Result | None
    is_final: bool
    overlay: Any = None
    error: Exception | None = None


class _CancelledError(Exception):
    pass


class _Request(NamedTuple):
    problem: Callable[[], Problem]
    view: dict[str, Variable]
    cancelled: threading.Event


class _Cancellable(Control):
    def __init__(self, threads: int | None, time_limit: float | None, cancelled: threading.Event) -> None:
        super().__init__(threads, time_limit)
        self._cancelled = cancelled

    def check(self) -> None:
        if self._cancelled.is_set() or not threading.main_thread().is_alive():
            raise _CancelledError
        super().check()


def _with_ranges(problem: Problem, ranges: dict[str, Variable]) -> Problem:
    """The user's own problem follows the view too, but a whole variable stays whole and a species stays unranged."""
    if original := problem.original:
        unranged = original.network.unranged(original.variables) if original.network else []
        own = {name: one.as_integer() if original.variables[name].integer else one for name, one in ranges.items()}
        own = {name: one for name, one in own.items() if name not in unranged and one.low <= one.high}
        original = _with_ranges(original, own)
    return replace(problem, variables={**problem.variables, **ranges}, original=original)


class LiveSolver:
    """Its thread lives only while there is work. `overlay` works out what is drawn over a finished picture."""

    def __init__(self, options: Options, overlay: Callable[[Result, Control], Any] | None = None) -> None:
        self._overlay = overlay
        self._options, self._lock = options, threading.Condition()
        self._cancelled, self._is_working = threading.Event(), False
        self._waiting: _Request | None = None
        self._update: Update | None = None

    def request(self, problem: Callable[[], Problem], view: dict[str, Variable]) -> None:
        """`view` has the exposed variables' ranges and resolutions. `problem` is called in the background too."""
        self.cancel()
        with self._lock:
            self._cancelled = threading.Event()
            self._waiting = _Request(problem, view, self._cancelled)
            if not self._is_working:
                self._is_working = True
                threading.Thread(target=self._work, name="pa-gpu explorer").start()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled.set()
            self._waiting = self._update = None

    def take(self, patience: float = 0) -> Update | None:
        """The latest picture of the latest request, once. It waits so many seconds for one."""
        with self._lock:
            self._lock.wait_for(lambda: self._update, patience)
            update, self._update = self._update, None
        return update

    @rounds_to_nearest
    def _work(self) -> None:
        while True:
            with self._lock:
                request, self._waiting = self._waiting, None
                if request is None:
                    self._is_working = False
                    return
            result = None
            try:
                # In a far view floats overflow, which the intervals allow for. A warning would be of no use.
                with np.errstate(all="ignore"):
                    for update in self._updates(request):
                        result = update.result
                        self._post(request, update)
            except _CancelledError:
                pass
            except Exception as error:
                # A slider can make a constant that the relations refuse. The window shows that, and lives on.
                self._post(request, Update(result, True, error=error))

    def _updates(self, request: _Request) -> Iterator[Update]:
        problem, is_sharp = request.problem(), False
        for most, seconds in _DRAFTS:
            try:
                draft = self._solve(problem, request, most, seconds)
            except LimitError:
                continue
            # A draft that ran out of time may cover the whole view. It is shown only if there is no better one to come
            # or already there.
            if draft.record.complete or (not is_sharp and (most, seconds) == _DRAFTS[-1]):
                yield Update(draft, False)
            is_sharp |= draft.record.complete
        result = self._solve(problem, request, math.inf, self._options.time_limit)
        yield Update(result, not self._overlay)
        if self._overlay:
            seconds = self._options.time_limit or _OVERLAY_SECONDS
            control = _Cancellable(self._options.threads, seconds, request.cancelled)
            yield Update(result, True, self._overlay(result, control))

    def _solve(self, problem: Problem, request: _Request, most: float, seconds: float | None) -> Result:
        ranges, started = {}, time.perf_counter()
        for name, variable in request.view.items():
            axis = variable.axis(1)
            ranges[name] = variable._replace(resolution=min(axis.count, axis.finest, most))
        options = replace(self._options, time_limit=seconds)
        control = _Cancellable(options.threads, seconds, request.cancelled)
        control.check()
        axes, pixels, record, _ = make_picture(_with_ranges(problem, ranges), options, control)
        return Result(axes, pixels, replace(record, seconds=time.perf_counter() - started))

    def _post(self, request: _Request, update: Update) -> None:
        with self._lock:
            if not request.cancelled.is_set():
                self._update = update
                self._lock.notify_all()

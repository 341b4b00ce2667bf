"""A live picture: joins the window to the solver that works in the background."""

import math
import textwrap
import time
from functools import partial
from typing import Any

import numpy as np

from .._errors import BackendError, InputError, LimitError
from .._pictures.frame import Span
from .._pictures.solution import caption_of
from .._pictures.window import Window
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.ranges import Variable
from .._problem.relations import Plotted, label
from .._solving.live import LiveSolver, Update
from .overlay import Overlay, overlay_of
from .sliders import dials_of, settings_of, with_dials
from .solution import SolutionBase

_POLL_MILLISECONDS, _PATIENCE = 10, 0.04
_MOST_VALUES = 26
# Past this, no float lies halfway between two whole numbers.
_LAST_HALF = 2**52
_VERDICTS = {True: " stable", False: " unstable", None: ""}


class Explorer:
    """What `System.explore` returns. `figure`, `ax` and the `sliders` by name are Matplotlib's own objects.

    `solution` is the picture that is shown, or None if there is none.
    """

    def __init__(
        self, problem: Problem, options: Options, sliders: Any, solution_type: type[SolutionBase], must_be_live: bool
    ) -> None:
        self._problem, self._dials, self._solution_type = problem, dials_of(problem), solution_type
        ranges = _shown_ranges(problem)
        spans = [Span(name, one.low, one.high, one.log) for name, one in ranges.items()]
        self._window = window = Window(
            spans, settings_of(self._dials, {} if sliders is None else sliders), must_be_live
        )
        self.figure, self.ax, self.sliders = window.figure, window.ax, window.sliders
        self.solution: SolutionBase | None = None
        self._solver, self._asked, self._is_busy = LiveSolver(options, overlay_of if problem.rates else None), (), False
        self._overlay: Overlay | None = None
        # The picture is stale from a gesture until its first draft.
        self._patience, self._is_stale = 0.0, True
        # A slider's range may leave out its constant's value.
        self._moved = {name: one.val for name, one in self.sliders.items() if one.val != self._dials[name].value}
        self._timer = self.figure.canvas.new_timer(_POLL_MILLISECONDS)
        self._timer.add_callback(self._poll)
        window.connect(self._request, self._explain, self._catch_up)
        for name, slider in self.sliders.items():
            slider.on_changed(partial(self._move, name))
        self.figure.canvas.mpl_connect("close_event", lambda _: self._stop())
        self._request()

    def wait(self, timeout: float = math.inf) -> SolutionBase | None:
        """Waits until the present view is solved in full, or for so many seconds, and returns `solution`."""
        deadline = time.monotonic() + timeout
        self._request()
        while self._is_busy and time.monotonic() < deadline:
            self._poll(_POLL_MILLISECONDS / 1000)
        return self.solution

    def close(self) -> None:
        """Stops the work and closes the window."""
        from matplotlib import pyplot

        self._stop()
        pyplot.close(self.figure)

    def __repr__(self) -> str:
        return f"<Explorer of {' and '.join(self._problem.exposed or ())}>"

    def _stop(self) -> None:
        self._solver.cancel()
        self._timer.stop()
        self._is_busy = False

    def _move(self, name: str, value: float) -> None:
        self._moved[name] = float(value)
        self._window.show_note()
        self._request()

    def _request(self) -> None:
        asked: Any = self._window.view(), dict(self._moved)
        if asked == self._asked:
            return
        self._asked, declared = asked, self._problem.as_declared.variables
        view = {name: _as_solved(side, declared[name]) for name, side in zip(self._problem.exposed or (), asked[0])}
        self._solver.request(partial(with_dials, self._problem, self._dials, asked[1]), view)
        self._patience, self._is_stale = _PATIENCE, True
        self._window.set_status("Solving...")
        if not self._is_busy:
            self._is_busy = True
            self._timer.start()

    def _catch_up(self) -> None:
        """A drawing takes longer than most drafts do, so the one that a gesture causes waits a moment for its draft."""
        patience, self._patience = self._patience, 0.0
        self._poll(patience)

    def _poll(self, patience: float = 0) -> None:
        if (update := self._solver.take(patience)) is None:
            return
        self._patience, self._is_stale, self._overlay = 0.0, False, update.overlay
        if update.is_final:
            self._stop()
        self.solution = self._solution_type(*update.result) if update.result else None
        if update.result:
            self._follow(update.result.record.problem)
        self._window.set_status(_status_of(update), is_error=update.error is not None)
        self._window.show_picture(update.result, update.overlay, is_draft=not update.is_final)

    def _follow(self, problem: Problem) -> None:
        """Moves the sliders of the constants that are built on others."""
        dials = dials_of(problem) if problem.formulas else {}
        for name, slider in self.sliders.items():
            if name in dials and name not in self._moved and slider.val != dials[name].value:
                slider.eventson = slider.drawon = False
                slider.set_val(dials[name].value)
                slider.eventson = slider.drawon = True

    def _explain(self, place: np.ndarray) -> None:
        """Shows the witness of the pixel at a click, or of the nearest one that is on."""
        if (solution := self.solution) is None or self._is_stale:
            return
        if solution.contains(place)[0]:
            cell = np.array([axis.locate(value) for axis, value in zip(solution._axes.values(), place)])
        elif (index := self._window.nearest(solution.points(), place)) is not None:
            cell = solution.cells()[index]
        else:
            self._window.show_note("No pixel is on here.")
            return
        try:
            values = solution.witness(cell)
        except Exception as error:
            self._window.show_note(textwrap.fill(_message_of(error), 30, max_lines=8))
            return
        is_proven = solution.proven._pixels.at(cell[None])[0]
        names = list(dict.fromkeys([*solution.variables, *values]))
        lines = [f"{name} = {values[name]:.10g}" for name in names[:_MOST_VALUES]] + ["..."] * (
            len(names) > _MOST_VALUES
        )
        heading = "A proven solution:" if is_proven else "Undecided. A solution\nmay be near:"
        if self._overlay and is_proven:
            points, verdicts = self._overlay.verdicts()
            index = self._window.nearest(points, np.array([values[name] for name in solution.variables]))
            heading += "" if index is None else _VERDICTS[verdicts[index]]
        # A proven solution is one in any view. All other notes speak of this view's pixels.
        self._window.show_note("\n".join([heading, *lines]), [values[name] for name in solution.variables], is_proven)


def _message_of(error: Exception) -> str:
    is_worded = isinstance(error, InputError | LimitError | BackendError)
    return str(error) if is_worded else f"The solver failed here. {type(error).__name__}: {error}".rstrip(": ")


def _status_of(update: Update) -> str:
    result, is_final, overlay, error = update
    if error is not None:
        return _message_of(error)
    if not result or not is_final:
        return "Sharpening..."
    status = caption_of(result) or ("No proof was tried." if result.pixels.count else "No pixel is on.")
    status += " Some states' stability is not shown." * bool(overlay and not overlay.complete)
    return " ".join([status, *result.record.problem.notes[::-1]])


def _as_solved(side: Variable, declared: Variable) -> Variable:
    """A pixel for each of the screen's dots, unless the variable's own pixels are fewer."""
    dots = side.resolution or 1
    if declared.integer and max(-side.low, side.high) < _LAST_HALF:
        first, last = math.floor(side.low + 0.5), math.ceil(side.high - 0.5)
        if 0 <= last - first < dots:
            return Variable(first - 0.5, last + 0.5, last - first + 1)
    return side._replace(resolution=min(dots, declared.resolution or dots))


def _shown_ranges(problem: Problem) -> dict[str, Variable]:
    names = problem.exposed or ()
    if len(names) != 2:
        raise InputError(f"The explorer shows two variables, and the system exposes {names}. Choose two with expose.")
    for name, relation in problem.relations.items():
        if isinstance(relation, Plotted) and relation.axes is None and set(relation.ports) & set(names):
            raise InputError(
                f"{label(name, relation)} is tied to its variables' grids, so it cannot be zoomed. "
                "Solve it alone first, and pass that solution in its place."
            )
    for name in names:
        problem.variables[name].axis(1).checked(name)
    return {name: problem.variables[name] for name in names}

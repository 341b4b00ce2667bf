"""The explorer's window: a picture, sliders and two lines of text, on Matplotlib's own widgets."""

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.artist import Artist
from matplotlib.backend_bases import MouseButton, TimerBase
from matplotlib.widgets import Slider

from .._errors import BackendError
from .._problem.ranges import Variable
from .._results.record import Result
from . import frame
from .frame import MARK, UNDECIDED, Span
from .raster import Shadows
from .screen import ScreenImage, dots_of
from .solution import is_blurred
from .specks import specks
from .vectors import mark_branches, mark_states
from .zoom import ZoomAxes

# In inches.
_WIDTH, _PICTURE, _MARGIN, _TOP, _BELOW_PICTURE, _SLIDER = 9.0, 5.0, 1.35, 0.55, 0.65, 0.28
_PICTURE_WIDTH = 5.4
_ZOOM_A_NOTCH = 1.3
_PALE = "#c9d6ec"
# What a draft has not yet decided is faint, since most of it is about to go.
_PENDING = "#ececec"
# In inches: a click may move this far, and may miss a pixel by that much.
_STILL, _REACH = 0.03, 0.1
_HINT = "Scroll to zoom, or use the\ntoolbar to zoom and pan.\n\nClick a pixel to see the\nvalues of all the variables."
_NO_ROOM = "Floating point allows no\nfurther zoom."
_NO_DISPLAY = (
    "The explorer needs a window, and Matplotlib has none: {}. On a desktop, check DISPLAY and install Tk or Qt for "
    "Python. In a notebook, install ipympl and run `%matplotlib widget`. Without a display, solve and save a picture."
)


def _new_figure(height: float, must_be_live: bool) -> Any:
    try:
        figure = pyplot.figure(figsize=(_WIDTH, height), layout="none")
    except Exception as error:
        # Each toolkit has its own exception for a display that it cannot reach.
        raise BackendError(_NO_DISPLAY.format(str(error).rstrip("."))) from None
    if must_be_live and type(figure.canvas.new_timer()) is TimerBase:
        pyplot.close(figure)
        raise BackendError(_NO_DISPLAY.format(f"its backend {pyplot.get_backend()!r} only makes still pictures"))
    return figure


class _BeforeDrawing(Artist):
    """Draws nothing, but is drawn first."""

    zorder = -1

    def __init__(self, callback: Callable[[], None]) -> None:
        super().__init__()
        self._callback, self.is_active = callback, False

    def draw(self, renderer: Any) -> None:
        self.is_active = True
        try:
            self._callback()
        finally:
            self.is_active = False


class Window:
    def __init__(self, spans: Sequence[Span], sliders: Mapping[str, Mapping[str, Any]], must_be_live: bool) -> None:
        """`sliders` has the keywords of each one's `Slider`."""
        bottom = _BELOW_PICTURE + _SLIDER * len(sliders) + 0.1 * bool(sliders)
        height = bottom + _PICTURE + _TOP
        self.figure = _new_figure(height, must_be_live)
        self.figure.canvas.manager.set_window_title("pa-gpu")

        def new_axes(low: float, tall: float, **kind: Any) -> Any:
            place = _MARGIN / _WIDTH, low / height, _PICTURE_WIDTH / _WIDTH, tall / height
            return self.figure.add_axes(place, **kind)

        self.ax = new_axes(bottom, _PICTURE, axes_class=ZoomAxes)
        # The ticks must suit any view, so they are not chosen for the first one.
        frame.set_up(self.ax, [span._replace(low=1, high=10) for span in spans])
        self.ax.set(aspect="auto", xlim=(spans[0].low, spans[0].high), ylim=(spans[1].low, spans[1].high))
        self.ax.tick_params(labelsize="small")
        # Text takes most of a drawing's time. So there are few ticks, and labels are placed without measuring them.
        for letter, span in zip("xy", spans):
            if not span.log:
                self.ax.locator_params(letter, nbins=5)
        self.ax.xaxis.set_label_coords(0.5, -0.07)
        self.ax.yaxis.set_label_coords(-0.2, 0.5)
        self.ax.set_title("", y=1)
        self.ax.format_coord = lambda *point: ", ".join(f"{one.name} = {at:.6g}" for one, at in zip(spans, point))
        self.sliders = {
            name: Slider(new_axes(0.12 + _SLIDER * row, 0.7 * _SLIDER), name, valfmt="%.4g", **sliders[name])
            for row, name in enumerate(reversed(list(sliders)))
        }
        for slider in self.sliders.values():
            slider.ax.set_navigate(False)
        place = {"transform": self.ax.transAxes, "fontsize": "small", "parse_math": False}
        self.status = self.ax.text(0, 1.035, "", color="#555555", **place)
        self.note = self.ax.text(1.03, 1, _HINT, va="top", **place)
        (self._rings,) = self.ax.plot([], [], "o", color=MARK, markersize=11, markerfacecolor="none", zorder=3)
        (self._marker,) = self.ax.plot([], [], "o", color="black", markersize=8, markerfacecolor="none", zorder=3)
        self._pressed_at, self._is_note_lasting = (np.inf, np.inf), False
        self._spans, self._overlaid = spans, list[Any]()

    def connect(
        self, on_view: Callable[[], None], on_click: Callable[[np.ndarray], None], on_draw: Callable[[], None]
    ) -> None:
        """`on_click` gets a point in the variables' units. What `on_draw` shows is in time for that same drawing."""

        def draw() -> None:
            # No event tells of a new pixel ratio. A file's size is not the screen's.
            if not self.figure.canvas.is_saving():
                on_view()
            on_draw()

        self._hook = self.figure.add_artist(_BeforeDrawing(draw))

        def press(event: Any) -> None:
            self._pressed_at = event.x, event.y

        def release(event: Any) -> None:
            is_still = math.dist((event.x, event.y), self._pressed_at) <= _STILL * self.figure.dpi
            if event.inaxes is self.ax and event.button == MouseButton.LEFT and is_still:
                on_click(np.array([event.xdata, event.ydata]))

        def move(_: Any) -> None:
            if not self._is_note_lasting:
                self._set_note()
            on_view()

        for name in ("xlim_changed", "ylim_changed"):
            self.ax.callbacks.connect(name, move)
        canvas = self.figure.canvas
        canvas.mpl_connect("resize_event", lambda _: on_view())
        canvas.mpl_connect("button_press_event", press)
        canvas.mpl_connect("button_release_event", release)
        canvas.mpl_connect("scroll_event", self._zoom)
        if hasattr(canvas, "capture_scroll"):
            canvas.capture_scroll = True

    def _zoom(self, event: Any) -> None:
        if event.inaxes is not self.ax:
            return
        toolbar, pointer = self.figure.canvas.toolbar, np.array([event.x, event.y])
        if toolbar:
            # So that its Home and Back buttons know this view.
            toolbar.push_current()
        if not self.ax.zoom(pointer, _ZOOM_A_NOTCH ** -np.clip(event.step, -3, 3)):
            self.show_note(_NO_ROOM)
        self.figure.canvas.draw_idle()

    def view(self) -> list[Variable]:
        """For each axis, its bounds, its scale and how many dots the screen has on it."""
        limits, (_, counts) = (self.ax.get_xbound(), self.ax.get_ybound()), dots_of(self.ax)
        return [
            Variable(float(low), float(high), int(count), log=scale == "log")
            for (low, high), count, scale in zip(limits, counts, (self.ax.get_xscale(), self.ax.get_yscale()))
        ]

    def nearest(self, points: np.ndarray, place: np.ndarray) -> int | None:
        """Which of the points a click at this place means."""
        distances = np.hypot(*(self.ax.transData.transform(points) - self.ax.transData.transform(place)).T)
        return int(distances.argmin()) if len(points) and distances.min() <= _REACH * self.figure.dpi else None

    def show_picture(self, result: Result | None, overlay: Any = None, is_draft: bool = False) -> None:
        """An overlay has `branches` with their `marks`, and `states` with their `stable`. The pixels pale under it."""
        for artist in [*self.ax.images, *self._overlaid]:
            artist.remove()
        self._overlaid = self._draw_overlay(overlay) if overlay else []
        rings = np.zeros((0, 2))
        if result:
            proofs, color = result.record.proofs, frame.color_for(self.ax, None)
            axes, color = list(result.axes.values()), _PALE if self._overlaid else color
            coats = [(cells := result.pixels.to_array(), color)]
            if is_blurred(result) or (is_draft and not result.record.complete):
                proven = proofs.pixels.to_array() if proofs else np.zeros_like(cells)
                # The undecided pixels go on top, or the proven ones' rim would cover them.
                coats = [(proven, color), (cells & ~proven, _PENDING if is_draft else UNDECIDED)]
            for cells, paint in coats:
                ScreenImage(self.ax, axes, cells, paint)
            if not is_draft and not self._overlaid:
                rings = specks(axes, Shadows(result.pixels).on([0, 1]))
        self._rings.set_data(*rings.T)
        if not self._hook.is_active:
            self.figure.canvas.draw_idle()

    def set_status(self, text: str, is_error: bool = False) -> None:
        """It shows at the next drawing."""
        self.status.set(text=textwrap.fill(text, 115, max_lines=2), color=MARK if is_error else "#555555")

    def _draw_overlay(self, overlay: Any) -> list[Any]:
        color = frame.color_for(self.ax, None)
        lines = mark_states(self.ax, overlay.states.T, overlay.stable, color)
        lines += mark_branches(self.ax, self._spans, overlay.branches, overlay.marks, color) if overlay.marks else []
        place = {"loc": "lower left", "bbox_to_anchor": (1.01, 0), "fontsize": "small", "frameon": False}
        return [*lines, self.ax.legend(**place)] if lines else []

    def show_note(self, text: str = "", at: Sequence[float] = (), is_lasting: bool = False) -> None:
        """The note goes when the view moves, unless it is lasting."""
        self._set_note(text, at, is_lasting)
        self.figure.canvas.draw_idle()

    def _set_note(self, text: str = "", at: Sequence[float] = (), is_lasting: bool = False) -> None:
        self.note.set_text(text)
        self._marker.set_data(at[:1], at[1:])
        self._is_note_lasting = is_lasting

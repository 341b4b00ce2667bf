"""What `Solution.curves` returns."""

import os
from typing import Any

import numpy as np

from .._control import Control, keep_work
from .._errors import InputError, LimitError, counted, warn
from .._files import tables
from .._files.atomic import replacing
from .._files.output import PICTURE_SUFFIXES, check_output
from .._files.problems import as_path
from .._problem.options import Options
from .._problem.variables import read_exposed
from .._results.record import Result
from .keywords import checks_keywords

SUFFIXES = (".csv", *PICTURE_SUFFIXES)
_CAUSES: dict[str | None, str] = {
    "time": "The time_limit has passed. Raise it.",
    "memory": "The search has filled its memory. Raise memory_limit, or narrow the ranges.",
    "work": "The search stops after about a minute of work. Pass a time_limit to let it run for longer.",
    None: "An equation may have a multiple root or a jump there, or branches may be too close to tell apart. "
    "If a branch lies on the edge of a strict inequality, leave a margin, as in z > 1e-9.",
}


class Curves(list[np.ndarray]):
    """A (k, d) array of solutions for each branch, in order along it. The columns are `variables`.

    `complete` is False if there may be solutions that no branch follows.
    """

    def __init__(self, result: Result, branches: list[np.ndarray], complete: bool) -> None:
        problem = result.record.problem
        self._branches, self.complete = branches, complete
        self._ranges, self._layout = dict(problem.variables), problem.layout
        self._exposed, self.variables = problem.exposed or (), tuple(result.axes)
        super().__init__(self._on(self._exposed))

    def values(self, name: Any) -> list[np.ndarray]:
        """Any variable of the system, latent or not, at the points of each branch.

        Examples
        --------
        >>> ranges = {"x": (-2, 2), "y": (-2, 2), "t": (0, 3)}
        >>> (t,) = pa.solve(["x == cos(t)", "y == sin(t)"], ranges, ["x", "y"]).curves().values("t")
        >>> t[[0, -1]].round(9).tolist()
        [3.0, 0.0]
        """
        name = dict(zip(self.variables, self._exposed)).get(name, name) if isinstance(name, str) else name
        read_exposed([name], self._ranges)
        return [np.array([self._layout.value_of(name, point) for point in branch]) for branch in self._branches]

    @checks_keywords
    def plot(self, ax: Any = None, *, variables: Any = None, color: Any = None, label: str | None = None) -> Any:
        """Draws the branches as lines, and returns the axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw, such as the axes that `Solution.plot` returned.
        variables : list of str, optional
            Up to three variables, which may be latent. The default is those that the axes show, or the exposed ones.
        color, label : optional
            The colour of the lines, and their entry in the legend.

        Examples
        --------
        >>> ax = pa.solve("y^2 == x^3 - x", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"]).curves().plot()
        """
        return self._draw(ax, variables, color, label)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a .csv table of each point's branch and all its variables, or a .png, .svg or .pdf picture."""
        suffix = check_output(target := as_path(path), SUFFIXES)
        with replacing(target) as file:
            if suffix == ".csv":
                latent = [name for name in self._ranges if name not in self._exposed]
                headings = [*self.variables, *(tables.unused(name, self.variables) for name in latent)]
                tables.write_curves_csv(headings, self._on((*self._exposed, *latent)), file)
            else:
                from .._pictures.frame import render

                file.write(render(lambda figure: self._draw(None, None, None, None, figure), suffix[1:], dpi=150))

    def __repr__(self) -> str:
        points = counted(sum(map(len, self)), "point")
        return f"<Curves: {counted(len(self), 'branch', 'branches')}, {points}{', incomplete' * (not self.complete)}>"

    def _on(self, names: tuple[str, ...]) -> list[np.ndarray]:
        columns = [*map(list(self._ranges).index, names)]
        return [branch[:, columns] for branch in self._branches]

    def _draw(self, ax: Any, variables: Any, color: Any, label: str | None, figure: Any = None) -> Any:
        from .._pictures.frame import Span
        from .._pictures.vectors import draw_curves, names_on

        own = {name: name for name in self._ranges} | dict(zip(self.variables, self._exposed))
        names = read_exposed(names_on(ax) or self.variables[:3] if variables is None else variables, own)
        spans = [Span(name, *self._ranges[own[name]][:2], self._ranges[own[name]].log) for name in names]
        return draw_curves(spans, self._on(tuple(map(own.__getitem__, names))), self.complete, ax, color, label, figure)


def find_curves(result: Result, options: Options) -> Curves:
    """Warns if they are incomplete. A KeyboardInterrupt leaves with the attribute `curves`: those so far, or None."""
    from .._search.curves import trace
    from .._search.curves.limits import Limits

    if not result.axes:
        raise InputError("curves() needs an exposed variable.")
    found = None
    try:
        with Control(options.threads, options.time_limit, options.progress) as control:
            branches, missed = trace(result, limits := Limits(control, options.memory_limit))
        found = Curves(result, branches, complete=missed is None and not limits.cause)
        if limits.interrupt:
            raise limits.interrupt
    except MemoryError as error:
        raise LimitError(f"Memory ran out ({error}). Lower the resolution, or set a smaller memory_limit.") from None
    except KeyboardInterrupt as interrupt:
        keep_work(interrupt, "curves", found)
        raise
    if not found.complete:
        values = () if missed is None else zip(found.variables, missed)
        place = ", ".join(f"{name} = {value:.6g}" for name, value in values)
        warn(
            "The curves do not account for every pixel. "
            f"Solutions may be left out{place and f', as near {place}'}. {_CAUSES[limits.cause]}"
        )
    return found

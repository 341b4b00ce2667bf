"""What `Solution.curves` returns."""

import os
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._control import Control, keep_work
from .._dynamics.bifurcations import Diagram, Kind, diagram_of
from .._dynamics.flow import Flow
from .._errors import InputError, LimitError, counted, warn
from .._files import tables
from .._files.atomic import replacing
from .._files.output import PICTURE_SUFFIXES, check_output
from .._files.problems import as_path
from .._problem.layout import Layout
from .._problem.options import Options
from .._problem.variables import read_exposed
from .._results.record import Result
from .drawing import picture_for, plotted, rendered
from .frames import data_frame, typed

if TYPE_CHECKING:
    import pandas

    from .._pictures.vectors import Marks
    from .._search.curves.limits import Limits

SUFFIXES = (".csv", ".json", *PICTURE_SUFFIXES)
_CAUSES: dict[str | None, str] = {
    "time": "The time_limit has passed. Raise it.",
    "memory": "The search has filled its memory. Raise memory_limit, or narrow the ranges.",
    "work": "The search stops after about a minute of work. Pass a time_limit to let it run for longer.",
    None: "An equation may have a multiple root or a jump there, or branches may be too close to tell apart. "
    "If a branch lies on the edge of a strict inequality, leave a margin, as in z > 1e-9.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Bifurcation:
    """A "fold", a "hopf" point or a "branch" point. `point` has all the variables, and `["x"]` is a value by name."""

    kind: Kind
    point: np.ndarray
    _layout: Layout = field(default=Layout(()))

    def __getitem__(self, name: Any) -> Any:
        return self._layout.value_of(name, self.point)

    def __repr__(self) -> str:
        values = [f"{name} = {value:.9g}" for name, value in zip(self._layout.names, self.point)]
        return f"<{self.kind} at {', '.join(values)}>"


class Curves(list[np.ndarray]):
    """A (k, d) array of solutions for each branch, in order along it. The columns are `variables`.

    `complete` is False if there may be solutions that no branch follows. With rates of change, `stable` has a bool for
    each point of each branch, and `bifurcations` has the points at which stability changes. Neither is proven.
    """

    def __init__(
        self,
        result: Result,
        branches: list[np.ndarray],
        complete: bool,
        diagram: Diagram | None = None,
        notes: list[str] | None = None,
    ) -> None:
        problem, self._notes = result.record.problem, notes or []
        self.stable = diagram.stable if diagram else None
        self.bifurcations = [Bifurcation(*one, problem.layout) for one in diagram.points] if diagram else []
        self._branches, self.complete = branches, complete
        self._ranges, self._layout = dict(problem.variables), problem.layout
        self._declared = dict(problem.as_declared.variables)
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

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each point. The columns are `branch`, `variables`, the latent variables, and with rates `stable`.

        `branch` or `stable` gets a trailing underscore if a variable has its name. `.attrs["complete"]` is `complete`.

        Examples
        --------
        >>> curves = pa.solve("x*y == 1", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"]).curves()
        >>> curves.to_pandas().groupby("branch")["x"].min().round(6).tolist()
        [-2.0, 0.5]
        """
        headings, names = self._columns()
        points = np.concatenate([np.empty((0, len(names))), *self._on(names)])
        numbers = np.repeat(np.arange(len(self._branches)), np.array([*map(len, self._branches)], int))
        columns = {tables.unused("branch", headings): numbers}
        columns |= {key: typed(values, self._declared[name]) for key, name, values in zip(headings, names, points.T)}
        if self.stable is not None:
            columns[tables.unused("stable", headings)] = np.concatenate([np.empty(0, bool), *self.stable])
        return data_frame(columns, self.complete)

    def plot(
        self, ax: Any = None, *, variables: Any = None, color: Any = None, label: str | None = None, **keywords: Any
    ) -> Any:
        """Draws the branches as lines, and returns the axes.

        With rates, the stable parts are solid, the unstable ones are dashed, and the bifurcations are marked.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw, such as the axes that `Solution.plot` returned.
        variables : list of str, optional
            Up to three variables, which may be latent. The default is those that the axes show, or the exposed ones.
        color, label : optional
            The colour of the lines, and their entry in the legend.
        **keywords
            Matplotlib's keywords for lines, such as `alpha`, `linewidth` and `markersize`.

        Examples
        --------
        >>> ax = pa.solve("y^2 == x^3 - x", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"]).curves().plot()
        """
        return plotted(self._draw, ax, {"variables": variables, "color": color, "label": label, **keywords})

    def save(self, path: str | os.PathLike[str], *, dpi: float | None = None, **keywords: Any) -> None:
        """Writes a .csv table of each point's branch and all its variables, .json, or a .png, .svg or .pdf picture.

        A picture takes the keywords of `plot`.
        """
        suffix = check_output(target := as_path(path), SUFFIXES)
        picture = picture_for(self._draw, target, dpi, keywords)
        with replacing(target) as file:
            if picture:
                file.write(picture)
            elif suffix == ".csv":
                headings, names = self._columns()
                special = [(one.kind, [*map(one.__getitem__, names)]) for one in self.bifurcations]
                tables.write_curves_csv(headings, self._on(names), file, self.stable, special)
            else:
                tables.write_json(self._facts(), file)

    def __repr__(self) -> str:
        points = counted(sum(map(len, self)), "point")
        points += f", {counted(len(self.bifurcations), 'bifurcation')}" * (self.stable is not None)
        return f"<Curves: {counted(len(self), 'branch', 'branches')}, {points}{', incomplete' * (not self.complete)}>"

    def _repr_png_(self) -> bytes:
        return rendered(self._draw)

    def _columns(self) -> tuple[list[str], tuple[str, ...]]:
        """A table's headings, and the system's names for them. They differ if the solution was renamed."""
        latent, headings = [name for name in self._ranges if name not in self._exposed], list(self.variables)
        for name in latent:
            headings.append(tables.unused(name, headings))
        return headings, (*self._exposed, *latent)

    def _facts(self) -> dict[str, Any]:
        facts = {"variables": self.variables, "curves": [one.tolist() for one in self], "complete": self.complete}
        if self.stable is not None:
            facts["stable"] = [one.tolist() for one in self.stable]
            facts["bifurcations"] = [
                {"kind": one.kind, "values": dict(zip(self._ranges, one.point.tolist()))} for one in self.bifurcations
            ]
        return facts | ({"notes": self._notes} if self._notes else {})

    def _marks(self, names: tuple[str, ...]) -> "Marks | None":
        from .._pictures.vectors import Marks

        points = np.array([[*map(one.__getitem__, names)] for one in self.bifurcations]).reshape(-1, len(names))
        return None if self.stable is None else Marks(self.stable, [one.kind for one in self.bifurcations], points)

    def _on(self, names: tuple[str, ...]) -> list[np.ndarray]:
        columns = [*map(list(self._ranges).index, names)]
        return [branch[:, columns] for branch in self._branches]

    def _draw(self, ax: Any, variables: Any, color: Any, label: str | None, figure: Any = None) -> Any:
        from .._pictures.frame import Span
        from .._pictures.vectors import draw_curves, names_on

        own = {name: name for name in self._ranges} | dict(zip(self.variables, self._exposed))
        names = read_exposed(names_on(ax) or self.variables[:3] if variables is None else variables, own)
        spans = [Span(name, *self._ranges[own[name]][:2], self._ranges[own[name]].log) for name in names]
        names = tuple(map(own.__getitem__, names))
        return draw_curves(spans, self._on(names), self.complete, ax, color, label, figure, self._marks(names))


def traced(result: Result, options: Options, control: Control) -> tuple[Curves, np.ndarray | None, "Limits"]:
    """The curves, a place where solutions may be left out, and the limits that were met."""
    from .._search.curves import trace
    from .._search.curves.limits import Limits

    problem, limits = result.record.problem, Limits(control, options.memory_limit)
    if not problem.rates:
        branches, missed = trace(result, limits)
        return Curves(result, branches, missed is None and not limits.cause), missed, limits
    flow, diagram = Flow(problem), None
    flow.require_totals(1)
    from .._dynamics.reduction import with_near_bounds, without_spare_rates

    record = replace(result.record, problem=without_spare_rates(with_near_bounds(problem, flow, control), flow))
    branches, missed = trace(result._replace(record=record), limits)
    if not flow.refusal:
        parameters = [name for name in (*(problem.exposed or ()), *flow.names) if name not in flow.rates]
        diagram = diagram_of(flow, branches, flow.names.index(parameters[0]) if parameters else None, control)
        if not diagram.complete:
            limits.note("time")
    return Curves(result, branches, missed is None and not limits.cause, diagram, flow.notes), missed, limits


def find_curves(result: Result, options: Options) -> Curves:
    """Warns if they are incomplete. A KeyboardInterrupt leaves with the attribute `curves`: those so far, or None."""
    if not result.axes:
        raise InputError("curves() needs an exposed variable.")
    found = None
    try:
        with Control(options.threads, options.time_limit, options.progress) as control:
            found, missed, limits = traced(result, options, control)
        if limits.interrupt:
            raise limits.interrupt
    except MemoryError as error:
        raise LimitError(f"Memory ran out ({error}). Lower the resolution, or set a smaller memory_limit.") from None
    except KeyboardInterrupt as interrupt:
        keep_work(interrupt, "curves", found)
        raise
    if found.stable is None and found._notes:
        warn(found._notes[-1])
    if not found.complete:
        values = () if missed is None else zip(found.variables, missed)
        place = ", ".join(f"{name} = {value:.6g}" for name, value in values)
        warn(
            "The curves do not account for every pixel. "
            f"Solutions may be left out{place and f', as near {place}'}. {_CAUSES[limits.cause]}"
        )
    return found

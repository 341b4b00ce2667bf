"""What `roots` returns."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._dynamics.flow import Flow
from .._dynamics.stability import Stability, stability_on
from .._errors import counted
from .._files import tables
from .._files.atomic import replacing
from .._files.output import PICTURE_SUFFIXES, check_output
from .._files.problems import as_path
from .._problem.layout import Layout
from .._problem.variables import Variable, read_exposed
from .._search.reasons import NearMiss
from .drawing import picture_for, plotted
from .frames import data_frame, typed

if TYPE_CHECKING:
    import pandas

SUFFIXES = (".csv", ".json", *PICTURE_SUFFIXES)
_MOST_ROWS, _MOST_COLUMNS = 60, 8
_REMEDIES = {
    "multiple": "the slopes vanish or are dependent here. Cancel a repeated factor, or move a constant a little.",
    "continuum": "the roots form a curve or a region. Draw it with solve, or add an equation, such as a total.",
    "edge": "this is on a bound, a jump or the edge of a domain. Move the bound, or solve each piece apart.",
    "pole": "a term is infinite or 0/0 here. Multiply by the denominator, or leave this place out of the range.",
    "infinity": "the terms outgrow the floats. Give the variable a finite range, or a smaller one.",
    "spare equations": "there are more equations than unknowns. Write the spare ones as abs(left - right) <= 1e-9.",
    "stopped": "the search had not finished here. Raise time_limit or memory_limit, or narrow the ranges.",
}


@dataclass(frozen=True, eq=False)
class Root:
    """`box` is (n, 2), with the variables in declared order, and `point` lies in it. `root["x"]` is a value by name.

    If `proven`, the box holds exactly one root. If not, it may hold any number, none included, and
    `reason` is the likely cause: "multiple", "continuum", "edge", "pole", "infinity", "spare equations" or "stopped".
    """

    point: np.ndarray
    box: np.ndarray
    proven: bool
    _layout: Layout = field(default=Layout(()), repr=False)
    reason: str | None = field(default=None, kw_only=True)
    _flow: Flow | None = field(default=None, repr=False, kw_only=True)

    @cached_property
    def _stability(self) -> Stability:
        return stability_on(self._flow, self.box) if self._flow and self.proven else Stability()

    @property
    def stable(self) -> bool | None:
        """With rates, True or False if the steady state is proven to be stable or unstable. Otherwise None."""
        return self._stability.stable

    @property
    def eigenvalues(self) -> np.ndarray | None:
        """With rates, those of a proven root's Jacobian within the conserved totals, the largest real part first."""
        return self._stability.eigenvalues

    def __getitem__(self, name: Any) -> Any:
        return self._layout.value_of(name, self.point)


class Roots(list[Root]):
    """A list of roots. `complete` is False if a limit stopped the search, and unproven boxes stand for the rest."""

    def __init__(
        self,
        roots: Iterable[Root],
        variables: Mapping[str, Variable],
        complete: bool,
        *,
        flow: Flow | None = None,
        _near_miss: NearMiss | None = None,
    ) -> None:
        super().__init__(roots)
        self._flow, self._near_miss = flow, _near_miss
        self._variables, self.complete = dict(variables), complete

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the entries of each root's `point`."""
        return tuple(self._variables)

    def to_numpy(self) -> np.ndarray:
        """The points, with a row for each root, proven or not, and a column for each of `variables`.

        Examples
        --------
        >>> pa.roots(["x^2 == 4", "y == x + 1"], {"x": (-9, 9), "y": (-9, 9)}).to_numpy().round(9).tolist()
        [[-2.0, -1.0], [2.0, 3.0]]
        """
        return self._arrays()[0]

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each root. The columns are `variables`, then `proven`, `reason`, and with rates `stable`.

        One of those gets a trailing underscore if a variable has its name. `.attrs["complete"]` is `complete`.

        Examples
        --------
        >>> pa.roots("x^2 == 4", {"x": (-9, 9)}).to_pandas()[["x", "proven"]]
             x  proven
        0 -2.0    True
        1  2.0    True
        """
        points, _, proven = self._arrays()
        columns = {name: typed(values, one) for (name, one), values in zip(self._variables.items(), points.T)}
        ours = {"proven": np.array(proven, bool), "reason": np.array([root.reason for root in self], object)}
        ours |= {"stable": np.array(self._stable(), object)} if self._flow else {}
        columns |= {tables.unused(name, self.variables): values for name, values in ours.items()}
        frame = data_frame(columns, self.complete)
        # This type of pandas has a third value, for a stability that is not proven.
        return frame.astype({frame.columns[-1]: "boolean"}) if self._flow else frame

    def plot(
        self, ax: Any = None, *, variables: Any = None, color: Any = None, label: str | None = None, **keywords: Any
    ) -> Any:
        """Draws a dot for each proven root and an amber square for each unproven box, and returns the axes.

        With rates, a stable state is a full dot, an unstable one an open dot, and any other is half full.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw, such as the axes that `Solution.plot` returned.
        variables : list of str, optional
            One, two or three variables. The default is those that the axes show, or else the first two.
        color, label : optional
            The colour of the dots, and their entry in the legend.
        **keywords
            Matplotlib's keywords for lines, such as `alpha`, `linewidth` and `markersize`.

        Examples
        --------
        >>> ax = pa.roots(["x^2 + y^2 == 1", "y == x^3"], {"x": (-2, 2), "y": (-2, 2)}).plot()
        """
        return plotted(self._draw, ax, {"variables": variables, "color": color, "label": label, **keywords})

    def save(self, path: str | os.PathLike[str], *, dpi: float | None = None, **keywords: Any) -> None:
        """Writes a .csv or .json table with the variables' names, or a .png, .svg or .pdf picture.

        A picture takes the keywords of `plot`.
        """
        suffix = check_output(target := as_path(path), SUFFIXES)
        picture = picture_for(self._draw, target, dpi, keywords)
        with replacing(target) as file:
            if picture:
                file.write(picture)
            elif suffix == ".csv":
                tables.write_roots_csv(self.variables, *self._arrays(), file, self._stable())
            else:
                tables.write_json(self._facts(), file)

    def __repr__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows)]
        return "\n".join(
            [self._summary(), *("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows), *self._notes()]
        )

    def _repr_html_(self) -> str:
        import html

        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for row, tag in zip(self._table(), ["th"] + ["td"] * len(self))
        )
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())
        return f"<p>{self._summary()}</p><table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>{notes}"

    def _notes(self) -> list[str]:
        return [*(self._flow.notes if self._flow else []), *self._advice()]

    def _stable(self) -> list[bool | None] | None:
        return [root.stable for root in self] if self._flow else None

    def _advice(self) -> list[str]:
        """A line for each reason in the list, or for a near miss."""
        if not (miss := self._near_miss):
            reasons = {root.reason for root in self}
            return [f"{reason}: {remedy}" for reason, remedy in _REMEDIES.items() if reason in reasons]
        place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(self.variables[:_MOST_COLUMNS], miss.point))
        return [
            f"There are spare equations, and all hold to within {miss.residual:.1g} at {place}"
            f"{', ...' * (len(miss.point) > _MOST_COLUMNS)}.",
            f"If the data are rounded, give the spare ones a tolerance: abs(left - right) <= {miss.tolerance:g}.",
        ]

    def _summary(self) -> str:
        proven = sum(root.proven for root in self)
        text = counted(proven, "proven root") if self else "There is no root in the box"
        if len(self) > proven:
            text += f", and {counted(len(self) - proven, 'unproven box', 'unproven boxes')} that may hold more"
        return text + ". A limit stopped the search" * (not self.complete) + "."

    def _table(self) -> list[list[str]]:
        """The heading and the rows, with the middle ones left out of a long list."""
        more = ["..."] * (len(self._variables) > _MOST_COLUMNS)
        has_reasons = any(root.reason for root in self)

        def row(index: int) -> list[str]:
            root = self[index]
            cells = [
                f"{0 if low <= 0 <= high and high - low < 1e-12 else value:.12g}"
                if root.proven
                else tables.format_interval(low, high)
                for value, (low, high) in zip(root.point[:_MOST_COLUMNS].tolist(), root.box.tolist())
            ]
            verdict = [{True: "yes", False: "no", None: "?"}[root.stable]] if self._flow else []
            return [
                str(index),
                *cells,
                *more,
                "yes" if root.proven else "no",
                *verdict,
                *[root.reason or ""] * has_reasons,
            ]

        heading, count = ["", *self.variables[:_MOST_COLUMNS], *more, "proven"], len(self)
        heading += ["stable"] * bool(self._flow) + ["reason"] * has_reasons
        if count <= _MOST_ROWS:
            return [heading, *map(row, range(count))] if count else []
        return [heading, *map(row, range(10)), ["..."] * len(heading), *map(row, range(count - 10, count))]

    def _arrays(self) -> tuple[np.ndarray, np.ndarray, list[bool]]:
        size = len(self._variables)
        points, boxes = np.array([root.point for root in self]), np.array([root.box for root in self])
        return points.reshape(len(self), size), boxes.reshape(len(self), size, 2), [root.proven for root in self]

    def _facts(self) -> dict[str, Any]:
        facts = tables.roots_facts(self.variables, *self._arrays(), self.complete)
        for entry, root in zip(facts["roots"], self):
            entry |= {"reason": root.reason} if root.reason else {}
        for entry, root in zip(facts["roots"], self) if self._flow else ():
            entry |= tables.stability_facts(root.stable, root.eigenvalues)
        return facts | ({"notes": self._notes()} if self._flow or self._advice() else {})

    def _draw(self, ax: Any, variables: Any, color: Any, label: str | None, figure: Any = None) -> Any:
        from .._pictures.frame import Span
        from .._pictures.vectors import draw_roots, names_on

        names = read_exposed(names_on(ax) or self.variables[:2] if variables is None else variables, self._variables)
        spans = [Span(name, *self._variables[name][:2], self._variables[name].log) for name in names]
        columns, (points, boxes, proven) = [*map(self.variables.index, names)], self._arrays()
        seen = points[:, columns], boxes[:, columns], np.array(proven, bool)
        return draw_roots(spans, *seen, self.complete, ax, color, label, figure, self._stable())

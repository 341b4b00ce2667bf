"""The result of `solve`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._errors import InputError, suggestion
from .._language.tokens import declared_as
from .._memory import require
from .._pixel_sets.semirings import BOOL
from .._planning.job import Job
from .._problem.axis import Axis
from .._problem.layout import place_of
from .._problem.options import read_option
from .._problem.relations import Composable, Plotted
from .._problem.replacing import base_of
from .._problem.variables import read_name, shown
from .._results import sets
from .._results.pixels import DensePixels, Pixels
from .._results.record import Record, Result, undecided_advice
from .._rounding import rounds_to_nearest
from .curves import Curves, find_curves
from .keywords import checks_keywords

if TYPE_CHECKING:
    import xarray

    from .._results.components import Component
    from .evidence import Evidence


def _inside_of(result: Result) -> Pixels:
    from .._regions.inside import inside_of

    return inside_of(result)


class SolutionBase(Composable):
    """All of `Solution` that needs no `System`. Each of those two gives the other, so both are in system.py."""

    def __init__(self, axes: dict[str, Axis], pixels: Pixels, record: Record, job: Job | None = None) -> None:
        self._axes, self._pixels, self._record, self._known_job = axes, pixels, record, job

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._axes, self._pixels, self._record)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self._axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._pixels.shape

    @property
    def count(self) -> int:
        """How many pixels are on: true, positive, or in a min semiring finite."""
        return self._pixels.count

    @property
    def guaranteed(self) -> bool:
        """Whether every pixel that holds a solution is on."""
        return self._record.guaranteed

    @property
    def complete(self) -> bool:
        """False if a limit or Ctrl-C stopped the run. The picture is still sound, but may be on a coarser grid."""
        return self._record.complete

    @cached_property
    def proven(self) -> Self:
        """The pixels that are proven to hold a solution. It is empty if nothing was searched."""
        return type(self)(*sets.proven_part(self._result), self._known_job)

    @cached_property
    @rounds_to_nearest
    def inside(self) -> Self:
        """The pixels that are proven to hold nothing but solutions. They are worked out on first use."""
        return type(self)(*sets.filled_part(self._result, _inside_of(self._result)), self._known_job)

    @rounds_to_nearest
    def volume(self) -> tuple[float, float]:
        """`(low, high)` around the length, area or volume of the solutions. On an axis of whole numbers it counts them.

        The bounds are the volumes of `inside` and of the on pixels, so a higher resolution brings them closer.

        Examples
        --------
        >>> low, high = pa.solve("x^2 + y^2 <= 1", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"]).volume()
        >>> 3 < low < 3.1416 < high < 3.25
        True
        """
        from .._regions.volume import volume_of

        return volume_of(self._result, self.inside._pixels)

    @property
    def backend(self) -> str:
        return self._record.backend

    @property
    def strategy(self) -> str:
        return self._record.strategy

    @property
    def semiring(self) -> str:
        return self._pixels.semiring.name

    @property
    def seconds(self) -> float:
        return self._record.seconds

    def edges(self, name: str) -> np.ndarray:
        """Pixel i is from edges[i] up to edges[i + 1]. The last also holds the upper bound."""
        axis = self._axes[self._require_axis(name)]
        require(32 * axis.count, f"The list of edges of {name!r}", "Use .components() for boxes.")
        return axis.edge(np.arange(axis.count + 1))

    def cells(self) -> np.ndarray:
        """The indices of the on pixels, as a sorted (count, d) int64 array."""
        rows = self._pixels.cells.rows
        return rows if isinstance(self._pixels, DensePixels) else rows.copy()

    def points(self) -> np.ndarray:
        """The centres of the on pixels, as a (count, d) array in the order of `cells`."""
        require(16 * self.count * len(self._axes), "The list of on pixels", "Use .count, .contains() or .components().")
        rows = self._pixels.cells.rows
        points = np.empty(rows.shape)
        for column, axis in enumerate(self._axes.values()):
            points[:, column] = axis.center(rows[:, column])
        return points

    def __bool__(self) -> bool:
        """Whether any pixel is on."""
        return self.count > 0

    def __and__(self, other: Self) -> Self:
        """The pixels that are on in both, on equal grids. None of them is proven."""
        return (
            type(self)(*sets.intersection(self._result, other._result))
            if isinstance(other, SolutionBase)
            else NotImplemented
        )

    def __or__(self, other: Self) -> Self:
        """The pixels that are on in either, on equal grids. Those that either proves stay proven."""
        return (
            type(self)(*sets.union(self._result, other._result)) if isinstance(other, SolutionBase) else NotImplemented
        )

    @rounds_to_nearest
    def __sub__(self, other: Self) -> Self:
        """The solutions of this that are not solutions of the other, on equal grids. None of them is lost."""
        if not isinstance(other, SolutionBase):
            return NotImplemented
        return type(self)(*sets.difference(self._result, other._result, _inside_of))

    @rounds_to_nearest
    def __invert__(self) -> Self:
        """The points of the box that are not solutions. Every pixel is on, except those of `inside`."""
        return type(self)(*sets.complement(self._result, _inside_of))

    def project(self, names: Any) -> Self:
        """The shadow on fewer axes. The others become latent variables, and proven pixels stay proven.

        Parameters
        ----------
        names : str or list of str
            The axes to keep, in their new order. An array or a complex variable stands for all its exposed parts.

        Examples
        --------
        >>> disc = pa.solve("x^2 + y^2 <= 0.9", {"x": (-2, 2, 8), "y": (-2, 2, 8)}, ["x", "y"])
        >>> disc.project("y").points().ravel().tolist()
        [-0.75, -0.25, 0.25, 0.75]
        """
        if isinstance(names, set | frozenset) and len(names) > 1:
            raise InputError("project takes a list, since its order is the order of the axes; a set has none.")
        kept = []
        for name in [names] if isinstance(names, str) or not isinstance(names, Iterable) else names:
            parts = [axis for axis in self._axes if isinstance(name, str) and base_of(axis) == name]
            kept += parts or [self._require_axis(name)]
        if twice := [name for name in kept if kept.count(name) > 1]:
            raise InputError(f"project has {twice[0]!r} twice.")
        return type(self)(*sets.project(self._result, kept))

    def contains(self, points: Any) -> np.ndarray:
        """For each row of an (n, d) array, whether it lies in an on pixel."""
        try:
            array = np.asarray(points, float)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"points must be an array of numbers: {error}") from None
        width = len(self._axes)
        if array.ndim == 1 and width and (width == 1 or len(array) in (0, width)):
            array = array.reshape(-1, width)
        if array.ndim != 2 or array.shape[1] != width:
            raise InputError(f"points must have shape (n, {width}), for {self.variables}, not {array.shape}.")
        rows = np.empty(array.shape, np.int64)
        for column, axis in enumerate(self._axes.values()):
            rows[:, column] = axis.locate(array[:, column])
        result = np.asarray((rows >= 0).all(axis=1))
        result[result] = self._pixels.at(rows[result])
        return result

    def to_numpy(self) -> np.ndarray:
        return self._pixels.to_array()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError("A Solution's dense grid is always a copy.")
        return self.to_numpy().astype(dtype or self._pixels.semiring.dtype, copy=False)

    def to_cupy(self) -> Any:
        """The dense grid on the GPU. One that was made there does not pass through the host."""
        from .._backends import get_backend

        pixels, gpu = self._pixels, get_backend("cuda")
        if isinstance(pixels, DensePixels) and pixels.backend and pixels.backend.name == gpu.name:
            return pixels.native.copy()
        return gpu.store(self.to_numpy())

    def to_xarray(self) -> "xarray.DataArray":
        """The dense grid, with pixels' centres as coordinates."""
        try:
            import xarray
        except ImportError:
            raise ImportError("to_xarray needs xarray: install pa-gpu with its 'xarray' extra.") from None
        values = self.to_numpy()
        centers = {name: axis.center(np.arange(axis.count)) for name, axis in self._axes.items()}
        notes = {"semiring": self.semiring, "guaranteed": int(self.guaranteed), "complete": int(self.complete)}
        return xarray.DataArray(values, centers, self.variables, name="solution", attrs=notes)

    def components(self) -> "list[Component]":
        """The connected pieces, in order of their first pixel. Pixels that touch at a corner are connected."""
        from .._results.components import components

        return components(self._pixels, list(self._axes.values()))

    @checks_keywords
    @rounds_to_nearest
    def curves(
        self, *, time_limit: float | None = None, memory_limit: float | str | None = None, progress: bool | None = None
    ) -> Curves:
        """The branches of a system that has one equation fewer than unknowns, as ordered solutions.

        The whole box is searched again over all the variables, so branches that share pixels are all found. If some
        part cannot be followed, a warning says where. Spare equations that follow from the others are allowed. At
        Ctrl-C, the branches found so far are the exception's attribute `curves`.

        Parameters
        ----------
        time_limit : float, optional
            The seconds after which the branches found so far are returned.
        memory_limit : int or str, optional
            Bytes, or text such as "2GB", at which the search ends too. The default is that of the solve.
        progress : bool, optional
            Whether to show a progress bar. The default is that of the solve.

        Returns
        -------
        list of ndarray
            A (k, d) array for each branch, on the exposed variables. A loop ends on its first point. The list has
            `values(name)` for latent variables, and `complete`, `variables`, `plot` and `save`. With rates of change
            it also has `stable` and `bifurcations`.

        Examples
        --------
        >>> (arc,) = pa.solve(["x^2 + y^2 == 25", "y >= 4"], {"x": (-6, 6), "y": (-6, 6)}, ["x", "y"]).curves()
        >>> arc[[0, -1]].round(6).tolist()
        [[-3.0, 4.0], [3.0, 4.0]]
        """
        self._require_own_problem("curves()")
        given = {"memory_limit": memory_limit, "progress": progress}
        changes = {name: read_option(name, value) for name, value in given.items() if value is not None}
        options = replace(self._record.options, time_limit=read_option("time_limit", time_limit), **changes)
        return find_curves(self._result, options)

    @rounds_to_nearest
    def witness(self, cell: Any) -> dict[str, float]:
        """A value for every variable, latent ones too, that explains why this pixel is on.

        For a proven pixel the values are a solution, to rounding. For another they may only be near one.

        Parameters
        ----------
        cell : sequence of int
            A row of `cells`.

        Examples
        --------
        >>> solution = pa.solve(["x == t^2", "t^3 == 8"], {"x": (0, 9), "t": (0, 9)}, ["x"])
        >>> round(solution.witness(solution.cells()[0])["t"], 9)
        2.0
        """
        index = np.atleast_1d(np.asarray(cell, object))
        if index.shape != (len(self.shape),) or not all(
            isinstance(at, int | np.integer) and 0 <= at < length for at, length in zip(index, self.shape)
        ):
            raise InputError(f"A cell is a row of .cells(): whole indices within {self.shape}, not {shown(cell)}.")
        if not self._pixels.at(index.astype(np.int64)[None])[0]:
            raise InputError(f"Cell {index.tolist()} is off, so nothing supports it.")
        self._require_own_problem("witness")
        return self._evidence.witness(index.astype(np.int64))

    @cached_property
    @rounds_to_nearest
    def residual_bound(self) -> float:
        """Every point of an on pixel has latent values at which no relation is further than this from holding."""
        return self._evidence.residual_bound()

    def rename(self, names: dict[str, str] | None = None, /, **more: str) -> Self:
        """The same pixels with other names on their axes, to stand among another system's relations."""
        if not isinstance(names or {}, Mapping):
            raise InputError(f"rename takes a mapping from old names to new ones, not {shown(names)}.")
        new = {self._require_axis(old): name for old, name in {**(names or {}), **more}.items()}
        axes = {read_name(new.get(name, name), "variable"): axis for name, axis in self._axes.items()}
        if len(axes) < len(self._axes):
            raise InputError("Two axes would share a name. To tie them, pass (solution, names) as the relation.")
        return type(self)(axes, self._pixels, self._record, self._known_job)

    @rounds_to_nearest
    def plot(
        self,
        ax: Any = None,
        *,
        color: Any = None,
        cmap: Any = None,
        label: str | None = None,
        undecided: bool | None = None,
        caption: bool = True,
        smooth: bool = False,
        dpi: float | None = None,
        **keywords: Any,
    ) -> Any:
        """Draws the solution with Matplotlib, and returns the axes. More than three variables give a grid of pairs.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            Where to draw. On axes that show another solution, this one gets the next colour and a legend entry, and
            the limits stay as they are.
        color, cmap : optional
            The colour of the pixels, and the colour map for a semiring's values or for height in three dimensions.
        label : str, optional
            The legend entry. The default is the text of the relations.
        undecided : bool, optional
            Whether pixels that are not proven are drawn in amber. By default they are if the search ran out of work
            with many of them left.
        caption : bool
            Whether a line beside the axes says how many pixels are proven, and whether the run stopped early.
        smooth : bool
            Whether to draw vector outlines, curves and surfaces that follow the true boundary, in place of pixels.
            They carry no guarantee.
        dpi : float, optional
            The figure's dots an inch.
        **keywords
            Matplotlib's alpha, linewidth, linestyle, edgecolor, facecolor, hatch, zorder, rasterized, antialiased, gid,
            clip_on, visible and figsize.

        Examples
        --------
        >>> plane = {"x": (-2, 2), "y": (-2, 2)}
        >>> ax = pa.solve("x^2 + y^2 <= 1", plane, ["x", "y"]).plot(label="disc")
        >>> ax = pa.solve("y == x^3", plane, ["x", "y"]).plot(ax, label="cubic")
        """
        from .._pictures.solution import draw
        from .._pictures.style import read_style

        own = {"color": color, "cmap": cmap, "label": label, "undecided": undecided, "caption": caption}
        return draw(self._result, ax, read_style("plot", {**own, "smooth": smooth, "dpi": dpi, **keywords}))

    @rounds_to_nearest
    def save(
        self, path: str | os.PathLike[str], *, smooth: bool = False, dpi: float | None = None, **keywords: Any
    ) -> None:
        """Writes a .npz archive that `Solution.load` reads. A .csv, .png, .svg or .pdf path gets that format.

        On three axes, a .stl or .obj path gets the closed surface of the on pixels, in the variables' units.

        Parameters
        ----------
        path : str or path
            Its suffix names the format.
        smooth : bool
            Whether a picture or a mesh follows the true boundary, in place of the pixels. It carries no guarantee.
        dpi : float, default 150
            The dots an inch of a picture.
        **keywords
            For a picture, those of `plot`, and Matplotlib's transparent, bbox_inches, pad_inches and metadata.
        """
        from .._files.output import write_solution

        write_solution(self._result, path, smooth=smooth, dpi=dpi, **keywords)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        from .._files.archive import read_archive

        return cls(*read_archive(path))

    def __repr__(self) -> str:
        grid = " x ".join(f"{name}[{axis.count}]" for name, axis in self._axes.items()) or "no variables"
        notes = [
            f"{self.count:,} on over {grid}",
            *([self.semiring] if self._pixels.semiring is not BOOL else []),
            *([f"{self.proven.count:,} proven"] if self._record.proofs else []),
            "guaranteed" if self.guaranteed else "not guaranteed",
            *([] if self.complete else ["stopped early" + " on a coarser grid" * self._result.is_coarse]),
            self.backend,
        ]
        advice = undecided_advice(self._pixels, self._record)
        return f"<Solution: {', '.join(notes)}{'. ' * bool(advice)}{advice}>"

    @property
    def _result(self) -> Result:
        return Result(self._axes, self._pixels, self._record)

    def _repr_png_(self) -> bytes | None:
        from .._pictures.solution import render
        from .._pictures.style import DPI_OF_NOTEBOOKS, Style

        return render(self._result, "png", Style(dpi=DPI_OF_NOTEBOOKS)) if self._axes else None

    def _require_axis(self, name: object) -> str:
        """The name as the axis has it."""
        name = getattr(name, "name", name) if getattr(name, "is_Symbol", False) else name
        found = declared_as(str(place_of(name) or name), self._axes) if isinstance(name, str) else None
        if found is None:
            raise InputError(f"{shown(name)} is not among the exposed {self.variables}.{suggestion(name, self._axes)}")
        return found

    def _as_relation(self) -> Plotted:
        if self._pixels.semiring.tropical:
            raise InputError("A map of residuals is not a relation. Pass (solution.to_numpy() <= tolerance, names).")
        cells, axes = self._pixels.cells.rows, tuple(self._axes.values())
        return Plotted("a solution", self.variables, cells, self.shape, axes, self.guaranteed, self._residual_bound)

    def _residual_bound(self) -> float:
        return self.residual_bound

    @cached_property
    def _evidence(self) -> "Evidence":
        from .evidence import Evidence

        return Evidence(self._result, self._known_job)

    def _require_own_problem(self, member: str) -> None:
        if self._record.options.for_all and member != "system":
            raise InputError(f"A solution with for_all has no .{member}, since no one point shows a pixel to be on.")
        if self._record.combined:
            raise InputError(
                f"A solution made by & or |, or by - or ~, has no one system behind it, so it has no .{member}. Ask "
                "the solutions that it was made from, or solve their relations together, joined by `and` or `or`."
            )

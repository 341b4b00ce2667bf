"""`System`: a problem, and what can be asked of it. Its `Solution` leads back to it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from .._backends import get_backend
from .._control import Control, keep_work
from .._dynamics.flow import Flow
from .._dynamics.view import with_view
from .._errors import InputError, LimitError, counted
from .._language.data import plain
from .._planning.prepare import free_name, prepare
from .._problem.integers import with_real_variables
from .._problem.options import SHAPING, Options, read_options
from .._problem.problem import Problem, read_problem
from .._problem.variables import Variable, read_exposed
from .._rounding import rounds_to_nearest
from .._search.roots import RootList, find_roots
from .._solving.for_all import make_picture_for_all
from .._solving.picture import Picture, make_picture
from .diagram import WiringDiagram
from .keywords import DEFAULT, Backend, Constants, Method, Semiring, Strategy, Tolerance, checks_keywords, passed
from .notebook import system_html
from .optimum import Optimum, find_optimum
from .plan import Plan
from .roots import Root, Roots
from .solution import SolutionBase

if TYPE_CHECKING:
    from distributed import Client

    from .explorer import Explorer

_ONLY_SOLVE = "This system has the option for_all, which only solve supports."
_ROOT_OPTIONS = ("backend", "threads", "memory_limit", "time_limit", "progress", "client")


class System:
    """An immutable, checked problem.

    Examples
    --------
    >>> system = pa.System("x^2 + y^2 == r^2", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"], {"r": 1})
    >>> system
    <System: 1 relation on 2 variables, exposing ('x', 'y')>
    """

    __module__ = "pa_gpu"
    __slots__ = ("_problem",)

    @rounds_to_nearest
    def __init__(
        self,
        relations: Any,
        variables: Mapping[Any, Any],
        expose: Any = None,
        constants: Constants | None = None,
    ) -> None:
        self._problem = read_problem(relations, variables, expose, constants)

    @classmethod
    def _of(cls, problem: Problem) -> "System":
        system = cls.__new__(cls)
        system._problem = problem
        return system

    @property
    def relations(self) -> Mapping[str, str]:
        """Each relation's text, by its name."""
        return MappingProxyType({name: relation.text for name, relation in self._problem.relations.items()})

    @property
    def variables(self) -> Mapping[str, Variable]:
        """Each variable's (low, high, resolution), in declared order. The resolution is None if it is left open."""
        return MappingProxyType(dict(self._problem.variables))

    @property
    def constants(self) -> Mapping[str, Any]:
        """Each constant's value, as a number or an array."""
        problem = self._problem
        columns = {name: one for name, one in problem.table.arrays().items() if not problem.layout.select(name)}
        return MappingProxyType(columns | {name: plain(value) for name, value in problem.constants.items()})

    @property
    def expose(self) -> tuple[str, ...] | None:
        return self._problem.exposed

    @property
    def diagram(self) -> WiringDiagram:
        """A pack for each relation, and one for each exposed variable that is in none."""
        packs = {name: relation.ports for name, relation in self._problem.relations.items()}
        used, exposed = {link for links in packs.values() for link in links}, self._problem.exposed or ()
        packs |= {free_name(name): (name,) for name in exposed if name not in used}
        variables = {name: grid for name, grid in self._problem.variables.items() if name in used or name in exposed}
        return WiringDiagram(packs, exposed, variables)

    def __repr__(self) -> str:
        relations, variables = counted(len(self.relations), "relation"), counted(len(self.variables), "variable")
        return f"<System: {relations} on {variables}, exposing {self.expose}>"

    def _repr_html_(self) -> str:
        return system_html(self._problem)

    @checks_keywords
    @rounds_to_nearest
    def replace(
        self, variables: Mapping[Any, Any] | None = None, constants: Constants | None = None, expose: Any = None
    ) -> "System":
        """A system with these entries changed, and with them the constants, bounds and relations that use them.

        Parameters
        ----------
        variables : mapping, optional
            New ranges for some variables. A constant that is given a range becomes a variable.
        constants : mapping or data frame, optional
            New values for some constants. A variable that is given a value becomes a constant. A data frame replaces
            the constants that its columns name.
        expose : list of str, optional
            Other variables to show.

        Examples
        --------
        >>> system = pa.System("x^2 == a", {"x": (0, 5)}, constants={"a": 4})
        >>> round(system.replace(constants={"a": 9}).roots()[0]["x"], 9)
        3.0
        """
        return System._of(self._problem.replaced(variables, constants, expose))

    def _read(self, expose: Any, given: dict[str, Any], to_solve: bool = False) -> tuple[Problem, Options]:
        problem = self._problem
        if expose is not None:
            problem = replace(problem, exposed=read_exposed(expose, problem.variables))
        options = read_options({**problem.defaults, **given})
        if options.backend != "auto" and options.client is None:
            get_backend(options.backend)
        if options.for_all and not to_solve:
            raise InputError(_ONLY_SOLVE)
        return problem if options.for_all else with_view(with_real_variables(problem), options), options

    def _search_options(self, given: dict[str, Any]) -> Options:
        """Those that apply where there are no grids."""
        every = {**self._problem.defaults, **given}
        if every.get("for_all"):
            raise InputError(_ONLY_SOLVE)
        options = read_options({name: value for name, value in every.items() if name in _ROOT_OPTIONS})
        if options.backend != "auto" and options.client is None:
            get_backend(options.backend)
        return options

    @checks_keywords
    @rounds_to_nearest
    def solve(
        self,
        *,
        expose: Any = None,
        for_all: Any = DEFAULT,
        resolution: int | None = DEFAULT,
        sharpen: bool | Literal["auto"] | None = DEFAULT,
        oversample: int | None = DEFAULT,
        method: Method | None = DEFAULT,
        tolerance: Tolerance | None = DEFAULT,
        semiring: Semiring | None = DEFAULT,
        strategy: Strategy | None = DEFAULT,
        tree: Any = DEFAULT,
        backend: Backend | None = DEFAULT,
        threads: int | None = DEFAULT,
        memory_limit: float | str | None = DEFAULT,
        time_limit: float | None = DEFAULT,
        progress: bool | None = DEFAULT,
        client: "Client | None" = DEFAULT,
    ) -> "Solution":
        """Finds the pixels that may hold a solution. An option that is not passed takes the problem file's value.

        Returns
        -------
        Solution

        Examples
        --------
        >>> system = pa.System("x^2 + y^2 == 1", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"])
        >>> system.solve(resolution=50, expose=["x"]).count
        26
        """
        started = time.perf_counter()
        problem, settings = self._read(expose, passed(locals()), to_solve=True)

        def solution_of(picture: Picture) -> Solution:
            record = replace(picture.record, seconds=time.perf_counter() - started)
            return Solution(picture.axes, picture.pixels, record, picture.job)

        try:
            with Control(settings.threads, settings.time_limit, settings.progress) as control:
                return solution_of(
                    (make_picture_for_all if settings.for_all else make_picture)(problem, settings, control)
                )
        except MemoryError as error:
            raise LimitError(
                f"Memory ran out ({error}). Lower the resolution, or set a smaller memory_limit."
            ) from None
        except KeyboardInterrupt as interrupt:
            picture = getattr(interrupt, "picture", None)
            keep_work(interrupt, "solution", picture and solution_of(picture))
            raise

    @checks_keywords
    @rounds_to_nearest
    def plan(
        self,
        *,
        expose: Any = None,
        resolution: int | None = DEFAULT,
        sharpen: bool | Literal["auto"] | None = DEFAULT,
        oversample: int | None = DEFAULT,
        method: Method | None = DEFAULT,
        tolerance: Tolerance | None = DEFAULT,
        semiring: Semiring | None = DEFAULT,
        strategy: Strategy | None = DEFAULT,
        tree: Any = DEFAULT,
        backend: Backend | None = DEFAULT,
        threads: int | None = DEFAULT,
        memory_limit: float | str | None = DEFAULT,
        time_limit: float | None = DEFAULT,
        progress: bool | None = DEFAULT,
        client: "Client | None" = DEFAULT,
    ) -> Plan:
        """How `solve` would go about it with these options: the box search, and the grids' tree, steps and cost.

        Examples
        --------
        >>> system = pa.System("x^2 + y^2 == 1", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"])
        >>> system.plan().stages
        ('search', 'grids')
        >>> system.plan(strategy="dense").stages
        ('grids',)
        """
        problem, settings = self._read(expose, passed(locals()))
        return Plan(problem, settings)

    @checks_keywords
    @rounds_to_nearest
    def roots(
        self,
        *,
        backend: Backend | None = DEFAULT,
        threads: int | None = DEFAULT,
        memory_limit: float | str | None = DEFAULT,
        time_limit: float | None = DEFAULT,
        progress: bool | None = DEFAULT,
        client: "Client | None" = DEFAULT,
    ) -> Roots:
        """Finds boxes that hold every root of at least as many equations as unknowns, and proves those it can.

        Returns
        -------
        list of Root
            As `pa.roots` describes it.

        Examples
        --------
        >>> len(pa.System("x^2 == 2", {"x": (-2, 2)}).roots())
        2
        """
        settings, problem = self._search_options(passed(locals())), self._problem

        if flow := Flow(problem) if problem.rates else None:
            flow.require_totals(0)

        def roots_of(listed: RootList) -> Roots:
            rows = zip(listed.points, listed.boxes, listed.proven.tolist())
            found = (Root(*row, problem.layout, reason=why, _flow=flow) for row, why in zip(rows, listed.reasons))
            return Roots(found, problem.variables, listed.complete, flow=flow, _near_miss=listed.near_miss)

        try:
            with Control(settings.threads, settings.time_limit, settings.progress) as control:
                if any(variable.integer for variable in problem.variables.values()):
                    from .._search.integers import find_whole_roots

                    return roots_of(find_whole_roots(problem, settings, control))
                if flow:
                    from .._dynamics.steady import find_steady_states

                    return roots_of(find_steady_states(problem, flow, settings, control))
                return roots_of(find_roots(problem, settings, control))
        except KeyboardInterrupt as interrupt:
            listed = getattr(interrupt, "listed", None)
            keep_work(interrupt, "roots", listed and roots_of(listed))
            raise

    @checks_keywords
    @rounds_to_nearest
    def minimize(
        self,
        objective: Any = None,
        *,
        rtol: float = 1e-4,
        atol: float = 1e-8,
        backend: Backend | None = DEFAULT,
        threads: int | None = DEFAULT,
        memory_limit: float | str | None = DEFAULT,
        time_limit: float | None = DEFAULT,
        progress: bool | None = DEFAULT,
        client: "Client | None" = DEFAULT,
    ) -> Optimum:
        """Bounds the least value of an objective over the solutions. With none given, it is the problem file's.

        Returns
        -------
        Optimum
            As `pa.minimize` describes it.

        Examples
        --------
        >>> round(pa.System("x^2 + y^2 == 25", {"x": (-9, 9), "y": (-9, 9)}).minimize("3*x + 4*y").value, 6)
        -25.0
        """
        return find_optimum(self._problem, objective, "minimum", rtol, atol, self._search_options(passed(locals())))

    @checks_keywords
    @rounds_to_nearest
    def maximize(
        self,
        objective: Any = None,
        *,
        rtol: float = 1e-4,
        atol: float = 1e-8,
        backend: Backend | None = DEFAULT,
        threads: int | None = DEFAULT,
        memory_limit: float | str | None = DEFAULT,
        time_limit: float | None = DEFAULT,
        progress: bool | None = DEFAULT,
        client: "Client | None" = DEFAULT,
    ) -> Optimum:
        """Bounds the greatest value of an objective over the solutions. With none given, it is the problem file's.

        Returns
        -------
        Optimum
            As `pa.minimize` describes it.

        Examples
        --------
        >>> round(pa.System("x^2 + y^2 == 25", {"x": (-9, 9), "y": (-9, 9)}).maximize("3*x + 4*y").value, 6)
        25.0
        """
        return find_optimum(self._problem, objective, "maximum", rtol, atol, self._search_options(passed(locals())))

    @checks_keywords
    @rounds_to_nearest
    def cuda_source(
        self,
        *,
        expose: Any = None,
        resolution: int | None = DEFAULT,
        sharpen: bool | Literal["auto"] | None = DEFAULT,
        oversample: int | None = DEFAULT,
        method: Method | None = DEFAULT,
        tolerance: Tolerance | None = DEFAULT,
        semiring: Semiring | None = DEFAULT,
        strategy: Strategy | None = DEFAULT,
        tree: Any = DEFAULT,
        backend: Backend | None = DEFAULT,
        threads: int | None = DEFAULT,
        memory_limit: float | str | None = DEFAULT,
        time_limit: float | None = DEFAULT,
        progress: bool | None = DEFAULT,
        client: "Client | None" = DEFAULT,
    ) -> str:
        """One translation unit with the plot, contraction and search kernels that the backend launches for this system.

        Examples
        --------
        >>> system = pa.System("x^2 + y^2 == 1", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"])
        >>> "__global__" in system.cuda_source()
        True
        """
        from .._backends import host_searcher
        from .._backends.cuda.search_source import with_search
        from .._backends.cuda.source import translation_unit
        from .._backends.search import Stage
        from .._search.models import conjuncts_of, models_of

        problem, settings = self._read(expose, {**passed(locals()), "backend": "auto"})
        job = prepare(replace(problem, exposed=problem.exposed or ()), settings, Control(settings.threads))
        unit = translation_unit([pack.formula.tape for pack in job.packs if hasattr(pack, "formula")])
        if not settings.sharpen or not problem.variables:
            return unit
        model = models_of(problem, conjuncts_of(problem), tuple(problem.variables))[0]
        stage = Stage.NARROWING if model.equation_count >= len(model.names) else Stage.TILES
        is_searched = stage is Stage.NARROWING or len(problem.exposed or ()) == len(model.names) <= 4
        program = host_searcher("auto", model).for_device(stage) if is_searched else None
        return with_search(unit, program, stage) if program else unit

    @checks_keywords
    def explore(
        self,
        *,
        expose: Any = None,
        sliders: Mapping[str, Sequence[float]] | None = None,
        show: bool = True,
        sharpen: bool | Literal["auto"] | None = DEFAULT,
        backend: Backend | None = DEFAULT,
        threads: int | None = DEFAULT,
        memory_limit: float | str | None = DEFAULT,
        time_limit: float | None = DEFAULT,
    ) -> "Explorer":
        """Opens a live picture of two variables, in a window or in a notebook with ipympl.

        Zooming, panning or moving a constant's slider solves the view again at the screen's resolution. A click shows
        the values of all the variables at a pixel.

        Parameters
        ----------
        sliders : mapping, optional
            `(low, high)` or `(low, high, step)` for some constants. Other sliders run from 0 to twice their value.
        show : bool, default True
            Whether to call `pyplot.show`, which in a script returns once the window is closed. False needs no display.

        Returns
        -------
        Explorer
            It has Matplotlib's `figure`, `ax` and `sliders`, the `solution` that is shown, `wait` and `close`.

        Examples
        --------
        >>> system = pa.System("x^2 + y^2 == r^2", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"], {"r": 1})
        >>> explorer = system.explore(sliders={"r": (0, 3)}, show=False)
        >>> explorer.sliders["r"].set_val(1.5)
        >>> explorer.wait().contains([[0.9, 1.2]]).tolist()
        [True]
        >>> explorer.close()
        """
        problem, settings = self._read(expose, {**passed(locals()), "semiring": "bool"})
        from matplotlib import pyplot

        from .explorer import Explorer

        explorer = Explorer(problem, settings, sliders, Solution, must_be_live=show)
        if show:
            pyplot.show()
        return explorer


class Solution(SolutionBase):
    """The pixels of the exposed variables that may hold a solution. `solve` and `Solution.load` make them."""

    __module__ = "pa_gpu"

    @property
    def system(self) -> System:
        """The problem that was solved, with the options that shaped the result as its defaults."""
        self._require_own_problem("system")
        shaping = {name: getattr(self._record.options, name) for name in SHAPING}
        problem = self._record.problem.as_declared
        # Replacing nothing gives a network back the ranges that its picture has cut.
        return System._of(replace(problem.replaced() if problem.network else problem, defaults=shaping))

"""`solve`, `roots`, `load` and `enclose`: the way in. The docstring of `solve` is where each option is described."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from .._backends import get_backend, host_backend
from .._errors import InputError, warn
from .._files.problems import read_problem_file
from .._problem.options import read_choice
from .._problem.relations import read_expression
from .._problem.variables import read_box, read_exposed
from .._rounding import rounds_to_nearest
from .keywords import (
    DEFAULT,
    Backend,
    Constants,
    Method,
    Semiring,
    Strategy,
    Tolerance,
    checks_keywords,
    passed,
    share_parameters,
)
from .optimum import Optimum
from .roots import Roots
from .system import Solution, System

if TYPE_CHECKING:
    from distributed import Client


@checks_keywords
def solve(
    relations: Any,
    variables: Mapping[Any, Any],
    expose: Any,
    *,
    constants: Constants | None = None,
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
) -> Solution:
    """Finds the pixels that may hold a solution of equations and inequalities. No solution in the box is lost.

    Parameters
    ----------
    relations : list or mapping
        The conditions that must all hold: texts, functions, SymPy expressions, solutions or `(array, names)` pairs.
        A mapping gives them names.
    variables : mapping
        Each variable's range: `(low, high)`, `(low, high, resolution)` or a `Range`.
    expose : list of str
        The variables that the result is shown on. The others are latent, and may take any value in their ranges.
    constants : mapping or data frame, optional
        Numbers and arrays that the relations and the bounds use by name. Each column of a data frame is an array.
    for_all : list of str, optional
        Variables for every value of which the relations must hold. The relations must then be inequalities, and all
        their other variables exposed.
    resolution : int, default 256
        The number of pixels for each variable that does not give its own.
    sharpen : bool or "auto", default "auto"
        True searches until each pixel is off, proven or undecidable, and False uses the grids alone. "auto" searches
        with a bounded amount of work, unless `method`, `semiring`, `strategy`, `tree` or `oversample` asks for
        the grids.
    oversample : int, default 1
        Runs the grids this many times finer, and reports on the asked grid.
    method : "interval" or "center", default "interval"
        Whether a pixel is tested whole by interval arithmetic, or by a sample at its centre.
    tolerance : float, list or mapping, optional
        How far from holding a relation may be at a centre: one number, or one for each relation. By default it is
        derived so that no solution is lost.
    semiring : "bool", "count", "real", "min-plus" or "min-max", default "bool"
        What a pixel holds: whether it is on, the number or the volume of its latent cells, or the least summed or
        worst residual.
    strategy : "auto", "dense" or "refine", default "auto"
        Whether the grids are dense, or are refined sparsely from coarse cells.
    tree : tuple, str or optimizer, optional
        The order in which the grids are multiplied: nested tuples of the relations' names, or an opt_einsum optimizer
        or its name.
    backend : "auto", "cuda", "cpu" or "numpy", default "auto"
        Where the work runs.
    threads : int, optional
        The number of threads of the cpu backend. The default is all cores, and on a Dask worker one for each task.
    memory_limit : int or str, optional
        A number of bytes, or text such as "2GB". The default is half of the free memory.
    time_limit : float, optional
        The seconds after which the best result so far is returned, with `complete` False.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after two seconds, in a terminal or a notebook.
    client : dask.distributed.Client, optional
        The cluster that runs the grids.

    Returns
    -------
    Solution

    Examples
    --------
    >>> circle = pa.solve("x^2 + y^2 == 1", {"x": (-2, 2), "y": (-2, 2)}, ["x", "y"], resolution=100)
    >>> circle.contains([[0.6, 0.8], [0, 0]]).tolist()
    [True, False]
    """
    return System(relations, variables, expose, constants).solve(**passed(locals()))


@checks_keywords
def roots(
    relations: Any,
    variables: Mapping[Any, Any],
    *,
    constants: Constants | None = None,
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
        Each has a `point`, a `box` and `proven`, and `root["x"]` is a value by name. The list prints as a table, and
        has `complete`, `variables`, `to_numpy`, `to_pandas`, `plot` and `save`.

    Examples
    --------
    >>> pa.roots(["x^2 + y^2 == 25", "x + y == 7"], {"x": (0, 10), "y": (0, 10)})
    2 proven roots.
       x  y  proven
    0  3  4     yes
    1  4  3     yes
    """
    return System(relations, variables, None, constants).roots(**passed(locals()))


@checks_keywords
def minimize(
    objective: Any,
    variables: Mapping[Any, Any],
    relations: Any = (),
    *,
    constants: Constants | None = None,
    rtol: float = 1e-4,
    atol: float = 1e-8,
    backend: Backend | None = DEFAULT,
    threads: int | None = DEFAULT,
    memory_limit: float | str | None = DEFAULT,
    time_limit: float | None = DEFAULT,
    progress: bool | None = DEFAULT,
    client: "Client | None" = DEFAULT,
) -> Optimum:
    """Bounds the least value of an objective over the solutions, and proves a solution that nearly attains it.

    Parameters
    ----------
    objective : str, function or SymPy expression
        One real number. A point where it is undefined is no solution.
    rtol : float, default 1e-4
        The search ends once the bounds are within this share of the value,
    atol : float, default 1e-8
        or within this distance.

    Returns
    -------
    Optimum
        The best value is between its `low` and `high`. It has the best `point`, its `value` and `box`, `proven`,
        `complete` and `reason`, and `optimum["x"]` is a value by name. It is false if there is no solution.

    Examples
    --------
    >>> best = pa.minimize("x^4 - 4*x", {"x": (-10, 10)})
    >>> best.low <= -3 <= best.high, round(best["x"], 5)
    (True, 1.0)
    """
    return System(relations, variables, None, constants).minimize(objective, rtol=rtol, atol=atol, **passed(locals()))


@checks_keywords
def maximize(
    objective: Any,
    variables: Mapping[Any, Any],
    relations: Any = (),
    *,
    constants: Constants | None = None,
    rtol: float = 1e-4,
    atol: float = 1e-8,
    backend: Backend | None = DEFAULT,
    threads: int | None = DEFAULT,
    memory_limit: float | str | None = DEFAULT,
    time_limit: float | None = DEFAULT,
    progress: bool | None = DEFAULT,
    client: "Client | None" = DEFAULT,
) -> Optimum:
    """Bounds the greatest value of an objective over the solutions, and proves a solution that nearly attains it.

    Returns
    -------
    Optimum
        As `minimize` describes it.

    Examples
    --------
    >>> round(pa.maximize("x*y", {"x": (0, 10), "y": (0, 10)}, "x + y <= 10").value, 5)
    25.0
    """
    return System(relations, variables, None, constants).maximize(objective, rtol=rtol, atol=atol, **passed(locals()))


@rounds_to_nearest
def load(path: str | os.PathLike[str], expose: Any = None) -> System:
    """Reads a system from a file.

    Parameters
    ----------
    path : str or path
        A TOML file, a Minibex file (.bch, .mbx) or an SBML file (.xml, .sbml).
    expose : list of str, optional
        The variables to show, in place of those that the file names.

    Examples
    --------
    >>> pa.load("examples/butterfly.toml").expose
    ('w', 'z')
    """
    problem = read_problem_file(path)
    if problem.network and problem.network.left_out:
        warn(problem.network.omission)
    return System._of(problem if expose is None else replace(problem, exposed=read_exposed(expose, problem.variables)))


@rounds_to_nearest
def enclose(expression: Any, box: Mapping[Any, Any], backend: str = "auto") -> tuple[float, float] | None:
    """Bounds an expression's values over a box.

    Parameters
    ----------
    expression : str, function or SymPy expression
        What to bound.
    box : mapping
        Each variable's `(low, high)`. The bounds may be equal or infinite.

    Returns
    -------
    (float, float) or None
        None if the expression is defined nowhere in the box.

    Examples
    --------
    >>> low, high = pa.enclose("x^2", {"x": (-1, 2)})
    >>> low <= 0 and 4 <= high < 4.001
    True
    """
    name = read_choice("backend", backend)
    engine = host_backend(name) if name == "auto" else get_backend(name)
    ranges = read_box(box)
    node = read_expression(expression, ranges)
    if node.logical:
        raise InputError("enclose takes an expression, not a relation. Use where(condition, 1, 0) for its truth value.")
    if any(low == math.inf or high == -math.inf for low, high in ranges.values()):
        return None
    return engine.enclose(node, ranges)


share_parameters(
    solve, roots, enclose, System, System.solve, System.plan, System.roots, System.cuda_source, System.explore
)
share_parameters(solve, minimize)
share_parameters(minimize, maximize, System.minimize, System.maximize)

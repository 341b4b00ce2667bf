"""The other tools, on the same systems. Each function prepares a call to time, and a reader of its result."""

import ctypes
import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from systems import Example

import pa_gpu as pa
from pa_gpu._expression import graph
from pa_gpu._rewriting.forms import difference

# The call, and what turns its result into a boolean grid on the exposed variables.
Prepared = tuple[Callable[[], Any], Callable[[Any], np.ndarray]]

_LIBM = ctypes.CDLL(None)
_OPERATORS: dict[str, Callable[..., Any]] = {
    "negate": operator.neg,
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
}
# Centre sampling allows a residual of this many pixels' widths.
_TOLERANCE = 25 / 6
_LONGEST_CODAC_VECTOR = 10


def _comparisons(example: Example) -> list[tuple[graph.Node, bool]]:
    """Each f of `f == 0` or `f <= 0`, and whether it is an equation."""
    relations: Any = pa.System(*example)._problem.relations.values()
    parts = [part for relation in relations for part in graph.conjuncts(relation.node)]
    return [(difference(part), part.operation == "equal") for part in parts]


def _translate(node: graph.Node, variables: Mapping[str, Any], library: Any, **renamed: Any) -> Any:
    """The expression as written, with the library's functions of the same names."""
    if node.operation == "variable":
        return variables[node.value]
    if node.operation == "constant":
        return node.exact if isinstance(node.exact, int) else node.value.low
    function = {**_OPERATORS, **renamed}.get(node.operation) or getattr(library, node.operation)
    return function(*(_translate(argument, variables, library, **renamed) for argument in node.arguments))


def _paint(example: Example, boxes: Iterable[Any]) -> np.ndarray:
    """The pixels that the boxes touch."""
    _, variables, expose = example
    axes = [variables[name] for name in expose]
    grid = np.zeros([count for _, _, count in axes], bool)
    for box in boxes:
        ends = [[(end - low) / (high - low) * count for end in side] for side, (low, high, count) in zip(box, axes)]
        grid[tuple(slice(max(int(first), 0), int(last) + 1) for first, last in ends)] = True
    return grid


def _pixel_width(example: Example) -> float:
    return min((high - low) / count for low, high, count in example[1].values())


@functools.cache
def _rounding_of_codac() -> int:
    import codac  # noqa: F401

    return _LIBM.fegetround()


def restore_rounding() -> None:
    """Codac leaves the thread rounding upward, which would slow the other solvers' math library."""
    _LIBM.fesetround(0)


def codac(example: Example, project: bool = False, separate: bool = False) -> Prepared:
    """`pave` over all the variables, or over the exposed ones through a projection. Only the paving is timed.

    Codac cuts a box's widest side and stops at one width, so the variables are scaled to have pixels of one width.
    A separator, for inequalities, keeps a box that lies inside the region whole.
    """
    import codac as c

    _LIBM.fesetround(_rounding_of_codac())
    _, variables, expose = example
    names = [*expose, *(name for name in variables if name not in expose)]
    vector, comparisons = c.VectorVar(len(names)), _comparisons(example)
    axes = [variables[name] for name in names]
    widths = [(high - low) / count for low, high, count in axes]
    # Where all pixels are alike, scaling would only add arithmetic.
    scales = [width / widths[0] for width in widths]
    entries = {name: vector[at] if scales[at] == 1 else scales[at] * vector[at] for at, name in enumerate(names)}
    sides = [_translate(node, entries, c, square=c.sqr, whole_power=c.pow) for node, _ in comparisons]
    targets = [c.Interval(0 if equation else -math.inf, 0) for _, equation in comparisons]
    inverse, projection = (c.SepInverse, c.SepProj) if separate else (c.CtcInverse, c.CtcProj)
    if len(sides) == 1:
        contractor = inverse(c.AnalyticFunction([vector], sides[0]), targets[0])
    elif len(sides) <= _LONGEST_CODAC_VECTOR:
        contractor = inverse(c.AnalyticFunction([vector], c.vec(*sides)), c.IntervalVector(targets))
    else:
        parts = [c.CtcInverse(c.AnalyticFunction([vector], side), target) for side, target in zip(sides, targets)]
        contractor = c.CtcFixpoint(c.CtcInter(*parts))
    ranges = [[low / scale, high / scale] for (low, high, _), scale in zip(axes, scales)]
    if project and len(names) > len(expose):
        latent = c.IntervalVector(ranges[len(expose) :])
        contractor = projection(contractor, list(range(len(expose))), latent, widths[0])
        ranges = ranges[: len(expose)]

    def read(paving: Any) -> np.ndarray:
        boxes, shown = paving.boxes(type(paving).outer), list(enumerate(scales[: len(expose)]))
        return _paint(example, ([(scale * box[at].lb(), scale * box[at].ub()) for at, scale in shown] for box in boxes))

    return lambda: c.pave(c.IntervalVector(ranges), contractor, widths[0]), read


def sampled_solutions(example: Example, starts: int = 40) -> np.ndarray:
    """Solutions on the exposed variables, which show what a solver has lost.

    SciPy finds them from random starts. A region without equations is simply sampled.
    """
    from scipy import optimize

    _, variables, expose = example
    comparisons, (low, high, _) = _comparisons(example), np.transpose(list(variables.values()))

    def residuals(point: np.ndarray) -> list[Any]:
        named = dict(zip(variables, point))
        values = [(_translate(node, named, np, whole_power=operator.pow), equal) for node, equal in comparisons]
        return [value if equal else np.maximum(value, 0) for value, equal in values]

    settings = {"bounds": (low, high), "x_scale": high - low, "method": "dogbox", "gtol": 1e-14, "max_nfev": 30}
    has_equations = any(equal for _, equal in comparisons)
    guesses = np.random.default_rng(0).uniform(low, high, (starts if has_equations else 200 * starts, len(low)))
    if has_equations:
        fits = [optimize.least_squares(residuals, guess, **settings) for guess in guesses]
        points = np.reshape([fit.x for fit in fits if abs(fit.fun).max() < 1e-9], (-1, len(low)))
    else:
        points = guesses[~np.any(residuals(guesses.T), axis=0)]
    return points[((low < points) & (points < high)).all(axis=1)][:, [*map(list(variables).index, expose)]]


def sympy_circle(example: Example) -> Prepared:
    """`plot_implicit` has no latent variables, so it is given the circle with w eliminated. Nothing is drawn."""
    import sympy

    x, y = sympy.symbols("x y")
    low, high, count = example[1]["x"]
    # Its finest cells are 1 / (64 * 2**depth) of the range.
    depth = max(0, round(math.log2(count / 64)))

    def run() -> Any:
        circle = sympy.Eq(x**2 + y**2, 1)
        return sympy.plot_implicit(circle, (x, low, high), (y, low, high), depth=depth, adaptive=True, show=False)[
            0
        ].get_data()[0]

    return run, lambda boxes: _paint(example, ([(side.start, side.end) for side in box] for box in boxes))


def plain_numpy(example: Example) -> Prepared:
    """The paper's method as a NumPy user would write it: sample at centres, then multiply in float32."""
    import opt_einsum

    _, variables, expose = example
    comparisons, tolerance = _comparisons(example), _TOLERANCE * _pixel_width(example)

    @np.errstate(all="ignore")
    def run() -> np.ndarray:
        centers = {
            name: low + (np.arange(count) + 0.5) * (high - low) / count
            for name, (low, high, count) in variables.items()
        }
        operands: list[Any] = []
        for node, equation in comparisons:
            names = graph.variables_of(node)
            open_grid = dict(zip(names, np.ix_(*(centers[name] for name in names))))
            values = _translate(node, open_grid, np, whole_power=operator.pow)
            operands += [((abs(values) if equation else values) < tolerance).astype(np.float32), names]
        return opt_einsum.contract(*operands, expose) > 0

    return run, np.asarray


def newton(example: Example, starts: int) -> Prepared:
    """The paper's experiment, from a sample of the pixels of the whole box, with MINPACK's Newton-like `hybr`."""
    import sympy
    from scipy.optimize import root

    _, variables, expose = example
    symbols = {name: sympy.Symbol(name) for name in variables}
    sides = [_translate(node, symbols, sympy, square=lambda a: a**2) for node, _ in _comparisons(example)]
    # The solver wants a square system, so the missing equations are 0 = 0.
    function = sympy.lambdify([list(symbols.values())], sides + [0] * (len(symbols) - len(sides)), "numpy")
    low, high, count = np.transpose(list(variables.values()))
    centers = low + (np.random.default_rng(0).integers(count, size=(starts, len(low))) + 0.5) * (high - low) / count
    radius, columns = _pixel_width(example) / 2, [*map(list(variables).index, expose)]

    @np.errstate(all="ignore")
    def run() -> list[Any]:
        return [root(function, center, tol=radius) for center in centers]

    def read(results: list[Any]) -> np.ndarray:
        points = [one.x for one in results if abs(one.fun).max() < radius and ((low <= one.x) & (one.x <= high)).all()]
        return _paint(example, (np.c_[point, point][columns] for point in points))

    return run, read


def blas(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left.astype(np.float32) @ right.astype(np.float32) > 0


def scipy_sparse(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    from scipy.sparse import csr_array

    return (csr_array(left) @ csr_array(right)).toarray()


def graphblas(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    import graphblas as gb

    a, b = (gb.Matrix.from_coo(*np.nonzero(one), True, nrows=len(one), ncols=one.shape[1]) for one in (left, right))
    return a.mxm(b, gb.semiring.any_pair[bool]).new().to_dense(False)

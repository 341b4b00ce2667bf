"""What the functions of NumPy and scipy.special mean on the graph's values, by their names."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._expression import graph
from .._expression.graph import ONE, ZERO
from .._expression.operations import FUNCTIONS
from . import array_functions as whole
from . import arrays, scalars
from .complex_numbers import Scalar
from .scalars import apply, as_number, compare

_TWO, _TEN, _HALF_TURN = map(graph.rational, (2, 10, 180))


def _scaled(value: Scalar, top: Scalar, bottom: Scalar) -> Scalar:
    return apply("divide", apply("multiply", value, top), bottom)


def _one_of(a: Scalar, b: Scalar) -> Scalar:
    return apply("either", apply("both", a, _fails(b)), apply("both", _fails(a), b))


def _fails(condition: Scalar) -> Scalar:
    return compare("==", scalars.as_condition(condition), ZERO)


def _log_of_sum(a: Scalar, b: Scalar) -> Scalar:
    return apply("log", apply("add", apply("exp", a), apply("exp", b)))


def _normal_distribution(a: Scalar) -> Scalar:
    return apply("divide", apply("erfc", apply("divide", apply("negate", a), apply("sqrt", _TWO))), _TWO)


# NumPy's names for the rows of the table of operations. These keep a sparse matrix sparse where they can.
OPERATION_OF = {
    **{spelling: row.name for spelling, row in FUNCTIONS.items()},
    **{name: name for name in ("add", "subtract", "multiply", "divide", "power", "square")},
    **dict.fromkeys(("bitwise_and", "logical_and"), "both"),
    **dict.fromkeys(("bitwise_or", "logical_or"), "either"),
    "negative": "negate", "float_power": "power", "gammaln": "lgamma",
    "jv": "besselj", "yv": "bessely", "yn": "bessely", "iv": "besseli", "kv": "besselk", "kn": "besselk",
}  # fmt: skip
# The functions whose results are conditions.
CONDITIONS: dict[str, Callable[..., Scalar]] = {
    "equal": partial(compare, "=="), "less": partial(compare, "<"), "less_equal": partial(compare, "<="),
    "not_equal": partial(compare, "!="), "greater": partial(compare, ">"), "greater_equal": partial(compare, ">="),
    **dict.fromkeys(("bitwise_and", "logical_and"), partial(apply, "both")),
    **dict.fromkeys(("bitwise_or", "logical_or"), partial(apply, "either")),
    **dict.fromkeys(("bitwise_xor", "logical_xor"), _one_of),
    **dict.fromkeys(("invert", "logical_not"), scalars.negation),
}  # fmt: skip
# Functions of scalars, which go entry by entry over arrays.
ENTRYWISE: dict[str, Callable[..., Scalar]] = {
    **{name: partial(apply, operation) for name, operation in OPERATION_OF.items()},
    **CONDITIONS,
    **dict.fromkeys(("radians", "deg2rad"), lambda a: _scaled(a, graph.PI, _HALF_TURN)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: _scaled(a, _HALF_TURN, graph.PI)),
    **{f"{kind}{n}": partial(apply, f"bessel{kind}", graph.rational(n)) for kind in "jyik" for n in (0, 1)},
    "positive": as_number,
    "conjugate": scalars.conjugate,
    "real": scalars.real,
    "imag": scalars.imaginary,
    "angle": scalars.angle,
    "floor_divide": lambda a, b: apply("floor", apply("divide", a, b)),
    "reciprocal": partial(apply, "divide", ONE),
    "exp2": partial(apply, "power", _TWO),
    "exp10": partial(apply, "power", _TEN),
    "heaviside": whole.heaviside,
    "logaddexp": _log_of_sum,
    "logit": lambda a: apply("log", apply("divide", a, apply("subtract", ONE, a))),
    "ndtr": _normal_distribution,
    "loggamma": scalars.log_gamma,
    # scipy.special.lambertw calls this with the branch and a tolerance.
    "_lambertw": lambda a, branch, _: scalars.lambert_w(a, branch),
}


def _reduction(operation: str) -> Callable[..., Any]:
    return lambda a, axis=None, *, keepdims=False: arrays.reduced(operation, a, axis, keepdims)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    return whole.clip(a, min if a_min is None else a_min, max if a_max is None else a_max)


# Functions of whole arrays. Their parameters are values, other than those in PLAIN_PARAMETERS.
OF_ARRAYS: dict[str, Callable[..., Any]] = {
    "sum": _reduction("add"),
    "prod": _reduction("multiply"),
    "all": _reduction("both"),
    "any": _reduction("either"),
    **dict.fromkeys(("min", "amin"), _reduction("min")),
    **dict.fromkeys(("max", "amax"), _reduction("max")),
    "count_nonzero": lambda a, axis=None: arrays.reduced("add", arrays.compare("!=", a, ZERO), axis),
    "cumsum": partial(whole.running, "add"),
    "cumprod": partial(whole.running, "multiply"),
    "vdot": lambda a, b: whole.dot(arrays.dense(arrays.each(scalars.conjugate, a)).ravel(), arrays.dense(b).ravel()),
    "matmul": arrays.matmul,
    "linalg.trace": lambda x, *, offset=0: whole.trace(x, offset, -2, -1),
    "clip": _clip,
    "linspace": whole.linspace,
    **{
        function.__name__: function
        for function in (whole.mean, whole.diff, whole.dot, whole.outer, whole.cross, whole.trace)
    },
    **{function.__name__: function for function in (whole.polyval, whole.interp, whole.norm, whole.det)},
    **dict.fromkeys(("trapezoid", "trapz"), whole.trapezoid),
}
PLAIN_PARAMETERS = frozenset({"axis", "axis1", "axis2", "offset", "keepdims", "n", "ord", "num", "endpoint"})
# The ufuncs whose `reduce` is one of the above.
REDUCES_AS = {
    "add": "sum", "multiply": "prod", "minimum": "min", "maximum": "max",
    "logical_and": "all", "bitwise_and": "all", "logical_or": "any", "bitwise_or": "any",
}  # fmt: skip

# These only move entries about, so NumPy itself can do them on arrays of objects. The first take a list of arrays.
JOINING = frozenset({"concatenate", "stack", "hstack", "vstack", "dstack", "column_stack"})
REARRANGING = JOINING | {
    "append", "insert", "delete", "pad", "roll", "flip", "fliplr", "flipud", "rot90", "reshape", "ravel", "squeeze",
    "expand_dims", "atleast_1d", "atleast_2d", "broadcast_to", "tile", "repeat", "take", "diag", "diagonal", "triu",
    "tril", "swapaxes", "moveaxis", "copy", "split", "array_split", "block", "meshgrid", "take_along_axis",
    "hsplit", "vsplit", "dsplit", "unstack", "atleast_3d", "rollaxis", "transpose", "matrix_transpose",
}  # fmt: skip
PADDINGS = ("constant", "edge", "wrap", "reflect", "symmetric")
# NumPy's own code for these adds and multiplies entries, whether they are real or complex, and does nothing else.
ARITHMETIC = frozenset({"inner", "kron", "tensordot", "einsum", "convolve", "average", "matrix_power", "multi_dot"})
# On arrays of objects these would give a wrong answer or write to a copy, and give no error.
MISLEADING = frozenset(
    {"nan_to_num", "isreal", "iscomplex", "real_if_close"}
    | {"copyto", "put", "put_along_axis", "putmask", "place", "fill_diagonal"}
)
# A complex argument of these may lie on a branch cut, where NumPy heeds the sign of a zero.
WITH_CUTS = frozenset(
    {"sqrt", "log", "log1p", "log2", "log10", "power", "float_power", "angle"}
    | {"arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh"}
)
COMPARING = frozenset({"equal", "not_equal", "less", "less_equal", "greater", "greater_equal"})

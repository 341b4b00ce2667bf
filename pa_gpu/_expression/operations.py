"""The table of operations.

A new function is one row here, one rule in `_intervals/rules.py` and one in `kernels/rules.h`.
The special functions have theirs in other modules of `_intervals/`, and in `kernels/special/`.
The parser, the tracer, the derivatives, the CUDA generator and the property tests follow from the row.
"""

from typing import NamedTuple


class Operation(NamedTuple):
    name: str
    arity: int
    # The partial derivative by each argument, in Python's syntax, over the arguments a, b and the result f.
    # Where the function jumps, `steady` marks the derivative as unusable.
    derivatives: tuple[str, ...] = ()
    # For each argument, what it must lie in if the result lies in f. Root finding uses those that are given.
    inverses: tuple[str, ...] = ()
    # What users may call it. The names of NumPy's and SymPy's functions are among these.
    spellings: tuple[str, ...] = ()
    # Whether the result is a truth value and not a number.
    logical: bool = False


def _function(name: str, *derivatives: str, inverse: str = "", also: str = "") -> Operation:
    return Operation(name, len(derivatives), derivatives, (inverse,) if inverse else (), (name, *also.split()))


_ROWS = (
    Operation("negate", 1, ("-1",), ("-f",)),
    Operation("add", 2, ("1", "1"), ("f - b", "f - a")),
    Operation("subtract", 2, ("1", "-1"), ("f + b", "a - f")),
    Operation("multiply", 2, ("b", "a"), ("cofactor(f, b)", "cofactor(f, a)")),
    Operation("divide", 2, ("1/b", "-f/b"), ("f*b", "cofactor(a, f)")),
    Operation("square", 1, ("2*a",), ("mirror(sqrt(f))",)),
    # a**b for a constant whole number b other than 0.
    Operation("whole_power", 2, ("b*whole_power(a, b - 1)", "0"), ("whole_root(f, b)",)),
    Operation("power", 2, ("b*a**(b - 1)", "f*log(a)"), ("where(floor(b) < b, abs(a), a)",)),
    _function("abs", "sign(a)", inverse="mirror(f)", also="fabs absolute"),
    _function("sqrt", "0.5/f", inverse="f**2"),
    _function("cbrt", "1/(3*f**2)", inverse="f**3"),
    _function("exp", "f", inverse="log(f)"),
    _function("log", "1/a", inverse="exp(f)", also="ln"),
    _function("log2", "1/(a*log(2))", inverse="2**f"),
    _function("log10", "1/(a*log(10))", inverse="10**f"),
    _function("sin", "cos(a)"),
    _function("cos", "-sin(a)"),
    _function("tan", "1 + f**2"),
    _function("asin", "1/sqrt(1 - a**2)", inverse="sin(f)", also="arcsin"),
    _function("acos", "-1/sqrt(1 - a**2)", inverse="cos(f)", also="arccos"),
    _function("atan", "1/(1 + a**2)", inverse="tan(f)", also="arctan"),
    _function(
        "atan2",
        "b/(a**2 + b**2) + steady(b > 0 or a != 0)",
        "-a/(a**2 + b**2) + steady(b > 0 or a != 0)",
        also="arctan2",
    ),
    _function("sinh", "cosh(a)", inverse="asinh(f)"),
    _function("cosh", "sinh(a)", inverse="mirror(acosh(f))"),
    _function("tanh", "1 - f**2", inverse="atanh(f)"),
    _function("asinh", "1/hypot(a, 1)", inverse="sinh(f)", also="arcsinh"),
    _function("acosh", "1/sqrt(a**2 - 1)", inverse="cosh(f)", also="arccosh"),
    _function("atanh", "1/(1 - a**2)", inverse="tanh(f)", also="arctanh"),
    _function("erf", "2/sqrt(pi)*exp(-a**2)"),
    _function("erfc", "-2/sqrt(pi)*exp(-a**2)"),
    _function("expm1", "exp(a)", inverse="log1p(f)"),
    _function("log1p", "1/(1 + a)", inverse="expm1(f)"),
    _function("expit", "f*expit(-a)", inverse="log(f) - log1p(-f)"),
    _function("cot", "-1 - f**2"),
    _function("sec", "f*tan(a)"),
    _function("csc", "-f*cot(a)"),
    _function("sinc", "-pi**2*a*spherical(1, a)"),
    _function("lambertw", "exp(-f)/(1 + f)", inverse="f*exp(f)"),
    _function("gamma", "f*digamma(a)"),
    _function("lgamma", "digamma(a)"),
    _function("besselj", "0", "(besselj(a - 1, b) - besselj(a + 1, b))/2"),
    _function("bessely", "0", "(bessely(a - 1, b) - bessely(a + 1, b))/2"),
    _function("besseli", "0", "(besseli(a - 1, b) + besseli(a + 1, b))/2"),
    _function("besselk", "0", "-(besselk(a - 1, b) + besselk(a + 1, b))/2"),
    # These five serve the derivatives above, and the bounds on a 0/0.
    Operation("digamma", 1, ("trigamma(a)",)),
    Operation("trigamma", 1, ("-2*hurwitz(3, a)",)),
    Operation("hurwitz", 2, ("0", "-a*hurwitz(a + 1, b)")),  # the sum over k >= 0 of (b + k)**-a
    Operation("spherical", 2, ("0", "-pi**2*b*spherical(a + 1, b)")),  # j_a(pi b)/(pi b)**a, which is sinc for a = 0
    Operation("xlogx", 1),  # a*log(abs(a)), and 0 at 0
    _function("hypot", "a/f", "b/f"),
    _function("floor", "steady(f)"),
    _function("ceil", "steady(f)", also="ceiling"),
    _function("sign", "steady(f)", also="sgn"),
    _function("min", "where(a <= b, 1, 0)", "where(a <= b, 0, 1)", also="minimum"),
    _function("max", "where(a <= b, 0, 1)", "where(a <= b, 1, 0)", also="maximum"),
    _function("mod", "1 + steady(floor(a/b))", "steady(floor(a/b)) - floor(a/b)", also="remainder"),
    Operation("where", 3, spellings=("where",)),
    Operation("equal", 2, logical=True),
    Operation("unequal", 2, logical=True),
    Operation("less", 2, logical=True),
    Operation("at_most", 2, logical=True),
    Operation("both", 2, logical=True),
    Operation("either", 2, logical=True),
    # The rest act on whole intervals, and only the product itself makes them.
    Operation("middle", 1),  # a point in the middle of a
    Operation("steady", 1),  # 0, and marked as partly undefined unless a has one value on the whole box
    Operation("tighten", 2),  # a, cut down to b if both are defined on the whole box
    Operation("bounded", 2, ("1", "0"), ("f",)),  # a, where b is known to hold its values unless b may be undefined
    Operation("regardless", 1),  # the values of a, with no mark that it is partly undefined
    Operation("side", 1),  # the sign of a wherever a is not 0
    Operation("lesser", 2),  # the minimum of those of a and b that are defined
    Operation("meet", 2),  # the values that a and b share
    Operation("mirror", 1),  # a and -a
    Operation("cofactor", 2),  # every x with x*b in a
    Operation("whole_root", 2),  # every x with x**b in a
)

OPERATIONS: dict[str, Operation] = {row.name: row for row in _ROWS}
FUNCTIONS: dict[str, Operation] = {spelling: row for row in _ROWS for spelling in row.spellings}
# The first argument of these is an order: a constant whole number, of either sign, up to MOST_ORDER in size.
BESSEL_FUNCTIONS = frozenset({"besselj", "bessely", "besseli", "besselk"})
MOST_ORDER = 1000
COMPARISONS = frozenset({"equal", "unequal", "less", "at_most"})
CONNECTIVES = frozenset({"both", "either"})

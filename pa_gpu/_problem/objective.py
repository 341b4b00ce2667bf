"""Checks an objective, and the gaps within which its best value is wanted."""

import math
from typing import Any

from .._errors import InputError, shown
from .._expression import graph
from .._expression.graph import Node
from .problem import Problem
from .relations import read_expression
from .variables import is_real


def read_objective(given: Any, problem: Problem) -> Node:
    """With none given, it is the one in the problem's file."""
    given = problem.objective if given is None else given
    if given is None:
        raise InputError("There is no objective. Give one, or put a `minimize` or `maximize` in the problem's file.")
    if isinstance(given, Node):
        if lost := [name for name in graph.variables_of(given) if name not in problem.variables]:
            raise InputError(f"The objective of a Minibex file uses {lost[0]!r}, which must stay a variable.")
        return given
    constants = problem.with_columns_for([given]).constants
    with problem.table.explaining():
        node = read_expression(given, problem.variables, constants, "The objective")
    if node.logical:
        raise InputError("The objective must be an expression, not a relation. The relations come after the variables.")
    return node


def read_gaps(rtol: Any, atol: Any) -> tuple[float, float]:
    if not is_real(rtol) or not 0 <= rtol < 1:
        raise InputError(f"rtol must be a number of at least 0 and below 1, not {shown(rtol)}.")
    if not is_real(atol) or not 0 <= atol < math.inf:
        raise InputError(f"atol must be a finite number of at least 0, not {shown(atol)}.")
    return float(rtol), float(min(atol, 1e300))

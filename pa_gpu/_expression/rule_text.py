"""Reads the rules that the package's own tables give as text, such as the derivative "1/(1 + a**2)".

They are in Python's syntax, so the graph needs nothing of the relation language. Users' text never comes here.
"""

import ast
from functools import cache

from . import graph
from .graph import Node

_PLACEHOLDERS = {name: graph.variable(name) for name in "abf"}
_OPERATIONS: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negate",
    ast.And: "both",
    ast.Or: "either",
}
_COMPARISONS: dict[type, str] = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


def rule_at(text: str, node: Node, result: Node) -> Node:
    """A rule, with a node's first and last arguments for a and b, and `result` for f."""
    actual = dict(zip(_PLACEHOLDERS.values(), (node.arguments[0], node.arguments[-1], result)))
    return graph.substitute(_read(text), actual)


@cache
def _read(text: str) -> Node:
    return _node(ast.parse(text, mode="eval").body)


def _node(tree: ast.expr) -> Node:
    operator: ast.AST
    match tree:
        case ast.Constant(value):
            return graph.decimal(repr(value))
        case ast.Name(name):
            return graph.PI if name == "pi" else _PLACEHOLDERS[name]
        case ast.UnaryOp(operator, a):
            return graph.apply(_OPERATIONS[type(operator)], _node(a))
        case ast.BinOp(a, operator, b) | ast.BoolOp(operator, [a, b]):
            return graph.apply(_OPERATIONS[type(operator)], _node(a), _node(b))
        case ast.Compare(a, [comparison], [b]):
            return graph.compare(_COMPARISONS[type(comparison)], _node(a), _node(b))
        case ast.Call(ast.Name(name), arguments):
            return graph.apply(name, *map(_node, arguments))
    raise SyntaxError(f"A rule cannot hold {ast.unparse(tree)!r}.")

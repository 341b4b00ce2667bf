"""Finds the sums inside a model's nonlinear terms, and those that recur there, such as the mean size in a mixture."""

from collections import Counter
from collections.abc import Sequence

from .._expression import graph
from .._expression.graph import Node

_SUMS = frozenset({"add", "subtract", "negate"})
# An argument of these may be undefined at a solution.
_LENIENT = frozenset({"where", "either"})
# To cut a shorter sum is much like cutting its terms. Two uses, as in the sine and cosine of an angle, gain nothing.
_FEWEST_TERMS, _FEWEST_USES = 3, 3


def repeated_sums(conjuncts: Sequence[Node]) -> list[Node]:
    """Each is defined at every solution. There are none if a 0/0 is bounded, since a bound may rest on their terms."""
    terms: dict[Node, int] = {}  # how many of a node's terms are not constant
    uses: Counter[Node] = Counter()
    for node in graph.walk(conjuncts, descend=lambda node: node.operation not in _LENIENT):
        if node.operation in _LENIENT or not node.arguments:
            terms[node] = int(node.operation != "constant")
            continue
        varying = [one for one in node.arguments if terms[one]]
        if node.operation in _SUMS or node.logical or _is_scaling(node, varying):
            terms[node] = min(sum(map(terms.__getitem__, varying)), _FEWEST_TERMS)
        else:
            terms[node] = min(len(varying), 1)
            for one in varying:
                if terms[one] == _FEWEST_TERMS:
                    uses[_unscaled(one, terms)] += 1
    sums = [node for node, count in uses.items() if count >= _FEWEST_USES and not node.logical]
    if sums and any(node.operation == "bounded" for node in graph.walk(conjuncts)):
        return []
    return [node for node in sums if len(graph.variables_of(node)) >= _FEWEST_TERMS]


def has_product_of_sums(conjuncts: Sequence[Node]) -> bool:
    """Whether a sum is squared, or multiplied by something that is not constant."""
    varying: set[Node] = set()
    sums: set[Node] = set()
    for node in graph.walk(conjuncts):
        factors = [one for one in node.arguments if one in varying]
        if node.operation in ("square", "multiply") and len(factors) == len(node.arguments) and sums & set(factors):
            return True
        if factors or node.operation == "variable":
            varying.add(node)
        if factors and (node.operation in ("add", "subtract") or _passes_on_a_sum(node, factors, sums)):
            sums.add(node)
    return False


def _passes_on_a_sum(node: Node, varying: list[Node], sums: set[Node]) -> bool:
    return varying[0] in sums and (node.operation == "negate" or _is_scaling(node, varying))


def _is_scaling(node: Node, varying: list[Node]) -> bool:
    return len(varying) == 1 and (
        node.operation == "multiply" or (node.operation == "divide" and varying[0] is node.arguments[0])
    )


def _unscaled(node: Node, terms: dict[Node, int]) -> Node:
    """The sum inside `2*(sum) + 1`, so that its uses count together whatever numbers go with them."""
    while len(varying := [one for one in node.arguments if terms[one]]) == 1:
        (node,) = varying
    return node

"""Bounds for expressions that are 0/0 or the like at a point, where plain intervals give every number.

screening.py finds the nodes that may need one. removable.py bounds smooth quotients, and indeterminate.py the rest.
"""

from ..._expression import graph
from ..._expression.graph import Node
from .indeterminate import indeterminate_bounds
from .removable import bound_removable_singularities
from .rough_ranges import Ranges
from .screening import singular_candidates

__all__ = ["Ranges", "bound_singularities"]


def bound_singularities(roots: list[Node], ranges: Ranges) -> list[Node]:
    """The same expressions or relations, with the same domains, and with a bound beside each open limit."""
    order = graph.walk(roots, descend=lambda node: node.operation != "bounded")
    candidates = singular_candidates(order, ranges)
    return (
        bound_removable_singularities(roots, indeterminate_bounds(order, candidates, ranges)) if candidates else roots
    )

"""A cluster tree as a list of batched matrix products."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from .order import find_clusters, without_private_links
from .trees import Boundaries, Clusters, Links


class Step(NamedTuple):
    """(batch, rows, summed) times (batch, summed, columns) gives (batch, rows, columns).

    If there are rows, there are columns.
    """

    left: int
    right: int
    result: int
    batch: Links
    rows: Links
    summed: Links
    columns: Links

    @property
    def left_links(self) -> Links:
        return self.batch + self.rows + self.summed

    @property
    def right_links(self) -> Links:
        return self.batch + self.summed + self.columns

    @property
    def links(self) -> Links:
        return self.batch + self.rows + self.columns


@dataclass(frozen=True)
class Contraction:
    """Packs are operands 0 to n - 1. Steps are in running order, depth first, so few results are alive at once."""

    packs: tuple[Links, ...]
    outer: Links
    clusters: Clusters
    steps: tuple[Step, ...]

    @property
    def root(self) -> int:
        return self.steps[-1].result if self.steps else 0


def make_contraction(
    packs: Sequence[Links],
    outer: Links,
    sizes: Mapping[Any, int],
    clusters: Clusters | None = None,
    optimizer: Any = None,
) -> Contraction:
    shared = without_private_links(packs, outer)
    clusters = clusters or find_clusters(shared, outer, sizes, optimizer)
    boundaries, pairs = _binary(shared, outer, sizes, clusters)

    members = [1] * len(packs)
    for left, right in pairs:
        members.append(members[left] + members[right])

    # From the root down, each step is laid out so that its result needs as little rearranging as possible.
    steps = []
    stack = [(len(boundaries.links) - 1, outer)]
    while stack:
        operand, wanted = stack.pop()
        if operand >= len(packs):
            left, right = pairs[operand - len(packs)]
            step = _lay_out(left, right, operand, wanted, boundaries.links, sizes)
            steps.append(step)
            # The larger branch runs first, so at most log2(packs) results ever wait.
            branches = [(step.left, step.left_links), (step.right, step.right_links)]
            stack += sorted(branches, key=lambda branch: -members[branch[0]])
    return Contraction(tuple(packs), outer, clusters, tuple(reversed(steps)))


def _binary(
    packs: list[Links], outer: Links, sizes: Mapping[Any, int], clusters: Clusters
) -> tuple[Boundaries, Clusters]:
    """The tree with each cluster of more than two multiplied pair by pair."""
    boundaries = Boundaries(packs, outer)
    original = Boundaries(packs, outer)
    operand_of = list(range(len(packs)))
    pairs: Clusters = []
    for cluster in clusters:
        original.merge(cluster)
        members = [operand_of[child] for child in cluster]
        inner = find_clusters([boundaries.links[member] for member in members], original.links[-1], sizes)
        for group in inner:
            current = members[group[0]]
            for other in group[1:]:
                pairs.append((current, members[other]))
                boundaries.merge(pairs[-1])
                current = len(boundaries.links) - 1
            members.append(current)
        operand_of.append(members[-1])
    return boundaries, pairs


def _lay_out(left: int, right: int, result: int, wanted: Links, links: list[Links], sizes: Mapping[Any, int]) -> Step:
    rows = tuple(link for link in wanted if link not in links[right])
    columns = tuple(link for link in wanted if link not in links[left])
    height, width = (math.prod(sizes[link] for link in side) for side in (rows, columns))
    # Kernels run along the columns, so those are the longer side, or else the side that the result ends with.
    if not columns or (rows and (height > 4 * width or (4 * height >= width and wanted[-1] in rows))):
        left, right, rows, columns = right, left, columns, rows
    batch = tuple(link for link in wanted if link not in rows and link not in columns)
    summed = tuple(sorted((link for link in links[left] if link not in wanted), key=sizes.__getitem__))
    return Step(left, right, result, batch, rows, summed, columns)

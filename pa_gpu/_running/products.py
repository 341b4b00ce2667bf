"""Carries out a contraction's steps, each on dense grids or on sparse cells."""

from collections.abc import Callable
from typing import NamedTuple

from .._backends.base import Backend, Grid
from .._control import Control
from .._pixel_sets.semirings import Semiring
from .._wiring.contraction import Contraction, Step
from .._wiring.trees import Links


class Operand(NamedTuple):
    """Cells count from pixel 0 of each link, and a grid from the start of the job's window."""

    links: Links
    data: Grid  # or Cells


def contract(
    contraction: Contraction,
    plot: Callable[[int, Links], Operand],
    multiply: Callable[[Step, Operand, Operand], Operand],
) -> Operand:
    """Each pack is plotted when it is needed, on the links that its step wants. The result has them in any order."""
    results: dict[int, Operand] = {}

    def operand(index: int, links: Links) -> Operand:
        return results.pop(index) if index in results else plot(index, links)

    for step in contraction.steps:
        results[step.result] = multiply(
            step, operand(step.left, step.left_links), operand(step.right, step.right_links)
        )
    return operand(contraction.root, contraction.outer)


class DenseProducts(NamedTuple):
    backend: Backend
    semiring: Semiring
    control: Control

    def arrange(self, operand: Operand, links: Links) -> Operand:
        if operand.links == links:
            return operand
        kept = [operand.links.index(link) for link in links]
        return Operand(links, self.backend.arrange(operand.data, kept, self.semiring, self.control))

    def multiply(self, step: Step, left: Operand, right: Operand) -> Operand:
        self.control.check()
        a, b = self.arrange(left, step.left_links).data, self.arrange(right, step.right_links).data
        return Operand(
            step.links, self.backend.multiply(a, b, len(step.batch), len(step.summed), self.semiring, self.control)
        )

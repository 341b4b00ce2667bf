"""All solutions of a system of nonlinear equations and inequalities in a box, by the pixel array method."""

from ._backends import backends
from ._contract import contract
from ._errors import BackendError, InputError, LimitError
from ._files.problems import load
from ._results.solution import Solution
from ._system import System, enclose, solve
from ._wiring.diagram import WiringDiagram

__version__ = "0.1.0"

__all__ = [
    "BackendError",
    "InputError",
    "LimitError",
    "Solution",
    "System",
    "WiringDiagram",
    "backends",
    "contract",
    "enclose",
    "load",
    "solve",
]

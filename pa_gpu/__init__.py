"""All solutions of a system of nonlinear equations and inequalities in a box, by the pixel array method."""

from ._backends import backends
from ._errors import BackendError, InputError, LimitError
from ._interface.contract import contract
from ._interface.diagram import WiringDiagram
from ._interface.functions import enclose, load, maximize, minimize, roots, solve
from ._interface.system import Solution, System
from ._problem.ranges import Range
from ._version import __version__ as __version__

__all__ = [
    "BackendError",
    "InputError",
    "LimitError",
    "Range",
    "Solution",
    "System",
    "WiringDiagram",
    "backends",
    "contract",
    "enclose",
    "load",
    "maximize",
    "minimize",
    "roots",
    "solve",
]

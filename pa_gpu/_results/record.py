"""What a solution remembers besides its pixels."""

from dataclasses import dataclass

from .._problem.options import Options
from .._problem.problem import Problem


@dataclass(frozen=True)
class Record:
    """How a solution came about."""

    problem: Problem
    options: Options
    guaranteed: bool
    backend: str
    strategy: str
    seconds: float
    level: int | None = None  # the level at which `time_limit` stopped it, if it did

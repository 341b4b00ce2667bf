"""`load`: a problem file, by its suffix."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._problem.variables import read_exposed, shown
from .._rounding import rounds_to_nearest
from .._system import System

MINIBEX_SUFFIXES = (".bch", ".mbx")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {shown(path)}.")
    return Path(os.fsdecode(path))


@rounds_to_nearest
def load(path: str | os.PathLike[str], expose: Any = None) -> System:
    """The system in a Minibex file (.bch, .mbx) or a TOML file. `expose` stands in for the file's own."""
    from .text import read_text

    file = as_path(path)
    if file.suffix.lower() == ".npz":
        raise InputError(f"{file} is a saved solution, not a problem. Solution.load reads it.")
    if file.suffix.lower() in MINIBEX_SUFFIXES:
        from .minibex import read_minibex

        problem = read_minibex(file, read_text(file))
    else:
        from .toml import read_toml

        problem = read_toml(file, read_text(file))
    return System._of(problem if expose is None else replace(problem, exposed=read_exposed(expose, problem.variables)))

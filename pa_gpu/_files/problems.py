"""Reads a problem file in the format that its suffix names."""

import os
from pathlib import Path

from .._errors import InputError
from .._problem.problem import Problem
from .._problem.table import Table
from .._problem.variables import shown

MINIBEX_SUFFIXES = (".bch", ".mbx")
SBML_SUFFIXES = (".xml", ".sbml")


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {shown(path)}.")
    return Path(os.fsdecode(path))


def read_problem_file(path: object, table: Table | None = None) -> Problem:
    """A table takes the place of the file's own data."""
    from .text import read_text

    file = as_path(path)
    if file.suffix.lower() == ".npz":
        raise InputError(f"{file} is a saved solution, not a problem. Solution.load reads it, as does pa-gpu solve.")
    if table and file.suffix.lower() in (*MINIBEX_SUFFIXES, *SBML_SUFFIXES):
        raise InputError(f"{file} has no place for data. Only a TOML file, or relations that are typed, can use them.")
    if file.suffix.lower() in MINIBEX_SUFFIXES:
        from .minibex import read_minibex

        return read_minibex(file, read_text(file))
    if file.suffix.lower() in SBML_SUFFIXES:
        from .sbml import read_sbml

        return read_sbml(file, read_text(file))
    from .toml import read_toml

    return read_toml(file, read_text(file), table)

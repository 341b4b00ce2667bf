"""Reads SBML Levels 2 and 3 as a reaction network. docs/dynamics.md says what is supported."""

from pathlib import Path

from ..._errors import InputError
from ..._problem.problem import Problem, network_problem
from .document import read_document


def read_sbml(path: Path, text: str) -> Problem:
    try:
        document = read_document(text)
        from .model import read_network

        return network_problem(read_network(document.getModel()), {})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its formulas and rules are nested too deeply.") from None

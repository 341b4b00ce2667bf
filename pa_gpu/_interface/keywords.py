"""Lets public functions name their options, while each option is described once and a slip gets a suggestion."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, ParamSpec, TypeVar

from .._errors import InputError, suggestion
from .._problem.options import NAMES

if TYPE_CHECKING:
    from pandas import DataFrame

    Constants = Mapping[Any, Any] | DataFrame
else:
    # pandas is optional, and the signatures must still resolve at run time.
    Constants = Any

Backend = Literal["auto", "cuda", "cpu", "numpy"]
Method = Literal["interval", "center"]
Semiring = Literal["bool", "count", "real", "min-plus", "min-max"]
Strategy = Literal["auto", "dense", "refine"]
Tolerance = float | Sequence[float | None] | Mapping[str, float | None]

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")
_HEADING = "Parameters\n----------\n"


class _Default:
    def __repr__(self) -> str:
        return "<default>"


# An option that was not passed. A problem file's value then stands, whereas None asks for the built-in default.
DEFAULT: Any = _Default()


def passed(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The options among a function's `locals()` that its caller gave."""
    return {name: value for name, value in arguments.items() if name in NAMES and value is not DEFAULT}


def checks_keywords(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """An unknown keyword raises InputError, with a suggestion, in place of TypeError."""
    parameters = inspect.signature(function).parameters
    options = [name for name, parameter in parameters.items() if parameter.kind is parameter.KEYWORD_ONLY]

    @wraps(function)
    def checked(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> _Result:
        for name in kwargs:
            if name not in parameters:
                raise InputError(
                    f"{function.__name__}() has no option {name!r}.{suggestion(name, parameters)} "
                    f"The options are {', '.join(options)}."
                )
        return function(*args, **kwargs)

    return checked


def _split(function: Any) -> tuple[str, dict[str, str], str]:
    """A NumPy-style docstring as the text before its parameters, each one's entry, and the text after them."""
    text = inspect.cleandoc(function.__doc__)
    if _HEADING not in text:
        before, after = re.split(r"\n\n(?=\w+\n---)", text, maxsplit=1)
        return before + "\n\n", {}, after
    before, rest = text.split(_HEADING)
    listed, after = rest.split("\n\n", 1)
    return before, {entry.split(" : ")[0]: entry for entry in re.split(r"\n(?=\S)", listed)}, after


def share_parameters(source: Any, *functions: Any) -> None:
    """Completes each function's docstring with the source's entries for the parameters that it does not describe."""
    if source.__doc__ is None:
        return
    shared = _split(source)[1]
    for function in functions:
        before, own, after = _split(function)
        names = [name for name in inspect.signature(function).parameters if name != "self"]
        function.__doc__ = (
            before + _HEADING + "\n".join(own.get(name) or shared[name] for name in names) + "\n\n" + after
        )

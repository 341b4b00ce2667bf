"""The options of `solve`, checked."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from .._errors import InputError, suggestion
from .variables import is_list, is_real, shown, whole_number

CHOICES = {
    "backend": ("auto", "cuda", "cpu", "numpy"),
    "method": ("interval", "center"),
    "strategy": ("auto", "dense", "refine"),
    "semiring": ("bool", "count", "real", "min-plus", "min-max"),
}


@dataclass(frozen=True)
class Options:
    backend: str = "auto"
    resolution: int = 256
    method: str = "interval"
    tolerance: Any = None
    oversample: int = 1
    strategy: str = "auto"
    semiring: str = "bool"
    tree: Any = None
    threads: int | None = None
    memory_limit: int | None = None
    time_limit: float | None = None
    progress: bool | None = None
    client: Any = None
    sharpen: bool | str = "auto"
    for_all: tuple[str, ...] | None = None

    @property
    def asks_for_grids(self) -> bool:
        """Whether an option says how the grids are to be run."""
        return self.strategy != "auto" or self.tree is not None or self.oversample > 1


NAMES = tuple(field.name for field in fields(Options))
# The options that can change a result. The others change only how it is reached.
SHAPING = ("resolution", "method", "tolerance", "oversample", "semiring", "tree", "sharpen", "for_all")


def read_choice(name: str, value: object) -> str:
    if not isinstance(value, str) or value not in CHOICES[name]:
        listed = ", ".join(map(repr, CHOICES[name]))
        near = suggestion(str(value).lower().replace("gpu", "cuda"), CHOICES[name])
        raise InputError(f"{name} must be one of {listed}, not {shown(value)}.{near}")
    return value


def read_option(name: str, value: Any) -> Any:
    """One option's value in its plain form. None means the default."""
    if name not in NAMES:
        raise InputError(f"{name!r} is not an option.{suggestion(name, NAMES)} The options are {', '.join(NAMES)}.")
    if value is None:
        return getattr(Options, name)
    if name in CHOICES:
        return read_choice(name, value)
    if name in ("resolution", "oversample", "threads"):
        return whole_number(value, name)
    if name == "sharpen":
        return _read_sharpen(value)
    if name == "for_all":
        names = value if is_list(value) else sorted(value, key=str) if isinstance(value, set | frozenset) else [value]
        if not all(isinstance(one, str) or hasattr(one, "is_symbol") for one in names):
            raise InputError(f"for_all must be a list of the names of variables, not {shown(value)}.")
        return tuple(map(str, names)) or None
    if name == "memory_limit":
        return _read_size(value)
    if name == "tolerance":
        return _read_tolerances(value)
    if name == "time_limit":
        if not is_real(value) or not value > 0:
            raise InputError(f"time_limit must be a positive number of seconds, not {shown(value)}.")
        return float(min(value, math.inf if value == math.inf else 1e300))
    if name == "progress" and not isinstance(value, bool):
        raise InputError(f"progress must be True, False or None, not {shown(value)}.")
    if name == "client" and not hasattr(value, "scheduler_info"):
        raise InputError(f"client must be a dask.distributed.Client, not {shown(value)}.")
    return value


def read_options(given: Mapping[str, Any]) -> Options:
    options = Options(**{name: read_option(name, value) for name, value in given.items()})
    if options.strategy == "refine" and options.semiring.startswith("min"):
        raise InputError(
            f"semiring={options.semiring!r} gives every pixel a value, so use strategy='dense', not 'refine'."
        )
    if options.oversample > 1 and options.semiring == "count":
        raise InputError("semiring='count' counts the cells of the asked grid, so it takes no oversample. Try 'real'.")
    can_sharpen = options.method == "interval" and options.semiring == "bool"
    if options.sharpen is True and not can_sharpen:
        raise InputError("sharpen=True needs method='interval' and semiring='bool', which are the defaults.")
    # Even oversample=1 is a request for the grids, so that it can be compared with oversample=2.
    oversampled = given.get("oversample") is not None and given.get("sharpen") is None
    if options.sharpen == "auto" and (options.asks_for_grids or oversampled or not can_sharpen):
        return replace(options, sharpen=False)
    return options


def _read_sharpen(value: Any) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) or value != "auto":
        raise InputError(f"sharpen must be True, False or 'auto', not {shown(value)}.")
    return value


def _read_tolerances(value: Any) -> Any:
    def one(item: Any) -> float | None:
        if item is not None and not (is_real(item) and 0 <= item < 1e308):
            raise InputError(f"tolerance must be a finite number of at least 0, not {shown(item)}.")
        return None if item is None else float(item)

    if isinstance(value, Mapping):
        return {key: one(item) for key, item in value.items()}
    return [one(item) for item in value] if is_list(value) else one(value)


def _read_size(value: Any) -> int:
    size = value
    if isinstance(value, str) and (
        match := re.fullmatch(r"([0-9.]+(?:e[0-9]+)?) *(?:([kmgt])(i?))?b?", value.strip().lower())
    ):
        unit = (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
        size = float(match[1]) * unit if re.fullmatch(r"[0-9]*\.?[0-9]+(e[0-9]+)?", match[1]) else None
    if not is_real(size) or not size >= 1:
        raise InputError(f"memory_limit must be a number of bytes, or text such as '2GB', not {shown(value)}.")
    return int(min(size, 2**62))

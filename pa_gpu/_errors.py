"""The exceptions that users catch, and the wording that their messages share."""

import sys
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """The problem, a file or an option is not valid. The message names the cause."""

    __module__ = "pa_gpu"


class BackendError(RuntimeError):
    """A backend, or a cluster, cannot run. The message says what is missing."""

    __module__ = "pa_gpu"


class LimitError(RuntimeError):
    """The work is past a limit of memory, time or number range. The message says what to change."""

    __module__ = "pa_gpu"


class NoRoomError(LimitError):
    """Sparse cells outgrew their share of memory. A smaller slice of the job may fit."""


def warn(message: str) -> None:
    """A warning that points at the user's own call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pa_gpu."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence with the known word nearest to a mistyped one, or nothing if none is near."""
    import difflib

    by_folded = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(str(word)[:100].casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean {by_folded[near[0]]!r}?" if near else ""


def shorten(text: str, most: int = 80) -> str:
    """The text on one line, cut to fit in a message."""
    line = " ".join(text[: 4 * most].split())
    return line if len(line) <= most else line[: most - 3] + "..."


def format_bytes(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size = min(size, 1e300) / 1000
    return f"{size:.3g} PB"

"""The files on a command line. No output, and no advice, may lead to the loss of an input."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .._errors import InputError, shorten
from .._files.csv_data import DATA_SUFFIXES, WORKBOOK_SUFFIXES
from .._files.problems import MINIBEX_SUFFIXES, SBML_SUFFIXES

_PROBLEM_SUFFIXES = (".toml", *MINIBEX_SUFFIXES, *SBML_SUFFIXES)
_OUTPUT_FILE = re.compile(r"[^=<>()]*\.(?:png|svg|pdf|json|stl|obj)", re.IGNORECASE)


def _exists(word: str) -> bool:
    return os.path.exists(word) and not os.path.isdir(word)


def is_file(word: str) -> bool:
    return _exists(word) or word.lower().endswith((".npz", *_PROBLEM_SUFFIXES))


def is_saved_solution(word: str) -> bool:
    return word.lower().endswith(".npz")


def refuse_stray_files(words: Sequence[str], has_outputs: bool = False) -> None:
    """Data and outputs need a flag before them."""
    for word in words:
        shown = shorten(word)
        if word.lower().endswith((*DATA_SUFFIXES, *WORKBOOK_SUFFIXES)):
            cause = "is no problem file" if _exists(word) else "does not exist"
            advice = " Each output needs its own -o before it." * (has_outputs and not _exists(word))
            raise InputError(f"{shown!r} {cause}. To read measured data from a file, put --data before it.{advice}")
        if _OUTPUT_FILE.fullmatch(word):
            advice = "It exists already." if _exists(word) else "Each output needs its own -o before it."
            raise InputError(f"{shown!r} is no problem file, and has no flag before it. {advice}")


def advice_on(files: Sequence[str]) -> str:
    """A sentence on files that stand beside relations, or beside each other."""
    for file in files:
        if is_saved_solution(file) and not _exists(file):
            return f" To write a solution, put its own -o before {shorten(file)}."
        if is_saved_solution(file):
            return f" {shorten(file)} is a saved solution, which pa-gpu solve redraws when it stands alone."
        if not file.lower().endswith(_PROBLEM_SUFFIXES):
            return f" If {shorten(file)} holds measured data, put --data before it."
    return ""


def protect(inputs: Iterable[str | Path | None], outputs: Sequence[Path]) -> None:
    """A link, or another spelling of a path, is the same file."""
    for source in inputs:
        for output in outputs:
            if source and os.path.exists(output) and os.path.exists(source) and output.samefile(source):
                raise InputError(f"The output {output} would overwrite the input {source}. Choose another name.")

"""The files that a command writes, and the flags that style them."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from .._errors import InputError
from .._files.output import MESH_SUFFIXES, PICTURE_SUFFIXES, check_output
from .._interface.drawing import read_dpi

_STYLED = {"smooth": (*PICTURE_SUFFIXES, *MESH_SUFFIXES), "dpi": PICTURE_SUFFIXES}

dpi_flag = click.option("--dpi", type=float, help="The dots an inch of a picture.  [default: 150]")
smooth_flag = click.option(
    "--smooth", is_flag=True, help="Pictures and meshes follow the true boundary. They carry no guarantee."
)


def output_flag(suffixes: Sequence[str]) -> Callable[[Any], Any]:
    text = f"A {', '.join(suffixes[:-1])} or {suffixes[-1]} to write. It may be repeated."
    return click.option("-o", "--output", "outputs", multiple=True, type=Path, metavar="FILE", help=text)


def read_outputs(paths: Sequence[Path], suffixes: tuple[str, ...], flags: dict[str, Any]) -> dict[Path, dict[str, Any]]:
    """Takes the style out of the flags, and gives each file the keywords of `save` that have a meaning for it."""
    kinds = {path: check_output(path, suffixes) for path in paths}
    outputs: dict[Path, dict[str, Any]] = {path: {} for path in paths}
    for name, styled in _STYLED.items():
        if (value := flags.pop(name, None)) is None or value is False:
            continue
        if not (chosen := [path for path in paths if kinds[path] in styled]):
            raise InputError(f"--{name} needs an output that is one of {', '.join(styled)}.")
        for path in chosen:
            outputs[path][name] = read_dpi(value) if name == "dpi" else value
    return outputs


def write_outputs(result: Any, outputs: dict[Path, dict[str, Any]]) -> None:
    """The plain files come first, so that the result is kept even if it cannot be drawn as was asked."""
    for path in sorted(outputs, key=lambda path: bool(outputs[path])):
        result.save(path, **outputs[path])

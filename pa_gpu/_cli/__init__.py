"""The `pa-gpu` command."""

import contextlib
import json
import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import click

from .._backends import NAMES, self_check, why_missing
from .._control import usable_cores
from .._errors import BackendError, InputError, LimitError, format_bytes
from .._files.atomic import replacing
from .._files.output import PICTURE_SUFFIXES, SUFFIXES, check_axes, check_output
from .._interface.curves import SUFFIXES as CURVE_SUFFIXES
from .._interface.curves import Curves
from .._interface.optimum import Optimum
from .._interface.roots import SUFFIXES as ROOT_SUFFIXES
from .._interface.roots import Roots
from .._interface.system import Solution
from .._memory import free_bytes
from .._problem.options import read_option
from .._version import __version__
from . import reports
from .arguments import (
    ProblemCommand,
    expose_flag,
    given_options,
    grid_flags,
    problem_flags,
    progress_flag,
    read_names,
    read_objective_first,
    read_saved,
    read_sliders,
    read_system,
    system_flags,
    view_flags,
)
from .outputs import dpi_flag, output_flag, read_outputs, smooth_flag, write_outputs

_CONNECT_SECONDS = 10
_PICTURE_SHARE = 0.25
# If Ctrl-C falls while the picture is made, its curves are traced for this long.
_LAST_SECONDS = 1


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="pa-gpu")
def cli() -> None:
    """Finds all solutions of equations and inequalities in a box.

    \b
      pa-gpu solve "x^2 + y^2 = 1" x=-2:2 y=-2:2
      pa-gpu solve problem.toml -o picture.png
      pa-gpu solve saved.npz -o picture.svg
      pa-gpu roots "x^2 + y^2 = 1" "y = sin(3x)" x=-2:2 y=-2:2
      pa-gpu minimize "x + 2y" "x^2 + y^2 = 1" x=-2:2 y=-2:2
      pa-gpu minimize "sum((a*exp(-k*t) - y)^2)" a=0:9 k=0:9 --data run.csv
    """


@cli.command(cls=ProblemCommand)
@problem_flags
@grid_flags
@click.option("--for-all", multiple=True, metavar="NAMES", help="Such as a,b. It must hold for all their values.")
@output_flag(SUFFIXES)
@smooth_flag
@dpi_flag
@click.option("--picture/--no-picture", default=None, help="Draw the result in text.  [default: in a terminal]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@progress_flag
def solve(outputs: list[Path], picture: bool | None, scheduler: str | None, as_json: bool, **flags: Any) -> None:
    """Shows where the solutions are.

    Takes a TOML, Minibex or SBML file, or relations in quotes and a range NAME=LOW:HIGH[:PIXELS] for each variable.
    A saved solution (.npz) in their place is shown and written to the outputs, and is not solved again.
    """
    styles = read_outputs(outputs, SUFFIXES, flags)
    report = partial(_report_solution, outputs=styles, picture=picture, as_json=as_json)
    if (saved := read_saved(flags | {"scheduler": scheduler}, outputs)) is not None:
        for path in outputs:
            check_axes(path, len(saved.variables))
        report(saved)
        return
    system = read_system(flags, outputs)
    options = given_options(system, flags | {"for_all": read_names(flags["for_all"])})
    for path in outputs:
        check_axes(path, len(system.expose or ()))
    with _connection(scheduler) as client, _on_interrupt("solution", report):
        solution = system.solve(**options, client=client)
    report(solution)


@contextlib.contextmanager
def _on_interrupt(name: str, report: Callable[[Any], None]) -> Iterator[None]:
    """At Ctrl-C, reports the result so far, which is the exception's attribute of this name."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if (so_far := getattr(interrupt, name, None)) is not None:
            report(so_far)
        raise


def _report_solution(solution: Solution, outputs: dict[Path, Any], picture: bool | None, as_json: bool) -> None:
    write_outputs(solution, outputs)
    facts = reports.solution_facts(solution)
    if as_json:
        click.echo(json.dumps(facts))
        return
    if solution.variables and sys.stdout and (sys.stdout.isatty() if picture is None else picture):
        click.echo(reports.solution_picture(solution))
    click.echo(reports.solution_summary(facts))
    _list_outputs(outputs)


def _list_outputs(outputs: Iterable[Path]) -> None:
    for path in outputs:
        click.echo(f"{'wrote':12}{click.format_filename(path)}")


@contextlib.contextmanager
def _connection(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise BackendError("--scheduler needs Dask: install pa-gpu with its 'dask' extra.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        if not address.strip():
            raise ValueError("it is empty")
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"{address!r} is not a scheduler's address, such as tcp://host:8786: {error}") from None
    except OSError as error:
        raise BackendError(f"The Dask scheduler at {address} cannot be reached: {error}") from None
    with contextlib.closing(client):
        yield client


@cli.command(cls=ProblemCommand)
@problem_flags
@grid_flags
@output_flag(PICTURE_SUFFIXES)
def plan(outputs: list[Path], as_json: bool, **flags: Any) -> None:
    """Shows how a solve would use the search and the grids, without solving. -o draws the wiring diagram."""
    suffixes = [check_output(path, PICTURE_SUFFIXES) for path in outputs]
    system = read_system(flags, outputs)
    chosen = system.plan(**given_options(system, flags))
    for output, suffix in zip(outputs, suffixes):
        from .._pictures.wiring import render_diagram

        with replacing(output) as file:
            file.write(render_diagram(chosen.diagram, chosen.tree, suffix[1:]))
    click.echo(json.dumps(reports.plan_facts(chosen)) if as_json else chosen)


@cli.command(cls=ProblemCommand)
@problem_flags
@output_flag(ROOT_SUFFIXES)
@dpi_flag
@progress_flag
def roots(outputs: list[Path], as_json: bool, **flags: Any) -> None:
    """Lists and proves every root of as many equations as unknowns, and with rates its stability."""
    styles = read_outputs(outputs, ROOT_SUFFIXES, flags)
    system = read_system(flags, outputs)
    started = time.perf_counter()

    def report(found: Roots) -> None:
        facts = found._facts() | {"seconds": time.perf_counter() - started}
        write_outputs(found, styles)
        click.echo(json.dumps(facts) if as_json else reports.roots_summary(facts))
        _list_outputs([] if as_json else outputs)

    with _on_interrupt("roots", report):
        found = system.roots(**given_options(system, flags))
    report(found)


def _add_optimum_command(name: str, best: str) -> None:
    text = f"""Bounds the {best} value of an objective, and proves a point that nearly attains it.

    Takes the objective in quotes, and then any relations and the ranges, or a file. A file may have its own objective.
    """

    @cli.command(name, cls=ProblemCommand, help=text)
    @problem_flags
    @click.option("--rtol", type=float, help="The gap that is enough, as a share of the value.  [default: 1e-4]")
    @click.option("--atol", type=float, help="The gap that is always enough.  [default: 1e-8]")
    @click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
    @progress_flag
    def command(scheduler: str | None, as_json: bool, **flags: Any) -> None:
        system, objective = read_objective_first(flags)
        started = time.perf_counter()

        def report(found: Optimum) -> None:
            click.echo(json.dumps(found._facts() | {"seconds": time.perf_counter() - started}) if as_json else found)

        with _connection(scheduler) as client, _on_interrupt("optimum", report):
            found = getattr(system, name)(objective, **given_options(system, flags), client=client)
        report(found)


_add_optimum_command("minimize", "least")
_add_optimum_command("maximize", "greatest")


@cli.command(cls=ProblemCommand)
@problem_flags
@view_flags
@output_flag(CURVE_SUFFIXES)
@dpi_flag
@progress_flag
def curves(outputs: list[Path], as_json: bool, **flags: Any) -> None:
    """Traces every branch of one equation fewer than unknowns. With rates, that is a bifurcation diagram."""
    styles = read_outputs(outputs, CURVE_SUFFIXES, flags)
    system = read_system(flags, outputs)
    options, started = given_options(system, flags), time.monotonic()
    # The limit is for the whole command. The picture only checks the curves, so it gets the smaller share.
    seconds = read_option("time_limit", {**system._problem.defaults, **options}.get("time_limit"))

    def report(found: Curves) -> None:
        write_outputs(found, styles)
        click.echo(json.dumps(found._facts()) if as_json else reports.curves_summary(found))
        _list_outputs([] if as_json else outputs)

    def report_in_haste(so_far: Solution) -> None:
        # The warning would advise raising a time limit that the user never set.
        with warnings.catch_warnings(action="ignore"):
            report(so_far.curves(time_limit=_LAST_SECONDS))

    with _on_interrupt("solution", report_in_haste):
        solution = system.solve(**options | {"time_limit": seconds and seconds * _PICTURE_SHARE})
    with _on_interrupt("curves", report):
        left = seconds and max(seconds - (time.monotonic() - started), seconds * _PICTURE_SHARE)
        found = solution.curves(time_limit=left)
    report(found)


@cli.command(cls=ProblemCommand)
@system_flags
@expose_flag
@click.option("--slider", "sliders", multiple=True, metavar="NAME=LOW:HIGH[:STEP]", help="A constant's slider.")
def explore(sliders: list[str], **flags: Any) -> None:
    """Opens a live picture, with a slider for each constant."""
    system = read_system(flags)
    system.explore(sliders=read_sliders(sliders), **given_options(system, flags))


@cli.command()
def doctor() -> None:
    """Lists the backends, says why any is missing, and checks the others."""
    machine = f"{usable_cores()} cores, {format_bytes(free_bytes())} free"
    click.echo(f"pa-gpu {__version__}, Python {sys.version.split()[0]}, {machine}")
    failed = False
    for name in NAMES:
        if reason := why_missing(name):
            click.echo(f"{name:7}missing. {reason}")
            continue
        click.echo(f"{name:7}available")
        for part, fault in self_check(name).items():
            click.echo(f"{'':7}self-check of {part}: {f'FAILED: {fault}' if fault else 'ok'}")
            failed = failed or bool(fault)
    if failed:
        raise BackendError("A self-check failed.")


def main() -> None:
    """Exits with 0 for a finished run, 2 for bad input, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Note: {message}\n"
    try:
        cli(prog_name="pa-gpu")
    except (InputError, LimitError, BackendError, OSError, MemoryError) as error:
        click.echo(f"Error: {error or 'memory ran out.'}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)

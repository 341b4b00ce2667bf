"""The arguments and flags that the commands share, and the system that they describe."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from .._errors import InputError, shorten
from .._files.csv_data import read_csv
from .._files.problems import read_problem_file
from .._interface.system import Solution, System
from .._language.tokens import KEYWORDS, NAME, declared_as, names_in
from .._problem.layout import place_of
from .._problem.options import CHOICES
from .._problem.problem import read_problem
from .._problem.ranges import Range
from .._problem.replacing import base_of
from .._problem.table import Table
from .._rounding import rounds_to_nearest
from .paths import advice_on, is_file, is_saved_solution, protect, refuse_stray_files

_RANGE = re.compile(r"\s*([^=:]+?)\s*=([^=:]*):([^=:]*)((?::[^:]*)*)")
_PIXELS = re.compile(r"[0-9]{1,18}")
_SHAPE = re.compile(r"shape\s*=\s*([0-9]{1,9}(?:\s*[x×,]\s*[0-9]{1,9})*)")
_RANGE_FORM = (
    "A range is NAME=LOW:HIGH or NAME=LOW:HIGH:PIXELS, as in x=-2:2 or t=0:2*pi:500. "
    "Add :log for a logarithmic axis, :integer for whole numbers, or :shape=8 for a vector."
)

_OUTPUT_FLAG = re.compile(r"-o[^=].*\.(?:[a-zA-Z]{3}|json)")
_FLAG_OR_RELATION = re.compile(r"-[a-z]=\S*|-c\w+=\S*")
_BRACKETED_RANGE = re.compile(r"(\w+)\s*=\s*[\[(][^()]*,[^()]*[\])]")
_ASSIGNMENT = re.compile(rf"({NAME.pattern})\s*=(?!=)(.*)", re.DOTALL)
_LONE_NUMBER = re.compile(r"[-+−–]?[0-9.,/]+(?:[eE][-+−–]?[0-9]+)?[ij]?")
_LOOSE_OPERATOR = re.compile(r"(?:and|or|not)|[*/^=<>≤≥].*|.*[-+*/^=<>≤≥]", re.DOTALL)
_EXPOSE_WITH_VALUE = re.compile(r"--expose=.*|-e\S+")


def _split_names(word: str) -> list[str]:
    """At commas and spaces, other than those inside m[0, 1]."""
    return re.findall(r"(?:\[[^\]]*\]|[^,\s])+", word)


def _is_names(word: str) -> bool:
    places = [place_of(name) for name in _split_names(word)]
    return bool(word) and all(place and place.base not in KEYWORDS for place in places) and not is_file(word)


class ProblemCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Mends two things that Click would misread.

        A relation may start with a minus sign, which would read as a flag. A space in front prevents that. And every
        name that follows -e is exposed, not only the first.
        """
        takes_value = {name for one in self.params if not getattr(one, "is_flag", True) for name in one.opts}
        words, exposing = [], False
        for before, word in zip(["", *args], args):
            if exposing and _is_names(word):
                words += ["-e", word]
                continue
            is_relation = re.match(r"-(?!-).*[-+*/=<>(^ ²³@]|-[^-e].*\[", word) and not _OUTPUT_FLAG.fullmatch(word)
            is_objective = self.name in ("minimize", "maximize") and re.fullmatch(r"-(?![ch]$)\w+", word)
            if before in takes_value or not (is_relation or is_objective):
                has_value = before in ("-e", "--expose") or (
                    before not in takes_value and _EXPOSE_WITH_VALUE.match(word)
                )
                exposing = "-e" in takes_value and bool(has_value)
                words.append(word)
                continue
            if word[:2] in takes_value and _FLAG_OR_RELATION.fullmatch(word):
                flag = f"{word[:2]} {word[2:].removeprefix('=')}"
                raise InputError(f"{word!r} is ambiguous. For a flag, write {flag}. For a relation, add spaces.")
            words.append(f" {word}")
            exposing = False
        return super().parse_args(ctx, words)


def _choice(name: str, text: str) -> Callable[[Any], Any]:
    return click.option(f"--{name}", type=click.Choice(CHOICES[name], case_sensitive=False), help=text)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


system_flags = _together(
    click.argument("words", nargs=-1, required=True, metavar="FILE | RELATION... RANGE..."),
    click.option(
        "-c", "--constant", "constants", multiple=True, metavar="NAME=VALUE", help="A constant of the relations."
    ),
    click.option(
        "--data",
        multiple=True,
        type=Path,
        metavar="FILE",
        help="A CSV file. Each of its columns is an array constant, named by the header.",
    ),
    _choice("backend", "Where to run."),
    click.option("--threads", type=int, help="Threads of the cpu backend.  [default: all cores]"),
    click.option("--memory-limit", metavar="SIZE", help="Such as 2GB.  [default: half of what is free]"),
    click.option("--time-limit", type=float, metavar="SECONDS", help="Stop then, with the best result so far."),
)
problem_flags = _together(
    system_flags, click.option("--json", "as_json", is_flag=True, help="Print one JSON object, for scripts.")
)
expose_flag = click.option(
    "-e",
    "--expose",
    multiple=True,
    metavar="NAMES",
    help="Such as x y, or x,y.  [default: the file's, or the first two]",
)
view_flags = _together(
    expose_flag,
    click.option(
        "-r", "--resolution", type=int, help="Pixels for each range that does not give its own.  [default: 256]"
    ),
)
grid_flags = _together(
    view_flags,
    click.option("--oversample", type=int, help="Solve this many times finer, for fewer spurious pixels."),
    click.option(
        "--sharpen/--no-sharpen",
        default=None,
        help="Search until each pixel is off or proven, or use the grids alone.  [default: auto]",
    ),
    _choice("method", "Intervals (the default), or samples at pixels' centres."),
    click.option("--tolerance", type=float, help="For --method center. Giving one gives up the guarantee."),
    _choice("strategy", "Dense grids, or sparse refinement."),
    _choice("semiring", "What a pixel holds."),
    click.option("--tree", metavar="OPTIMIZER", help="An opt_einsum optimizer for the cluster tree, such as dp."),
)
progress_flag = click.option("--progress/--no-progress", default=None, help="[default: for long work, in a terminal]")


def _is_range(word: str) -> bool:
    """A colon inside square brackets is a slice."""
    depth = 0
    for mark in re.findall(r"[\[\]:]", word):
        if mark == ":" and depth <= 0:
            return True
        depth += (mark == "[") - (mark == "]")
    return False


def _range(word: str) -> tuple[str, Range]:
    match = _RANGE.fullmatch(word)
    fields: dict[str, Any] = {}
    parts = [part.strip().lower() for part in match[4].split(":")[1:]] if match else []
    for part in parts:
        if part in ("log", "integer"):
            fields[part] = True
        elif _PIXELS.fullmatch(part):
            fields["resolution"] = int(part)
        elif shape := _SHAPE.fullmatch(part):
            fields["shape"] = tuple(map(int, re.findall("[0-9]+", shape[1])))
    if not match or len(fields) < len(parts):
        raise InputError(f"{shorten(word)!r} is not a range. {_RANGE_FORM}")
    if re.fullmatch(r"0?\.[0-9]+", match[3]) and 0 < fields.get("resolution", 0) <= 10:
        reading = f"from {match[2]} to {match[3]} at resolution {fields['resolution']}"
        click.echo(f"Note: {word} is read as {reading}, and not as START:STEP:STOP.", err=True)
    return match[1], Range(match[2], match[3], **fields)


def _once_each(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    names = [name for name, _ in pairs]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]!r} is given twice.")
    return dict(pairs)


def _constants(words: Sequence[str]) -> dict[str, str]:
    if malformed := [word for word in words if "=" not in word]:
        raise InputError(f"{shorten(malformed[0])!r} is not a constant. Write NAME=VALUE.")
    return _once_each([(name.strip(), value) for name, value in (word.split("=", 1) for word in words)])


def _refuse_stray(word: str, variables: Collection[str], constants: Collection[str]) -> None:
    """Any word that is no flag, file or range is taken for a relation, but these were not meant as one."""
    shown, declared = repr(shorten(word)), [*variables, *constants]
    if (bracketed := _BRACKETED_RANGE.fullmatch(word)) and not declared_as(bracketed[1], declared):
        raise InputError(f"{shown} is not a range. {_RANGE_FORM} For a constant that is an array, put -c before it.")
    if _LONE_NUMBER.fullmatch(word):
        raise InputError(f"{shown} is a number, not a relation. A flag takes one value. {_RANGE_FORM}")
    if NAME.fullmatch(word) and word not in KEYWORDS and not declared_as(word, declared):
        raise InputError(
            f"{shown} is no relation or variable. A flag takes one word, as in --memory-limit 2GB, "
            "and a switch such as --sharpen or --no-sharpen takes none."
        )
    if _LOOSE_OPERATOR.fullmatch(word) and " " not in word:
        raise InputError(f'{shown} is only a part of a relation. Put each relation in quotes, as in "x^2 + y^2 = 1".')
    assignment = _ASSIGNMENT.fullmatch(word)
    if assignment and assignment[1] not in ("e", "pi") and not declared_as(assignment[1], declared):
        name, value = assignment[1], shorten(assignment[2].strip())
        if not any(declared_as(used, variables) for used in NAME.findall(assignment[2])):
            raise InputError(
                f"{shown} is taken for a relation, but {name!r} has no range. For a constant, write -c {name}={value}. "
                f"For a variable, add {name}=LOW:HIGH."
            )


def _from_file(
    path: str, ranges: dict[str, Range], constants: dict[str, str], names: list[str] | None, table: Table | None
) -> System:
    if table:
        table.refuse_clashes(map(base_of, ranges), "variable")
        table.refuse_clashes(constants, "constant")
    try:
        problem = read_problem_file(path, table)
    except InputError as error:
        advice = advice_on([path]) if "not valid TOML" in str(error) else ""
        raise InputError(f"{error}\n{advice.strip()}".rstrip()) from None
    try:
        return System._of(problem.replaced(ranges, constants, names))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_system(flags: dict[str, Any], outputs: Sequence[Path] = (), objective: str | None = None) -> System:
    """Takes what describes the system out of the flags, which leaves the options."""
    words, constants, data = flags.pop("words"), flags.pop("constants"), flags.pop("data")
    refuse_stray_files(words, bool(outputs))
    if len(data) > 1:
        raise InputError("--data is given twice. Put all the columns in one file.")
    system = _system(words, constants, flags.pop("expose", ()), read_csv(data[0]) if data else None, objective)
    table = system._problem.table
    protect([*filter(is_file, words), table.path], outputs)
    if (
        data
        and table.columns.keys().isdisjoint(system._problem.constants)
        and not names_in(objective or "", table.columns)
    ):
        click.echo(f"Note: the problem uses no column of the data. {table.description}", err=True)
    return system


@rounds_to_nearest
def _system(
    words: Sequence[str], constants: Sequence[str], expose: Sequence[str], table: Table | None, objective: str | None
) -> System:
    files = [word for word in words if is_file(word)]
    ranges = _once_each([_range(word) for word in words if _is_range(word) and word not in files])
    relations = [word.strip() for word in words if not _is_range(word) and word not in files]
    names = read_names(expose)
    values = _constants(constants)
    if files:
        if len(files) > 1 or relations:
            is_assignment = relations and _ASSIGNMENT.fullmatch(relations[0])
            advice = f" To change a constant, write -c {shorten(relations[0])}." if is_assignment else ""
            raise InputError(
                "Give one problem file, or relations, but not both. "
                f"Only ranges and flags may stand beside a file.{advice_on(files) or advice}"
            )
        return _from_file(files[0], ranges, values, names, table)
    if not ranges and not any(map(_BRACKETED_RANGE.fullmatch, relations)):
        raise InputError(f"{shorten(words[0])!r} is not a file, and no variable has a range. {_RANGE_FORM}")
    for word in relations:
        _refuse_stray(word, ranges, [*values, *(table.columns if table else ())])
    if not relations and objective is None:
        advice = " The names after -e are all exposed." * (len(names or ()) > 1)
        raise InputError(f'There is no relation. Put each in quotes, as in "x^2 + y^2 = 1".{advice}')
    problem = read_problem(relations, ranges, names, values, table)
    return System._of(replace(problem, exposed=tuple(problem.variables)[:2]) if names is None else problem)


def read_saved(flags: dict[str, Any], outputs: Sequence[Path]) -> Solution | None:
    """The saved solution that stands alone in the place of a problem, on the exposed axes. None if there is none."""
    path, *others = flags["words"]
    if others or not is_saved_solution(path):
        return None
    for name, value in flags.items():
        if name not in ("words", "expose", "progress") and value not in (None, ()):
            flag = "constant" if name == "constants" else name.replace("_", "-")
            raise InputError(f"{path} is a saved solution, which is not solved again, so it takes no --{flag}.")
    protect([path], outputs)
    solution, names = Solution.load(path), read_names(flags["expose"])
    return solution.project(names) if names else solution


def read_objective_first(flags: dict[str, Any]) -> tuple[System, str | None]:
    """The first word that is no file or range is the objective. With none, it is the file's."""
    refuse_stray_files(words := flags["words"])
    formulas = [word for word in words if not (_is_range(word) or is_file(word))]
    if not formulas:
        return read_system(flags, objective=""), None
    rest = list(words)
    rest.remove(formulas[0])
    flags["words"] = rest or words
    return read_system(flags, objective=formulas[0]), formulas[0].strip()


def read_names(words: Sequence[str]) -> list[str] | None:
    return [name for group in words for name in _split_names(group)] or None


def read_sliders(words: Sequence[str]) -> dict[str, list[float]]:
    sliders = []
    for word in words:
        name, _, span = word.partition("=")
        try:
            sliders.append((name.strip(), [float(part) for part in span.split(":")]))
        except ValueError:
            raise InputError(f"{shorten(word)!r} is not a slider. Write NAME=LOW:HIGH or NAME=LOW:HIGH:STEP.") from None
    return _once_each(sliders)


def given_options(system: System, flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given. The others leave the file's options standing."""
    if system.expose is None and "resolution" in flags:
        first = ",".join(list(system.variables)[:2])
        raise InputError(f"The file does not say which variables to show. Add --expose, as in --expose {first}.")
    if flags.get("resolution") is not None and all(variable.resolution for variable in system.variables.values()):
        click.echo("Note: every variable has a resolution of its own, so --resolution changes nothing.", err=True)
    return {name: value for name, value in flags.items() if value is not None}

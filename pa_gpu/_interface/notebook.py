"""What a notebook shows of a system."""

from collections.abc import Sequence
from itertools import groupby

from .._errors import shorten
from .._language.arrays import Value, shape_of
from .._language.data import plain
from .._problem.problem import Problem
from .._problem.ranges import Variable
from .._problem.replacing import base_of

_MOST_ROWS, _MOST_CHARACTERS, _MOST_ENTRIES = 30, 400, 6


def system_html(problem: Problem) -> str:
    relations = [(name, relation.text) for name, relation in problem.relations.items()]
    relations += [("objective", problem.objective)] if isinstance(problem.objective, str) else []
    variables = []
    # The entries of an array that have the same range share a row.
    for (_, text), run in groupby(problem.variables.items(), lambda one: (base_of(one[0]), _range_text(one[1]))):
        first, *others = (name for name, _ in run)
        variables.append((f"{first} ... {others[-1]}" if others[1:] else ", ".join([first, *others]), text))
    return "".join(
        (
            _table("Relations", relations),
            _table("Variables", variables),
            _table("Constants", [(name, _value_text(value)) for name, value in problem.constants.items()]),
            _table("Exposed", [("axes", ", ".join(problem.exposed))] if problem.exposed else []),
        )
    )


def _range_text(variable: Variable) -> str:
    notes = ["logarithmic"] * variable.log + ["whole numbers"] * variable.integer
    return ", ".join([f"from {variable.low:.9g} to {variable.high:.9g}", *notes])


def _value_text(value: Value) -> str:
    shape = shape_of(value)
    if not shape:
        return f"{plain(value):.9g}"
    if len(shape) == 1 and shape[0] <= _MOST_ENTRIES:
        return f"[{', '.join(f'{entry:.9g}' for entry in plain(value).tolist())}]"
    return f"an array of {' by '.join(map(str, shape))} entries"


def _table(title: str, rows: Sequence[tuple[str, str]]) -> str:
    """MathJax leaves a `code` element alone, so a dollar sign in a name stays one."""
    import html

    shown = [*rows[:_MOST_ROWS], ("...", f"{len(rows) - _MOST_ROWS:,} more")] if len(rows) > _MOST_ROWS else rows
    cell = '<td style="text-align: left"><code>{}</code></td>'
    lines = ("".join(cell.format(html.escape(shorten(text, _MOST_CHARACTERS))) for text in row) for row in shown)
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<table><tr><th colspan="2" style="text-align: left">{title}</th></tr>{body}</table>' if rows else ""

"""A projection of combined solutions as one problem, whose latent variables include the axes that were dropped."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from math import prod
from typing import NamedTuple

from .._expression import graph
from .._expression.graph import TRUE, Node
from .._problem.problem import Problem
from .._problem.ranges import Variable
from .._problem.relations import Symbolic
from .._results.record import Result, Step
from .points import failure_of, whole_variables


class _Condition(NamedTuple):
    """Axis i is the variable "axis i". No declared name has a space."""

    node: Node
    latent: dict[str, Variable]


def as_one_problem(steps: Sequence[Step]) -> Result | None:
    """The last step. None if a set has no formula, or one with latent variables is subtracted."""
    numbers, known, solved = count(), dict[Step, _Condition | None](), None

    def renamed(node: Node, ranges: dict[str, Variable], shown: Sequence[str]) -> _Condition:
        names = {name: f"axis {shown.index(name)}" if name in shown else f"latent {next(numbers)}" for name in ranges}
        node = graph.substitute(node, {graph.variable(old): graph.variable(new) for old, new in names.items()})
        return _Condition(node, {names[name]: one for name, one in ranges.items() if name not in shown})

    for step in steps:
        operands = [one for one in map(known.__getitem__, step.operands) if one]
        known[step] = None
        if step.result:
            problem, solved = step.result.record.problem, step.result
            nodes = [one.node for one in problem.relations.values() if isinstance(one, Symbolic)]
            is_plain = not (solved.record.combined or solved.record.options.for_all or whole_variables(problem))
            if is_plain and len(nodes) == len(problem.relations) and solved.record.guaranteed:
                node = graph.all_of(nodes or [TRUE])
                ranges = {name: problem.variables[name] for name in graph.variables_of(node)}
                known[step] = renamed(node, ranges, problem.exposed or ())
        elif step.operation == "pixels" and step.pixels:
            known[step] = _Condition(TRUE, {}) if step.pixels.count == prod(step.pixels.shape) else None
        elif len(operands) < len(step.operands) or (step.operation == "minus" and operands[1].latent):
            continue
        elif step.operation == "project":
            ranges = {**_ranges_of(step.operands[0]), **operands[0].latent}
            known[step] = renamed(operands[0].node, ranges, [f"axis {column}" for column in step.columns])
        else:
            (first, ours), (second, theirs) = operands
            second = failure_of(second) if step.operation == "minus" else second
            node = graph.make("either" if step.operation == "or" else "both", (first, second))
            known[step] = None if ours.keys() & theirs.keys() else _Condition(node, ours | theirs)

    last = steps[-1]
    if not (condition := known[last]) or not solved or not last.pixels:
        return None
    exposed = _ranges_of(last)
    problem = Problem({"all": Symbolic("", condition.node)}, exposed | condition.latent, tuple(exposed))
    options = replace(solved.record.options, for_all=None, tolerance=None)
    record = replace(solved.record, problem=problem, options=options, proofs=None, combined=False)
    return Result(dict(zip(exposed, last.axes)), last.pixels, record)


def _ranges_of(step: Step) -> dict[str, Variable]:
    return {f"axis {at}": Variable(one.low, one.high, one.resolution, log=one.log) for at, one in enumerate(step.axes)}

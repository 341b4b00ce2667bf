"""Turns a problem and its options into a job."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._control import Control
from .._errors import InputError, suggestion
from .._expression import graph
from .._expression.tape import Rewriter, compile_nodes
from .._pixel_sets.cells import Cells, regrid
from .._problem.axis import Axis
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.relations import Opaque, Plotted, Symbolic, label
from .._problem.variables import is_list
from .._rewriting.forms import residual
from .._wiring.contraction import make_contraction
from .._wiring.trees import is_nested, unnest
from .estimate import cpu_seconds
from .grouping import WIDEST, conjuncts_of, group, pack_as_stated, pack_of
from .job import FormulaPack, Job, Pack, TablePack, sources_of, whole
from .tightening import tighten_loose_packs

# Splitting a wide relation blurs it, so it is done only to save most of at least this many seconds.
_SECONDS_WORTH_SPLITTING = 1.0
_GAIN_WORTH_SPLITTING = 4
# Before that, a model on this many variables is tried as one pack, which blurs nothing.
_WIDEST_JOINED = 8


def prepare(problem: Problem, options: Options, control: Control) -> Job:
    if problem.exposed is None:
        raise InputError(
            "Say which variables to expose, as in expose=['x', 'y']. expose=[] asks if any solution may exist."
        )
    axes = {name: one.axis(options.resolution, options.oversample) for name, one in problem.variables.items()}
    used = {port for relation in problem.relations.values() for port in relation.ports}
    # A variable in no relation is free: it matters if it is exposed, or if its cells are being counted.
    free = [
        name for name in axes if name not in used and (name in problem.exposed or options.semiring in ("count", "real"))
    ]
    axes = {name: axis.checked(name) for name, axis in axes.items() if name in used or name in free}
    others = _free_packs(free, options, bool(problem.relations))
    if options.method != "interval" or options.semiring != "bool":
        return _job(_packs(problem, problem.relations, options, axes, control) + others, axes, problem.exposed, options)
    return tighten_loose_packs(_normal_job(problem, problem.exposed, options, axes, others, control), control)


def _normal_job(
    problem: Problem,
    exposed: tuple[str, ...],
    options: Options,
    axes: dict[str, Axis],
    free: list[Pack],
    control: Control,
) -> Job:
    """The job of the model's normal form, with its wide relations split if that saves much time."""
    symbolic = {name: one for name, one in problem.relations.items() if isinstance(one, Symbolic)}
    others = _packs(problem, [name for name in problem.relations if name not in symbolic], options, axes, control)
    stated = {name: symbolic[name].ports for name in symbolic} | {pack.name: pack.links for pack in others}
    stated = {name: stated[name] for name in problem.relations} | {pack.name: pack.links for pack in free}
    places = {name: place for place, name in enumerate(stated)}

    def job_of(formulas: list[FormulaPack]) -> Job:
        packs: list[Pack] = [*formulas, *others, *free]
        packs.sort(key=lambda pack: places[sources_of(pack)[0]])
        job = _job(packs, axes, exposed, options)
        return job if [pack.name for pack in packs] == list(stated) else replace(job, stated=stated)

    if is_nested(options.tree):
        return job_of([pack_as_stated(*item, problem.variables) for item in symbolic.items()])
    conjuncts = conjuncts_of(symbolic, problem.normal_form)
    groups = group(conjuncts)
    control.check()
    # An optimizer of the user's own may expect the user's relations.
    regroups = options.tree is None or isinstance(options.tree, str)
    job = job_of(
        [*map(pack_of, groups)] if regroups else [pack_as_stated(*item, problem.variables) for item in symbolic.items()]
    )
    if all(len(one.formula.variables) <= WIDEST for one in conjuncts):
        return job
    seconds = cpu_seconds(job)
    if seconds > _SECONDS_WORTH_SPLITTING and regroups and len(groups) > 1 and len(axes) <= _WIDEST_JOINED:
        joined = job_of([pack_of(conjuncts)])
        job, seconds = min((job, seconds), (joined, cpu_seconds(joined)), key=lambda pair: pair[1])
    if seconds > _SECONDS_WORTH_SPLITTING:
        from .wide import split_wide

        pieces, more_axes = split_wide(groups, exposed, axes, control)
        if len(more_axes) > len(axes):
            split = _job([*others, *free, *pieces], more_axes, exposed, options)
            job = split if cpu_seconds(split) * _GAIN_WORTH_SPLITTING < seconds else job
    return job


def _job(packs: list[Pack], axes: dict[str, Axis], exposed: tuple[str, ...], options: Options) -> Job:
    names, sizes = [pack.name for pack in packs], {link: axis.count for link, axis in axes.items()}
    clusters = (
        unnest(options.tree, names, [name for name in names if is_free(name)]) if is_nested(options.tree) else None
    )
    optimizer = None if clusters else options.tree
    contraction = make_contraction([pack.links for pack in packs], exposed, sizes, clusters, optimizer)
    return Job(tuple(packs), axes, whole(axes), contraction, options.semiring, options.method == "center")


def free_name(variable: str) -> str:
    return f"any {variable}"


def is_free(name: str) -> bool:
    return name.startswith(free_name(""))


def _free_packs(free: list[str], options: Options, has_others: bool) -> list[Pack]:
    always = graph.apply("at_most", graph.ZERO, graph.ZERO)
    plotted = residual(always) if options.semiring.startswith("min") else always
    ports: list[tuple[str, ...]] = [(name,) for name in free] or ([] if has_others else [()])
    return [
        FormulaPack(free_name("".join(links)), compile_nodes([always], links), compile_nodes([plotted], links))
        for links in ports
    ]


def _packs(
    problem: Problem, names: Iterable[str], options: Options, axes: Mapping[str, Axis], control: Control
) -> list[Pack]:
    """A pack for each of the named relations, as it was written."""
    tolerances = tolerances_by_name(problem, options)
    as_residual = Rewriter(lambda relation: [residual(relation)])
    tropical = options.semiring.startswith("min")
    packs: list[Pack] = []
    for name in names:
        control.check()
        relation, tolerance = problem.relations[name], tolerances.get(name)
        if isinstance(relation, Plotted):
            packs.append(_plotted_pack(name, relation, axes))
        elif isinstance(relation, Opaque):
            from .sampling import sample

            packs.append(sample(name, relation, axes, tolerance, tropical and options.method == "center", control))
        elif tropical:
            packs.append(FormulaPack(name, relation.formula, as_residual(relation.formula), tolerance))
        elif options.method == "center":
            packs.append(_center_pack(name, relation, tolerance, axes, control))
        else:
            packs.append(FormulaPack(name, relation.formula, relation.formula))
    return packs


def _center_pack(
    name: str, relation: Symbolic, given: float | None, axes: Mapping[str, Axis], control: Control
) -> Pack:
    from .tolerance import valid_tolerance

    tolerance = valid_tolerance(relation, axes, label(name, relation), control) if given is None else given
    test = graph.apply("at_most", residual(relation.node), graph.between(tolerance, tolerance))
    formula = compile_nodes([test], relation.ports)
    return FormulaPack(name, relation.formula, formula, tolerance)


def tolerances_by_name(problem: Problem, options: Options) -> dict[str, float]:
    """The tolerance that the user gave each relation that is sampled at centres."""
    given: Any = options.tolerance
    if given is None:
        return {}
    kinds = (Opaque, Symbolic) if options.method == "center" else Opaque
    sampled = [name for name, relation in problem.relations.items() if isinstance(relation, kinds)]
    # The user cannot always know whether a function will be traced, and so whether it needs a tolerance.
    has_function = any(relation.text.startswith("function ") for relation in problem.relations.values())
    if not sampled and not has_function and options.method != "center":
        raise InputError("tolerance is for method='center'. The default method uses intervals, and needs none.")
    if is_list(given):
        if len(given) != len(problem.relations):
            raise InputError(f"tolerance has {len(given)} entries for {len(problem.relations)} relations.")
        given = dict(zip(problem.relations, given))
    elif not isinstance(given, Mapping):
        given = dict.fromkeys(sampled, given)
    # A relation goes by its name, its text, or its position.
    names: dict[Any, str] = dict(enumerate(problem.relations))
    names |= {relation.text: name for name, relation in problem.relations.items()} | {
        name: name for name in problem.relations
    }
    for key in given:
        if key not in names:
            raise InputError(f"tolerance names {key!r}, which is not a relation.{suggestion(key, problem.relations)}")
    return {names[key]: value for key, value in given.items() if value is not None and names[key] in sampled}


def _plotted_pack(name: str, relation: Plotted, axes: Mapping[str, Axis]) -> TablePack:
    wanted = [replace(axes[port], oversample=1) for port in relation.ports]
    own = relation.axes or tuple(replace(axis, resolution=size) for axis, size in zip(wanted, relation.shape))
    for port, theirs, ours in zip(relation.ports, own, wanted):
        if replace(theirs, stride=1) != ours:
            raise InputError(
                f"{label(name, relation)} has {theirs.resolution} pixels on [{theirs.low}, {theirs.high}] "
                f"for {port!r}, but this system has {ours.resolution} on [{ours.low}, {ours.high}]. "
                "The grids must match."
            )
    links = tuple(dict.fromkeys(relation.ports))
    rows = relation.cells
    if len(links) < len(relation.ports):
        rows, own = regrid(rows, own, wanted), tuple(wanted)
        first = [relation.ports.index(port) for port in relation.ports]
        rows = np.ascontiguousarray(rows[(rows == rows[:, first]).all(axis=1)][:, sorted(set(first))])
    return TablePack(name, links, tuple(own[relation.ports.index(link)] for link in links), Cells(rows))


def is_guaranteed(problem: Problem, options: Options) -> bool:
    """Whether every pixel that holds a solution is on. A residual at a centre says nothing of the rest of the pixel."""
    relations = problem.relations.values()
    if any(isinstance(one, Opaque) or (isinstance(one, Plotted) and not one.guaranteed) for one in relations):
        return False
    return options.method == "interval" or not (
        tolerances_by_name(problem, options) or options.semiring.startswith("min")
    )

"""Chooses a strategy, and where each part of a job runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._backends import get_backend, gpu_if_any, host_backend
from .._backends.base import Backend, HostBackend
from .._errors import BackendError, LimitError, format_bytes
from .._memory import budget
from .._problem.options import Options
from . import estimate
from .estimate import Estimate
from .job import FormulaPack, Job
from .slicing import fit, slice_count

# Each split of a cell makes 2**width children.
_WIDEST_PACK = 24
_MOST_AXES = 60


@dataclass(frozen=True, eq=False)
class Route:
    """One way to run a job."""

    job: Job
    strategy: str
    host: HostBackend  # refines, and multiplies sparse cells
    device: Backend  # plots and multiplies dense grids
    room: int
    estimate: Estimate
    lengths: Mapping[str, int] = field(default_factory=dict)  # of a dense slice, along the links that are cut
    dense_steps: frozenset[int] = frozenset()  # the results that a refined job makes by a dense product

    @property
    def seconds(self) -> float:
        return self.estimate.total * slice_count(self.job, self.lengths)

    def backend_of(self, operand: int) -> Backend:
        return self.device if self.strategy == "dense" or operand in self.dense_steps else self.host

    @property
    def backend(self) -> str:
        return (self.device if self.strategy == "dense" or self.dense_steps else self.host).name


def choose_route(job: Job, options: Options) -> Route:
    _check_widths(job)
    device, host, room = None, host_backend(options.backend), budget(options.memory_limit)
    if options.backend == "cuda":
        device = get_backend("cuda")
    route = _best(job, options, host, device or host, room)
    start = estimate.gpu_start_seconds()
    if options.backend == "auto" and (route is None or route.seconds > start) and (gpu := gpu_if_any()):
        rival = _best(job, options, host, gpu, room)
        if rival and rival.backend == "cuda" and (route is None or rival.seconds + start < route.seconds):
            route = rival
    if route is None:
        whole = estimate.dense_estimate(job, device or host)
        remedy = "" if job.semiring.tropical else ", or leave strategy and backend at 'auto'"
        raise LimitError(
            f"Dense grids over {', '.join(whole.widest)} need {format_bytes(whole.peak_bytes)}, "
            f"too much to cut into slices of {format_bytes(room)}. "
            f"Lower the resolution, raise memory_limit{remedy}."
        )
    if device and route.backend != device.name:
        raise BackendError(
            "Refinement runs on the host, and this job has no dense step that fits on the GPU. Use backend='auto'."
        )
    return route


def _check_widths(job: Job) -> None:
    for pack in job.packs:
        if isinstance(pack, FormulaPack) and sum(job.axes[link].count > 1 for link in pack.links) > _WIDEST_PACK:
            raise LimitError(
                f"Relation {pack.name} has {len(pack.links)} variables, "
                f"and at most {_WIDEST_PACK} can be plotted together. "
                "Name its parts as variables of their own, or use roots() for isolated solutions."
            )
    if (
        max(map(len, [job.exposed, *job.contraction.packs, *(step.links for step in job.contraction.steps)]))
        > _MOST_AXES
    ):
        raise LimitError(
            f"The plan needs an array of more than {_MOST_AXES} axes. Expose fewer variables, or use roots()."
        )


def _best(job: Job, options: Options, host: HostBackend, device: Backend, room: int) -> Route | None:
    insist = options.backend == "cuda"
    device_room = min(room, free * 4 // 5) if (free := device.free_bytes()) is not None else room
    dense = None
    if options.strategy != "refine" and (lengths := fit(job, device, device_room)) is not None:
        sliced = estimate.dense_estimate(job, device, {**job.sizes, **lengths})
        dense = Route(job, "dense", host, device, room, sliced, lengths)
    if options.strategy == "dense" or job.semiring.tropical or (dense and insist):
        return dense
    refined = _refined(job, host, device, room, device_room, insist)
    # Each halving of the cells costs a failed attempt, and along a chain one cut leaves far more than half.
    excess = refined.estimate.peak_bytes / max(room, 1)
    return dense if dense and dense.seconds <= refined.seconds * (4 * excess if excess > 1 else 1) else refined


def _refined(job: Job, host: HostBackend, device: Backend, room: int, device_room: int, insist: bool) -> Route:
    sparse = estimate.sparse_estimate(job, host.name)
    dense_steps = set()
    for step, seconds in zip(job.contraction.steps, estimate.dense_step_seconds(job, device.name).values()):
        if insist or seconds < sparse.seconds[step.result]:
            grids = sum(
                device.grid_bytes(job.shape(links), job.semiring)
                for links in (step.left_links, step.right_links, step.links)
            )
            if grids * device.scratch_factor(job.semiring) < device_room // 2:
                dense_steps.add(step.result)
                sparse.seconds[step.result] = seconds
    return Route(job, "refine", host, device, room, sparse, dense_steps=frozenset(dense_steps))

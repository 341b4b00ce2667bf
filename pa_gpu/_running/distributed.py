"""Shares a job's slices among the workers of a Dask cluster."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

from .._backends import gpu_if_any, host_backend
from .._control import Control
from .._planning.estimate import gpu_seconds
from .._planning.job import Job
from .._planning.route import Route, choose_route
from .._problem.options import Options
from .._results.collector import Collector
from .._results.pixels import Pixels
from .cluster import Cluster, for_workers, on_this_worker
from .cost.feasibility import refuse_if_hopeless
from .sharing import share_out
from .sliced import result_room, run_here

# The workers are asked about their GPUs only for a job that is long enough to be refused.
_LONG_SECONDS = 30


def solve_slice(shared: tuple[Job, Options, float], window: Mapping[str, range]) -> tuple[Pixels, str]:
    """One task. The worker plans for its own backend and memory, and returns packed bits or sparse cells."""
    job, options, slices_a_thread = shared
    options = on_this_worker(options)
    route = choose_route(job.within(window), options, slices_a_thread)
    pixels, route = run_here(route, options, Control(options.threads))
    return pixels.compact(), route.backend


def has_gpu(*_: object) -> bool:
    return gpu_if_any() is not None


def _machines(cluster: Cluster, route: Route, options: Options) -> int:
    """How many of the route's machine the cluster is worth."""
    if route.seconds < _LONG_SECONDS or options.strategy == "refine" or options.backend not in ("auto", "cuda"):
        return cluster.threads
    if options.backend == "auto" and not any(found for _, found in cluster.map(has_gpu, None, [None])):
        return cluster.threads
    return max(cluster.threads, int(cluster.workers * route.seconds / gpu_seconds(route.job)))


def run_on_cluster(job: Job, options: Options, control: Control) -> tuple[Pixels, str, str]:
    """The pixels, the backends that made them, and the strategy."""
    cluster = Cluster(options.client, control)
    # The client only cuts the job, so the workers' limits of memory and backend do not bind it.
    as_a_task = replace(options, backend=host_backend("auto").name, memory_limit=None, threads=options.threads or 1)
    route = choose_route(job, as_a_task)
    refuse_if_hopeless(route, options, control, machines=_machines(cluster, route, options))
    parts = share_out(route, cluster.threads, control)

    collector = Collector(job.spans(job.exposed), job.semiring, result_room(route))
    total, backends = sum(part.weight for part in parts), set()
    shared = job, for_workers(options), max(len(parts) / cluster.threads, 1)
    with closing(cluster.map(solve_slice, shared, [part.job.window for part in parts])) as results:
        for index, (pixels, backend) in results:
            collector.add(pixels)
            backends.add(backend)
            control.advance(parts[index].weight / total)
    return collector.finish(), "+".join(sorted(backends)) or route.backend, route.strategy

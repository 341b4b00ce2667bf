"""`contract`: generalized array multiplication on the user's own arrays."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._backends import get_backend, gpu_if_any, host_backend
from .._backends.base import Backend, DeviceFullError
from .._control import Control, usable_cores
from .._errors import BackendError, InputError, format_bytes, warn
from .._memory import require
from .._pixel_sets.bits import Bits
from .._pixel_sets.semirings import BOOL, COUNT, REAL, SEMIRINGS, Semiring
from .._planning.estimate import RATES, gpu_start_seconds, pace, peak, volume
from .._problem.options import read_choice
from .._problem.variables import shown
from .._rounding import rounds_to_nearest
from .._running.products import DenseProducts, Operand
from .._running.products import contract as run_steps
from .._wiring.contraction import Contraction, make_contraction
from .._wiring.trees import Links

_REMEDY = "Multiply slices of the arrays, or sum over more links."


def contract(subscripts: str, *arrays: Any, semiring: str = "bool", backend: str = "auto") -> Any:
    """The product that einsum's notation describes, in a semiring. NumPy in, NumPy out; CuPy in, CuPy out.

    Any character may name a link. An output link may repeat, which puts the result on a diagonal.
    """
    operands = [array if _is_cupy(array) else _as_numpy(array, place) for place, array in enumerate(arrays, 1)]
    packs, outer = _read_subscripts(subscripts, [array.ndim for array in operands])
    return multiply_arrays(packs, outer, operands, semiring, backend, {})


def _is_cupy(array: object) -> bool:
    return "cupy" in sys.modules and isinstance(array, sys.modules["cupy"].ndarray)


def _as_numpy(array: Any, place: int) -> np.ndarray:
    try:
        return np.asarray(array)
    except (TypeError, ValueError) as error:
        raise InputError(f"Array {place} is not an array of numbers: {error}") from None


def _read_subscripts(subscripts: object, ranks: list[int]) -> tuple[list[Links], Links]:
    """An ellipsis becomes the links -1, -2, ... from the right, as arrays broadcast."""
    if not isinstance(subscripts, str):
        raise InputError(f"subscripts must be text such as 'ij,jk->ik', not {shown(subscripts)}.")
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    terms = inputs.split(",")
    if len(terms) != len(ranks):
        raise InputError(f"{shown(subscripts)} has {len(terms)} terms, but {len(ranks)} arrays were given.")

    def links(term: str, rank: int | None, dots: int = 0) -> Links:
        before, ellipsis, after = term.partition("...")
        if stray := set(before + after) & set(".,->"):
            raise InputError(f"{shown(subscripts)} has a stray {min(stray)!r}.")
        dots = dots if rank is None else rank - len(before + after)
        if rank is not None and (dots < 0 or (dots and not ellipsis)):
            raise InputError(f"The term {term!r} of {shown(subscripts)} does not fit its array of {rank} axes.")
        return (*before, *range(-dots if ellipsis else 0, 0), *after)

    packs = [links(term, rank) for term, rank in zip(terms, ranks)]
    every = [link for pack in packs for link in pack]
    if not arrow:
        output = "..." + "".join(
            sorted(link for link in set(every) if isinstance(link, str) and every.count(link) == 1)
        )
    outer = links(output, None, -min([0, *(link for link in every if isinstance(link, int))]))
    if missing := set(outer) - set(every):
        raise InputError(f"The output of {shown(subscripts)} has {min(missing)!r}, which no array has.")
    return packs, outer


@rounds_to_nearest
def multiply_arrays(
    packs: Sequence[Links],
    outer: Links,
    arrays: Sequence[Any],
    semiring_name: str,
    backend_name: str,
    known: Mapping[Any, int],
) -> Any:
    semiring = SEMIRINGS[read_choice("semiring", semiring_name)]
    on_device = any(map(_is_cupy, arrays))
    # A broadcast or memory-mapped array takes its full size once it is converted.
    entries = sum(array.size for array in arrays if isinstance(array, np.ndarray))
    require(entries * (1 / 8 if semiring is BOOL else 8), "Converting the arrays", _REMEDY)
    arrays = [_checked(array, semiring, place) for place, array in enumerate(arrays, 1)]
    if not packs:
        return np.array(semiring.one, semiring.dtype)
    sizes = _sizes(packs, arrays, known)
    operands = [_on_distinct_links(pack, array, sizes) for pack, array in zip(packs, arrays)]
    links = tuple(dict.fromkeys(outer))
    contraction = make_contraction([operand.links for operand in operands], links, sizes)
    product = _Product(contraction, operands, outer, sizes, semiring)
    backend = _choose(read_choice("backend", backend_name), on_device, product)

    # A CuPy result that is made on the GPU takes none of the host's memory.
    if not on_device or backend.xp is np:
        require(volume(outer, sizes) * np.dtype(semiring.dtype).itemsize, "The result", _REMEDY)
    try:
        return _multiply(product, backend, on_device)
    except (DeviceFullError, BackendError) as error:
        if backend_name != "auto" or on_device or backend.xp is np:
            raise
        warn(f"{error} This product runs on the host instead.")
    return _multiply(product, host_backend("auto"), on_device)


class _Product(NamedTuple):
    contraction: Contraction
    operands: Sequence[Operand]
    outer: Links
    sizes: Mapping[Any, int]
    semiring: Semiring


def _multiply(product: _Product, backend: Backend, to_device: bool) -> Any:
    contraction, operands, outer, sizes, semiring = product
    links, needed = contraction.outer, _peak_bytes(backend, product)
    if (free := backend.free_bytes()) is None:
        require(needed, "This product", _REMEDY)
    elif needed > free:
        raise DeviceFullError(
            f"This product needs {format_bytes(needed)}, and the GPU has {format_bytes(free)} free. {_REMEDY}"
        )
    products, on_host = DenseProducts(backend, semiring, Control()), backend.xp is np

    def leaf(index: int, wanted: Links) -> Operand:
        own, array = operands[index]
        grid = backend.store(array.get() if on_host and _is_cupy(array) else array)
        return products.arrange(Operand(own, grid), wanted)

    with backend.within(None):
        if 0 in sizes.values():
            result = backend.xp.full([sizes[link] for link in links], semiring.zero, semiring.dtype)
        else:
            grid = products.arrange(run_steps(contraction, leaf, products.multiply), links).data
            # Booleans leave the GPU packed.
            result = backend.to_array(grid) if on_host or to_device else backend.fetch(grid)
            result = result.to_array() if isinstance(result, Bits) else result
            result = result if contraction.steps else result.copy()
        result = _on_diagonals(backend.xp if _is_cupy(result) else np, result, links, outer, semiring)
        if to_device:
            return sys.modules["cupy"].asarray(result)
        return np.asarray(result.get() if _is_cupy(result) else result)


def _checked(array: Any, semiring: Semiring, place: int) -> Any:
    array = array if _is_cupy(array) else _as_numpy(array, place)
    if array.dtype.kind not in "biuf":
        raise InputError(f"Array {place} holds {array.dtype}, and must hold booleans or real numbers.")
    if (
        array.size
        and array.dtype != bool
        and (semiring is not REAL)
        and (semiring is not BOOL or array.dtype.kind == "f")
    ):
        low, high = array.min().item(), array.max().item()
        if math.isnan(low) or (semiring.name == "min-plus" and low == -math.inf):
            raise InputError(f"Array {place} holds {low}, which the {semiring.name} semiring does not have.")
        if semiring is COUNT and (low < 0 or high >= 2**63 or (array.dtype.kind == "f" and bool((array % 1).any()))):
            raise InputError(
                f"Array {place} must hold whole numbers from 0 to 2**63 - 1 to be counts. Try semiring='real'."
            )
    return array.astype(semiring.dtype, copy=False)


def _sizes(packs: Sequence[Links], arrays: Sequence[Any], known: Mapping[Any, int]) -> dict[Any, int]:
    sizes = dict(known)
    for place, (pack, array) in enumerate(zip(packs, arrays), 1):
        if array.ndim != len(pack):
            raise InputError(f"Array {place} has {array.ndim} axes, but its pack has {len(pack)} ports.")
        own: dict[Any, int] = {}
        for link, length in zip(pack, array.shape):
            other = own.setdefault(link, length) if link in own else sizes.get(link, length)
            # As in einsum, an axis of length 1 broadcasts against the same link of other arrays.
            if other != length and (link in own or link in known or 1 not in (other, length)):
                raise InputError(f"Link {link!r} has length {length} in array {place}, but {other} elsewhere.")
            own[link], sizes[link] = length, other if length == 1 else length
    return sizes


def _on_distinct_links(pack: Links, array: Any, sizes: Mapping[Any, int]) -> Operand:
    """The array's diagonal along each repeated link, broadcast to the links' sizes."""
    links = list(pack)
    for link in pack:
        while links.count(link) > 1:
            first = links.index(link)
            second = links.index(link, first + 1)
            array = array.diagonal(0, first, second)
            links = [*links[:first], *links[first + 1 : second], *links[second + 1 :], link]
    shape = tuple(sizes[link] for link in links)
    library = sys.modules["cupy"] if _is_cupy(array) else np
    return Operand(tuple(links), array if array.shape == shape else library.broadcast_to(array, shape))


def _on_diagonals(xp: Any, array: Any, links: Links, outer: Links, semiring: Semiring) -> Any:
    if len(outer) == len(links):
        return array
    axes = [links.index(link) for link in outer]
    result = xp.full([array.shape[axis] for axis in axes], semiring.zero, semiring.dtype)
    indices = xp.indices(array.shape)
    result[tuple(indices[axis] for axis in axes)] = array
    return result


def _peak_bytes(backend: Backend, product: _Product) -> float:
    contraction, operands, outer, sizes, semiring = product

    def size(_: int, links: Links) -> float:
        return min(backend.grid_bytes(tuple(max(sizes[link], 1) for link in links), semiring), 1e100)

    steps = peak(contraction, [contraction.outer], size, backend.scratch_factor(semiring))[0]
    if backend.xp is np:
        return steps
    # On a GPU each operand is first there whole, before its own links are summed, and so may the result be.
    entry = np.dtype(semiring.dtype).itemsize
    copies = (
        size(0, links) * (semiring is BOOL) + entry * array.size * (not (_is_cupy(array) and array.flags.c_contiguous))
        for links, array in operands
    )
    result = entry * volume(outer, sizes) * any(_is_cupy(array) for _, array in operands)
    return steps + max(result, *copies)


def _choose(name: str, on_device: bool, product: _Product) -> Backend:
    if name != "auto" or on_device:
        return get_backend(name.replace("auto", "cuda"))
    host = host_backend(name)
    terms = sum(volume(step.links + step.summed, product.sizes) for step in product.contraction.steps)
    seconds = 1e-9 * terms * RATES[host.name].term(product.semiring) * pace(host.name, usable_cores())
    # Half a second is allowed for the product's kernels and for copying the arrays.
    if seconds > 2 * (gpu_start_seconds() + 0.5) and (gpu := gpu_if_any()):
        return gpu if _peak_bytes(gpu, product) < (gpu.free_bytes() or 0) else host
    return host

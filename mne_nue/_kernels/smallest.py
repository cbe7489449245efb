"""The k-th smallest of a stream of distances, in every lane at once.

`top` is a sorted tuple of `SLOTS` vectors that stays in registers, and its last
entry is the k-th smallest so far. A smaller k starts with zeros in the first
slots. A larger k keeps its ``k - SLOTS`` smallest values in the array `spill`.
Distances arrive `BATCH` at a time and pass through a comparator network, so that
no branch depends on one lane.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from .jit import inline
from .lanes import (
    aligned,
    emit_minimum,
    lane_count,
    load,
    loader,
    maximum,
    minimum,
    store,
)
from .tree import BATCH

SLOTS = 10


def _merge_pairs(wires: list[int]) -> Iterator[tuple[int, int]]:
    """Batcher's odd-even merge of two sorted halves."""
    if len(wires) == 2:
        yield wires[0], wires[1]
    else:
        yield from _merge_pairs(wires[::2])
        yield from _merge_pairs(wires[1::2])
        yield from zip(wires[1:-1:2], wires[2::2], strict=True)


def _sort_pairs(wires: list[int]) -> Iterator[tuple[int, int]]:
    if len(wires) > 1:
        half = len(wires) // 2
        yield from _sort_pairs(wires[:half])
        yield from _sort_pairs(wires[half:])
        yield from _merge_pairs(wires)


def _bitonic_pairs(n_wires: int) -> Iterator[tuple[int, int]]:
    """Sort a sequence that rises and then falls, as if padded in front by -inf."""
    padding = (1 << (n_wires - 1).bit_length()) - n_wires
    stride = (n_wires + padding) // 2
    while stride:
        for wire in range(n_wires - stride):
            if not (wire + padding) & stride:
                yield wire, wire + stride
        stride //= 2


def _emit_network(builder: Any, wires: list[Any], pairs: Any) -> None:
    # Non-negative floats sort like their bits. Taking the larger value by integer
    # instructions spreads the work over more of the processor's ports.
    kind = wires[0].type
    narrow = isinstance(kind.element, ir.FloatType)
    bits = ir.VectorType(ir.IntType(32 if narrow else 64), kind.count)
    for low, high in pairs:
        a, b = builder.bitcast(wires[low], bits), builder.bitcast(wires[high], bits)
        wires[low] = emit_minimum(builder, wires[low], wires[high])
        if narrow:
            larger = builder.select(builder.icmp_signed(">", a, b), a, b)
        else:
            larger = builder.xor(builder.xor(a, b), builder.bitcast(wires[low], bits))
        wires[high] = builder.bitcast(larger, kind)


@intrinsic
def _merge(_: Any, top: Any, batch: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kept, new = (cgutils.unpack_tuple(builder, arg) for arg in args)
        _emit_network(builder, new, _sort_pairs(list(range(BATCH))))
        for place, value in enumerate(new, 1):
            kept[-place] = emit_minimum(builder, kept[-place], value)
        _emit_network(builder, kept, _bitonic_pairs(SLOTS))
        return context.make_tuple(builder, top, kept)

    return top(top, batch), emit


_load_top = loader(SLOTS)
_load_batch = loader(BATCH)


def new_spill(k: int, dtype: DTypeLike) -> NDArray[Any]:
    """Allocate rows for: the first `top`, one batch, and what `top` cannot hold."""
    spill = aligned((BATCH + max(k, SLOTS), lane_count(dtype)), dtype)
    spill[:] = np.inf
    spill[: max(SLOTS - k, 0)] = 0
    return spill


@inline
def start(spill: NDArray[Any]) -> Any:
    """Begin a new stream."""
    for slot in range(SLOTS + BATCH, len(spill)):
        store(spill, slot * spill.shape[1], load(spill, (SLOTS - 1) * spill.shape[1]))
    return _load_top(spill, 0)


@inline
def push(top: Any, spill: NDArray[Any], distances: NDArray[Any], offset: int) -> Any:
    """Add the batch of vectors at ``distances.flat[offset:]`` to the stream."""
    if len(spill) == SLOTS + BATCH:
        return _merge(top, _load_batch(distances, offset))
    width = spill.shape[1]
    for item in range(BATCH):
        store(spill, (SLOTS + item) * width, load(distances, offset + item * width))
    for slot in range(SLOTS + BATCH, len(spill)):
        held = load(spill, slot * width)
        for item in range(BATCH):
            value = load(spill, (SLOTS + item) * width)
            store(spill, (SLOTS + item) * width, maximum(held, value))
            held = minimum(held, value)
        store(spill, slot * width, held)
    return _merge(top, _load_batch(spill, SLOTS * width))

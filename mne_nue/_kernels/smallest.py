"""The k smallest of a stream of distances, in every lane at once.

`top` is a sorted tuple of vectors that stays in registers, and its last entry is the
k-th smallest so far. A k below its length starts with zeros in the first slots. A
larger k keeps its smallest values in the array `spill`. Distances arrive `BATCH` at
a time and pass through a comparator network, so that no branch depends on one lane.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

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
    maximum,
    minimum,
    store,
)
from .tree import BATCH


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
        _emit_network(builder, kept, _bitonic_pairs(len(kept)))
        return context.make_tuple(builder, top, kept)

    return top(top, batch), emit


class Stream(NamedTuple):
    """What a stream starts from. Its types choose the code that is compiled."""

    first: NDArray[Any]  # (n_slots, n_lanes)
    spill: NDArray[Any] | None  # (k - n_slots, n_lanes)


def new_stream(k: int, n_slots: int, dtype: DTypeLike) -> Stream:
    """Prepare to find the k smallest with a `top` of some length."""
    rows = aligned((max(k, n_slots), lane_count(dtype)), dtype)
    rows[:] = np.inf
    rows[: max(n_slots - k, 0)] = 0
    return Stream(rows[:n_slots], rows[n_slots:] if k > n_slots else None)


@inline
def clear(spill: NDArray[Any] | None) -> None:
    """Empty the spill for a new stream."""
    if spill is not None:
        for slot in range(len(spill)):
            for lane in range(spill.shape[1]):
                spill[slot, lane] = np.inf


@inline
def new_batch(filler: Any) -> Any:
    """Make a batch, to be filled by `BATCH` calls of `shift_in`."""
    return filler, filler, filler, filler, filler, filler, filler, filler


@inline
def shift_in(batch: Any, value: Any) -> Any:
    """Append a value and drop the oldest. Unlike an array, this stays in registers."""
    return batch[1:] + (value,)


@inline
def push(top: Any, spill: NDArray[Any] | None, batch: Any) -> Any:
    """Add a batch of vectors to the stream."""
    if spill is not None:
        for slot in range(len(spill)):
            held = load(spill, slot * spill.shape[1])
            for _ in range(BATCH):
                held, larger = minimum(held, batch[0]), maximum(held, batch[0])
                batch = shift_in(batch, larger)
            store(spill, slot * spill.shape[1], held)
    return _merge(top, batch)

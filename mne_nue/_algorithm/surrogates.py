"""Surrogates that keep each channel's dynamics but not its timing.

A surrogate rearranges the samples of a segment in time. All channels move together,
and the target is taken from the original. The rearrangements are fixed, so results
repeat without a random seed.
"""

from functools import lru_cache

import numpy as np

from .._kernels.tree import Ints

_N_BLOCKS = 5


def surrogate_order(
    lengths: tuple[int, ...], index: int, count: int, max_lag: int
) -> Ints:
    """Order the samples of some pieces for surrogate `index`, from 1, out of `count`.

    Pieces of one length are exchanged whole, which keeps what is locked to their
    start. When they are too few for that alone, samples also move within pieces.
    """
    n_turns = len(lengths) if len(set(lengths)) == 1 else 1
    if n_turns > count:
        turn, move, n_moves = index * n_turns // (count + 1), 0, 0
    else:
        (move, turn), n_moves = divmod(index, n_turns), count // n_turns
    starts = np.roll(np.cumsum((0, *lengths[:-1])), turn)
    return np.concatenate(
        [
            start + _rearrange(length, move, n_moves, max_lag)
            for start, length in zip(starts, lengths, strict=True)
        ]
    )


def _rearrange(length: int, move: int, n_moves: int, max_lag: int) -> Ints:
    """Give rearrangement number `move` of a piece. Number 0 changes nothing.

    Evenly spaced circular shifts come first. They stay two spans of lags apart, so
    that none restores a true delay, in either direction. A piece too short for that
    many is also reversed, and then cut into blocks.
    """
    samples = np.arange(length)
    n_shifts = min(n_moves + 1, max(length // (2 * max_lag + 1), 1))
    if move < n_shifts:
        return (samples + move * length // n_shifts) % length
    n_reversals = min(n_moves + 1 - n_shifts, length // max_lag)
    if move < n_shifts + n_reversals:
        return ((move - n_shifts) * length // n_reversals - samples) % length
    return _shuffle_blocks(length, move)


@lru_cache(maxsize=256)
def _shuffle_blocks(length: int, move: int) -> Ints:
    rng = np.random.default_rng(move)
    blocks = np.array_split(np.roll(np.arange(length), rng.integers(length)), _N_BLOCKS)
    return np.concatenate(
        [blocks[block][:: rng.choice([1, -1])] for block in rng.permutation(_N_BLOCKS)]
    )

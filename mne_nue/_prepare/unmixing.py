"""One unmixing for all segments of a recording."""

from collections.abc import Iterable

import numpy as np

from .._algorithm.segment import Mask, usable_channels
from .._algorithm.unmixing import ROWS_PER_CHANNEL, Unmixer
from .._input.request import Request
from .._kernels.blas import one_blas_thread
from .._kernels.tree import Floats
from .._log import info

_OTHER_UNIT = 30.0  # so large a jump in amplitude sets an array's channels apart


def fit_unmixer(
    request: Request, pieces: Iterable[Floats], n_rows: int, spreads: Floats
) -> Unmixer:
    """Fit it to the channels whose spread is not 0."""
    live, settings = spreads > 0, request.settings
    if n_rows < ROWS_PER_CHANNEL * live.sum():
        raise ValueError(
            f"unmix=True needs at least {ROWS_PER_CHANNEL * live.sum()} samples for "
            f"{live.sum()} channels, and has {n_rows}. Use more data or fewer channels."
        )
    units = units_of(spreads, request.recording.kinds)[live]
    unmixer = Unmixer(units, n_rows, settings.n_lags, settings.lag_step)
    for piece in pieces:
        unmixer.add(piece[live])
    if (rank := unmixer.rank(live[live])) < 2:
        raise ValueError(
            "unmix=True needs at least two independent signals, but the unpredictable "
            f"part of these data has rank {rank}. The channels are copies of one "
            "signal, or free of noise. Use other channels, or unmix=False."
        )
    info(f"Unmixing {live.sum()} channels of rank {rank}")
    return unmixer


@one_blas_thread()
def unmix(unmixer: Unmixer, pieces: list[Floats], live: Mask) -> list[Floats]:
    """Unmix the pieces of one network, all by the same matrix."""
    usable, unmixed = usable_channels(pieces)[live], [piece.copy() for piece in pieces]
    for piece in unmixed:
        piece[live] = unmixer.apply(piece[live], usable)
    return unmixed


def units_of(spreads: Floats, kinds: list[str] | None) -> Floats:
    """Give channels that were recorded in one unit their median amplitude."""
    live = np.flatnonzero(spreads > 0)
    if kinds is None:
        live = live[np.argsort(spreads[live])]
        groups = np.cumsum([0, *(spreads[live[1:]] > _OTHER_UNIT * spreads[live[:-1]])])
    else:
        groups = np.array(kinds)[live]
    units = np.ones(len(spreads))
    for group in set(groups.tolist()):
        members = live[groups == group]
        units[members] = np.median(spreads[members])
    return units

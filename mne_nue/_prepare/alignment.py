"""Finding a recording's sampling skew, and reading the recording without it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import mne
import numpy as np
from scipy import linalg

from .._algorithm import skew
from .._algorithm.segment import is_flat
from .._input.caution import Caution
from .._input.recording import Recording
from .._input.request import Request
from .._input.stretches import Stretch, unmarked
from .._kernels.blas import one_blas_thread
from .._kernels.tree import Floats, Ints
from .._log import info
from .references import of_reference, referenced
from .resampling import Delayer

# The skew is estimated from no more than this.
_SAMPLES, _PIECE, _PIECES, _CHANNELS = 8192, 1024, 48, 64
_SAMPLES_PER_CHANNEL = 40  # with fewer, the fit would follow the noise
_NO_VARIANCE = 1e-11  # of a standardised channel's: the rounding of single precision


class Skew(NamedTuple):
    """How late each channel of the input was sampled, and the total, in samples."""

    delays: Floats
    total: float

    def describe(self, sfreq: float | None) -> str:
        """Say what was found."""
        time = f" ({1000 * abs(self.total) / sfreq:.2g} ms)" if sfreq else ""
        return (
            "The channels were sampled one after the other, over "
            f"{abs(self.total):.2f} of a sample{time}"
        )


@one_blas_thread()
def find_skew(
    recording: Recording, stretches: Sequence[Stretch], clear: bool = True
) -> Skew | None:
    """Fit a line to all good data channels of the input, picked or not.

    If `clear`, give it only if it is beyond doubt an amplifier's.
    """
    inputs = recording.inputs
    rows = inputs.good()
    n_samples = sum(stop - start for _, start, stop in stretches)
    most = int(np.clip(n_samples // _SAMPLES_PER_CHANNEL, 12, _CHANNELS))
    if len(rows) > most:  # in runs, since neighbours share the most
        starts = np.linspace(0, len(rows) - 4, most // 4).astype(int)
        rows = rows[(starts[:, None] + np.arange(4)).ravel()]
    if len(rows) < skew.FEWEST_CHANNELS:
        return None
    pieces = _sample(inputs.reader(rows.tolist()), stretches)
    if not pieces:
        return None
    live = _live(np.hstack(pieces))
    if live.sum() < skew.FEWEST_CHANNELS:
        return None
    rows, pieces = rows[live], _scaled(pieces, live)
    if clear and not skew.is_mixed(pieces):
        return None
    if (spectra := skew.cross_spectra(pieces)) is None:
        return None
    kinds = inputs.info.get_channel_types(rows) if inputs.info else [""] * len(rows)
    found = []
    for places in _orders(inputs.info, inputs.count):
        line = skew.fit_line(spectra, places[rows], kinds)
        if line and (line.clear or not clear):
            delays = line.slope * (places - places[rows].min())
            found.append((line.r2, Skew(delays, line.total)))
    return max(found, key=lambda entry: entry[0])[1] if found else None


def _orders(info: mne.Info | None, count: int) -> list[Floats]:
    """List the orders in which the channels may have been sampled.

    MNE's channel numbers survive picking and reordering, and "logno" saving too.
    """
    orders: list[Floats] = [np.arange(count, dtype=np.float64)]
    channels = info["chs"] if info else []
    for key in ("scanno", "logno"):
        places = np.array([channel[key] for channel in channels], np.float64)
        if len(set(places)) == count and all(np.ptp(places - o) for o in orders):
            orders.append(places)
    return orders


def _sample(
    read: Callable[[int, int, int], Floats], stretches: Sequence[Stretch]
) -> list[Floats]:
    """Read a bounded amount of data, spread evenly over some stretches."""
    spans = [
        (item, at, min(at + _PIECE, stop))
        for item, start, stop in stretches
        for at in range(start, stop - skew.SHORTEST, _PIECE)
    ]
    if not spans:
        return []
    length = np.mean([stop - start for _, start, stop in spans])
    count = min(len(spans), _PIECES, round(_SAMPLES / length))
    return [read(*spans[at]) for at in np.linspace(0, len(spans) - 1, count, dtype=int)]


def _live(data: Floats) -> Any:
    """Tell which channels are finite and move."""
    live: Any = np.isfinite(data).all(axis=1)
    live[live] = ~is_flat(data[live])
    return live


def _scaled(pieces: list[Floats], live: Any) -> list[Floats]:
    """Give the live channels, in a common unit near 1."""
    unit = max(np.abs(piece[live]).max() for piece in pieces)
    return [piece[live] / unit for piece in pieces]


class Aligner:
    """Read a recording's channels, each delayed by some samples.

    Channels that added up to nothing, as after an average reference or ICA, would add
    up to a trace of their own slopes, and so of the future. That trace is taken off.
    With `mend`, so is that of a reference which was subtracted from skewed channels.
    """

    @one_blas_thread()
    def __init__(
        self,
        recording: Recording,
        stretches: Sequence[Stretch],
        delays: Floats,
        ratio: float = 1.0,
        mend: bool = True,
    ) -> None:
        self._delayer = Delayer(delays, ratio)
        pieces = _sample(recording.read, stretches)
        kinds = np.array(recording.kinds or [""] * len(delays))
        self._ties = _find_ties(pieces, kinds) if pieces else []
        self._averaged = _find_averaged(pieces, kinds, delays) if pieces else []
        self._traces: list[tuple[Ints, Floats]] = []
        for rows, _ in referenced(recording, stretches) if mend and pieces else []:
            if (
                len(rows := rows[_live(np.hstack(pieces)[rows])])
                >= skew.FEWEST_CHANNELS
            ):
                self._traces.append((rows, linalg.orth(np.vander(delays[rows], 2))))

    @one_blas_thread()
    def read(
        self,
        read: Callable[[int, int], Floats],
        bounds: tuple[int, int],
        start: int,
        stop: int,
    ) -> Floats:
        """Give samples ``start:stop``, from those within `bounds` alone."""
        data = self._delayer.read(read, bounds, start, stop)
        if self._ties:
            recorded = read(start, stop)
            for rows, sums, patterns in self._ties:
                data[rows] -= patterns @ (sums @ (data[rows] - recorded[rows]))
        for rows in self._averaged:
            data[rows] -= data[rows].mean(axis=0)
        for rows, patterns in self._traces:
            data[rows] -= patterns @ (patterns.T @ data[rows])
        return data


def _find_averaged(pieces: list[Floats], kinds: Any, delays: Floats) -> list[Ints]:
    """Give the groups of channels that had an average reference before the skew.

    Once aligned, they add up to little but the error of the delays.
    """
    piece = max(pieces, key=lambda piece: piece.shape[1])
    live, span, groups = _live(piece), (0, piece.shape[1]), []
    for kind in np.unique(kinds[live]):
        rows = np.flatnonzero(live & (kinds == kind))
        aligned = Delayer(delays[rows]).read(partial(_cut, piece[rows]), span, *span)
        before, after = (np.diff(x.sum(axis=0)).var() for x in (piece[rows], aligned))
        apart = np.diff(aligned).var(axis=1).sum()  # were they independent
        if len(rows) >= skew.FEWEST_CHANNELS and after < min(before / 4, apart / 4):
            groups.append(rows)
    return groups


def _cut(data: Floats, start: int, stop: int) -> Floats:
    return data[:, start:stop]


def _find_ties(pieces: list[Floats], kinds: Any) -> list[tuple[Ints, Floats, Floats]]:
    """Give groups of channels, their sums that are constant, and how to keep them."""
    steps = np.hstack([np.diff(piece) for piece in pieces])
    live = _live(np.hstack(pieces)) & steps.any(axis=1)
    groups = np.where(np.isin(kinds, ["mag", "grad"]), "meg", kinds)
    ties = []
    for group in np.unique(groups[live]):
        rows = np.flatnonzero(live & (groups == group))
        if steps.shape[1] < 2 * len(rows):
            continue
        spreads = steps[rows].std(axis=1)
        if not spreads.all():
            continue
        scores = steps[rows] / spreads[:, None]
        values, vectors = np.linalg.eigh(scores @ scores.T / scores.shape[1])
        if (empty := values < _NO_VARIANCE).any():
            # One unit for each kind, so that an average reference is just taken again.
            own = kinds[rows]
            units = np.array([np.median(spreads[own == kind]) for kind in own])[:, None]
            basis = linalg.orth(vectors[:, empty] * units / spreads[:, None])
            ties.append((rows, (basis / units).T, basis * units))
    return ties


def plan_alignment(
    request: Request, stretches: Sequence[Stretch]
) -> tuple[Floats | None, list[Caution]]:
    """Give the delays to undo in the picked channels, or a caution if they stay."""
    recording, align = request.recording, request.options.align
    if request.delays is not None:
        return (np.array(request.delays) if any(request.delays) else None), []
    if align is False:
        return None, []
    found = None
    if request.options.tmin is not None or request.options.tmax is not None:
        # The skew is the same throughout, and a short span would hide it.
        whole = list(chain(*unmarked(recording, 0, recording.n_times)))
        found = find_skew(recording, whole)
    found = found or find_skew(recording, stretches, clear=align is not True)
    if found is None:
        if align is True:
            raise ValueError(
                f"align=True needs {skew.FEWEST_CHANNELS} or more good channels that "
                "share signals, and a few hundred samples. If you know the delays, "
                'pass them to mne_nue.align_channels. Otherwise use align="auto".'
            )
        return None, []
    cause = found.describe(recording.sfreq)
    if align is None:
        cause += ", which looks like flow from the later to the earlier ones."
        cure = "Undo it first with mne_nue.align_channels, which takes a Raw or Epochs."
        return None, [Caution("skew", cause, cure)]
    if align is True:
        info(f"Undoing a sampling skew of {abs(found.total):.2f} of a sample, as asked")
    else:
        info(f"{cause}. Undoing that skew; align=False would keep it")
    cautions = of_reference(recording, stretches, mend=True)
    return found.delays[recording.inputs.rows(recording.picks)], cautions

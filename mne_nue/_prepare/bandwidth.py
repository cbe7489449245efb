"""Narrow-band data: whether a band-pass has left only a few octaves.

A rhythm, however strong, stands on a background that goes on to either side of it. A
band-pass takes that background away. So the spectrum is followed down from its highest
plateau, which a peak is too thin to make.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._input.caution import Caution
from .._kernels.tree import Floats

_PER_OCTAVE = 12
_PLATEAU = 5  # of those steps
_GAP = 8  # steps that have to lie outside for the band to have ended
_STEEP = 100.0, 9.0  # a fall in power, and the widest ratio of the ends that it gives
_GENTLE = 10.0, 8.0  # the same for a filter of low order
_LOWEST = 1.5, 4.0  # Hz; its two lower ends, which a high-pass at 1 Hz does not reach
_NOTED = 4.0  # the widest ratio of a band-pass that an Info records
_WINDOWS = 8  # that the spectrum is averaged over, if they are long
_LONG = 256  # samples; of shorter runs, an autoregression tells the spectrum
_ORDER = 20
_ROWS = 4000
_FEWEST_ROWS = 100


def _spectrum(
    runs: Sequence[Floats], rate: float | None
) -> tuple[Floats, Floats] | None:
    """Give frequencies of equal ratio, in cycles a sample, and each channel's power."""
    lengths = np.array([run.shape[1] for run in runs])
    typical = int(np.median(np.repeat(lengths, -(-lengths // 32))))
    if typical >= _LONG:
        length = min(typical, int(max(8 * rate, 1024)) if rate else 8192)
        power = _periodogram([run for run in runs if run.shape[1] >= length], length)
    elif np.maximum(lengths - _ORDER, 0).sum() >= _FEWEST_ROWS:
        length = 2 * _LONG
        power = _autoregressive([run for run in runs if run.shape[1] > _ORDER], length)
    else:
        return None
    lowest = max(length / typical, 2)  # bins; what is slower is a run's own level
    steps = np.arange(int(_PER_OCTAVE * np.log2(length / 2 / lowest)) + 1)
    centres = length / 2 * 2.0 ** (-steps[::-1] / _PER_OCTAVE)
    reach = np.maximum(centres * (2 ** (1 / _PER_OCTAVE) - 1), 1)  # bins averaged
    first = np.round(centres - reach).astype(int)
    stop = np.minimum(np.round(centres + reach).astype(int) + 1, power.shape[1])
    smooth = np.transpose(
        [power[:, a:b].mean(axis=1) for a, b in zip(first, stop, strict=True)]
    )
    return centres / length, smooth


def _ends(frequencies: Floats, power: Floats, depth: float) -> tuple[float, float]:
    """Give where a spectrum falls so far below its plateau; 0 for an open lower end."""
    plateaus = sliding_window_view(power, _PLATEAU).min(axis=1)
    inside = np.flatnonzero(power >= plateaus.max() / depth)
    bands = np.split(inside, np.flatnonzero(np.diff(inside) > _GAP) + 1)
    band = next(band for band in bands if band[-1] >= plateaus.argmax())
    return frequencies[band[0]] * (band[0] > 0), frequencies[band[-1]]


def _periodogram(runs: Sequence[Floats], length: int) -> Floats:
    windows = [
        run[:, start : start + length]
        for run in runs
        for start in range(0, run.shape[1] - length + 1, length // 2)
    ]
    chosen = np.array(windows[:: -(-len(windows) // _WINDOWS)], float)
    taper = np.hanning(length)
    chosen -= np.average(chosen, axis=2, weights=taper, keepdims=True)
    return (np.abs(np.fft.rfft(chosen * taper)) ** 2).mean(axis=0)


def _autoregressive(runs: Sequence[Floats], length: int) -> Floats:
    """Fit forwards and backwards, to resolve more than a short run's own spectrum."""
    n_rows = sum(run.shape[1] - _ORDER for run in runs)
    chosen = [run.astype(float) for run in runs[:: -(-n_rows // _ROWS)]]
    rows = np.hstack([sliding_window_view(some, _ORDER, axis=1) for some in chosen])
    moments = rows.swapaxes(1, 2) @ rows
    moments = moments + moments[:, ::-1, ::-1]
    moments += (1e-9 * moments[:, :1, :1] + 1e-30) * np.eye(_ORDER)
    whitener = np.linalg.inv(moments)[:, 0]
    whitener /= whitener[:, :1]
    return 1 / (np.abs(np.fft.rfft(whitener, length)) ** 2 + 1e-30)


def of_narrow_band(
    runs: Sequence[Floats], rate: float | None, info: Any
) -> list[Caution]:
    """Tell whether most channels hold a narrow band alone."""
    if (spectrum := _spectrum(runs, rate)) is None:
        return []
    steep, gentle = (
        np.transpose([_ends(spectrum[0], power, depth) for power in spectrum[1]])
        for depth in (_STEEP[0], _GENTLE[0])
    )
    high_up = (np.array([steep[0], gentle[0]]).T * (rate or 100) >= _LOWEST).all(axis=1)
    narrow = steep[1] <= _STEEP[1] * steep[0]
    narrow |= high_up & (gentle[1] <= _GENTLE[1] * gentle[0])
    if rate and info and 0 < info["lowpass"] <= _NOTED * info["highpass"]:
        # Short epochs cannot resolve a low band. But an envelope inherits the note.
        peaks = rate * spectrum[0][spectrum[1].argmax(axis=1)]
        narrow |= (peaks > info["highpass"] / 2) & (
            rate * steep[1] < 3 * info["lowpass"]
        )
    if 2 * narrow.sum() <= len(narrow):
        return []
    middle = np.median(gentle[:, narrow], axis=1) * (rate or 1)
    low, high = (float(f"{end:.2g}") for end in middle)
    cause = (
        f"The data are narrow-band, with little outside {low:g} to {high:g} "
        f"{'Hz' if rate else 'cycles a sample'}. A band-pass filter blurs which signal "
        "comes first and can reverse links, so direction cannot be trusted."
    )
    cure = (
        "Analyse the broadband data, and get the links in a band from "
        "spectral_transfer_entropy."
    )
    return [Caution("narrow-band", cause, cure)]

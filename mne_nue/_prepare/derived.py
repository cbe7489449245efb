"""Channels that are made from others, as by ``interpolate_bads``.

Such a channel leaves a weighted sum of channels that is always 0. So do an average
reference, ICA, projectors and Maxwell filtering, but their sums single out no channel.
"""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from scipy.linalg import lapack

from .._algorithm.segment import find_twins, standardize
from .._input.caution import Caution
from .._input.recording import Recording
from .._input.stretches import Stretch
from .._kernels.tree import Floats
from .._log import listed, quietly, quoted

_NOTHING = 1e-6  # of a channel's variance; 16-bit files leave less
_GAP = 100.0  # times that, up to the weakest direction that holds a signal
_BLOCKS = 8
_MOST_CHANNELS = 512
_SPLINE = 0.995  # of a spline's weights lie in the sums that vanish
_EXACT = 1e-3
_MEG_WEIGHT = 0.4  # far above what a projector or a component gives one sensor
_SUSPECT = 0.25  # of the largest weight
_MEG = "mag", "grad"


def of_derived(recording: Recording, stretches: Sequence[Stretch]) -> list[Caution]:
    """Name the picked channels that are weighted sums of others, picked or not."""
    inputs, info = recording.inputs, recording.inputs.info
    picked = inputs.rows(recording.picks)
    rows = np.union1d(picked, inputs.good() if info else picked)
    rows = rows if len(rows) <= _MOST_CHANNELS else np.array(picked)
    if not 3 <= len(rows) <= _MOST_CHANNELS:
        return []
    scores, spread = standardize(_sample(recording, rows.tolist(), stretches))
    live = spread[:, 0] > 0
    live[find_twins([scores[:, :2000]])[:, 1]] = False
    for region in range(len(recording.regions)):  # which may be short of full rank
        own = np.array([rows.tolist().index(row) for row in picked])
        own = own[(recording.owners == region) & live[own]]
        if len(own):
            _, order, rank, _ = lapack.dpstrf(
                scores[own] @ scores[own].T, _NOTHING * scores.shape[1]
            )
            live[own[order[rank:] - 1]] = False
    kinds = np.array(info.get_channel_types(rows) if info else [""] * len(rows))
    families = np.where(np.isin(kinds, _MEG), "meg", kinds)
    known, suspected = np.zeros((2, inputs.count), bool)
    for family in np.unique(families[live]):
        own = np.flatnonzero(live & (families == family))
        if len(own) < 3 or scores.shape[1] < 3 * len(own):
            continue
        units = spread[own, 0]
        for kind in np.unique(kinds[own]):
            units[kinds[own] == kind] /= np.median(units[kinds[own] == kind])
        if (sums := _vanishing_sums(scores[own], units)).size:
            splines = _splines(info, rows[own]) if family in ("eeg", "ecog") else None
            found, sure = _made_from_others(sums, splines, family)
            (known if sure else suspected)[rows[own[found]]] = True
    nodes = np.array(recording.nodes, object)
    names, suspects = (nodes[m[picked[: len(nodes)]]] for m in (known, suspected))
    causes = [
        "These channels are weighted sums of others, as interpolate_bads makes them: "
        f"{listed(map(quoted, names))}."
    ] * bool(len(names)) + [
        "Some channel is a weighted sum of others, as after interpolate_bads. The data "
        f"do not tell which, but point to {listed(map(quoted, suspects))}."
    ] * bool(len(suspects))
    if not causes:
        return []
    causes += [
        "Such a channel has no signal of its own: its links are copies or false."
    ]
    cure = 'Keep it in info["bads"], or leave it out with picks.'
    return [Caution("derived", " ".join(causes), cure, (*names, *suspects))]


def _sample(
    recording: Recording, rows: list[int], stretches: Sequence[Stretch]
) -> Floats:
    """Read samples from all over the data as recorded: undoing skew would blur sums."""
    wanted = max(8 * len(rows), 2000)
    size, read = wanted // _BLOCKS, recording.inputs.reader(rows)
    spans = [
        (item, first, min(first + size, stop))
        for item, start, stop in stretches
        for first in range(start, stop, size)
    ]
    step = max(sum(stop - first for _, first, stop in spans) // wanted, 1)
    blocks = [read(*span) for span in spans[::step]]
    finite = np.all([np.isfinite(block).all(axis=1) for block in blocks], axis=0)
    blocks = [np.where(finite[:, None], block, 0.0) for block in blocks]
    return np.hstack([block - block[:, :1] for block in blocks])


def _vanishing_sums(scores: Floats, units: Floats) -> Floats:
    """Give orthonormal weights, as (n_channels, n_sums), unless there are very many."""
    variances, axes = np.linalg.eigh(scores @ scores.T / scores.shape[1])
    count = int((variances < _NOTHING).sum())
    rises = variances[1 : count + 1] / np.maximum(variances[:count], 1e-14)
    count = int(np.argmax(rises)) + 1 if count and rises.max() > _GAP else 0
    if 2 * count > len(scores) + 1:
        count = 0
    return np.linalg.qr(axes[:, :count] / units[:, None])[0]


def _splines(info: Any, rows: Any) -> Floats | None:
    """Give each channel's error when a spherical spline predicts it from all others.

    That error is 0 for an interpolated channel, even among other interpolated ones.
    The spline is that of Perrin et al. 1989, with the settings that MNE uses.
    """
    places = np.array([info["chs"][row]["loc"][:3] for row in rows])
    if not (np.isfinite(places).all() and places.any(axis=1).all()):
        return None
    try:
        with quietly():
            places -= mne.bem.fit_sphere_to_headshape(info, units="m")[1]
    except (RuntimeError, ValueError):  # too few points, so the user gave an origin
        places -= (0.0, 0.0, 0.04)
    places /= np.linalg.norm(places, axis=1, keepdims=True) + 1e-300
    n, degrees = len(rows), np.arange(1.0, 51)
    series = (2 * degrees + 1) / (4 * np.pi * (degrees * (degrees + 1)) ** 4)
    kernel = np.polynomial.legendre.legval(places @ places.T, [0, *series])
    system = np.pad(kernel + 1e-5 * np.eye(n), (0, 1), constant_values=1)
    system[n, n] = 0
    errors = np.linalg.inv(system)[:n, :n]
    return errors / np.linalg.norm(errors, axis=1, keepdims=True)


def _made_from_others(
    sums: Floats, splines: Floats | None, family: str
) -> tuple[list[int], bool]:
    """Give the channels that the sums single out, and whether that is beyond doubt."""
    n, count = sums.shape
    even = np.full(n, n**-0.5)
    share = float(((even @ sums) ** 2).sum())  # about 1 with an average reference
    referenced = share > 0.5 and family != "meg"
    if splines is not None:
        fits = ((splines @ sums) ** 2).sum(axis=1)
        best = np.argsort(-fits)[: count - referenced]
        if len(best := best[fits[best] > _SPLINE]):
            return best.tolist(), True
    projector = sums @ sums.T
    if referenced:
        reference = projector @ even
        projector -= np.outer(reference, reference) / share
    weights = projector.diagonal()  # how much of each channel vanishes
    foremost, involved = weights > 0.5 + _EXACT, weights > _EXACT**2
    if family == "meg":
        return np.flatnonzero((weights > _MEG_WEIGHT) & (8 * count <= n)).tolist(), True
    # Interpolation keeps a common level, and ICA does not. A reference hides which.
    hidden = referenced and splines is None and foremost.any()
    few = involved.sum() <= min(n - 2, 4) or (weights > _EXACT**4).sum() < min(n, 5)
    if not involved.any() or not (few or hidden or share < _EXACT**2):
        return [], True
    # A mean of others is the one channel of its sum that has the opposite sign.
    if foremost.sum() == count - referenced and all(
        (projector[channel] > _EXACT).sum() == 1 for channel in np.flatnonzero(foremost)
    ):
        return np.flatnonzero(foremost).tolist(), True
    if count > max(n / 5, 3):  # as when labels outnumber the sensors
        return [], True
    return np.flatnonzero(weights > _SUSPECT * weights.max()).tolist(), False

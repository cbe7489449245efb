"""A copy of a recording without its sampling skew."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import mne
import numpy as np

from .._docs import fill_doc
from .._input.recording import Recording, open_channels
from .._input.stretches import SCAN_VALUES, Stretch, between, find_padding
from .._kernels.tree import Floats
from .._log import info, log_level, quietly
from .._prepare.alignment import Aligner, find_skew

_CODES = "stim", "syst", "ias", "exci", "chpi"  # channels that hold no sampled signal


@fill_doc
def align_channels(
    inst: Any, *, skew: Any = "auto", verbose: bool | str | int | None = None
) -> Any:
    """Undo the skew of an amplifier that samples its channels one after the other.

    Channels that share sources then seem to drive each other, from those sampled late
    to those sampled early. Each channel is moved by a fraction of a sample, and never
    across a bad span, a join or an epoch's border. Trigger channels stay as they are.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data, which are not changed. Align before you pick channels or change the
        reference: a reference taken from skewed channels keeps some of their skew.
    skew : "auto" | array-like, shape (n_channels,)
        ``"auto"`` fits delays that grow in a straight line with the channel's number in
        the file. It acts only if six or more good data channels show a clear line of
        0.05 to 1.25 samples in all, which does not rest on one travelling wave.
        Or give, for each of ``inst.ch_names``, how many seconds after a sample's
        nominal time it was read.
    {verbose}

    Returns
    -------
    aligned : mne.io.Raw | mne.Epochs
        A copy in memory, with the same values if no skew was found.

    See Also
    --------
    infer_network

    Examples
    --------
    >>> import mne, mne_nue, numpy as np
    >>> times = np.arange(500) / 100 + np.array([[0], [0.004]])  # the second is late
    >>> info = mne.create_info(2, 100.0, "eeg")
    >>> raw = mne.io.RawArray(np.sin(30 * times), info, verbose=False)
    >>> aligned = mne_nue.align_channels(raw, skew=[0, 0.004], verbose=False)
    >>> bool(np.allclose(*aligned.get_data()[:, 50:-50], atol=1e-3))
    True
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(
            f"inst must be a Raw or Epochs, got {type(inst).__name__}. Wrap an array "
            "in mne.io.RawArray, or use align in infer_network."
        )
    sfreq = inst.info["sfreq"]
    auto = isinstance(skew, str) and skew == "auto"
    delays = None if auto else _check_delays(skew, inst) * sfreq
    with log_level(verbose):
        with quietly():
            aligned = inst.copy().load_data()
        kinds = aligned.get_channel_types()
        rows = [row for row, kind in enumerate(kinds) if kind not in _CODES]
        if not rows:
            return aligned
        recording = open_channels(aligned, rows)
        good = recording.inputs.good().tolist() or rows
        pieces = list(_pieces(open_channels(aligned, good), recording.gaps))
        clean = [stretch for stretch, is_good in pieces if is_good]
        if delays is None:
            if (found := find_skew(recording, clean)) is None:
                info("Found no clear sampling skew, so the copy is unchanged")
                return aligned
            info(f"{found.describe(sfreq)}. Undoing that skew")
            delays = found.delays
        aligner = Aligner(recording, clean, delays[rows])
        continuous = recording.continuous

        def align(data: Floats) -> Floats:
            for (item, start, stop), _ in pieces:
                view = (data if continuous else data[item])[:, start:stop]
                view[:] = _moved(aligner, view)
            return data

        with quietly():
            return aligned.apply_function(align, picks=rows, channel_wise=False)


def _check_delays(skew: Any, inst: Any) -> Floats:
    count = len(inst.ch_names)
    wanted = f'skew must be "auto", or a delay in seconds for each of {count} channels'
    try:
        delays = np.asarray(skew)
    except ValueError:
        delays = np.array(None)
    if delays.dtype.kind not in "fiu":
        raise TypeError(f"{wanted}, got {skew!r}.")
    if delays.shape != (count,):
        raise ValueError(f"{wanted}, got the shape {delays.shape}.")
    if not (np.abs(delays) < len(inst.times) / inst.info["sfreq"]).all():
        raise ValueError(f"{wanted}, finite and shorter than the data. Check its unit.")
    return delays.astype(float)


def _pieces(
    recording: Recording, gaps: list[tuple[int, int]]
) -> Iterator[tuple[Stretch, bool]]:
    """Split at every border, and tell good pieces from bad. Padding and NaN stay."""
    n_times = recording.n_times
    edges = np.unique(np.clip([0, n_times, *np.ravel(gaps)], 0, n_times)).astype(int)
    good = between(0, n_times, gaps)
    for item in range(recording.n_items):
        for start, stop in pairwise(edges.tolist()):
            is_good = any(first <= start < last for first, last in good)
            finite = np.isfinite(recording.read(item, start, stop)).all(axis=0)
            ends = start + np.flatnonzero(np.diff(finite, prepend=False, append=False))
            for span in ends.reshape(-1, 2).tolist():
                padding = find_padding(recording, Stretch(item, *span))
                for first, last in between(span[0], span[1], padding):
                    yield Stretch(item, first, last), is_good


def _moved(aligner: Aligner, data: Floats) -> Floats:
    """Align one piece. Where a channel is, or is close to, NaN it stays as it was."""
    length, size = data.shape[1], max(SCAN_VALUES // len(data), 1024)
    result = np.empty_like(data)
    for at in range(0, length, size):
        with np.errstate(invalid="ignore"):
            result[:, at : at + size] = aligner.read(
                lambda a, b: data[:, a:b], (0, length), at, min(at + size, length)
            )
    return np.where(np.isfinite(result), result, data)

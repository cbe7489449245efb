"""A copy of a recording without its sampling skew."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from .._docs import fill_doc
from .._input.loading import loaded
from .._input.recording import Recording, open_channels
from .._input.runs import as_runs, is_instance, places
from .._input.stretches import SCAN_VALUES, Stretch, between, find_padding
from .._kernels.tree import Floats
from .._log import info, listed, log_level, quietly, quoted
from .._prepare.alignment import Aligner, find_skew
from .._prepare.references import of_reference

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
    inst : mne.io.Raw | mne.Epochs | list
        The data, which are not changed. Align before you pick channels or change the
        reference: a reference taken from skewed channels keeps some of their skew.
        A list holds the runs of one recording, which get one skew, by channel name.
    skew : "auto" | array-like, shape (n_channels,)
        ``"auto"`` fits delays that grow in a straight line with the channel's number in
        the file. It acts only if six or more good data channels show a clear line of
        0.05 to 1.25 samples in all, which does not rest on one travelling wave.
        Or give, for each of ``inst.ch_names``, how many seconds after a sample's
        nominal time it was read.
    {verbose}

    Returns
    -------
    aligned : mne.io.Raw | mne.Epochs | list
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
    runs, inst = as_runs(inst)
    if not runs:
        raise TypeError(
            f"inst must be a Raw or Epochs, or a list, got {type(inst).__name__}. "
            "Wrap an array in mne.io.RawArray, or use align in infer_network."
        )
    sfreq, names = runs[0].info["sfreq"], runs[0].ch_names
    auto = isinstance(skew, str) and skew == "auto"
    delays = None if auto else _check_delays(skew, runs[0]) * sfreq
    with log_level(verbose):
        copies = [loaded(run) for run in runs]
        if delays is None and _signals(copies[0]):
            delays = _fit(copies)
        for number, run in enumerate(copies if delays is not None else ()):
            own = [run.ch_names[row] for row in _signals(run)]
            if extra := [quoted(name) for name in own if name not in names]:
                raise ValueError(
                    f"Run {number} has {listed(extra)} and run 0 does not, so the "
                    "delay is unknown. Put the run with all channels first."
                )
            if own and delays is not None:
                _align(run, delays[places(runs[0], 0, own)])
    return copies[0] if is_instance(inst) else copies


def _signals(inst: Any) -> list[int]:
    kinds = inst.get_channel_types()
    return [row for row, kind in enumerate(kinds) if kind not in _CODES]


def _split(runs: list[Any]) -> list[tuple[Stretch, bool]]:
    """Split runs where a good channel or any other has a mark."""
    rows = open_channels(runs, []).inputs.good().tolist() or _signals(runs[0])
    recording = open_channels(runs, rows)
    marked = open_channels(runs, _signals(runs[0])) if len(runs) == 1 else recording
    return list(_pieces(recording, marked))


def _fit(runs: list[Any]) -> Floats | None:
    clean = [stretch for stretch, is_good in _split(runs) if is_good]
    recording = open_channels(runs, [])
    if (found := find_skew(recording, clean)) is None:
        info("Found no clear sampling skew, so the copy is unchanged")
        return None
    info(f"{found.describe(runs[0].info['sfreq'])}. Undoing that skew")
    good = open_channels(runs, recording.inputs.good().tolist())
    for caution in of_reference(good, clean, mend=False):
        caution.show()
    return found.delays


def _align(inst: Any, delays: Floats) -> None:
    """Move the signals of a Raw or Epochs in place."""
    rows, pieces = _signals(inst), _split([inst])
    recording = open_channels(inst, rows)
    clean = [piece for piece, good in pieces if good]
    aligner = Aligner(recording, clean, delays, mend=False)

    def align(data: Floats) -> Floats:
        for (item, start, stop), _ in pieces:
            view = (data if recording.continuous else data[item])[:, start:stop]
            view[:] = _moved(aligner, view)
        return data

    with quietly():
        inst.apply_function(align, picks=rows, channel_wise=False)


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


def _pieces(recording: Recording, marked: Recording) -> Iterator[tuple[Stretch, bool]]:
    """Split at every border, and tell good pieces from bad. Padding and NaN stay."""
    for item in range(recording.n_items):
        n_times, gaps = recording.length_of(item), marked.gaps_of(item)
        edges = np.unique(np.clip([0, n_times, *np.ravel(gaps)], 0, n_times))
        good = {start for start, _ in between(0, n_times, gaps)}
        for start, stop in pairwise(edges.tolist()):
            is_good = start in good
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

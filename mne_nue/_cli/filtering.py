"""The high-pass filter, of which no tap crosses a border."""

from typing import Any

import mne
import numpy as np

from .._input.frozen import frozen_spans
from .._input.recording import open_recording
from .._input.stretches import between, find_stretches


def high_pass(run: Any, frequency: float, picks: Any, confounds: Any) -> None:
    """Filter in place as MNE does by default, but each good stretch on its own.

    Bad spans stay as they are, and so cannot leak. What is flat stays flat.
    """
    sfreq = run.info["sfreq"]
    if frequency >= sfreq / 2:
        raise ValueError(f"--highpass must be below {sfreq / 2:g} Hz, half the rate.")
    recording = open_recording(run.load_data(), None, None, picks, confounds)
    stretches = [
        s for some in find_stretches(recording, 0, recording.n_times) for s in some
    ]
    frozen: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for channel, span in frozen_spans(recording, stretches):
        frozen.setdefault((recording.names[channel], span.item), []).append(span[1:])

    def filtered(signal: Any, ch_name: str) -> Any:
        items = np.array(signal, ndmin=2)
        for item, start, stop in stretches:
            gaps = frozen.get((ch_name, item), [])
            pieces = [
                (a, items[item, a:b].copy()) for a, b in between(start, stop, gaps)
            ]
            items[item, start:stop] = 0
            for first, piece in pieces:
                if np.ptp(piece):
                    items[item, first : first + len(piece)] = mne.filter.filter_data(
                        piece, sfreq, frequency, None, verbose=False
                    )
        return items.reshape(signal.shape)

    # The channels that are not picked still help to find sampling skew.
    good = [run.ch_names[row] for row in recording.inputs.good()]
    names = list(dict.fromkeys(recording.names + good))
    run.apply_function(filtered, names, verbose=False)

"""The high-pass filter, of which no tap crosses a border."""

from itertools import product
from typing import Any

import mne
import numpy as np

from .._input.frozen import frozen_spans
from .._input.recording import open_recording
from .._input.stretches import between, find_stretches


def high_pass(
    run: Any, frequency: float, picks: Any, confounds: Any, regions: Any = None
) -> None:
    """Filter in place as MNE does by default, but each good stretch on its own.

    Bad spans stay as they are, and so cannot leak. What is flat stays flat.
    """
    sfreq = run.info["sfreq"]
    if frequency >= sfreq / 2:
        raise ValueError(f"--highpass must be below {sfreq / 2:g} Hz, half the rate.")
    recording = open_recording(run.load_data(), None, None, picks, confounds, regions)
    stretches = [
        s for some in find_stretches(recording, 0, recording.n_times) for s in some
    ]
    frozen: dict[tuple[str, int], list[tuple[int, int]]] = {}
    for channel, span in frozen_spans(recording, stretches):
        frozen.setdefault((recording.names[channel], span.item), []).append(span[1:])

    # The channels that are not picked still help to find sampling skew.
    rows = {
        *recording.inputs.good().tolist(),
        *map(run.ch_names.index, recording.names),
    }

    def filtered(data: Any) -> Any:
        items = data if data.ndim == 3 else data[None]
        for row, (item, start, stop) in product(rows, stretches):
            signal, gaps = items[item, row], frozen.get((run.ch_names[row], item), [])
            result = np.zeros(stop - start)
            for first, last in between(start, stop, gaps):
                if np.ptp(piece := signal[first:last]):
                    result[first - start : last - start] = mne.filter.filter_data(
                        piece, sfreq, frequency, None, verbose=False
                    )
            signal[start:stop] = result
        return data

    everything = np.arange(len(run.ch_names))
    run.apply_function(filtered, everything, channel_wise=False, verbose=False)

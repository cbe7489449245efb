"""Standard positions for scalp electrodes that were recorded without any."""

import re
from typing import Any

import mne

from ..viz._layout import channel_types, unplaced

# What amplifiers add to an electrode's name: "EEG Fp1-REF", "Fc5.".
_DECORATION = re.compile(r"^eeg[ _-]*|-(ref|le|avg?)$|[. ]+$")


def standard_positions(info: Any, names: list[str]) -> Any:
    """Give an info that places the channels by their 10-05 names, or None.

    A wrong map misleads more than no map. So no channel may have a position of its
    own, and each must be EEG and name a different electrode. One must lie on the
    midline, since depth contacts are also called C3 or P4, but not Cz.
    """
    if unplaced(info, names) != names or set(channel_types(info, names)) != {"eeg"}:
        return None
    # Newer versions of MNE call this template after the head it was measured on.
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    template = "colin27_1005" if renamed else "standard_1005"
    montage = mne.channels.make_standard_montage(template)
    known = {name.lower(): name for name in montage.ch_names}
    bare = [_DECORATION.sub("", name.lower()) for name in names]
    if len(known.keys() & bare) < len(names) or not any(n.endswith("z") for n in bare):
        return None
    placed = mne.create_info([known[name] for name in bare], info["sfreq"], "eeg")
    placed.set_montage(montage)
    placed.rename_channels(dict(zip(placed.ch_names, names, strict=True)))
    return placed

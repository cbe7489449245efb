"""Channel types from labels, for the formats that store no types."""

import re
from typing import Any

import mne

# What a label may start with. EDF+ prescribes most of these words.
_SIGNALS = {
    "ecg": "e[ck]g(?:[lr]|i{1,3})?",
    "eog": "[hvlr]?eog[hvlr]?|heo|veo|erg",
    "emg": "emg[lr]?",
    "resp": "resp(?:iration)?",
    "temperature": r"temp(?![ _-]*\d)",  # "Temp 3" may lie in the temporal lobe
    "bio": "bio|s[ap]o2|pleth",
    "stim": "stim|trigger",
    "misc": "misc|event|light|sound",
    "seeg": "seeg",
    "ecog": "ecog",
    "dbs": "dbs",
}
_PATTERNS = {
    kind: re.compile(rf"(?:(?:eeg|pol)[ _-]+)?(?:{words})(?![a-z])", re.IGNORECASE)
    for kind, words in _SIGNALS.items()
}
_BRAIN = "eeg", "seeg", "ecog", "dbs"


def labelled_types(info: Any) -> dict[str, str]:
    """Give the type that its label shows for each channel that only passes for EEG."""
    return {
        name: kind
        for name, given in zip(info.ch_names, info.get_channel_types(), strict=True)
        for kind, pattern in _PATTERNS.items()
        if given == "eeg" and pattern.match(name.strip())
    }


def not_brain(types: dict[str, str]) -> dict[str, str]:
    """Keep the channels that are no nodes unless they are picked."""
    return {name: kind for name, kind in types.items() if kind not in _BRAIN}


def set_types(recording: Any, picked: bool) -> dict[str, str]:
    """Type channels by their labels, and give those that cease to be nodes."""
    types = labelled_types(recording.info)
    others = not_brain(types)
    n_data = len(mne.pick_types(recording.info, meg=True, eeg=True, exclude=()))
    if not picked and n_data - len(others) < 2:  # such as EMG alone, which is meant
        return {}
    recording.set_channel_types(types, on_unit_change="ignore")
    return others

"""Rewording the library's messages, so that their advice names flags."""

import re

from .arguments import FLAGS, flag

_PHRASES = {
    'Add them to info["bads"]': "Add them to --bads",
    'info["bads"]': "--bads",
    "See epochs.drop_log for why, and loosen the rejection.": "Check the BAD spans.",
    "with mne_nue.stats.link_significance": "that --infer finds",
    "Undo it first with mne_nue.align_channels, which takes a Raw or Epochs.": (
        "Use --infer, which undoes it."
    ),
    "If you know the delays, pass them to mne_nue.align_channels. Otherwise u": "U",
    "from spectral_transfer_entropy": "from the table of bands that --infer writes",
    "Call mne_nue.align_channels first, and set the reference afterwards.": (
        "Use --infer on the recording as it was before its reference was set."
    ),
    "Then run infer_network again": "Then run the command again",
    "See linear_share in get_links": "See linear_share in the table of bands",
    "mixing=True or False": "--mixing or --no-mixing",
    "Detrend or high-pass filter the data first": "Filter the data with --highpass 1",
}
# These are plain words too, so only their place shows that the argument is meant.
_WORDS = "method|duration|combine|window|step|mixing|align|unmix|nonlinear|correction"
_WORDS += "|confounds|regions|resample|alpha|gamma"
_NAMES = "|".join(FLAGS)
_ARGUMENT = re.compile(
    rf"""
    "[^"\n]*"  # a channel's name stays
    | (?<![\w/\\.'-]) (?:
        (?P<name>{_NAMES}) = (?P<value>"[^"]*"|'[^']*'|\[[^]]*]|[\w.+-]*\w)
        | (?P<bare>
            (?!(?:{_WORDS})\b) (?:{_NAMES})
            | (?:{_WORDS}) (?=\ (?:must|is\ ignored|applies\ only|has\ ['"\d]))
            | (?: (?<=[Ll]ower\ )|(?<=higher\ )|(?<=[Uu]se\ ) ) resample
            | (?<=\ in\ ) confounds
            | (?: (?<=longer\ )|(?<=with\ a\ ) ) (?:window|step|duration)
        ) (?![\w/\\=-]|\.\w)
    )
    """,
    re.VERBOSE,
)


def with_flags(text: str) -> str:
    """Turn ``combine="pool"`` into ``--combine pool``, ``n_lags`` into ``--n-lags``."""
    for phrase, replacement in _PHRASES.items():
        text = text.replace(phrase, replacement)
    return _ARGUMENT.sub(_reworded, text)


def _reworded(match: re.Match[str]) -> str:
    if match["bare"]:
        return flag(match["bare"])
    if not (name := match["name"]):
        return match[0]
    value = match["value"].strip("\"'")
    if value == "True":
        return flag(name)
    if value == "False":
        return "no --unmix" if name == "unmix" else flag(f"no_{name}")
    if value == "auto" and name in ("mixing", "align"):
        return f"neither {flag(name)} nor {flag(f'no_{name}')}"
    if value == "None" and name in ("tmin", "tmax", "picks"):
        return f"no {flag(name)}"
    if value.startswith("["):
        value = value[1:-1].replace("', ", "' ")
    return f"{flag(name)} {'none' if value == 'None' else value}"

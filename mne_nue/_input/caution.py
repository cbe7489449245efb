"""A reason to doubt a result, as the one value that every view of it shows."""

from typing import Literal, NamedTuple

from .._log import info, warn

#: Each code's heading. Stored results hold the codes, so none may change or go.
TITLES = {
    "ignored-argument": "An argument has no effect",
    "unshared-channels": "Channels that only some runs have",
    "smaller-regions": "Regions go without some channels",
    "transposed": "Channels and times may be swapped",
    "renumbered": "Numbers count the picked channels",
    "overlap": "Shared samples",
    "empty-epochs": "Epochs without a network",
    "typed-by-label": "Channels are left out by their labels",
    "unread-sidecars": "BIDS sidecar files were not read",
    "slivers": "Short stretches are skipped",
    "empty-windows": "Windows without a network",
    "flat": "Flat channels",
    "frozen-spans": "Frozen spans are left out",
    "frozen-channels": "Frozen channels are left out",
    "fewer-lags": "Too short for the usual lags",
    "few-values": "Channels with few distinct values",
    "twins": "Identical channels",
    "oversampled": "Oversampled data",
    "narrow-band": "Narrow-band data",
    "derived": "Channels made from others",
    "shared-step": "A step that most channels share",
    "shared-burst": "A burst that most channels share",
    "zero-lag": "Strong zero-lag correlation",
    "guarded": "The search guarded against zero-lag mixing",
    "not-unmixed": "Too few samples to unmix",
    "skew": "Channels were sampled one after the other",
    "skew-reference": "The reference was set before the skew was undone",
    "short": "Short segments",
    "drift": "Drifting segments",
    "unstable": "The linear model is unstable",
    "not-linear": "Links that a spectrum cannot show",
    "spectra-rank": "Spectra of data that are short of full rank",
    "appended": "Results were joined by place, not by name",
    "one-lag": "Only one lag was searched",
    "largest-lag": "Links pile up at the largest lag",
    "faint-reverse": "Links that may be shadows of stronger ones",
    "uncalibrated": "False links are not held to a set rate",
    "chance-links": "A mean collects rare false links",
    "unlike-settings": "Results were made with different settings",
    "doubtful-names": "Channel names may not match",
    "group-mean": "A group's mean is no test",
}


class Caution(NamedTuple):
    """What was seen, and what to do about it."""

    code: str
    cause: str
    cure: str
    channels: tuple[str, ...] = ()  # empty if it concerns no channel in particular
    level: Literal["warning", "info"] = "warning"

    def __str__(self) -> str:
        return f"{self.cause} {self.cure} [{self.code}]"

    def show(self) -> None:
        """Warn or log, as the level says."""
        (warn if self.level == "warning" else info)(str(self))

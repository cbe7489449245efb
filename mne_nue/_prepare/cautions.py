"""The cautions that follow from the figures which every stored result holds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from .._input.caution import Caution
from .._log import count, delay

FEW_VALUES = 10
_STRONG_ZERO_LAG = 0.25
_STRONG_DRIFT = 0.2  # of a typical channel's variance
_SHORT_SEGMENT = 200


def of_figures(
    attrs: Mapping[str, Any], n_networks: int, lengths: Sequence[int] = ()
) -> Iterator[Caution]:
    """Judge zero-lag correlation, and the lengths of the networks."""
    if attrs["zero_lag"] > _STRONG_ZERO_LAG:
        cause = (
            f"Channels show strong zero-lag correlation ({attrs['zero_lag']:.2f} once "
            "their past is allowed for), as volume conduction or a shared reference "
            "gives. That makes false links."
        )
        if attrs["unmix"]:
            cure = "unmix=True undoes symmetric mixing alone, so some may remain."
            yield Caution("zero-lag", cause, cure, level="info")
        else:
            yield Caution("zero-lag", cause, "Use unmix=True, and see which remain.")
    mostly = 2 * sum(n for n in lengths if n < _SHORT_SEGMENT) > sum(lengths)
    if mostly or attrs["n_samples"] < _SHORT_SEGMENT:
        cure = "a longer window" if attrs.get("window") else "longer segments"
        cure = "more data" if attrs.get("tested") else cure
        poolable = n_networks > 1 and attrs["combine"] != "pool"
        yield Caution(
            "short",
            f"Segments of about {attrs['n_samples']} samples are short: below "
            f"{_SHORT_SEGMENT}, links are easily missed.",
            "Use " + 'combine="pool", or ' * (n_networks > 1) + f"{cure}.",
            level="warning" if mostly and poolable else "info",
        )


def of_straight_line(attrs: Mapping[str, Any]) -> Iterator[Caution]:
    """Judge drift as format 1 does, which has only this figure to go by."""
    if attrs["drift"] > _STRONG_DRIFT:
        yield Caution(
            "drift",
            f"The data drift: a straight line explains {attrs['drift']:.0%} of a "
            "typical channel's variance within a segment, and channels that drift "
            "together can seem linked.",
            "Detrend or high-pass filter the data first.",
        )


def of_fewer_lags(n_lags: int, wanted: int, rate: float | None) -> Caution:
    """Tell that ``n_lags="auto"`` had to shrink."""
    return Caution(
        "fewer-lags",
        "The epochs or good stretches are too short for delays of up to "
        f'{delay(wanted, rate)}, so n_lags="auto" takes {count(n_lags, "lag")}. Links '
        f"slower than {delay(n_lags, rate)} are missed.",
        "Use longer ones, or set n_lags.",
    )


def of_empty_windows(n_empty: int) -> Caution:
    """Tell of windows that give no network."""
    return Caution(
        "empty-windows",
        f"Too few good samples in {n_empty} of the windows, which give no network "
        "(NaN). They lie in bad spans, or where no lags exist yet.",
        "Means leave them out. A longer window or a later tmin may fill them.",
    )

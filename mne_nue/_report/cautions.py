"""Reasons to doubt a result, drawn from its data and settings."""

from typing import NamedTuple

from scipy.stats import binom

from .._boundary.survey import SHORT_SEGMENT, STRONG_ZERO_LAG
from .facts import Facts, count

STRONG_DRIFT = 0.2  # of a typical channel's variance
_PILE = 1.5  # times the share that each lag would have by chance
_PILE_P_VALUE = 0.05


class Caution(NamedTuple):
    """What was seen, and what to do. Code in the advice stands between backticks."""

    heading: str
    advice: str


def find_cautions(facts: Facts) -> list[Caution]:
    """Run every check."""
    checks = (_mixing, _pile, _short, _drift, _gaps, _uncalibrated, _chance_links)
    return [caution for check in checks if (caution := check(facts))]


def _mixing(facts: Facts) -> Caution | None:
    zero_lag = facts.attrs["zero_lag"]
    if zero_lag <= STRONG_ZERO_LAG:
        return None
    cure = "Run again with `unmix=True` (`--unmix`), and see which links remain."
    if facts.attrs["unmix"]:
        cure = (
            "This was measured before `unmix=True` was applied. Unmixing assumes "
            "symmetric mixing, so some false links may remain."
        )
    return Caution(
        "Strong zero-lag correlation",
        f"A typical channel correlates at {zero_lag:.2f} with its closest partner once "
        f"their past is allowed for; above {STRONG_ZERO_LAG:g} counts as strong. "
        "Volume conduction and a shared reference do this, and make false links. "
        + cure,
    )


def _pile(facts: Facts) -> Caution | None:
    total, chance = len(facts.entry_lags), 1 / facts.attrs["n_lags"]
    at_end = int((facts.entry_lags == facts.max_lag).sum())
    if total and chance == 1:
        return Caution(
            "Only one lag was searched",
            f"Every delay is {facts.delay(facts.max_lag)} for that reason, and slower "
            "links are missed. Raise `n_lags` to measure delays.",
        )
    if (
        at_end < _PILE * chance * total
        or binom.sf(at_end - 1, total, chance) >= _PILE_P_VALUE
    ):
        return None
    return Caution(
        "Links pile up at the largest lag",
        f"{at_end / total:.0%} of the selections ({at_end:,} of {total:,}) were at "
        f"{facts.delay(facts.max_lag)}, where an even spread would put {chance:.0%}. "
        "The true delays may be longer. Raise `n_lags` or `lag_step`, or lower "
        "`resample`.",
    )


def _short(facts: Facts) -> Caution | None:
    n_samples = facts.attrs["n_samples"]
    if n_samples >= SHORT_SEGMENT:
        return None
    cure = "a longer `window`" if facts.n_windows else "longer segments"
    if facts.n_segments > 1 and not facts.pooled:
        cure = f'`combine="pool"`, or {cure}'
    return Caution(
        "Short segments",
        f"A typical network rests on {n_samples} samples. Below about {SHORT_SEGMENT}, "
        f"links are easily missed. Use {cure}.",
    )


def _drift(facts: Facts) -> Caution | None:
    if facts.attrs["drift"] <= STRONG_DRIFT:
        return None
    return Caution(
        "Drifting segments",
        f"A straight line explains {facts.attrs['drift']:.0%} of a typical channel's "
        "variance within a segment. The estimates assume stationary signals, and "
        "channels that drift together can seem linked. Detrend or high-pass filter "
        "the data first.",
    )


def _gaps(facts: Facts) -> Caution | None:
    if not facts.n_empty_windows:
        return None
    return Caution(
        "Windows without a network",
        f"{facts.n_empty_windows} of {count(facts.n_windows, 'window')} held too "
        "little good data. They are gaps in the time course, and left out of means.",
    )


def _uncalibrated(facts: Facts) -> Caution | None:
    if facts.calibrated or facts.links.empty:
        return None
    reason = "This stopping rule always accepts a first term, and tests no source."
    if facts.attrs["method"] in ("bootstrap", "la"):
        reason = (
            "The shuffle test does not allow for its candidate being the best of many, "
            "or for autocorrelation."
        )
    return Caution(
        "False links are not held to a set rate",
        f"{reason} Independent channels can therefore get links. "
        '`method="msr"` with `gamma="auto"` holds the share of targets with a false '
        "source to `alpha`.",
    )


def _chance_links(facts: Facts) -> Caution | None:
    if not facts.networks or facts.links.empty:
        return None
    frequencies = facts.links["frequency"]
    return Caution(
        "A mean collects rare false links",
        f"The figures average {facts.networks}, and a link that chance selected in "
        f"just one of them is above 0 in the mean. Of {count(len(frequencies), 'link')}"
        f", {(frequencies < 0.5).sum():,} turned up less than half of the time. Report "
        "links with `mne_nue.stats.link_significance`, not because they are above 0.",
    )

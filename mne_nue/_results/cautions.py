"""The cautions about a method or a result, and all that a result holds."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from .._algorithm.methods import method_for
from .._algorithm.settings import Settings
from .._input.caution import Caution
from .._log import count, delay
from .._prepare.cautions import of_empty_windows, of_figures, of_straight_line
from .storage import Record, decode, entries, restore

_PILE = 1.5  # times the share that each lag would have by chance
_PILE_P_VALUE = 0.05
_FAINT = 0.2  # of the CTE in the other direction
_FEWEST_PILED = 3  # significant links; one or two may well have just that delay


def stored_cautions(con: Any) -> list[Caution]:
    """Read a result's cautions. Format 1 has none stored, so they are worked out."""
    attrs = con.attrs
    if attrs["mne_nue_format"] > 1:
        stored = [Caution(**entry) for entry in json.loads(attrs["cautions"])]
        return [c._replace(channels=tuple(c.channels)) for c in stored]
    record = decode(con)
    n_empty = int((~record.weights.any(axis=0)).sum())
    return [
        *of_figures(attrs, len(record.weights)),
        *of_straight_line(attrs),
        *[of_empty_windows(n_empty)] * (n_empty > 0),
        *of_result(attrs, record, con.indices),
    ]


def of_result(attrs: Mapping[str, Any], record: Record, indices: Any) -> list[Caution]:
    """Judge what a search found."""
    found, n_networks = entries(record, indices), int((record.weights > 0).sum())
    texts = _doubts(attrs, found, n_networks) if len(found) else ()
    shadows = _shadows(record.links) if "correction" in attrs else ()
    return [
        Caution(code, cause, cure, level="info")
        for code, cause, cure in (*texts, *shadows)
    ]


def _shadows(links: NDArray[Any]) -> Iterator[tuple[str, str, str]]:
    strengths = {
        (s, t): cte for s, t, cte in links[["source", "target", "cte"]].tolist()
    }
    n = sum(
        cte < _FAINT * strengths.get((t, s), 0) for (s, t), cte in strengths.items()
    )
    if n:
        yield (
            "faint-reverse",
            f"Against a link over {1 / _FAINT:.0f} times as strong, {count(n, 'link')} "
            "ran the other way. Filtering, noise or a strong nonlinear link can cast "
            "such a shadow, above all in a long recording.",
            "Do not report feedback on that alone. mixing=True tests each link against "
            "reversed time.",
        )


def _doubts(
    attrs: Mapping[str, Any], found: NDArray[Any], n_networks: int
) -> Iterator[tuple[str, str, str]]:
    settings, total = restore(Settings, attrs), len(found)
    chance, longest = 1 / settings.n_lags, delay(settings.max_lag, attrs["sfreq"])
    at_end = int((found["lag"] == settings.max_lag).sum())
    piled = at_end >= _PILE * chance * total
    if tested := "correction" in attrs:
        piled &= at_end >= _FEWEST_PILED
    if chance == 1:
        cause = f"With one lag, every delay is {longest}, and slower links are missed."
        yield "one-lag", cause, "Raise n_lags to measure delays."
    elif piled and bdtrc(at_end - 1, total, chance) < _PILE_P_VALUE:
        yield (
            "largest-lag",
            f"{at_end / total:.0%} of the {'links' if tested else 'selections'} "
            f"({at_end:,} of {total:,}) were at "
            f"{longest}, where an even spread would put {chance:.0%}. The true delays "
            "may be longer.",
            "Raise n_lags, or lower resample.",
        )
    if weakness := method_for(settings).weakness:
        yield (
            "uncalibrated",
            f"{weakness} Independent channels can therefore get links.",
            'method="msr" with gamma="auto" holds the share of targets with a false '
            "source to alpha.",
        )
    if n_networks > 1:
        times = np.unique(found[["target", "source"]], return_counts=True)[1]
        yield (
            "chance-links",
            f"A link that chance selected in just one of the {n_networks:,} networks "
            f"is above 0 in their mean. Of {count(len(times), 'link')}, "
            f"{(2 * times < n_networks).sum():,} turned up less than half of the time.",
            "Report links with mne_nue.stats.link_significance, not because they are "
            "above 0.",
        )

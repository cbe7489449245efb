"""A methods paragraph that is true to the settings of a result."""

import json
from typing import Any

import numpy as np

from .._log import count, delay
from .._prepare.resampling import PASS_BAND
from .._results.family import family_of
from .._results.regions import node_noun
from .._results.storage import regions_of, undone_skew
from .facts import Analysis, Facts
from .regions import describe_regions

# How each work is cited in the text, and its entry in the list of references.
_REFERENCES = {
    "Allefeld et al., 2016": (
        "Allefeld C, Görgen K, Haynes J-D (2016). Valid population inference for "
        "information-based imaging: from the second-level t-test to prevalence "
        "inference. NeuroImage 141:378-392."
    ),
    "Benjamini and Hochberg, 1995": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a "
        "practical and powerful approach to multiple testing. Journal of the Royal "
        "Statistical Society B 57(1):289-300."
    ),
    "Geweke, 1984": (
        "Geweke JF (1984). Measures of conditional linear dependence and feedback "
        "between time series. Journal of the American Statistical Association "
        "79(388):907-915."
    ),
    "Gramfort et al., 2013": (
        "Gramfort A, et al. (2013). MEG and EEG data analysis with MNE-Python. "
        "Frontiers in Neuroscience 7:267. doi:10.3389/fnins.2013.00267"
    ),
    "Gutknecht and Barnett, 2023": (
        "Gutknecht AJ, Barnett L (2023). Sampling distribution for single-regression "
        "Granger causality estimators. Biometrika. doi:10.1093/biomet/asad009"
    ),
    "Haufe et al., 2013": (
        "Haufe S, Nikulin VV, Müller K-R, Nolte G (2013). A critical assessment of "
        "connectivity measures for EEG data: a simulation study. NeuroImage 64:120-133."
    ),
    "Holm, 1979": (
        "Holm S (1979). A simple sequentially rejective multiple test procedure. "
        "Scandinavian Journal of Statistics 6(2):65-70."
    ),
    "Ince et al., 2021": (
        "Ince RAA, Paton AT, Kay JW, Schyns PG (2021). Bayesian inference of "
        "population prevalence. eLife 10:e62461. doi:10.7554/eLife.62461"
    ),
    "Kraskov et al., 2004": (
        "Kraskov A, Stögbauer H, Grassberger P (2004). Estimating mutual information. "
        "Physical Review E 69:066138. doi:10.1103/PhysRevE.69.066138"
    ),
    "Pascual-Marqui et al., 2017": (
        "Pascual-Marqui RD, et al. (2017). Innovations orthogonalization: a solution "
        'to the major pitfalls of EEG/MEG "leakage correction". arXiv:1708.05931'
    ),
    "Shahsavari Baboukani et al., 2020": (
        "Shahsavari Baboukani P, Graversen C, Alickovic E, Østergaard J (2020). "
        "Estimating conditional transfer entropy in time series using mutual "
        "information and nonlinear prediction. Entropy 22(10):1124. "
        "doi:10.3390/e22101124"
    ),
}


def write_methods(facts: Facts) -> str:
    """Describe the analysis, in plain text."""
    return " ".join(
        [
            opening(
                f"{len(facts.names)} {node_noun(facts.attrs)}s",
                facts.attrs["mne_nue_version"],
            ),
            *_members(facts),
            *preparation(facts),
            *_segments(facts),
            *(sentence for stage in search(facts) for sentence in stage),
            *_scope(facts),
            *_testing(facts),
        ]
    )


def opening(scope: str, version: str) -> str:
    """Say what was estimated among which channels, and with what."""
    return (
        f"Directed connectivity among {scope} was estimated as conditional transfer "
        "entropy (CTE) with non-uniform embedding (Shahsavari Baboukani et al., 2020), "
        f"using mne-nue {version} and MNE-Python (Gramfort et al., 2013)."
    )


def search(facts: Analysis) -> list[list[str]]:
    """Describe the search and its estimate, stage by stage."""
    stages = [
        [_candidates(facts)],
        [facts.method.describe(facts.settings, len(facts.names))],
        _estimation(facts),
    ]
    if facts.settings.region_sizes:
        stages = describe_regions(facts)
    return [_baselines(facts), *stages[:2], _limit(facts), _guard(facts), stages[2]]


def _members(facts: Facts) -> list[str]:
    if not (sizes := [len(some) for some in regions_of(facts.attrs).values()]):
        return []
    span = " to ".join(dict.fromkeys(str(f(sizes)) for f in (min, max)))
    return [
        f"The regions had {span} channel{'s' * (max(sizes) > 1)} each, {sum(sizes)} in "
        "all. [Say how they were chosen.]"
    ]


def list_references(paragraph: str) -> list[str]:
    """Give the works that a paragraph cites."""
    return [entry for cited, entry in _REFERENCES.items() if cited in paragraph]


def _guard(facts: Analysis) -> list[str]:
    if facts.settings.guard:
        return [
            "To guard against what remained of zero-lag mixing, a linear link also had "
            "to be stronger forwards than in reversed time (Haufe et al., 2013; block "
            "jackknife, corrected for the lags), and a nonlinear or gain link had to "
            "predict its target better than it predicted its own source. A link's "
            "p-value was the larger of the two tests'."
        ]
    if facts.attrs.get("mixing") == "auto":
        return [
            "The channels' innovations showed no zero-lag correlation"
            f"{' between regions' * ('regions' in facts.attrs)}, so no guard "
            "against mixing was applied."
        ]
    return []


def preparation(facts: Analysis) -> list[str]:
    """Say what was done to the data before the search."""
    attrs, rate, sentences = facts.attrs, facts.rate, []
    if "highpass" in attrs:
        sentences.append(
            f"Signals were high-pass filtered at {attrs['highpass']:g} Hz (zero-phase "
            "FIR), each good stretch on its own."
        )
    if "around" in attrs:
        events = ", ".join(json.loads(attrs["around"]))
        sentences.append(f"Epochs were taken around these events: {events}.")
    if attrs["tmin"] is not None or attrs["tmax"] is not None:
        start = "their start" if attrs["tmin"] is None else f"{attrs['tmin']:g} s"
        end = "their end" if attrs["tmax"] is None else f"{attrs['tmax']:g} s"
        sentences.append(f"The data were analysed from {start} to {end}.")
    codes = {caution.code for caution in facts.cautions}
    if "frozen-spans" in codes:
        sentences.append("Spans in which a channel was flat were left out for all.")
    if "frozen-channels" in codes:
        sentences.append("Channels that were flat for much of the time were left out.")
    if delays := undone_skew(attrs):
        spread, own = max(delays) - min(delays), attrs["original_sfreq"]
        time = f", or {1000 * spread / own:.2g} ms," if own else ""
        sentences.append(
            "Sampling skew was estimated from the phases of the cross-spectra, as a "
            "delay that grew linearly with the channel's number (up to "
            f"{spread:.2f} of a sample{time} between the channels analysed), and was "
            "undone by windowed-sinc interpolation."
        )
    if rate and rate < attrs["original_sfreq"]:
        sentences.append(
            "Signals were low-pass filtered (zero-phase FIR, pass band up to "
            f"{PASS_BAND * rate:g} Hz) and downsampled from "
            f"{attrs['original_sfreq']:g} to {rate:g} Hz."
        )
    elif rate:
        sentences.append(f"Signals were analysed at their own rate of {rate:g} Hz.")
    if "confounds" in attrs:
        sentences.append(
            f"The channels {', '.join(np.ravel(attrs['confounds']))} were treated as "
            "confounds: they were regressed out of the others at lag 0, and their "
            "present and past were part of every target's model."
        )
    if attrs["unmix"] and "not-unmixed" not in codes:
        sentences.append(
            "Zero-lag mixing was reduced by orthogonalising the innovations of a "
            "linear autoregressive model (Pascual-Marqui et al., 2017)."
        )
    return sentences


def _segments(facts: Facts) -> list[str]:
    attrs, n = facts.attrs, facts.n_segments
    length = count(attrs["n_samples"], "sample")
    if n_windows := facts.n_windows - facts.n_empty_windows:
        how = ""
        if n > 1:
            how = f"{', pooling' if facts.pooled else ' of each of'} {n} segments"
        return [
            f"A network was estimated in {'each of ' * (n_windows > 1)}"
            f"{count(n_windows, 'window')} ({attrs['window']:g} s long, in steps "
            f"of {attrs['step']:g} s){how}, with each channel standardised over the "
            "samples of that network."
        ]
    if facts.rate:
        length += f", {attrs['n_samples'] / facts.rate:.4g} s"
    if n == 1:
        return [f"The data formed one segment ({length}), and were standardised."]
    if facts.pooled:
        return [
            f"One network was estimated from {n} pooled segments (in all {length}), "
            "over which each channel was standardised."
        ]
    return [
        f"Each of {n} segments (median length {length}) was standardised and "
        "analysed separately."
    ]


def _baselines(facts: Analysis) -> list[str]:
    """Say what a regression takes off the data."""
    if not facts.method.least_squares:
        return []
    together, sentences = facts.pooled and facts.n_segments > 1, []
    if together:
        sentences.append(
            "No lag crossed a border between segments, and where their levels made up "
            "most of a channel's variance, each segment's mean was subtracted."
        )
    if facts.attrs.get("from_epochs"):
        sentences.append(
            "Each event's mean response was subtracted from its epochs, "
            + (
                "unless they were few and agreed no more than by chance."
                if together
                else "in the channels in which they agreed beyond chance."
            )
        )
    return sentences


def _candidates(facts: Analysis) -> str:
    n_lags, step = facts.attrs["n_lags"], facts.attrs["lag_step"]
    first, last = delay(step, facts.rate), delay(n_lags * step, facts.rate)
    lags = f"{n_lags} lags from {first} to {last}" if n_lags > 1 else f"a lag of {last}"
    return (
        "For each target, terms were selected one at a time from the past of all "
        f"channels, the target included, at {lags}."
    )


def _limit(facts: Analysis) -> list[str]:
    if (most := facts.settings.max_terms) is None:
        return []
    beyond = ", beyond the own lags that it started from" * facts.method.least_squares
    return [f"The search was limited to {count(most, 'term')} for each target{beyond}."]


def _estimation(facts: Analysis) -> list[str]:
    attrs = facts.attrs
    if facts.method.least_squares:
        sentences = [
            "The CTE from a source to a target, in nats, was half the log ratio of the "
            "residual sums of squares without and with the source's selected terms, "
            "given all other selected terms, and 0 if none was selected."
        ]
        if getattr(facts.method, "nonlinear", False):
            sentences.append(
                "Gain terms added the same ratio from a second regression, of the "
                "square root of the absolute residual, given its own recent size."
            )
        return sentences
    return [
        "The CTE from a source to a target was the information, in nats, that the "
        "source's selected terms held about the target given all other selected "
        "terms, and 0 if none was selected. It was estimated with the "
        "Kraskov-Stögbauer-Grassberger estimator (Kraskov et al., 2004).",
        "All nearest-neighbour estimates used "
        f"{count(attrs['n_neighbors'], 'neighbour')}"
        + (
            f" and a Theiler window of {count(attrs['theiler'], 'sample')}."
            if attrs["theiler"]
            else " and no Theiler window."
        ),
    ]


def _scope(facts: Facts) -> list[str]:
    attrs, n, sentences = facts.attrs, len(facts.names), []
    if facts.n_pairs < n * (n - 1):
        sentences.append(
            f"Results were computed for {facts.n_pairs:,} of the {n * (n - 1):,} "
            f"directed pairs, with all {node_noun(attrs)}s as candidates."
        )
    if attrs["combine"] == "mean" and facts.n_segments > 1:
        sentences.append("The segments' networks were averaged, weighted by length.")
    return sentences


def _testing(facts: Facts) -> list[str]:
    """Say how the links were tested."""
    if not facts.shown.tested:
        return ["The selected links were not tested for significance across pairs."]
    if facts.n_windows:  # the table may come from any method
        return [
            "Only links that were significant in a separate test of the data as a "
            "whole were kept; single windows were not tested."
        ]
    return own_test(facts, facts.test, bool(facts.networks))


def own_test(facts: Analysis, test: dict[str, Any], several: bool = False) -> list[str]:
    """Say how one recording's links were tested, in one network or `several`."""
    if least_squares := facts.method.least_squares:
        sentences = [
            "A pair's p-value was that of the source's best group, given the other "
            "sources' terms and corrected for the number of its own groups."
        ]
        if several:
            sentences.append("The segments' p-values were combined by Fisher's method.")
    else:
        summed = ", with the evidence summed over segments" * several
        sentences = [
            "Each source's best lag was tested against those of its surrogates (the "
            "source shifted in time or taken from another epoch, with any evoked "
            f"response left in place), given the other selected terms{summed}."
        ]
    if not test:
        return sentences
    correction, level = test["correction"], f"α = {test['alpha']:g}"
    if correction is None and facts.inferred:
        return [
            *sentences,
            "No correction was made across targets: a selected source was significant "
            f"at {level} divided by the number of its target's possible sources.",
        ]
    family = "Holm, 1979" if least_squares else "step-down maximum statistic"
    how = corrected_how(correction, family, family_of(facts.attrs))
    return [
        *sentences,
        "A link was significant if its source had been selected and its p-value was at "
        f"most {level}, {how}.",
    ]


def corrected_how(correction: str | None, family: str, of: str = "") -> str:
    """Name a correction. `family` is how the family-wise error rate is held."""
    over = f"over all pairs{of}"
    return {
        "fwe": f"after control of the family-wise error rate {over} ({family})",
        "fdr": f"after control of the false discovery rate {over} (Benjamini "
        "and Hochberg, 1995)",
        None: "without correction for the number of pairs",
    }[correction]

"""A methods paragraph that is true to the settings of a result."""

from .._log import count, delay
from .._prepare.resampling import PASS_BAND
from .facts import Facts

# How each work is cited in the text, and its entry in the list of references.
_REFERENCES = {
    "Gramfort et al., 2013": (
        "Gramfort A, et al. (2013). MEG and EEG data analysis with MNE-Python. "
        "Frontiers in Neuroscience 7:267. doi:10.3389/fnins.2013.00267"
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
    opening = (
        f"Directed connectivity among {len(facts.names)} channels was estimated as "
        "conditional transfer entropy (CTE) with non-uniform embedding (Shahsavari "
        f"Baboukani et al., 2020), using mne-nue {facts.attrs['mne_nue_version']} and "
        "MNE-Python (Gramfort et al., 2013)."
    )
    return " ".join(
        [
            opening,
            *_preparation(facts),
            *_segments(facts),
            _candidates(facts),
            facts.method.describe(facts.settings, len(facts.names)),
            *_estimation(facts),
        ]
    )


def list_references(paragraph: str) -> list[str]:
    """Give the works that a paragraph cites."""
    return [entry for cited, entry in _REFERENCES.items() if cited in paragraph]


def _preparation(facts: Facts) -> list[str]:
    attrs, rate, sentences = facts.attrs, facts.rate, []
    if attrs["tmin"] is not None or attrs["tmax"] is not None:
        start = "their start" if attrs["tmin"] is None else f"{attrs['tmin']:g} s"
        end = "their end" if attrs["tmax"] is None else f"{attrs['tmax']:g} s"
        sentences.append(f"The data were analysed from {start} to {end}.")
    if rate and rate < attrs["original_sfreq"]:
        sentences.append(
            "Signals were low-pass filtered (zero-phase FIR, pass band up to "
            f"{PASS_BAND * rate:g} Hz) and downsampled from "
            f"{attrs['original_sfreq']:g} to {rate:g} Hz."
        )
    elif rate:
        sentences.append(f"Signals were analysed at their own rate of {rate:g} Hz.")
    if attrs["unmix"]:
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


def _candidates(facts: Facts) -> str:
    n_lags, step = facts.attrs["n_lags"], facts.attrs["lag_step"]
    first, last = delay(step, facts.rate), delay(n_lags * step, facts.rate)
    lags = f"{n_lags} lags from {first} to {last}" if n_lags > 1 else f"a lag of {last}"
    return (
        "For each target, terms were selected one at a time from the past of all "
        f"channels, the target included, at {lags}."
    )


def _estimation(facts: Facts) -> list[str]:
    attrs, n = facts.attrs, len(facts.names)
    sentences = [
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
    if facts.n_pairs < n * (n - 1):
        sentences.append(
            f"Results were computed for {facts.n_pairs:,} of the {n * (n - 1):,} "
            "directed pairs, with all channels as candidates."
        )
    if attrs["combine"] == "mean" and facts.n_segments > 1:
        sentences.append("The segments' networks were averaged, weighted by length.")
    return sentences

"""Each link of a network, frequency by frequency."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._algorithm.regression.basis import Basis
from .._docs import fill_doc
from .._input.caution import Caution
from .._input.checks import number, whole
from .._kernels.blas import one_blas_thread
from .._kernels.tree import Floats
from .._log import info, listed, log_level, quoted
from .._prepare.resampling import PASS_BAND
from .._results.spectra import network_of, unit_of, wrap_spectra
from .._results.storage import Record, decode
from .._results.tables import names_of
from .local import _reopen, _searched

if TYPE_CHECKING:
    from .spectral_model import Spectra

_MOST_VALUES = 2**27  # in a result: a gigabyte
_MOST_FREQS = 2**17


@fill_doc
def spectral_transfer_entropy(
    data: Any,
    con: Any,
    *,
    fmin: float = 0.0,
    fmax: float | None = None,
    n_freqs: int = 101,
    verbose: bool | str | int | None = None,
) -> Any:
    """Tell which frequencies carry each significant link.

    The network's terms are refitted as one linear autoregression, and each link's
    spectrum is half of Geweke's Granger causality in it, given all other channels. Pass
    broadband data: a narrow filter can reverse links.

    Parameters
    ----------
    {same_data}
    con : mne_connectivity.Connectivity
        A result of :func:`infer_network`, which may have been read from disk. With
        ``indices``, the other targets are searched first, since the model needs them.
    fmin : float
        The lowest frequency: in Hz, or in cycles per sample if the rate is unknown.
    fmax : float | None
        The highest, up to half the rate analysed. None takes that, or 0.4 times the
        rate if the data were downsampled, which is where the filter begins.
    n_freqs : int
        The number of evenly spaced frequencies, both ends included.
    {verbose}

    Returns
    -------
    spectrum : mne_connectivity.SpectralConnectivity
        ``spectrum.get_data("dense")[source, target]`` is the transfer entropy in nats
        at ``spectrum.freqs``: exactly 0 where the link is not significant, and NaN
        where ``indices`` did not ask. :func:`get_links` gives peaks, band means, and
        the share of each link that is linear and so has a spectrum.

    See Also
    --------
    get_links, mne_nue.viz.plot_spectrum

    References
    ----------
    Geweke (1984). Measures of conditional linear dependence and feedback between time
    series. Journal of the American Statistical Association 79(388):907-915.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import signal
    >>> import mne_nue
    >>> data = np.random.default_rng(0).standard_normal((2, 6000))
    >>> data[0] = signal.lfilter([1], [1, -1.456, 0.81], data[0])  # 10 Hz
    >>> data[1, 2:] += 0.2 * data[0, :-2]
    >>> con = mne_nue.infer_network(data, ["A", "B"], sfreq=100, verbose=False)
    >>> spectrum = mne_nue.spectral_transfer_entropy(data, con, verbose=False)
    >>> mne_nue.get_links(spectrum)[["source", "target", "peak"]]
      source target  peak
    0      A      B  10.0
    """
    from .spectral_model import link_spectra  # not imported with the package

    record = _tested_record(con)
    freqs = _frequencies(con, fmin, fmax, n_freqs)
    with log_level(verbose):
        prepared = _reopen(data, con, record)
        ((_, segment),) = prepared.segments()
        settings, cycles = prepared.request.settings, freqs / (con.attrs["sfreq"] or 1)
        with one_blas_thread():
            found = link_spectra(
                Basis(segment, settings), settings, record, _searched(con), cycles
            )
        cautions = _cautions(found, names_of(con))
        if found.links.empty:
            info("No link is significant, so every spectrum is 0")
        for caution in cautions:
            caution.show()
    return wrap_spectra(con, freqs, found.links, found.values, cautions)


def _tested_record(con: Any) -> Record:
    if network_of(con) is not con:
        raise ValueError(
            "con is a spectrum already. Pass the result of infer_network that it was "
            "made from."
        )
    record = decode(con)
    if record.pairs is None:
        raise ValueError(
            "Spectra need a result of infer_network, which fits and tests one model of "
            f"all the data. This one is of another search (method={con.method!r}). Use "
            "con = mne_nue.infer_network(data)."
        )
    return record


def _frequencies(con: Any, fmin: Any, fmax: Any, n_freqs: Any) -> Floats:
    rate, unit = float(con.attrs["sfreq"] or 1), unit_of(con)
    allowed = f"from 0 to {rate / 2:g} {unit}, which is half the rate analysed"
    if not con.attrs["sfreq"]:
        allowed += " (for Hz, give sfreq to infer_network)"
    elif downsampled := rate < con.attrs["original_sfreq"]:
        allowed += " (for more, raise resample in infer_network)"
    if fmax is None:
        fmax = rate * (PASS_BAND if con.attrs["sfreq"] and downsampled else 0.5)
    fmin = number("fmin", fmin, allowed, 0, rate / 2)
    fmax = number("fmax", fmax, allowed, 0, rate / 2)
    if fmin >= fmax:
        raise ValueError(f"fmin must be below fmax, got {fmin:g} and {fmax:g} {unit}.")
    most = min(_MOST_VALUES // len(con.get_data("raveled")), _MOST_FREQS)
    return np.linspace(fmin, fmax, whole("n_freqs", n_freqs, 2, max(most, 2)))


def _cautions(found: "Spectra", names: list[str]) -> list[Caution]:
    links, _, unstable, determined = found
    cautions = []
    if channels := tuple(names[at] for at in np.flatnonzero(unstable)):
        cause = (
            f"The linear model is unstable in {listed(map(quoted, channels), 5)}: left "
            "alone, it would not come to rest. The spectra of links that these send or "
            "receive describe no steady signal, and should not be interpreted."
        )
        cure = (
            "High-pass a drift, notch out a pure tone, or analyse a span whose size is "
            "steady. Then run infer_network again."
        )
        cautions.append(Caution("unstable", cause, cure, channels))
    if (curved := links[links["linear_share"] < 0.5]).size:
        ends = zip(curved["source"], curved["target"], strict=True)
        cause = (
            "A spectrum shows only the linear part of a link, which is under half of "
            + listed((f'"{names[s]}" to "{names[t]}"' for s, t in ends), 5)
            + "."
        )
        cure = "See linear_share in get_links, and judge these links by their CTE."
        cautions.append(Caution("not-linear", cause, cure, level="info"))
    if channels := tuple(names[at] for at in np.flatnonzero(determined)):
        cause = (
            f"The data are short of full rank: {len(channels)} channels can be made "
            "from the others, so that strictly their past adds nothing. For the "
            "spectra, their innovations were taken as independent."
        )
        cure = "This is usual after an average reference, ICA or Maxwell filtering."
        cautions.append(Caution("spectra-rank", cause, cure, channels, "info"))
    return cautions

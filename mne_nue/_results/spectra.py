"""A spectrum as a result: its network, and its means over bands.

A spectrum carries the whole record of its network, and a table of its own.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import mne_connectivity
import numpy as np
import pandas as pd

from .._input.caution import Caution
from .._input.checks import number
from .._kernels.tree import Floats
from .storage import Record, check_connectivity, decode, encode

Band = str | tuple[float, float]
#: In Hz. Gamma ends with the spectrum, if that comes first.
BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 100.0),
}
USE_A_BAND = (
    "con is a spectrum, and this needs a network. Pass the result of infer_network. "
    "For a spectrum, use viz.plot_spectrum, get_links, make_report, or "
    "viz.plot_network and viz.plot_matrix with band."
)
_CONTAINERS = "node_names", "events", "event_id", "data_structure", "spec_method"


def is_spectrum(con: Any) -> bool:
    """Tell whether a result is one of `spectral_transfer_entropy`."""
    check_connectivity(con)
    return "spectra" in con.attrs and "freqs" in con.dims


def unit_of(con: Any) -> str:
    """Name the unit of frequency."""
    return "Hz" if con.attrs["sfreq"] else "cycles per sample"


def wrap_spectra(
    con: Any,
    freqs: Floats,
    links: pd.DataFrame,
    spectra: Floats,
    cautions: Sequence[Caution],
) -> Any:
    """Make the result, from one row of `links` and `spectra` for each link."""
    stored = json.loads(con.attrs["cautions"]) + [c._asdict() for c in cautions]
    return _like(
        con,
        decode(con),
        _spread(con, links, spectra),
        freqs=freqs.tolist(),
        spec_method="autoregression",
        spectra=json.dumps(links.to_dict("list")),
        cautions=json.dumps(stored),
    )


def read_spectra(spectrum: Any) -> tuple[pd.DataFrame, Floats]:
    """Give the significant links, by number, and the spectrum of each."""
    table = json.loads(spectrum.attrs["spectra"])
    links = pd.DataFrame(table, dtype=float).astype({"source": int, "target": int})
    keys, first = np.unique(_requested(spectrum), return_index=True)
    rows = first[np.searchsorted(keys, _keys(spectrum, links))]
    return links, np.asarray(spectrum.get_data("raveled"), float)[rows]


def network_of(con: Any) -> Any:
    """Give the network that a spectrum was made from. Pass any other result on."""
    if not is_spectrum(con):
        return con
    record = decode(con)
    links = pd.DataFrame(record.links)
    return _like(con, record, _spread(con, links, links["cte"].to_numpy()))


def in_band(con: Any, band: Band | None) -> Any:
    """Give a spectrum's mean over a band as a network, to be drawn. None takes all."""
    if not is_spectrum(con):
        if band is not None:
            raise ValueError(
                "band needs a spectrum. Pass the result of "
                "mne_nue.spectral_transfer_entropy(data, con)."
            )
        return con
    record, (links, spectra) = decode(con), read_spectra(con)
    low, high = edges_of(con, (con.freqs[0], con.freqs[-1]) if band is None else band)
    means = spectra @ _weights(con, low, high)
    text = f"{low:.4g} to {high:.4g} {unit_of(con)}"
    return _like(con, record, _spread(con, links, means), band=text)


def with_bands(
    table: pd.DataFrame, con: Any, bands: Mapping[str, Band] | None
) -> pd.DataFrame:
    """Add a spectrum's columns to the table of its network's links."""
    if not is_spectrum(con):
        if bands is not None:
            raise ValueError(
                "bands needs a spectrum. Pass the result of "
                "mne_nue.spectral_transfer_entropy(data, con)."
            )
        return table
    bands = usual_bands(con) if bands is None else bands
    if not isinstance(bands, Mapping):
        raise TypeError(
            f'bands must be None or a dict such as {{"alpha": (8, 13)}}, got {bands!r}.'
        )
    links, spectra = read_spectra(con)
    peaks = np.array(con.freqs, float)[spectra.argmax(axis=1)]
    links["peak"] = np.where(spectra.any(axis=1), peaks, np.nan)
    for name, band in bands.items():
        if name in table or name in links:
            raise ValueError(f"bands has {name!r}, which is a column. Rename it.")
        links[name] = spectra @ _weights(con, *edges_of(con, band))
    names = np.array([str(name) for name in con.names], object)
    for end in ("source", "target"):
        links[end] = pd.Series(names[links[end]], dtype=table[end].dtype)
    return table.merge(links, "left", ["source", "target"])


def usual_bands(spectrum: Any) -> dict[str, tuple[float, float]]:
    """Give those of `BANDS` that a spectrum covers."""
    first, last = spectrum.freqs[0], spectrum.freqs[-1]
    bands = BANDS | {"gamma": (BANDS["gamma"][0], min(BANDS["gamma"][1], last))}
    return {name: b for name, b in bands.items() if first <= b[0] < b[1] <= last}


def edges_of(spectrum: Any, band: Any) -> tuple[float, float]:
    """Check a band, by name or by its edges."""
    first, last, unit = spectrum.freqs[0], spectrum.freqs[-1], unit_of(spectrum)
    usual = usual_bands(spectrum)
    allowed = (
        f"A band must be (low, high) within the spectrum's {first:g} to {last:g} {unit}"
        + f", or one of {', '.join(map(repr, usual))}" * bool(usual)
        + f". Got {band!r}."
    )
    if isinstance(band, str) and band in usual:
        return usual[band]
    if isinstance(band, str) or not np.iterable(band) or len(edges := list(band)) != 2:
        raise ValueError(allowed)
    low, high = (number("A band's edge", edge, f"a number of {unit}") for edge in edges)
    if not first - 1e-9 * last <= low <= high <= last + 1e-9 * last:
        raise ValueError(f"{allowed} To reach further, change fmin and fmax.")
    return low, high


def _weights(spectrum: Any, low: float, high: float) -> Floats:
    """Weigh the frequencies so as to average the lines between them over a band."""
    freqs = np.array(spectrum.freqs, float)
    knots = np.concatenate([[low], freqs[(low < freqs) & (freqs < high)], [high]])
    shares = np.diff(knots) / (high - low) if low < high else np.ones(1)
    places = np.interp((knots[1:] + knots[:-1]) / 2, freqs, np.arange(len(freqs)))
    below, beyond = places.astype(int), places % 1
    size = len(freqs) + 1
    weights = np.bincount(below, shares * (1 - beyond), size)
    weights += np.bincount(below + 1, shares * beyond, size)
    return np.asarray(weights[:-1], float)


def _keys(con: Any, links: Any) -> Any:
    sources, targets = (np.ravel(links[end]) for end in ("source", "target"))
    return np.asarray(sources * con.n_nodes + targets, int)


def _requested(con: Any) -> Any:
    if isinstance(con.indices, str):
        return np.arange(con.n_nodes**2)
    return _keys(con, {"source": con.indices[0], "target": con.indices[1]})


def _spread(con: Any, links: pd.DataFrame, rows: Floats) -> Floats:
    """Put each link's row where a result keeps it, and 0 for the other pairs."""
    found = pd.Index(_keys(con, links)).get_indexer(pd.Index(_requested(con)))
    return np.concatenate([rows, np.zeros((1, *rows.shape[1:]))])[found]


def _like(con: Any, record: Record, values: Floats, **changes: Any) -> Any:
    """Make a result with the channels, settings and record of another."""
    attrs = {k: v for k, v in con.attrs.items() if k not in (*_CONTAINERS, "spectra")}
    attrs |= changes | dict(embedding=encode(record, values))
    kind = "SpectralConnectivity" if "freqs" in changes else "Connectivity"
    names = [str(name) for name in con.names]
    return getattr(mne_connectivity, kind)(values, names=names, **attrs)

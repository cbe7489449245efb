"""The report's section on frequency."""

from html import escape
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np

from .. import viz
from .._log import count
from .._results.spectra import unit_of, usual_bands
from .._results.tables import get_links
from .markup import _WIDTH, _name, _table

_TAGS = ("frequency",)


def add_spectra(report: mne.Report, spectrum: Any, n_links: int | None) -> None:
    """Add the figure and the table of a spectrum."""
    links = get_links(spectrum)
    if links.empty:
        text = "<p>No link is significant, so there is no spectrum.</p>"
        report.add_html(text, "Links by frequency", tags=_TAGS)
        return
    figure = viz.plot_spectrum(spectrum, show=False)
    caption = "Each significant link's linear part over frequency. A mark is its peak."
    try:
        report.add_figure(figure, "Spectra", caption=caption, tags=_TAGS)
    finally:
        plt.close(figure)
    bands, unit, shown = usual_bands(spectrum), unit_of(spectrum), links[:n_links]
    columns: dict[str, Any] = {
        "Source": map(_name, shown["source"]),
        "Target": map(_name, shown["target"]),
        "Linear share": [f"{share:.0%}" for share in shown["linear_share"]],
        f"Peak ({unit})": ["–" if np.isnan(f) else f"{f:.3g}" for f in shown["peak"]],
    }
    for name, (low, high) in bands.items():
        head = f"{name.title()}<br>{low:g}–{high:.3g}&nbsp;Hz"
        columns[head] = [f"{mean:.4f}" for mean in shown[name]]
    text = (
        f"The strongest {len(shown)} of {count(len(links), 'significant link')}. "
        * (len(shown) < len(links))
        + "Each band has the spectrum's mean, in nats. " * bool(bands)
        + "Only the linear share of a link has a spectrum. Links were tested as a "
        "whole, and not at single frequencies."
    )
    rows = zip(*columns.values(), strict=True)
    table = _table(list(columns), rows, numbers_from=2)
    html = f"<p {_WIDTH}>{escape(text)}</p>{table}"
    report.add_html(html, "Links by frequency", tags=_TAGS)


def describe_spectra(spectrum: Any) -> str:
    """Give the methods paragraph's sentences on a spectrum, if there is one."""
    if spectrum is None or get_links(spectrum).empty:
        return ""
    freqs, apart = spectrum.freqs, "spectra-rank" in spectrum.attrs["cautions"]
    return (
        " To resolve links by frequency, each channel's regression was refitted, with "
        "its own lags and those of its selected sources extended or cut to the order "
        "that Akaike's criterion chose. The linear parts formed one autoregression. "
        "Each significant "
        "link's spectrum was half of the conditional spectral Granger causality "
        "(Geweke, 1984) in that model, given all other channels "
        f"(Gutknecht and Barnett, 2023), at {len(freqs):,} frequencies from "
        f"{freqs[0]:g} to {freqs[-1]:g} {unit_of(spectrum)}."
        + " The innovations of linearly dependent channels were taken as independent."
        * apart
        + " Spectra covered only the linear part of each link, and were not tested "
        "frequency by frequency."
    )

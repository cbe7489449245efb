"""Links over frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._input.checks import channel_index
from .._results.spectra import is_spectrum, read_spectra, unit_of
from .._results.storage import decode
from .._results.tables import names_of
from ._canvas import add_note, finish, open_axes, say
from ._channels import Channels, check_n_links, pick_channels
from ._colors import LINES
from ._text import add_legend, plain

_DASHES = "-", "--", ":"
_MOSTLY = 0.9  # a smaller linear share is written in the legend


@fill_doc
def plot_spectrum(
    spectrum: BaseConnectivity,
    *,
    links: Sequence[tuple[str | int, str | int]] | None = None,
    picks: Channels = None,
    n_links: int | None = 6,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the transfer entropy of significant links over frequency.

    Parameters
    ----------
    spectrum : mne_connectivity.SpectralConnectivity
        A result of :func:`mne_nue.spectral_transfer_entropy`.
    links : list of tuple | None
        The links to draw, each as ``(source, target)``, by name or by position. None
        takes the significant links, those with the largest mean first.
    picks : list of str | list of int | None
        Only links between these channels are drawn. None takes all.
    n_links : int | None
        Without ``links``: how many get a colour and a name, up to 18. The others are
        grey. None names as many as it can.
    {figure}

    Notes
    -----
    A mark shows each named link's peak. The legend gives a link's linear share where
    that is under 90%, since the rest has no spectrum.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import mne_nue
    >>> data, _ = mne_nue.simulation.make_nonlinear_ar(512, rng=0)
    >>> con = mne_nue.infer_network(data, list("ABCDE"), sfreq=100, verbose=False)
    >>> spectrum = mne_nue.spectral_transfer_entropy(data, con, verbose=False)
    >>> fig = mne_nue.viz.plot_spectrum(spectrum, links=[("A", "C")], show=False)
    >>> fig.axes[0].get_xlabel()
    'Frequency (Hz)'
    >>> plt.close(fig)
    """
    if not is_spectrum(spectrum):
        raise ValueError(
            "plot_spectrum needs the result of "
            "mne_nue.spectral_transfer_entropy(data, con)."
        )
    decode(spectrum)  # which refuses one that was edited
    check_n_links(n_links)
    names, (table, values) = names_of(spectrum), read_spectra(spectrum)
    ends, freqs = table[["source", "target"]].to_numpy(), np.array(spectrum.freqs)
    rows = np.argsort(-values.mean(axis=1), kind="stable")
    if links is not None:
        rows, n_links = _find(links, ends.tolist(), names), None
    rows = rows[np.isin(ends[rows], pick_channels(names, picks)).all(axis=1)]
    named, others = np.split(rows, [min(n_links or len(rows), len(LINES) * 3)])

    ax = open_axes(ax, 7.5, 4.2)
    entries: list[tuple[Artist, str]] = []
    for at, row in enumerate(named):
        (color, marker), dashes = LINES[at % len(LINES)], _DASHES[at // len(LINES)]
        peak = [int(values[row].argmax())] * bool(values[row].any())
        style: dict[str, Any] = dict(color=color, marker=marker, ls=dashes, zorder=3)
        (line,) = ax.plot(freqs, values[row], markevery=peak, clip_on=False, **style)
        label = " → ".join(plain(names[end]) for end in ends[row])
        if (share := table["linear_share"][row]) < _MOSTLY:
            label += f" ({share:.0%} linear)"
        entries.append((line, label))
    if len(others):
        grey = ax.plot(freqs, values[others].T, color="0.7", linewidth=0.6)
        entries.append((grey[0], f"{len(others):,} more"))
    if entries:
        add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        say(ax, "No link is significant" + " among these channels" * bool(len(table)))
    add_note(ax, "Significant links, given all other channels")
    ax.set(xlabel=f"Frequency ({unit_of(spectrum)})", ylabel="Transfer entropy (nats)")
    ax.set(xlim=freqs[[0, -1]], ylim=(0, 1.06 * values[rows].max(initial=0) or 1))
    ax.spines[["top", "right"]].set_visible(False)
    return finish(ax, show)


def _find(links: Any, ends: list[list[int]], names: list[str]) -> np.ndarray:
    """Give the rows of some links, in the order asked for and once each."""
    rows = []
    link: Any
    for link in (list(links) if np.iterable(links) else []) or [None]:
        if isinstance(link, str) or np.ndim(link) != 1 or len(link) != 2:
            raise ValueError(
                f"links must be None or a list of (source, target), got {links!r}."
            )
        pair = [channel_index("links", end, names) for end in link]
        if pair not in ends:
            raise ValueError(
                f'"{names[pair[0]]}" to "{names[pair[1]]}" is not a significant link, '
                "so it has no spectrum. get_links lists those that are."
            )
        rows.append(ends.index(pair))
    return np.array(list(dict.fromkeys(rows)))

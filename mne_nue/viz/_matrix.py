"""The network as a matrix of sources and targets."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._results.spectra import Band, in_band
from .._results.tables import names_of
from ._canvas import add_note, finish, measure_axes, open_axes, say
from ._channels import Channels, check_requested, pick_channels
from ._colors import MISSING, add_colorbar, check_vmax, make_scale
from ._kinds import MARKS, kinds_among
from ._labels import name_ticks
from ._shown import Shown
from ._text import ABOVE, add_legend

_SMALLEST_CELL = 4.0  # points; a link is never drawn smaller
_CROSS: dict[str, Any] = {"marker": "x", "color": "0.4", "mew": 0.7, "ls": "none"}
_KIND: dict[str, Any] = {"mfc": "white", "mec": "black", "mew": 0.6, "ls": "none"}


@fill_doc
def plot_matrix(
    con: BaseConnectivity,
    *,
    significance: pd.DataFrame | None = None,
    band: Band | None = None,
    picks: Channels = None,
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the network as a matrix, with sources in rows and targets in columns.

    Parameters
    ----------
    {averaged}
    {significance}
    {band}
    picks : list of str | list of int | None
        The channels to show, in this order, by name or by position in
        ``con.names``. None shows all.
    vmax : float | None
        The top of the colour scale, in nats. None takes the strongest link. Give
        figures the same number to compare them.
    {figure}

    Notes
    -----
    White is no link, and a cross a selected link whose estimate is below 0. Where a
    regression has told the kinds apart, a circle marks a nonlinear link, and a
    triangle a gain link.

    A difference of two networks has increases in red and decreases in blue.

    Of a result made with ``indices``, only the requested sources and targets are
    shown, and pairs among them that were not requested are grey. If the names do not
    all fit, those of the strongest links are written.

    {figure_example}
    >>> fig = mne_nue.viz.plot_matrix(con, show=False)
    >>> fig.axes[0].get_ylabel(), fig.axes[0].get_xlabel()
    ('Source (from)', 'Target (to)')
    >>> plt.close(fig)
    """
    con = in_band(con, band)
    shown = Shown.of(con, significance)
    network, names = shown.mean, names_of(con)
    check_vmax(vmax)
    picked = pick_channels(names, picks)
    network = network[np.ix_(picked, picked)]
    check_requested(network, "links")
    known = np.isfinite(network)
    sources, targets = picked[known.any(axis=1)], picked[known.any(axis=0)]
    network = network[np.ix_(known.any(axis=1), known.any(axis=0))]
    kinds = shown.kinds[np.ix_(sources, targets)]

    height, width = np.clip(2 + 0.1 * np.array(network.shape), 4.5, 10)
    ax = open_axes(ax, width + 1, height)
    scale = make_scale(network, vmax, signed=shown.signed, palest=0.2)
    colors = scale.to_rgba(network)
    # What the scale shows: both signs of a difference, and otherwise what is above 0.
    sizes = np.nan_to_num(np.abs(network) if shown.signed else network)
    colors[(sizes <= 0) & ~np.isnan(network)] = to_rgba("white")
    ax.imshow(colors, origin="upper", aspect="auto", interpolation="nearest")
    ax.set_autoscale_on(False)
    ax.set(xlabel="Target (to)", ylabel="Source (from)")
    add_note(ax, shown.note(shown.averaged()))
    ax.grid(False)
    if np.nan_to_num(network).any():
        add_colorbar(ax, scale, network, "CTE (nats)")
    else:
        say(ax, shown.no_links)
    _explain_marks(ax, network, sizes, kinds, scale)
    if np.array_equal(sources, targets):
        ends = -0.5, len(sources) - 0.5
        ax.plot(ends, ends, color="0.8", linewidth=0.6)
    name_ticks(ax, "y", [names[source] for source in sources], sizes.max(axis=1))
    name_ticks(ax, "x", [names[target] for target in targets], sizes.max(axis=0))
    _mark_cells(ax, network, sizes, kinds, scale)
    return finish(ax, show)


def _mark_cells(
    ax: Axes,
    network: np.ndarray,
    sizes: np.ndarray,
    kinds: np.ndarray,
    scale: ScalarMappable,
) -> None:
    """Rule large cells, enlarge the links in small ones, and mark kinds and signs."""
    cell = min(np.divide(measure_axes(ax), network.shape[::-1]))
    if cell >= _SMALLEST_CELL:
        rule: dict[str, Any] = {"color": "0.92", "linewidth": 0.4}
        ax.hlines(np.arange(1, network.shape[0]) - 0.5, *ax.get_xlim(), **rule)
        ax.vlines(np.arange(1, network.shape[1]) - 0.5, *ax.get_ylim(), **rule)
    else:
        links = np.argwhere(sizes > 0)
        rows, columns = links[np.argsort(sizes[sizes > 0])].T  # strongest on top
        colors = scale.to_rgba(network[rows, columns])
        ax.scatter(columns, rows, _SMALLEST_CELL**2, colors, marker="s", lw=0, zorder=3)
    for kind in kinds_among(kinds):
        if kind != "linear":
            rows, columns = np.nonzero(kinds == kind)
            size = np.clip(0.55 * cell, 2.5, 10)
            ax.plot(columns, rows, marker=MARKS[kind], ms=size, zorder=4, **_KIND)
    rows, columns = np.nonzero(sizes < 0)
    ax.plot(columns, rows, markersize=np.clip(0.5 * cell, 2, 8), **_CROSS)


def _explain_marks(
    ax: Axes,
    network: np.ndarray,
    sizes: np.ndarray,
    kinds: np.ndarray,
    scale: ScalarMappable,
) -> None:
    """Add a key to what is not on the colour bar."""
    entries: list[tuple[Artist, str]] = []
    for kind in kinds_among(kinds):
        plain: dict[str, Any] = (
            {"mfc": scale.cmap(0.5), "mec": "none"} if kind == "linear" else {}
        )
        mark = Line2D([], [], marker=MARKS[kind], ms=7, **_KIND | plain)
        entries.append((mark, kind.capitalize()))
    if (sizes < 0).any():
        entries.append((Line2D([], [], **_CROSS), "Selected, below 0"))
    if np.isnan(network).any():
        entries.append((Patch(facecolor=MISSING), "Not requested"))
    if entries:
        add_legend(ax, entries, ncols=1 + (len(entries) > 2), columnspacing=1, **ABOVE)

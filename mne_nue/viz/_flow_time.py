"""Each channel's flow of information from window to window."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._results.connections import nan_mean
from .._results.tables import names_of
from ._canvas import add_note, finish, open_axes, say
from ._channels import Channels, check_requested, find_channels, pick_channels
from ._colors import LINES, MISSING, ORANGE, add_colorbar, make_scale
from ._labels import name_ticks
from ._measures import check_measure
from ._shown import Shown
from ._text import ABOVE, add_legend, plain


@fill_doc
def plot_flow_time(
    con: BaseConnectivity,
    *,
    significance: pd.DataFrame | None = None,
    measure: str = "outflow",
    picks: Channels = None,
    highlight: Channels = None,
    highlight_label: str = "Marked",
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot how each channel's flow of information changes over time.

    Parameters
    ----------
    con : TemporalConnectivity | EpochTemporalConnectivity | EpochConnectivity
        A result of :func:`mne_nue.conditional_transfer_entropy_time`, whose epochs
        are averaged. A result of ``combine=None`` without windows is plotted epoch
        by epoch.
    {significance}
    measure : "outflow" | "inflow" | "net"
        What to plot, as in :func:`mne_nue.information_flow`.
    picks : list of str | list of int | None
        The channels to show, in this order, by name or by position in
        ``con.names``. None shows all. The flow always counts the links with every
        channel of the result.
    {highlight}
    {figure}

    Notes
    -----
    Up to six channels are drawn as lines, and more as the rows of an image. A window
    without enough good data is a gap in the lines, and grey in the image. Channels
    that ``indices`` left without a value are left out.

    A highlighted channel has a wide line, or a mark beside its row.

    With ``significance``, the flow is over the links that are significant in the data
    as a whole. No single window or epoch is tested.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import mne_nue
    >>> data, _ = mne_nue.simulation.make_henon(256, rng=0)
    >>> con = mne_nue.conditional_transfer_entropy_time(
    ...     data, sfreq=1.0, window=200, step=25, verbose=False
    ... )
    >>> fig = mne_nue.viz.plot_flow_time(con, measure="net", show=False)
    >>> fig.axes[0].get_ylabel()
    'Net outflow (nats)'
    >>> plt.close(fig)
    """
    label = check_measure(measure)
    shown = Shown.of(con, significance)
    flow, names = shown.pairs.flow(measure), names_of(con)
    timed = "times" in con.dims
    if not timed and not con.is_epoched:
        raise ValueError(
            "This result is a single network, so it has no course in time. Use "
            "conditional_transfer_entropy_time, or combine=None for one network per "
            "epoch, or plot this one with plot_flow."
        )
    flow = nan_mean(flow, 0) if timed else flow[:, 0]
    times = np.asarray(con.times, float) if timed else np.arange(len(flow))
    picked = pick_channels(names, picks)
    check_requested(flow[:, picked], measure)
    picked = picked[np.isfinite(flow[:, picked]).any(axis=0)]
    marked = np.isin(picked, find_channels(names, highlight, "highlight"))
    key = plain(str(highlight_label))
    flow, names = flow[:, picked], [names[channel] for channel in picked]

    ax = open_axes(ax, 8, float(np.clip(1.2 + 0.11 * len(names), 3.8, 10)))
    if timed:
        ax.set_xlabel("Time at the centre of the window (s)")
    else:
        ax.set_xlabel("Epoch")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    add_note(ax, shown.note(shown.averaged(over_windows=False) * timed))
    if not np.nan_to_num(flow).any():
        say(ax, shown.no_flow)
    half = (times[1] - times[0] if len(times) > 1 else 1) / 2
    if len(names) <= len(LINES):
        ax.set_ylabel(label)
        _draw_lines(ax, times, flow, names, marked, key)
    else:
        edges = np.append(times - half, times[-1] + half)
        scale = make_scale(flow, None, signed=measure == "net" or shown.signed)
        if np.nan_to_num(flow).any():
            add_colorbar(ax, scale, flow, label)
        _draw_image(ax, edges, flow, scale, names, marked, key)
    ax.set_xlim(times[0] - half, times[-1] + half)
    return finish(ax, show)


def _draw_lines(
    ax: Axes,
    times: np.ndarray,
    flow: np.ndarray,
    names: list[str],
    marked: np.ndarray,
    key: str,
) -> None:
    ax.axhline(0, color="0.7", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    # Mark some windows, and each that has no neighbour to draw a line to.
    known = np.pad(np.isfinite(flow).any(axis=1), 1)
    marks = ~known[:-2] & ~known[2:]
    marks[:: 1 + len(times) // 30] = True
    entries: list[tuple[Artist, str]] = []
    for at, (color, marker) in enumerate(LINES[: len(names)]):
        (line,) = ax.plot(
            times, flow[:, at], color=color, marker=marker, markersize=4.5
        )
        line.set_markevery(marks.tolist())
        if marked.any():
            line.set(linewidth=3.0 if marked[at] else 0.9, zorder=2 + marked[at])
        entries.append((line, plain(names[at])))
    if marked.any():
        entries.append((Line2D([], [], color="0.5", linewidth=3.0), key))
    add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_image(
    ax: Axes,
    edges: np.ndarray,
    flow: np.ndarray,
    scale: ScalarMappable,
    names: list[str],
    marked: np.ndarray,
    key: str,
) -> None:
    rows = np.arange(len(names) + 1) - 0.5
    ax.grid(False)
    mesh = ax.pcolormesh(edges, rows, flow.T, cmap=scale.cmap, rasterized=True)
    mesh.set_clim(scale.get_clim())
    ax.set(ylabel="Channel", ylim=(rows[-1], rows[0]))
    entries: list[tuple[Artist, str]] = []
    if marked.any():
        (marks,) = ax.plot(
            np.full(marked.sum(), 1.015),
            np.flatnonzero(marked),
            "<",
            color=ORANGE,
            markersize=6,
            transform=ax.get_yaxis_transform(),
            clip_on=False,
        )
        entries.append((marks, key))
    if np.isnan(flow).any():
        entries.append((Patch(facecolor=MISSING), "Too little good data"))
    if entries:
        add_legend(ax, entries, ncols=2, **ABOVE)
    sizes = np.nanmax(np.abs(flow), axis=0)  # marked channels keep their names first
    name_ticks(ax, "y", names, sizes + marked * (sizes.max() + 1))

"""Each channel's flow of information, as bars, on the sensors or on a grid."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne import Info
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._results.regions import node_noun
from .._results.tables import names_of
from ._canvas import add_note, finish, open_axes, say
from ._channels import (
    Channels,
    check_requested,
    find_channels,
    pick_channels,
)
from ._colors import BLUE, MISSING, ORANGE
from ._grid import draw_grid, read_grid
from ._labels import name_ticks
from ._measures import check_measure
from ._regions import with_regions
from ._shown import Shown
from ._text import ABOVE, add_legend, plain
from ._topomap import draw_topomaps


@fill_doc
def plot_flow(
    con: BaseConnectivity,
    *,
    significance: pd.DataFrame | None = None,
    measure: str = "outflow",
    info: Info | None = None,
    grid: Any = None,
    picks: Channels = None,
    highlight: Channels = None,
    highlight_label: str = "Marked",
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot how much information each channel sends or receives.

    Parameters
    ----------
    {averaged}
    {significance}
    measure : "outflow" | "inflow" | "net"
        The column of :func:`mne_nue.information_flow` to plot.
    info : mne.Info | None
        With sensor positions, to draw a topomap. It may hold more channels than the
        result, in any order. None draws bars.
    grid : tuple of int | list of list | None
        To draw an electrode grid without positions: its rows from the top, each a list
        of channel names, with None for an empty place. A name that the result lacks,
        such as a bad contact's, is grey. ``(n_rows, n_columns)`` fills the rows with
        the channels in order.
    picks : list of str | list of int | str | None
        The channels to show, in this order, by name or by position in
        ``con.names``. With ``info``, also one channel type. None shows all. The
        flow always counts the links with every channel of the result.
    {highlight}
    {figure}

    Notes
    -----
    Where the bars' names do not all fit, those of the tallest are written.

    Each channel type gets its own map, on one colour scale. Channels of one type at
    one place, such as a pair of gradiometers, are averaged. Values are drawn as discs
    and not interpolated for intracranial contacts, for fewer than 16 places, and when
    ``indices`` left some channels without a value.

    {figure_example}
    >>> fig = mne_nue.viz.plot_flow(con, highlight=["A", "E"], show=False)
    >>> fig.axes[0].get_ylabel()
    'Outflow (nats)'
    >>> plt.close(fig)
    """
    label = check_measure(measure)
    shown = Shown.of(con, significance)
    flow, names = shown.pairs.mean().flow(measure), names_of(con)
    info = with_regions(info, con.attrs)
    picked = pick_channels(names, picks, info)
    marked = np.isin(picked, find_channels(names, highlight, "highlight"))
    flow, names = flow[picked], [names[channel] for channel in picked]
    check_requested(flow, measure)
    key = plain(str(highlight_label))
    signed = measure == "net" or shown.signed
    if grid is not None:
        if info is not None:
            raise ValueError("info and grid both place the channels. Pass one of them.")
        ax = draw_grid(
            ax,
            read_grid(grid, names_of(con), names),
            dict(zip(names, flow, strict=True)),
            {names[channel] for channel in np.flatnonzero(marked)},
            key=key,
            label=label,
            signed=signed,
            no_flow=shown.no_flow,
        )
    elif info is None:
        ax = open_axes(ax, float(np.clip(2 + 0.12 * len(names), 5, 12)), 3.8)
        ax.set(xlabel=node_noun(con.attrs).title(), ylabel=label)
        draw_bars(ax, flow, names, marked, key, shown.no_flow)
    else:
        ax = draw_topomaps(
            ax, info, flow, names, marked, key, label, shown.no_flow, signed
        )
    add_note(ax, shown.note(shown.averaged()))
    return finish(ax, show)


def draw_bars(
    ax: Axes,
    flow: np.ndarray,
    names: list[str],
    marked: np.ndarray,
    key: str,
    no_flow: str,
) -> None:
    places, known = np.arange(len(flow)), np.isfinite(flow)
    ax.bar(
        places[known],
        flow[known],
        width=0.8 if len(flow) < 150 else 1,
        color=np.where(marked, ORANGE, BLUE)[known],
        linewidth=0,
    )
    ax.axhline(0, color="0.3", linewidth=0.6)
    ax.spines[["top", "right"]].set_visible(False)
    low, high = min(flow[known].min(), 0), max(flow[known].max(), 0)
    if low == high:
        high = 1
        say(ax, no_flow)
    # A strip under the bars holds the marks, which a bar of height 0 could not show.
    span, strip = high - low, marked.any() or not known.all()
    ax.set_xlim(-0.7, len(flow) - 0.3)
    ax.set_ylim(low - (0.07 if strip else 0.02) * span, high + 0.1 * span)
    entries = []
    for where, marker, color, label in (
        (~known, "s", MISSING, "Not requested"),
        (marked, "^", ORANGE, key),
    ):
        if where.any():
            level = np.full(where.sum(), low - 0.035 * span)
            (marks,) = ax.plot(places[where], level, marker, color=color, markersize=5)
            entries.append((marks, label))
    if entries:
        add_legend(ax, entries, **ABOVE)
    name_ticks(ax, "x", names, flow)

"""The network as arrows between channels."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mne import Info
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._log import count
from .._results.spectra import Band, in_band
from .._results.tables import names_of
from ._arrows import along_arrow, curvature, draw_arrow
from ._canvas import add_note, figure_of, finish, measure_axes, open_axes, say
from ._channels import (
    Channels,
    check_n_links,
    check_requested,
    find_channels,
    pick_channels,
)
from ._colors import ORANGE, add_colorbar, check_vmax, make_scale
from ._kinds import DASHES, kinds_among
from ._labels import LARGEST, LEADING, SMALLEST, name_points
from ._layout import TYPE_NAMES, channel_types, draw_backdrop, make_layout
from ._regions import with_regions
from ._shown import Shown
from ._text import add_legend, literal, plain

_WHOLE_CIRCLE_UP_TO = 100  # channels


class Wording(NamedTuple):
    """What a figure of arrows says."""

    noun: str  # for one arrow
    note: str
    no_links: str
    label: str  # of the colour bar
    signs: tuple[str, str] | None  # for values above and below 0, if both count


@fill_doc
def plot_network(
    con: BaseConnectivity,
    *,
    significance: pd.DataFrame | None = None,
    band: Band | None = None,
    info: Info | None = None,
    picks: Channels = None,
    n_links: int | None = 40,
    highlight: Channels = None,
    highlight_label: str = "Marked",
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the strongest links as arrows from source to target.

    Parameters
    ----------
    {averaged}
    {significance}
    {band}
    info : mne.Info | None
        With sensor positions, to draw the arrows between them. It may hold more
        channels than the result, in any order. None puts the channels on a circle.
    picks : list of str | list of int | str | None
        The channels to show, in this order, by name or by position in
        ``con.names``. With ``info``, also one channel type. None shows all.
    n_links : int | None
        How many of the strongest links to draw. None draws all. The title says how
        many there are.
    {highlight}
    vmax : float | None
        The CTE, in nats, of the darkest and widest arrow. None takes the strongest
        link. Give figures the same number to compare them.
    {figure}

    Notes
    -----
    Where a regression has told the kinds apart, a linear link is solid, a nonlinear
    one dashed, and a gain link dotted. A selected link whose estimate is below 0 is
    grey and dashed. Of a difference of two networks, the largest changes of either
    sign are drawn: increases in red, and decreases in blue and dashed.

    A circle of more than 100 channels keeps only those that are marked or have an
    arrow. Sensors at one place, such as a MEG triplet, are moved slightly apart.
    Intracranial contacts are drawn without a head, seen along the axis in which they
    spread least.

    {figure_example}
    >>> fig = mne_nue.viz.plot_network(con, n_links=3, show=False)
    >>> len(fig.axes[0].patches)
    3
    >>> plt.close(fig)
    """
    con = in_band(con, band)
    result = Shown.of(con, significance)
    signs = ("Above 0", "Below 0") if result.signed else None
    words = Wording(
        result.noun, result.averaged(), result.no_links, "CTE (nats)", signs
    )
    info = with_regions(info, con.attrs)
    chosen = info, picks, n_links, highlight, highlight_label, vmax, ax
    ax = draw_network(result.mean, names_of(con), result.kinds, words, *chosen)
    return finish(ax, show)


def draw_network(
    network: np.ndarray,
    names: list[str],
    kinds: np.ndarray,
    words: Wording,
    info: Info | None,
    picks: Channels,
    n_links: int | None,
    highlight: Channels,
    highlight_label: str,
    vmax: float | None,
    ax: Axes | None,
) -> Axes:
    """Draw the entries of a matrix that are neither 0 nor NaN, as arrows."""
    signed = words.signs is not None
    check_vmax(vmax)
    check_n_links(n_links)
    picked = pick_channels(names, picks, info)
    marked = np.isin(picked, find_channels(names, highlight, "highlight"))
    network, names = network[np.ix_(picked, picked)], [names[i] for i in picked]
    check_requested(network, "links")
    np.fill_diagonal(network, 0)
    layout = None if info is None else make_layout(info, names)

    links = np.argwhere(np.nan_to_num(network))
    n_found = len(links)
    sizes = np.abs(network) if signed else network
    links = links[np.argsort(-sizes[tuple(links.T)], kind="stable")][:n_links]
    values = network[tuple(links.T)]
    kinds = kinds[tuple(picked[links].T)]
    linked = np.isin(np.arange(len(names)), links)
    shown = np.ones(len(names), bool)
    if layout is None and len(names) > _WHOLE_CIRCLE_UP_TO and len(links):
        shown = linked | marked

    side = float(np.clip(4.8 + 0.045 * shown.sum(), 5, 8.5))
    ax = open_axes(ax, side + 1, side)
    title = _describe(len(links), n_found, shown, words.noun), words.note
    add_note(ax, "\n".join(filter(None, title)))
    scale = make_scale(values, vmax, signed=signed, palest=0.35)
    if len(links):
        add_colorbar(ax, scale, values, words.label)
    else:
        say(ax, words.no_links)
    types = np.array(channel_types(info, names) if info else [""] * len(names))
    markers = dict(zip(dict.fromkeys(types), "osD^v<>p" * len(types), strict=False))
    key = plain(str(highlight_label)) if marked.any() else None
    signs: list[tuple[str, Any, str]] = []
    if words.signs and len(links):
        above, below = words.signs
        signs = [("-", scale.cmap(0.9), above), ("--", scale.cmap(0.1), below)]
    elif (values < 0).any():
        signs = [("--", "0.5", "Selected, below 0")]
    _explain_marks(ax, markers, key, kinds, signs)

    if layout is None:
        points = np.full((len(names), 2), np.nan)
        points[shown] = _draw_circle(ax, np.array(names)[shown], linked[shown])
    else:
        draw_backdrop(ax, layout)
        points = layout.spread()
    width = measure_axes(ax)[0]
    size = float(np.clip(0.11 * width / np.sqrt(shown.sum()), 3, 11))
    fills = np.where(marked, ORANGE, np.where(linked, "0.25", "white"))
    for kind, marker in markers.items():
        these = shown & (types == kind)
        ax.scatter(
            points[these, 0],
            points[these, 1],
            s=np.where(marked, size + 2, size)[these] ** 2,
            c=fills[these],
            marker=marker,
            edgecolors=np.where(marked | linked, "0.15", "0.6")[these],
            linewidths=0.6,
            zorder=2,
        )
    unit = np.ptp(ax.get_xlim()) / width  # the length of a typographic point
    covered = [np.repeat(points[linked | marked], 10, axis=0)]
    for link, value, kind in zip(links[::-1], values[::-1], kinds[::-1], strict=True):
        start, end = points[link]
        bend = curvature(start, end, unit, on_circle=layout is None)
        draw_arrow(ax, start, end, value, scale, bend, size, kind)
        covered.append(along_arrow(start, end, bend, unit))
    if layout is not None:
        rest = range(len(names)) if len(names) <= 32 else np.flatnonzero(marked)
        order = dict.fromkeys([*links.ravel(), *rest])
        name_points(
            ax,
            [(plain(names[i]), points[i]) for i in order],
            size=9 if len(names) <= 32 else 7.5,
            gap=size / 2 + 3,
            avoid=np.concatenate(covered),
        )
    return ax


def _describe(n_drawn: int, n_found: int, shown: np.ndarray, noun: str) -> str:
    """Say how much of the network is drawn."""
    if not n_found:
        return ""
    text = count(n_found, noun)
    if n_drawn < n_found:
        text = f"The strongest {n_drawn} of {text}"
    if not shown.all():
        text += f", on {shown.sum()} of {len(shown)} channels"
    return text


def _explain_marks(
    ax: Axes,
    markers: dict[str, str],
    key: str | None,
    kinds: np.ndarray,
    signs: list[tuple[str, Any, str]],
) -> None:
    def dot(marker: str, color: str) -> Line2D:
        return Line2D([], [], marker=marker, mfc=color, mec="0.15", linestyle="none")

    entries: list[tuple[Artist, str]] = []
    for kind in kinds_among(kinds):
        line = Line2D([], [], linestyle=DASHES[kind], linewidth=1.5, color="0.25")
        entries.append((line, kind.capitalize()))
    if len(markers) > 1:
        entries += [(dot(m, "0.25"), TYPE_NAMES.get(t, t)) for t, m in markers.items()]
    if key is not None:
        entries.append((dot("o", ORANGE), key))
    for style, color, label in signs:
        entries.append((Line2D([], [], ls=style, linewidth=1.2, color=color), label))
    if entries:
        add_legend(
            ax,
            entries,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.02),
            ncols=4 if len(entries) == 4 else 3,
        )


def _draw_circle(ax: Axes, names: np.ndarray, linked: np.ndarray) -> np.ndarray:
    """Name the channels clockwise from the top, and give their places."""
    ax.set(xlim=(-1, 1), ylim=(-1, 1), aspect="equal")
    ax.set_axis_off()
    half = measure_axes(ax)[0] / 2
    angles = np.pi / 2 - np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    points = np.c_[np.cos(angles), np.sin(angles)]
    room = 2 * np.pi * 0.75 * half / len(names)
    stride = int(np.ceil(SMALLEST * LEADING / room))
    longest = 0.0
    for i in range(0, len(names) - stride + 1, stride):
        label, (x, y) = plain(names[i]), points[i]
        text = ax.annotate(
            label,
            (x, y),
            (9 * x, 9 * y),
            textcoords="offset points",
            fontsize=np.clip(room / LEADING / 1.3, SMALLEST, LARGEST),
            color="black" if linked[i] else "0.45",
            in_layout=False,
            annotation_clip=False,
            **literal([label]),
        )
        longest = max(longest, text.get_window_extent().width * 72 / figure_of(ax).dpi)
        if len(names) <= 12:
            text.set(ha=("right", "center", "left")[1 + int(np.sign(round(x, 1)))])
            text.set(va=("top", "center", "bottom")[1 + int(np.sign(round(y)))])
        else:
            left = x < -1e-9
            text.set(rotation=np.degrees(angles[i]) + 180 * left, va="center")
            text.set(rotation_mode="anchor", ha="right" if left else "left")
    limit = 1 / max(1 - (max(longest, 10) + 11) / half, 0.35)
    ax.set(xlim=(-limit, limit), ylim=(-limit, limit))
    return points

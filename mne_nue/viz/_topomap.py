"""One value per channel, drawn where the sensors are."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.lines import Line2D
from mne import Info
from mne.viz import plot_topomap
from scipy.spatial import KDTree

from ._canvas import measure_axes, open_axes, say
from ._colors import MISSING, RING, add_colorbar, make_scale
from ._labels import name_points
from ._layout import (
    HEAD_RADIUS,
    INTRACRANIAL,
    TYPE_NAMES,
    Layout,
    channel_types,
    draw_backdrop,
    make_layout,
)
from ._text import ABOVE, add_legend, plain

_FEWEST_TO_INTERPOLATE = 16
_ALL_NAMED_UP_TO = 32


def draw_topomaps(
    ax: Axes | None,
    info: Info,
    flow: np.ndarray,
    names: list[str],
    marked: np.ndarray,
    key: str,
    label: str,
    no_flow: str,
    signed: bool,
) -> Axes:
    """Draw a map for each type of sensor, side by side within the axes."""
    make_layout(info, names)  # so that an error names the channels of every type
    types = ["ieeg" if t in INTRACRANIAL else t for t in channel_types(info, names)]
    groups = {t: np.flatnonzero(np.equal(types, t)) for t in dict.fromkeys(types)}
    ax = open_axes(ax, min(1.2 + 4.6 * len(groups), 13), 5)
    panels = [ax]
    if len(groups) > 1:
        ax.set_axis_off()
        width = 1 / len(groups)
        panels = [ax.inset_axes((i * width, 0, width, 0.9)) for i in range(len(groups))]
        for panel, kind in zip(panels, groups, strict=True):
            panel.set_title(TYPE_NAMES.get(kind, kind), fontsize=10)

    maps = [
        _merge_sites(
            make_layout(info, [names[i] for i in group]),
            flow[group],
            [names[i] for i in group],
            marked[group],
        )
        for group in groups.values()
    ]
    drawn = np.concatenate([values for _, values, _, _ in maps])
    scale = make_scale(drawn, None, signed=signed)
    if np.nan_to_num(drawn).any():
        add_colorbar(ax, scale, drawn, label)
    else:
        say(ax, no_flow)
    entries: list[tuple[Artist, str]] = []
    if marked.any():
        entries.append((Line2D([], [], markersize=9, **RING), key))
    if np.isnan(drawn).any():
        cross = Line2D([], [], marker="x", color=MISSING, linestyle="none")
        entries.append((cross, "Not requested"))
    if entries:
        add_legend(ax, entries, **ABOVE)
    for panel, parts in zip(panels, maps, strict=True):
        _draw_map(panel, scale, *parts)
    return ax


def _merge_sites(
    layout: Layout, flow: np.ndarray, names: list[str], marked: np.ndarray
) -> tuple[Layout, np.ndarray, list[str], np.ndarray]:
    """Average the channels that share a place, which is named after all of them."""
    sites = layout.sites()
    groups = [np.flatnonzero(sites == site) for site in np.unique(sites)]
    known = [flow[group][np.isfinite(flow[group])] for group in groups]
    return (
        Layout(layout.points[np.unique(sites)], layout.view),
        np.array([values.mean() if len(values) else np.nan for values in known]),
        ["\n".join(plain(names[i]) for i in group[:3]) for group in groups],
        np.array([marked[group].any() for group in groups]),
    )


def _draw_map(
    ax: Axes,
    scale: ScalarMappable,
    layout: Layout,
    values: np.ndarray,
    labels: list[str],
    marked: np.ndarray,
) -> None:
    points, known = layout.points, np.isfinite(values)
    smooth = (
        layout.view is None
        and known.all()
        and len(points) >= _FEWEST_TO_INTERPOLATE
        and np.linalg.matrix_rank(points - points.mean(axis=0), tol=1e-3) == 2
    )
    if smooth:
        diameter = 4.0
        # Linear, because cubic interpolation overshoots around a lone driver.
        plot_topomap(
            values,
            points,
            contours=0,
            sphere=HEAD_RADIUS,
            image_interp="linear",
            extrapolate="head",
            res=128,
            cmap=scale.cmap.with_extremes(bad="none"),
            vlim=scale.get_clim(),
            axes=ax,
            show=False,
        )
    else:
        draw_backdrop(ax, layout)
        diameter = _disc_diameter(ax, points)
        ax.plot(*points[~known].T, "x", color=MISSING, markersize=4)
        ax.scatter(
            points[known, 0],
            points[known, 1],
            s=diameter**2,
            c=scale.to_rgba(values[known]),
            edgecolors="0.4",
            linewidths=0.6,
            zorder=3,
        )
    ax.plot(*points[marked].T, markersize=diameter + 4, zorder=10, **RING)
    order = np.argsort(-np.abs(values), kind="stable")
    if len(order) > _ALL_NAMED_UP_TO:
        order = np.array([i for i in order[:6] if abs(values[i]) > 0], int)
    name_points(
        ax,
        [(labels[i], points[i]) for i in order],
        gap=diameter / 2 + 3,
        avoid=points[order],
    )


def _disc_diameter(ax: Axes, points: np.ndarray) -> float:
    """Give a size in points at which most discs stay apart."""
    spacing = np.quantile(KDTree(points).query(points, 2)[0][:, 1].clip(max=1), 0.25)
    per_metre = measure_axes(ax)[0] / np.ptp(ax.get_xlim())
    return float(np.clip(0.75 * spacing * per_metre, 5, 20))

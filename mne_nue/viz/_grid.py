"""One value per channel, drawn on the rows and columns of an electrode grid."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from .._input.checks import channel_index, whole
from ._canvas import measure_axes, open_axes, say
from ._channels import abridge
from ._colors import MISSING, RING, add_colorbar, make_scale
from ._text import ABOVE, add_legend, literal, plain

Cells = dict[str, tuple[int, int]]  # each contact's column and row


def read_grid(grid: Any, names: list[str], picked: list[str]) -> Cells:
    """Place contacts. They may include some that the result lacks."""
    if not _is_list(grid) or not len(grid := list(grid)):
        raise TypeError(
            f"grid must be (n_rows, n_columns) or rows of channel names, got {grid!r}."
        )
    if not all(map(_is_list, grid)):
        grid = _fill(grid, picked)
    placed = [
        (
            str(item) if isinstance(item, str) else names[_place(item, names)],
            (column, row),
        )
        for row, items in enumerate(grid)
        for column, item in enumerate(items)
        if item is not None and item != ""
    ]
    counts = Counter(name for name, _ in placed)
    if repeated := [name for name, times in counts.items() if times > 1]:
        raise ValueError(f"grid has {abridge(repeated)} twice. Give each one place.")
    if counts.keys().isdisjoint(picked):
        raise ValueError(
            f"grid has none of the channels to show, such as {abridge(picked)}. Use "
            "the names in con.names."
        )
    return {name: cell for name, cell in placed if name in picked or name not in names}


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def _place(item: Any, names: list[str]) -> int:
    return channel_index("grid", item, names)


def _fill(shape: list[Any], names: list[str]) -> list[list[str]]:
    if len(shape) != 2 or any(isinstance(size, str) for size in shape):
        raise ValueError(
            "grid must be (n_rows, n_columns) or rows of channel names. For one strip, "
            "put its names in a list of their own: [names]."
        )
    n_rows, n_columns = (whole("grid", size, 1) for size in shape)
    if n_rows * n_columns != len(names):
        raise ValueError(
            f"grid has {n_rows} x {n_columns} places for {len(names)} channels. Choose "
            "its channels with picks, or give grid as rows of names."
        )
    return [names[at : at + n_columns] for at in range(0, len(names), n_columns)]


def draw_grid(
    ax: Axes | None,
    cells: Cells,
    flow: dict[str, float],
    marked: set[str],
    *,
    key: str,
    label: str,
    signed: bool,
    no_flow: str,
) -> Axes:
    """Draw a disc with its name for each contact, the first row at the top."""
    points = np.array(list(cells.values()), float)
    values = np.array([flow.get(name, np.nan) for name in cells])
    ringed = np.array([name in marked for name in cells])
    (left, top), (right, bottom) = points.min(axis=0) - 0.6, points.max(axis=0) + 0.6
    inches = min(0.6, 11 / (right - left), 9 / (bottom - top))
    ax = open_axes(
        ax, max(inches * (right - left), 3) + 1.3, max(inches * (bottom - top), 2) + 0.5
    )
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    scale = make_scale(values, None, signed=signed)
    if np.nan_to_num(values).any():
        add_colorbar(ax, scale, values, label)
    else:
        say(ax, no_flow)
    entries: list[tuple[Artist, str]] = []
    if ringed.any():
        entries.append((Line2D([], [], markersize=9, **RING), key))
    if np.isnan(values).any():
        disc = Line2D([], [], marker="o", markersize=9, color=MISSING, linestyle="none")
        entries.append((disc, "Not analysed"))
    if entries:
        add_legend(ax, entries, ncols=2, **ABOVE)

    diameter = 0.8 * measure_axes(ax)[0] / (right - left)
    colors, (x, y) = scale.to_rgba(values), points.T
    ax.scatter(x, y, diameter**2, colors, edgecolors="0.5", linewidths=0.6)
    ax.plot(x[ringed], y[ringed], markersize=1.1 * diameter, **RING)
    labels = [plain(name) for name in cells]
    size = np.clip(1.35 * diameter / max(map(len, labels)), 4, 10)
    for text, (column, row), color in zip(labels, points, colors, strict=True):
        ink = "white" if color[:3] @ [0.3, 0.59, 0.11] < 0.5 else "black"
        style = dict(ha="center", va="center", size=size, color=ink, in_layout=False)
        ax.text(column, row, text, **style | literal([text]))
    return ax

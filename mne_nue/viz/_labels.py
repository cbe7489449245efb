"""Placing as many channel names as fit without overlap."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from ._canvas import figure_of, measure_axes
from ._text import literal, plain

SMALLEST, LARGEST = 6.5, 10.0  # font sizes in points
LEADING = 1.15  # the room that a line of text needs, in font sizes
_SPARSE = 8.0  # the font size where only some channels are named
# Where a label may go from its point, best first.
_DIRECTIONS = np.array(
    [(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)]
)


def name_ticks(
    ax: Axes, which: Literal["x", "y"], names: Sequence[str], values: np.ndarray
) -> None:
    """Name positions 0, 1, ... along an axis. If some must go, large `values` stay."""
    room = measure_axes(ax)[which == "y"] / len(names)
    size, ticks = min(room / LEADING, LARGEST), list(range(len(names)))
    if size < SMALLEST:
        size, ticks = _SPARSE, []
        for tick in np.argsort(-np.abs(values), kind="stable"):
            if all(abs(tick - other) * room > 1.4 * size for other in ticks):
                ticks.append(tick)
        ticks.sort()
    labels = [plain(names[tick]) for tick in ticks]
    upright = which == "x" and 0.7 * size * max(map(len, labels)) > room
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks(
        ticks, labels, fontsize=size, rotation=90 * upright, **literal(labels)
    )
    axis.set_tick_params(length=3, pad=2)


def name_points(
    ax: Axes,
    labels: Iterable[tuple[str, Any]],
    *,
    gap: float,
    size: float = 8,
    avoid: np.ndarray | None = None,
) -> None:
    """Write results of `plain` beside points, leaving out those that find no room.

    Earlier labels come first. None covers another, and each takes the side on which
    it covers the fewest of the points to `avoid`.
    """
    measure_axes(ax)
    pixel = figure_of(ax).dpi / 72
    dots = np.empty((0, 2)) if avoid is None else ax.transData.transform(avoid)
    frame = ax.bbox.padded(2 * pixel)
    steps = gap * _DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
    taken: list[Bbox] = []
    for label, point in labels:
        text = ax.annotate(
            label,
            tuple(point),
            (0, 0),
            textcoords="offset points",
            fontsize=size,
            ha="center",
            va="center",
            bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6},
            in_layout=False,
            zorder=15,
            **literal([label]),
        )
        box = text.get_window_extent().padded(pixel)
        options = []
        for offset in steps + _DIRECTIONS * (np.divide(box.size, 2 * pixel) - 1):
            moved = box.translated(*offset * pixel)
            inside = frame.count_contains(moved.corners()) == 4
            if inside and not moved.count_overlaps(taken):
                options.append((moved.count_contains(dots), offset, moved))
        if options:
            _, offset, moved = min(options, key=lambda option: option[0])
            text.set_position(tuple(offset))
            taken.append(moved)
        else:
            text.remove()

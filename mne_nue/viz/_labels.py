"""Placing as many channel names as fit without overlap."""

from collections.abc import Iterable, Sequence
from math import ceil
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from ._canvas import figure_of, measure_axes
from ._text import literal, plain

SMALLEST, LARGEST = 6.5, 10.0  # font sizes in points
LEADING = 1.15  # the room that a line of text needs, in font sizes

# Where a label may go: a direction from its point, and the alignment that suits it.
_ABOVE = (
    (0, 1, "center", "bottom"),
    (1, 0.6, "left", "bottom"),
    (-1, 0.6, "right", "bottom"),
)
_BELOW = (0, -1, "center", "top"), (1, -0.6, "left", "top"), (-1, -0.6, "right", "top")
_PLACES = {
    "above": _ABOVE,
    "below": _BELOW,
    "right": (_ABOVE[1], _BELOW[2], *_ABOVE, *_BELOW),
    "any": (*_ABOVE, *_BELOW, (1, 0, "left", "center"), (-1, 0, "right", "center")),
}


def name_ticks(ax: Axes, which: Literal["x", "y"], names: Sequence[str]) -> bool:
    """Name positions 0, 1, ... along an axis, and tell whether every name fitted."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    room = measure_axes(ax)[which == "y"] / len(names)
    stride = ceil(SMALLEST * LEADING / room)
    if stride > 1:  # a sample of the names need not be dense
        stride = ceil(12 / room)
    size = float(np.clip(room * stride / LEADING, SMALLEST, LARGEST - 2 * (stride > 1)))
    labels = [plain(name) for name in names[::stride]]
    upright = which == "x" and 0.7 * size * max(map(len, labels)) > room * stride
    axis.set_ticks(
        range(0, len(names), stride),
        labels,
        fontsize=size,
        rotation=90 if upright else 0,
        **literal(labels),
    )
    axis.set_tick_params(length=2, pad=2)
    return stride == 1


def name_points(
    ax: Axes,
    labels: Iterable[tuple[str, Any]],
    *,
    size: float = 8,
    gap: float = 4,
    side: str = "any",
    avoid: np.ndarray | None = None,
) -> None:
    """Write results of `plain` beside points, leaving out those that find no room.

    Earlier labels come first. None covers another, or one of the points to `avoid`.
    """
    measure_axes(ax)
    pixel = figure_of(ax).dpi / 72
    dots = np.empty((0, 2)) if avoid is None else ax.transData.transform(avoid)
    frame = ax.bbox.padded(2 * pixel)
    taken: list[Bbox] = []
    for label, (x, y) in labels:
        text = ax.annotate(
            label,
            (x, y),
            (0, 0),
            textcoords="offset points",
            fontsize=size,
            color="black",
            path_effects=[withStroke(linewidth=2, foreground="white")],
            in_layout=False,
            zorder=15,
            **literal([label]),
        )
        for right, up, ha, va in _PLACES[side]:
            text.set(position=(gap * right, gap * up), ha=ha, va=va)
            box = text.get_window_extent().padded(pixel)
            inside = frame.count_contains(box.corners()) == 4
            if inside and not box.count_overlaps(taken) + box.count_contains(dots):
                taken.append(box)
                break
        else:
            text.remove()

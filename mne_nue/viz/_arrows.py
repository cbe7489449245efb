"""Curved arrows between channels."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import AbstractPathEffect

from ._kinds import DASHES


class _SolidHead(AbstractPathEffect):
    """Keep an arrow's dashes off its head, which is the part that is filled."""

    def draw_path(
        self, renderer: Any, gc: Any, tpath: Any, affine: Any, rgbFace: Any = None
    ) -> None:
        own = renderer.new_gc()
        own.copy_properties(gc)
        if rgbFace is None:
            own.set_capstyle("butt")  # round ends would close the gaps
        else:
            own.set_dashes(0, None)
        renderer.draw_path(own, tpath, affine, rgbFace)
        own.restore()


def curvature(
    start: np.ndarray, end: np.ndarray, unit: float, on_circle: bool
) -> float:
    """Give an arrow's curvature, which keeps the two directions of a pair apart."""
    step = end - start
    length = float(np.hypot(*step))
    if not on_circle:
        return min(max(0.14, 12 * unit / length), 1.5)
    # Between neighbours the arrow dips into the circle, to be long enough to see.
    inwards = -np.dot((start + end) / 2, (step[1], -step[0])) / length
    return float(0.33 * inwards + 0.06 + 0.03 * length) / length


def along_arrow(
    start: np.ndarray, end: np.ndarray, bend: float, unit: float
) -> np.ndarray:
    """Give points on an arrow, most densely at its head, for names to keep off."""
    step = end - start
    length = np.hypot(*step) / unit
    distances = np.r_[np.arange(0, min(length, 16), 0.5), np.arange(0, length, 3)]
    t = 1 - distances[:, None] / length
    return start + t * step + 2 * t * (1 - t) * bend * np.array([step[1], -step[0]])


def draw_arrow(
    ax: Axes,
    start: np.ndarray,
    end: np.ndarray,
    value: float,
    scale: ScalarMappable,
    bend: float,
    node_size: float,
    kind: str,
) -> None:
    low, high = scale.get_clim()
    noise = value < 0 <= low  # unless the scale has both signs
    strength = 0.0 if noise else min(abs(value) / high, 1.0)
    arrow = FancyArrowPatch(
        tuple(start),
        tuple(end),
        arrowstyle="-|>,head_length=0.55,head_width=0.22",
        connectionstyle=f"arc3,rad={bend:.4f}",
        mutation_scale=10 + 0.4 * node_size + 3 * strength,
        linewidth=0.7 + (0.8 + 0.15 * node_size) * strength,
        linestyle="--" if value < 0 else DASHES.get(kind, "-"),
        path_effects=[_SolidHead()],
        color="0.5" if noise else scale.to_rgba(np.array(value)),
        shrinkA=node_size / 2,
        shrinkB=node_size / 2,
        joinstyle="miter",
        in_layout=False,
        zorder=3,
    )
    ax.add_artist(arrow)

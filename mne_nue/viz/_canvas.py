"""Opening, measuring and showing the axes that a figure is drawn in."""

from typing import cast

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def open_axes(ax: Axes | None, width: float, height: float) -> Axes:
    """Give the caller's axes, or those of a new figure of this size in inches."""
    if ax is None:
        return plt.subplots(figsize=(width, height), layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be one Matplotlib Axes or None, got {type(ax).__name__}."
        )
    if ax.name != "rectilinear":
        raise ValueError(
            f"ax must be ordinary axes, not {ax.name} ones. Make it with "
            "plt.subplots() and no projection."
        )
    return ax


def figure_of(ax: Axes) -> Figure:
    """Give the whole figure, also for axes in a subfigure."""
    return cast(Figure, ax.figure.canvas.figure)


def measure_axes(ax: Axes) -> tuple[float, float]:
    """Lay the figure out, and give the width and height of the axes in points."""
    figure = figure_of(ax)
    if (engine := figure.get_layout_engine()) is not None:
        engine.execute(figure)
    ax.apply_aspect()
    return ax.bbox.width * 72 / figure.dpi, ax.bbox.height * 72 / figure.dpi


def add_note(ax: Axes, text: str) -> None:
    """Say above the axes what is drawn, and leave the title's place to the caller."""
    ax.set_title(text, loc="left", fontsize=9)


def say(ax: Axes, message: str) -> None:
    """Explain an empty plot, in its middle."""
    ax.text(
        0.5,
        0.5,
        message,
        transform=ax.transAxes,
        ha="center",
        va="center",
        color="0.25",
        bbox={"facecolor": "white", "edgecolor": "0.8", "boxstyle": "round"},
        zorder=20,
    )


def finish(ax: Axes, show: bool) -> Figure:
    """Show the figure if that is wanted and possible, and give it back."""
    if show and plt.get_backend().lower() not in ("agg", "pdf", "ps", "svg", "pgf"):
        plt.show()
    return figure_of(ax)

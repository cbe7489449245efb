"""Colours that stay apart under colour blindness, and the scales that use them."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from .._input.checks import number

# From the palette of Okabe and Ito.
BLUE, ORANGE = "#0072B2", "#E69F00"
#: A colour and a marker for each line, so that colour is never the only cue.
LINES = (
    (BLUE, "o"),
    (ORANGE, "s"),
    ("#009E73", "^"),
    ("#CC79A7", "D"),
    ("#000000", "v"),
    ("#56B4E9", "P"),
)
MISSING = "#C8C8C8"
#: The mark around a highlighted channel.
RING: dict[str, Any] = dict(marker="o", mfc="none", mec=ORANGE, mew=2, ls="none")


def check_vmax(vmax: float | None) -> None:
    """Refuse an upper limit that no scale can have."""
    if vmax is not None:
        number("vmax", vmax, "None or a number of nats above 0", 1e-12)


def make_scale(
    values: np.ndarray, vmax: float | None, *, signed: bool = False, palest: float = 0.0
) -> ScalarMappable:
    """Map values to colours: from 0 upwards, or around 0 if they are `signed`.

    `palest`, from 0 to 1, cuts off the colours that would vanish on white.
    """
    if vmax is None:
        sizes = np.abs(values) if signed else values
        vmax = float(np.max(sizes, initial=0, where=np.isfinite(sizes))) or 1.0
    if signed:
        half = np.linspace(palest / 2, 0.5, 128)
        both = colormaps["RdBu_r"](0.5 + np.r_[-half[::-1], half])
        colors = ListedColormap(both).with_extremes(bad=MISSING)
        return ScalarMappable(Normalize(-vmax, vmax), colors)
    ramp = ListedColormap(colormaps["YlGnBu"](np.linspace(palest, 1, 256)))
    return ScalarMappable(Normalize(0, vmax), ramp.with_extremes(bad=MISSING))


def add_colorbar(
    ax: Axes, scale: ScalarMappable, values: np.ndarray, label: str
) -> None:
    """Add the key to a scale. A pointed end says that values go beyond it."""
    low, high = scale.get_clim()
    above, below = (values > high).any(), low < 0 and (values < low).any()
    extend = ("neither", "max", "min", "both")[int(above) + 2 * int(below)]
    ax.figure.colorbar(scale, ax=ax, label=label, extend=extend, shrink=0.7, aspect=25)

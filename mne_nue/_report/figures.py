"""The report's figures, each with a title and a caption."""

from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mne import Info

from .. import viz
from .._results.regions import node_noun
from ..viz._colors import BLUE
from .facts import Facts


def draw_figures(
    con: Any, facts: Facts, info: Info | None, marks: dict[str, Any]
) -> Iterator[tuple[str, Figure, str]]:
    """Draw one figure after the other. `info` places every channel, or is None."""
    node = node_noun(con.attrs)
    common: dict[str, Any] = {"significance": facts.significance, "show": False}
    lines = cells = ""
    if facts.shown.kinds.any():
        lines = " Solid is linear, dashed nonlinear, and dotted gain."
        cells = " A circle marks a nonlinear link, and a triangle a gain link."
    over = " over significant links" * facts.shown.tested
    yield (
        "Network",
        viz.plot_network(con, info=info, **common, **marks),
        f"Arrows run from source to target. Darker and wider is stronger.{lines}",
    )
    yield (
        "Matrix",
        viz.plot_matrix(con, **common),
        "Each cell is the link from its row to its column. White is no "
        f"{facts.shown.noun}.{cells}",
    )
    for measure, verb in (("outflow", "sends"), ("inflow", "receives")):
        yield (
            measure.capitalize(),
            viz.plot_flow(con, measure=measure, **common, **marks),
            f"The summed CTE that each {node} {verb}{over}.",
        )
        if info is not None:
            yield (
                f"{measure.capitalize()} on the sensors",
                viz.plot_flow(con, measure=measure, info=info, **common, **marks),
                f"The summed CTE that each {node} {verb}{over}, at its position.",
            )
    if facts.n_windows or (con.is_epoched and con.n_epochs > 1):
        yield (
            "Outflow over time" if facts.n_windows else "Outflow by epoch",
            viz.plot_flow_time(con, **common),
            f"The summed CTE that each {node} sends{over}, in each network.",
        )
    if len(facts.entry_lags) and facts.attrs["n_lags"] > 1:
        what = "The lag at which sources entered an embedding"
        if facts.inferred:
            what = "The delays of the significant links"
        elif facts.shown.tested:
            what += ", for significant links"
        yield (
            "Delays",
            _plot_delays(facts),
            f"{what}. A peak at the largest lag suggests that longer delays are "
            "missed.",
        )
    yield (
        "Selection",
        viz.plot_selection(con, show=False),
        "How the error of predicting each target changed as lagged channels (terms) "
        "were added to its embedding."
        + " All selected terms count, significant or not." * facts.shown.tested
        + " Gain terms predict the error's size, and do not lower it."
        * bool((facts.shown.kinds == "gain").any()),
    )


def _plot_delays(facts: Facts) -> Figure:
    step, n_lags = facts.attrs["lag_step"], facts.attrs["n_lags"]
    counts = np.bincount(facts.entry_lags // step, minlength=n_lags + 1)[1:]
    spacing = step * (1000 / facts.rate if facts.rate else 1)
    delays = spacing * np.arange(1, n_lags + 1)
    figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
    ax.bar(delays, counts, 0.8 * spacing, color=BLUE)
    ticks = delays[:: 1 + (n_lags - 1) // 12]
    ax.set_xticks(ticks, [f"{tick:.4g}" for tick in ticks])
    ax.set_xlabel(f"Delay ({'ms' if facts.rate else 'samples'})")
    ax.set_ylabel("Links" if facts.inferred else "Times selected")
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    return figure

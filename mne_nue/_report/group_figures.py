"""The figures of a group's report, each with a title and a caption."""

from collections.abc import Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from mne import Info

from .. import viz
from .._results.regions import node_noun
from ..viz._colors import BLUE
from ..viz._text import literal, plain
from .group_facts import GroupFacts

_MOST_ROWS = 30


def draw_group_figures(
    facts: GroupFacts, info: Info | None, marks: dict[str, Any]
) -> Iterator[tuple[str, Figure, str]]:
    """Draw one figure after the other. `info` places every channel, or is None."""
    node = node_noun(facts.average.attrs)
    con, table = facts.average, facts.table
    common: dict[str, Any] = {"significance": table, "show": False}
    yield (
        "Network",
        viz.plot_network(con, info=info, **common, **marks),
        ("The strongest links, untested" if table is None else "The group links")
        + ". Arrows run from source to target. Darker and wider is a higher mean CTE.",
    )
    if table is not None and len(facts.links):
        first = f" The first {_MOST_ROWS} are shown." * (len(facts.links) > _MOST_ROWS)
        yield (
            "Prevalence",
            _plot_prevalence(facts),
            "A lower bound on the share of the population that has each group link, "
            f"with its {100 - 100 * table.attrs['alpha']:g}% interval.{first}",
        )
    yield (
        "Grand average",
        viz.plot_matrix(con, show=False),
        "The mean CTE from each row to each column, significant or not, over the "
        f"subjects that have both {node}s. Being above 0 is no evidence of a link.",
    )
    over = " over group links" * (table is not None)
    for measure, verb in (("outflow", "sends"), ("inflow", "receives")):
        yield (
            measure.capitalize(),
            viz.plot_flow(con, measure=measure, info=info, **common, **marks),
            f"The summed mean CTE that each {node} {verb}{over}.",
        )
    if "times" in con.dims:
        yield (
            "Outflow over time",
            viz.plot_flow_time(con, **common),
            f"The summed mean CTE that each {node} sends{over}, in each window.",
        )


def _plot_prevalence(facts: GroupFacts) -> Figure:
    links = facts.links[:_MOST_ROWS]
    rows = np.arange(len(links))
    figure, ax = plt.subplots(figsize=(6, 1 + 0.25 * len(links)), layout="constrained")
    ax.hlines(rows, links["prevalence_low"], links["prevalence_high"], color=BLUE)
    ax.plot(links["prevalence"], rows, "o", color=BLUE, clip_on=False)
    ax.axvline(0.5, color="0.8", linewidth=0.8, zorder=0)
    labels = [
        f"{plain(r.source)} → {plain(r.target)} ({r.n_found}/{r.n_subjects})"
        for r in links.itertuples()
    ]
    ax.set_yticks(rows, labels, **literal(labels))
    ax.set(xlim=(0, 1), ylim=(len(links) - 0.5, -0.5), xlabel="Prevalence")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines[["top", "right"]].set_visible(False)
    return figure

"""How each target's prediction error fell as its embedding grew."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._results.spectra import network_of
from .._results.storage import decode
from .._results.tables import get_embedding, mean_network, names_of
from ._canvas import add_note, finish, open_axes, say
from ._channels import Channels, pick_channels
from ._colors import BLUE, LINES
from ._labels import name_points
from ._text import add_legend, plain

_SMALLEST_ERROR = 1e-6  # keeps a perfect prediction on a logarithmic axis


@fill_doc
def plot_selection(
    con: BaseConnectivity,
    *,
    picks: Channels = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot how the error of predicting each target fell as terms were added.

    Parameters
    ----------
    {averaged}
    picks : list of str | list of int | None
        The targets to show, by name or by position in ``con.names``. None shows all
        that were searched.
    {figure}

    Notes
    -----
    The error is the ``msr`` column of :func:`mne_nue.get_embedding`. Targets are
    standardised, so it starts at 1. Only ``method="msr"`` selects by this error; with
    the other methods it can rise. In an average, a search that has stopped keeps its
    last error.

    A regression starts from the target's own past. Its error is therefore drawn as a
    share of what that past leaves, and a source's lags that entered together are one
    step. A gain term predicts the size of the error, and does not lower it. Every
    selected term is drawn, also if its link is not significant.

    Up to six targets get a line of their own colour. For a single network, filled
    marks are then terms of other channels, and with one or two targets each term is
    named. More targets are drawn in grey, under their median.

    {figure_example}
    >>> fig = mne_nue.viz.plot_selection(con, picks="C", show=False)
    >>> float(fig.axes[0].lines[0].get_ydata()[0])
    1.0
    >>> plt.close(fig)
    """
    con = network_of(con)
    terms, names = get_embedding(con), names_of(con)
    if regression := "group" in terms:
        terms = _beyond_own_past(terms)
    n_searches = int(np.count_nonzero(decode(con).weights))  # for each target
    searched = np.isfinite(mean_network(con)).sum(axis=0)
    targets = [i for i in pick_channels(names, picks) if searched[i]]
    if not targets:
        raise ValueError(
            "None of these channels was searched as a target. Choose picks among the "
            "targets that were requested with indices."
        )
    by_target = {str(name): rows for name, rows in terms.groupby("target")}
    chosen = {names[i]: by_target.get(names[i], terms[:0]) for i in targets}
    curves = [_mean_curve(chosen[names[i]], n_searches) for i in targets]

    ax = open_axes(ax, 7, 4.2)
    single = n_searches == 1
    add_note(ax, "" if single else f"Mean of {n_searches} searches for each target")
    if len(curves) > len(LINES):
        entries = _draw_many(ax, curves, regression)
    else:
        entries = _draw_few(ax, curves, chosen, single)
    _dress_axes(ax, curves, regression)
    add_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    if single and len(curves) <= 2:
        name_points(
            ax,
            [
                (_name_term(term), (step, curve[step]))
                for rows, curve in zip(chosen.values(), curves, strict=True)
                for step, term in enumerate(rows.sort_values("step").itertuples(), 1)
            ],
            gap=6,
            avoid=np.concatenate([_trace(curve) for curve in curves]),
        )
    return finish(ax, show)


def _beyond_own_past(terms: pd.DataFrame) -> pd.DataFrame:
    """Give a regression's steps, with errors as shares of the one it started from."""
    keys = [key for key in ("epoch", "time", "target") if key in terms]
    given = terms["evidence"].isna()
    starts = terms.assign(msr=terms["msr"].where(given)).groupby(keys)["msr"]
    start = starts.transform("last").fillna(1).clip(lower=np.finfo(float).tiny)
    terms = terms.assign(msr=terms["msr"] / start)[~given]
    # Lags that entered together share their evidence, and the last has the error.
    terms = terms.drop_duplicates([*keys, "source", "group", "evidence"], keep="last")
    return terms.assign(step=terms.groupby(keys).cumcount() + 1)


def _name_term(term: Any) -> str:
    source, group = plain(str(term.source)), getattr(term, "group", "lag")
    if group not in ("lag", "lags"):  # of one channel, also in a region
        source = plain(str(getattr(term, "channel", term.source)))
    if group == "lags":
        return f"{source}, all lags"
    return f"{source}, lag {term.lag}" + f" ({group})" * (group != "lag")


def _mean_curve(terms: pd.DataFrame, n_searches: int) -> np.ndarray:
    """Average a target's error after 0, 1, ... terms over all its searches."""
    keys = [key for key in ("epoch", "time") if key in terms]
    terms = terms.sort_values([*keys, "step"])
    steps, errors = terms["step"].to_numpy(int), terms["msr"].to_numpy(float)
    falls = np.where(steps == 1, 1, np.roll(errors, 1)) - errors
    mean_falls = np.bincount(steps, falls, minlength=1) / n_searches
    return np.maximum(1 - np.cumsum(mean_falls), _SMALLEST_ERROR)


def _trace(curve: np.ndarray) -> np.ndarray:
    """Give points along a curve."""
    steps = np.linspace(0, len(curve) - 1, 40 * len(curve))
    return np.c_[steps, np.interp(steps, range(len(curve)), curve)]


def _draw_few(
    ax: Axes, curves: list[np.ndarray], terms: dict[str, pd.DataFrame], single: bool
) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for curve, (name, rows), (color, marker) in zip(
        curves, terms.items(), LINES, strict=False
    ):
        (line,) = ax.plot(curve, color=color, marker=marker, markevery=slice(1, None))
        entries.append((line, f"Target {plain(name)}"))
        if single:
            own = rows["step"][rows["source"] == rows["target"]].to_numpy(int)
            ax.plot(own, curve[own], marker, color=color, mfc="white")
    if single:
        for fill, label in (("white", "Own past"), ("0.4", "Another channel")):
            mark = Line2D([], [], marker="o", color="0.4", mfc=fill, linestyle="none")
            entries.append((mark, label))
    return entries


def _draw_many(
    ax: Axes, curves: list[np.ndarray], regression: bool
) -> list[tuple[Artist, str]]:
    for curve in curves:
        ax.plot(curve, ".-", color="0.55", alpha=0.5, lw=0.6, markevery=[-1], ms=4)
    entries: list[tuple[Artist, str]] = [
        (ax.lines[0], f"Each of {len(curves)} targets")
    ]
    label, moved = "Median", [curve for curve in curves if len(curve) > 1]
    if regression and 0 < len(moved) < len(curves):  # most may have no source
        label, curves = f"Median of the {len(moved)}\nwith a step", moved
    longest = max(map(len, curves))
    padded = [np.pad(curve, (0, longest - len(curve)), "edge") for curve in curves]
    (median,) = ax.plot(np.median(padded, axis=0), "o-", color=BLUE, linewidth=2.2)
    return [*entries, (median, label)]


def _dress_axes(ax: Axes, curves: list[np.ndarray], regression: bool) -> None:
    errors, n_steps = np.concatenate(curves), max(map(len, curves)) - 1
    ax.set(xlabel="Number of terms", ylabel="Prediction error (share of variance)")
    if regression:
        ax.set_xlabel("Steps after the target's own past")
        ax.set_ylabel("Prediction error (own past alone = 1)")
    ax.set_xlim(-0.1, max(n_steps, 1) + 0.6)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.spines[["top", "right"]].set_visible(False)
    if errors.min() < 0.1:
        ax.set_yscale("log")
        ticks = (1.0, 2.0, 5.0) if errors.min() > 1e-3 else (1.0,)
        ax.yaxis.set_major_locator(LogLocator(subs=ticks))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    elif regression:  # real links take off a few percent
        margin = 0.12 * max(np.ptp(errors), 0.05)
        ax.set_ylim(max(min(errors.min(), 0.95) - margin, 0), errors.max() + margin)
    else:
        ax.set_ylim(0, 1.08 * errors.max())
    if not n_steps:
        say(ax, "No term was selected" + " beyond the own past" * regression)

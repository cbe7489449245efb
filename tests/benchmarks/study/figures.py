"""The figures of the study's page, drawn from its tables."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

from ..command import ROOT
from ..recordings import RESECTED
from .kramer import ANALYSES, PERIODS
from .results import LABELS, NAMES, Results

_MEASURES = dict(tpr="TPR (%)", tnr="TNR (%)", accuracy="Accuracy (%)")
_COLORS = [*plt.cm.Blues(np.linspace(0.35, 1, 5)), "#D55E00", "#009E73", "#CC79A7"]
_MARKERS = ".....s^D"
_PERIODS = dict(ictal="ictal", preictal="pre-ictal")


def _results():
    return Results(ROOT / "doc" / "results")


def _three_panels(table, labels, styles, x_label):
    figure, axes = plt.subplots(1, 3, figsize=(9, 3.6), layout="constrained")
    for ax, (measure, name) in zip(axes, _MEASURES.items(), strict=True):
        values, errors = table(measure), table(f"{measure}_ci")
        for (column, label), (color, marker) in zip(
            labels.items(), styles, strict=True
        ):
            line = values.index, values[column], errors[column]
            ax.errorbar(*line, color=color, marker=marker, ms=4, lw=1.2, label=label)
        if values.index.max() > 1:
            ax.set_xscale("log", base=2)
        ax.set_xticks(values.index, [f"{x:g}" for x in values.index])
        ax.set(xlabel=x_label, ylabel=name)
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=4, frameon=False)


def methods(experiment):
    _three_panels(
        lambda column: _results().curves(experiment, column),
        {label: label for label in LABELS},
        list(zip(_COLORS, _MARKERS, strict=True)),
        "Samples" if "length" in experiment else "Coupling",
    )


def gammas():
    labels = {mixing: f"Mixing {mixing}" for mixing in (0.1, 0.2, 0.3)}
    styles = list(zip(_COLORS[-3:], _MARKERS[-3:], strict=True))
    _three_panels(_results().by_gamma, labels, styles, "gamma")


def matrices():
    means = np.load(_results().folder / "study_kramer.npz")
    figure, axes = plt.subplots(
        2, 3, figsize=(9, 5.8), layout="constrained", sharex=True, sharey=True
    )
    for row, period in zip(axes, PERIODS, strict=True):
        for ax, analysis in zip(row, ANALYSES, strict=True):
            image = ax.imshow(
                means[f"{analysis}_{period}"].astype(float),
                cmap="magma_r",
                norm=LogNorm(1e-3, 0.2),
                extent=(0.5, 76.5, 76.5, 0.5),
                interpolation="nearest",
            )
            ax.set_title(f"{NAMES[analysis]}, {_PERIODS[period]}")
    figure.supxlabel("Target electrode")
    figure.supylabel("Source electrode")
    figure.colorbar(image, ax=axes, label="CTE (nats)", shrink=0.7, extend="both")


def bars(ax, analysis, period):
    values = _results().outflows(analysis, period).mean(axis=0)
    for shown, color, label in (
        (RESECTED, "#D55E00", "Resected"),
        (~RESECTED, "0.7", "Other"),
    ):
        ax.bar(np.flatnonzero(shown) + 1, values[shown], 0.9, color=color, label=label)


def outflow():
    figure, axes = plt.subplots(
        2, 3, figsize=(9, 4.6), layout="constrained", sharex=True, sharey="col"
    )
    for row, period in zip(axes, PERIODS, strict=True):
        for ax, analysis in zip(row, ANALYSES, strict=True):
            bars(ax, analysis, period)
            ax.set_title(f"{NAMES[analysis]}, {_PERIODS[period]}")
    axes[1, 0].legend(frameon=False)
    figure.supxlabel("Electrode")
    figure.supylabel("Outflow (nats)")

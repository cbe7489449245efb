"""What a report shows across its networks: their counts, their course and contrast."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from .._log import count, p_value
from .._report.markup import _name, _table, paragraphs
from .._report.methods import corrected_how
from ..viz._colors import MISSING, make_scale
from ..viz._text import literal, plain
from .place import Place, stacked

_MOST_ROWS = 30
_MOST_CONTRASTS = 6  # figures, one for each window
Part = tuple[str, str, str | Figure, str]  # section, title, HTML or figure, caption


def counts(links: Mapping[Place, pd.DataFrame], correction: Any, family: str) -> str:
    """Tabulate each network's links."""
    text = "Each network was estimated and is reported on its own."
    if family:
        how = corrected_how(correction, "Holm, 1979", family)
        text = f"Each network was searched on its own. Links are significant {how}."
    text += (
        " A link in one network and not in another does not show that the two differ."
    )
    rows = []
    for place, table in links.items():
        top = table.nlargest(1, "cte")[["source", "target"]].to_numpy().ravel()
        rows.append((_name(str(place)), " → ".join(map(_name, top)), f"{len(table):,}"))
    heads = "Network", "Strongest link", "Links"
    return paragraphs(escape(text)) + _table(heads, rows, numbers_from=2)


def parts(
    links: Mapping[Place, pd.DataFrame],
    contrast: pd.DataFrame | None,
    info: Any,
    paired: bool,
) -> Iterator[Part]:
    """Show the links over the windows, and the contrast of subjects or of trials."""
    if next(iter(links)).window and any(map(len, links.values())):
        yield (
            "Overview",
            "Links over time",
            _plot_course(links),
            f"The CTE of up to {_MOST_ROWS} of the strongest links, in each window in "
            "which they are significant. Grey is a window without a network.",
        )
    if contrast is None:
        return
    a, b = contrast.loc[0, ["a", "b"]]
    found = contrast[contrast["significant"]].sort_values("p_value", kind="stable")
    yield "Contrast", "Differences", _differences(contrast, found, paired), ""
    windows: Any = [("", contrast)]
    if "tmin" in contrast:
        windows = [
            (f", {tmin:g} to {tmax:g} s", contrast[contrast["tmin"] == tmin])
            for tmin, tmax in sorted(
                list(dict.fromkeys(zip(found["tmin"], found["tmax"], strict=True)))[
                    :_MOST_CONTRASTS
                ]
            )
        ]
    for span, table in windows if len(found) else ():
        figure = viz.plot_contrast(table, info=info, conditions=(a, b), show=False)
        caption = escape(f"Significant differences in CTE: {a} minus {b}.")
        yield "Contrast", escape(f"{a} minus {b}{span}"), figure, caption


def _differences(contrast: pd.DataFrame, found: pd.DataFrame, paired: bool) -> str:
    a, b = map(_name, contrast.loc[0, ["a", "b"]])
    test, windowed = contrast.attrs, "tmin" in contrast
    summary = "No link differs significantly"
    if len(found):
        summary = (
            f"{count(len(found), 'difference')} {'are' if len(found) > 1 else 'is'}"
        )
        summary += " significant"
    how = "the labels of the trials (mne_nue.stats.contrast_epochs)"
    if paired:
        how = "the conditions within subjects (mne_nue.stats.compare_conditions)"
    held = {
        "fwe": "with control of the family-wise error rate over links",
        "fdr": "with control of the false discovery rate over links",
        None: "without correction",
    }[test["correction"]]
    if windowed and test["correction"]:
        held += ", and Bonferroni's correction over windows"
    text = paragraphs(
        f"{summary} between {a} and {b}.",
        f"The test is two-sided, and permutes {how} up to {test['n_permutations']:,} "
        f"times, at α = {test['alpha']:g}, {held}."
        + f" The first {_MOST_ROWS} are listed."
        * (len(found) > _MOST_ROWS),
    )
    rows = [
        (
            _name(row.source),
            _name(row.target),
            *([f"{row.tmin:g} to {row.tmax:g} s"] if windowed else []),
            *(f"{value:.4f}" for value in (row.mean_a, row.mean_b, row.difference)),
            escape(p_value(row.p_value)),
        )
        for row in found[:_MOST_ROWS].itertuples()
    ]
    heads = ["Source", "Target", *["Window"] * windowed, f"{a} (nats)", f"{b} (nats)"]
    table = _table([*heads, "Difference", "p-value"], rows, numbers_from=2 + windowed)
    return text + table * bool(rows)


def _plot_course(links: Mapping[Place, pd.DataFrame]) -> Figure:
    totals = stacked(links).groupby(["source", "target"])["cte"].sum()
    pairs = totals.nlargest(_MOST_ROWS).index
    conditions = list(dict.fromkeys(place.condition for place in links))
    known = {place.window: (place.tmin + place.tmax) / 2 for place in links}
    numbers = np.arange(min(known), max(known) + 1)
    centres = np.interp(numbers, *np.transpose(sorted(known.items())))
    values = np.full((len(conditions), len(pairs), len(numbers)), np.nan)
    for place, table in links.items():
        cte = table.set_index(["source", "target"])["cte"].reindex(pairs, fill_value=0)
        values[conditions.index(place.condition), :, place.window - numbers[0]] = cte
    some = next(iter(links))
    step = centres[1] - centres[0] if len(centres) > 1 else some.tmax - some.tmin
    edges = np.append(centres - step / 2, centres[-1] + step / 2)
    scale = make_scale(values, None, palest=0.2)
    colors = scale.get_cmap().with_extremes(under="white", bad=MISSING)
    figure, axes = plt.subplots(
        len(conditions),
        figsize=(7, 0.6 + len(conditions) * (0.9 + 0.2 * len(pairs))),
        sharex=True,
        squeeze=False,
        layout="constrained",
    )
    labels = [f"{plain(source)} → {plain(target)}" for source, target in pairs]
    for ax, condition, cells in zip(axes[:, 0], conditions, values, strict=True):
        cells, rows = np.where(cells == 0, -1, cells), np.arange(len(pairs) + 1) - 0.5
        ax.pcolormesh(edges, rows, cells, cmap=colors, norm=scale.norm)
        ax.set_yticks(range(len(pairs)), labels, **literal(labels))
        ax.set_title(plain(condition), loc="left", **literal([plain(condition)]))
        ax.invert_yaxis()
    ax.set_xlabel("Centre of the window (s)")
    figure.colorbar(scale, ax=axes, label="CTE (nats)")
    return figure

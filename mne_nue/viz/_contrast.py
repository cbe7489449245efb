"""The table of a test, as arrows or as a value for each channel."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne import Info

from .._docs import fill_doc
from .._log import count
from ._canvas import add_note, finish, open_axes, say
from ._channels import Channels, check_requested, pick_channels
from ._flow import draw_bars
from ._network import Wording, draw_network
from ._regions import with_regions
from ._text import plain
from ._topomap import draw_topomaps

_CURE = (
    "Pass the table of compare_conditions, contrast_epochs, group_links or correlate, "
    "from mne_nue.stats."
)


class _Effect(NamedTuple):
    """How to word a column of effects."""

    label: str
    noun: str
    signs: tuple[str, str] | None


_EFFECTS = {
    "difference": _Effect(
        "Difference, a − b (nats)", "difference", ("Stronger in a", "Stronger in b")
    ),
    "r": _Effect("Correlation (r)", "correlation", ("Positive", "Negative")),
    "prevalence": _Effect("Prevalence", "group link", None),
}


@fill_doc
def plot_contrast(
    table: pd.DataFrame,
    *,
    info: Info | None = None,
    picks: Channels = None,
    n_links: int | None = 40,
    conditions: tuple[str, str] | None = None,
    highlight: Channels = None,
    highlight_label: str = "Marked",
    vmax: float | None = None,
    ax: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Plot the significant increases and decreases of a test.

    Significant links are arrows: red and solid above 0, blue and dashed below. A table
    of channels gives a map or bars of all of them, with the significant ones marked.

    Parameters
    ----------
    table : pandas.DataFrame
        From :func:`~mne_nue.stats.compare_conditions` or
        :func:`~mne_nue.stats.contrast_epochs`, to draw its ``difference``; from
        :func:`~mne_nue.stats.correlate`, its ``r``; or from
        :func:`~mne_nue.stats.group_links`, its ``prevalence``. It may be some of the
        rows, or have been read from a file.
    info : mne.Info | None
        With sensor positions, to draw on the head. None gives a circle, or bars.
    picks : list of str | str | None
        The channels to show, in this order. With ``info``, also one channel type. None
        shows all that the table names.
    n_links : int | None
        How many of the largest effects to draw as arrows. None draws all.
    conditions : tuple of str | None
        For differences: what to call ``a`` and ``b``, such as ``("task", "rest")``.
    {highlight}
    vmax : float | None
        The effect of the darkest and widest arrow. None takes the largest.
    {figure}

    Notes
    -----
    Of a table with time windows, each link or channel shows its largest significant
    window. To see one window, pass its rows. ``n_links``, ``highlight`` and ``vmax``
    concern arrows alone.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> import mne_nue
    >>> a, b = np.random.default_rng(0).standard_normal((2, 40, 4, 60))
    >>> a = mne_nue.simulation.add_link(a, 0, 2, lag=3, strength=0.4)
    >>> table = mne_nue.stats.contrast_epochs(a, b, rng=0, verbose=False)
    >>> fig = mne_nue.viz.plot_contrast(table, show=False)
    >>> fig.axes[0].get_title("left")
    '1 significant difference'
    >>> plt.close(fig)
    """
    column, ends = _columns(table)
    info = with_regions(info, table.attrs)
    effect = _worded(column, conditions)
    rows = _one_row_each(table, column, ends)
    names = list(dict.fromkeys(table[ends].astype(str).to_numpy().T.flat))
    if column == "prevalence":  # its rows are in the order of their p-values
        names.sort(key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(9), name))
    places = tuple(pd.Index(names).get_indexer(rows[end]) for end in ends)
    values = np.full((len(names),) * len(ends), np.nan)
    passed = np.zeros(values.shape, bool)
    values[places], passed[places] = rows[column], rows["significant"]
    windows = table["time"].nunique() if "time" in table else 1
    note = f"The largest of {windows} windows" * (windows > 1)
    none = f"No {effect.noun} is significant"
    none += " among these channels" * bool(passed.any())
    if not np.isfinite(values).any():
        ax = open_axes(ax, 5, 5)
        ax.set_axis_off()
        say(ax, none)
    elif len(ends) == 1:
        ax = _draw_channels(ax, info, picks, names, values, passed, effect, none, note)
    else:
        noun = f"significant {effect.noun}"
        words = Wording(noun, note, none, effect.label, effect.signs)
        chosen = info, picks, n_links, highlight, highlight_label, vmax, ax
        network, kinds = np.where(passed, values, 0.0), np.full(values.shape, "")
        ax = draw_network(network, names, kinds, words, *chosen)
    return finish(ax, show)


def _columns(table: Any) -> tuple[str, list[str]]:
    """Find the column of effects, and those that name a row."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(
            f"table must be a DataFrame, got {type(table).__name__}. {_CURE} For a "
            "network, use plot_network."
        )
    column = next((name for name in _EFFECTS if name in table), None)
    if column is None:
        raise ValueError(f"table has no column difference, r or prevalence. {_CURE}")
    ends = ["channel"] if "channel" in table else ["source", "target"]
    for name in *ends, "significant":
        if name not in table:
            raise ValueError(f"table has no column {name}. {_CURE}")
    numeric = table.empty or pd.api.types.is_numeric_dtype(table[column])
    if not numeric or not table["significant"].isin([True, False]).all():
        raise ValueError(
            f"table must have numbers in {column}, and True or False in significant. "
            f"{_CURE}"
        )
    if table.duplicated([*ends, *["time"] * ("time" in table)]).any():
        raise ValueError(
            f"table has several rows for one {' and '.join(ends)}, as when the tables "
            "of several tests are joined. Pass the rows of one test."
        )
    return column, ends


def _worded(column: str, conditions: Any) -> _Effect:
    effect = _EFFECTS[column]
    if conditions is None:
        return effect
    if column != "difference":
        raise ValueError(
            f"conditions names the sides of a difference, and table holds {column}. "
            "Leave it out."
        )
    if np.shape(conditions) != (2,):
        raise ValueError(f"conditions must be two names, got {conditions!r}.")
    a, b = (plain(str(name)) for name in conditions)
    label = f"{a} − {b} (nats)".replace("$", r"\$")
    return effect._replace(label=label, signs=(f"Stronger in {a}", f"Stronger in {b}"))


def _one_row_each(table: pd.DataFrame, column: str, ends: list[str]) -> pd.DataFrame:
    """Keep the largest window of each link or channel, and a significant one first."""
    types = dict.fromkeys(ends, str) | {column: float, "significant": bool}
    rows = table[list(types)].astype(types)
    order = np.lexsort((-rows[column].abs(), ~rows["significant"]))
    return rows.iloc[order].drop_duplicates(ends)


def _draw_channels(
    ax: Axes | None,
    info: Info | None,
    picks: Channels,
    names: list[str],
    values: np.ndarray,
    passed: np.ndarray,
    effect: _Effect,
    none: str,
    note: str,
) -> Axes:
    picked = pick_channels(names, picks, info)
    values, passed, names = values[picked], passed[picked], [names[i] for i in picked]
    check_requested(values, "value")
    drawn = values, names, passed, "Significant"
    if info is None:
        ax = open_axes(ax, float(np.clip(2 + 0.12 * len(names), 5, 12)), 3.8)
        ax.set(xlabel="Channel", ylabel=effect.label)
        draw_bars(ax, *drawn, none)
    else:
        ax = draw_topomaps(ax, info, *drawn, effect.label, none, True)
    found = count(int(passed.sum()), f"significant {effect.noun}")
    if not passed.any() and np.nan_to_num(values).any():  # or that is said already
        say(ax, none)
    add_note(ax, "\n".join(filter(None, (found if passed.any() else "", note))))
    return ax

"""Two conditions' results, as arrays whose entries correspond."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
from mne_connectivity.base import BaseConnectivity
from numpy.typing import NDArray

from .._algorithm.settings import Settings
from .._log import listed, warn
from .._results.tables import names_of, nan_mean, networks

# What changes an estimate's size even when the coupling stays the same.
_VARYING = "rng", "n_surrogates"
_SETTINGS = [f.name for f in fields(Settings) if f.name not in _VARYING]
_SETTINGS += ["sfreq", "unmix"]
_UNEQUAL_LENGTHS = 1.5


class Observations(NamedTuple):
    """Both conditions, as ``(n_observations, n_windows, n_sources, n_targets)``."""

    a: NDArray[np.float64]
    b: NDArray[np.float64]
    names: list[str]
    times: NDArray[np.float64] | None


def gather(a: Any, b: Any) -> Observations:
    """Check that two conditions can be compared, in the first's order of channels."""
    sides = {"a": _results("a", a), "b": _results("b", b)}
    by_epoch = isinstance(a, BaseConnectivity)
    if by_epoch != isinstance(b, BaseConnectivity):
        raise ValueError(
            "One condition is a per-epoch result and the other a list, which would "
            "compare epochs with subjects. Pass two of a kind."
        )
    results = sides["a"] | sides["b"]
    first_label, first = next(iter(results.items()))
    names, times = names_of(first), _times(first)
    values, requested = {}, None
    for label, con in results.items():
        both = f"{first_label} and {label}"
        epochs = networks(con)
        _check_times(both, times, _times(con))
        order = _order(both, names, names_of(con))
        epochs = epochs[..., order, :][..., order]
        known = ~np.isnan(epochs).all(axis=(0, 1)) & ~np.eye(len(names), dtype=bool)
        if requested is not None and (known != requested).any():
            source, target = np.argwhere(known != requested)[0]
            raise ValueError(
                f'Only one of {both} has the link from "{names[source]}" to '
                f'"{names[target]}". Compute both with the same indices.'
            )
        requested = known
        epochs[..., ~known] = np.nan
        values[label] = epochs if by_epoch else nan_mean(epochs, 0)[None]
    _warn_of_confounds(list(sides["a"].values()), list(sides["b"].values()))
    x, y = (np.concatenate([values[key] for key in side]) for side in sides.values())
    return Observations(x, y, names, times)


def _results(name: str, condition: Any) -> dict[str, Any]:
    """Give a condition's results, under what the user would call them."""
    if isinstance(condition, BaseConnectivity):
        if not condition.is_epoched:
            raise ValueError(
                f"{name} is a single network, and a test needs several. Compute it "
                "with combine=None, or pass a list with one result for each subject."
            )
        return {name: condition}
    items = list(condition) if isinstance(condition, Iterable) else [condition]
    for item in items:
        if not isinstance(item, BaseConnectivity):
            raise TypeError(
                f"{name} must be a result of combine=None or a list of results, but "
                f"it is or holds a {type(item).__name__}. Open saved results with "
                "mne_connectivity.read_connectivity."
            )
    if not items:
        raise ValueError(f"{name} is empty. Pass one result for each subject.")
    return {f"{name}[{index}]": item for index, item in enumerate(items)}


def _times(con: Any) -> NDArray[np.float64] | None:
    return np.array(con.times, float) if "times" in con.dims else None


def _check_times(both: str, wanted: Any, times: Any) -> None:
    if np.shape(wanted) != np.shape(times) or (
        wanted is not None and not np.allclose(wanted, times, rtol=0, atol=1e-6)
    ):
        raise ValueError(
            f"{both} do not have the same time windows. Compute both with the same "
            "function, window, step, tmin and tmax."
        )


def _order(both: str, wanted: list[str], names: list[str]) -> list[int]:
    if odd := sorted(set(wanted) ^ set(names)):
        raise ValueError(
            f"{both} do not have the same channels: only one has "
            f"{listed(map(repr, odd))}. A link is conditioned on all other channels, "
            "so compute both with the same picks."
        )
    return [names.index(name) for name in wanted]


def _warn_of_confounds(a: list[Any], b: list[Any]) -> None:
    if not all("mne_nue_format" in con.attrs for con in a + b):
        return
    odd = [k for k in _SETTINGS if len({con.attrs.get(k) for con in a + b}) > 1]
    if odd:
        warn(
            f"The results were computed with different {listed(odd)}, which alone can "
            "make a difference. Compute them with the same settings."
        )
    n_a, n_b = (np.median([con.attrs["n_samples"] for con in side]) for side in (a, b))
    if max(n_a, n_b) > _UNEQUAL_LENGTHS * min(n_a, n_b):
        warn(
            f"A network rests on about {n_a:.0f} samples in a and {n_b:.0f} in b, "
            "which alone can make a difference. Use epochs of one length, and pool "
            "as many in each condition."
        )

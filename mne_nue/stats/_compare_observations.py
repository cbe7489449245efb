"""Two conditions' results, checked for whether they can be compared."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._log import listed, warn
from .._results.matching import Matching, is_result, labelled
from .._results.tables import names_of
from ._lengths import UNEQUAL, alike
from ._observations import Observations, observe

_UNEQUAL_SHARES = 0.75  # of the subjects of two conditions who have a channel


def gather(a: Any, b: Any, paired: bool) -> tuple[Observations, int]:
    """Give the observations of `a` and then of `b`, and the number of the first."""
    if paired and isinstance(a, Mapping) and isinstance(b, Mapping):
        if odd := [key for key in (*a, *b) if key not in a or key not in b]:
            raise ValueError(
                f"paired=True needs each subject in both a and b, but only one has "
                f"{listed(map(repr, odd))}. Drop those, or use paired=False."
            )
        b = {key: b[key] for key in a}
    first, second = _results("a", a), _results("b", b)
    if (by_epoch := is_result(a)) != is_result(b):
        raise ValueError(
            "One condition is a per-epoch result and the other a list, which would "
            "compare epochs with subjects. Pass two of a kind."
        )
    if by_epoch and (odd := sorted(set(names_of(a)) ^ set(names_of(b)))):
        raise ValueError(
            f"a and b do not have the same channels: only one has "
            f"{listed(map(repr, odd))}. A link is conditioned on all other channels, "
            "so compute both with the same picks."
        )
    observed = observe(first | second, by_epoch=by_epoch)
    n_a = a.n_epochs if by_epoch else len(first)
    if by_epoch:
        _check_indices(observed, n_a)
        observed, n_a = _independent(observed, a, b, paired)
    _warn_of_channels(observed.matching, len(first))
    if (lengths := observed.lengths) is None:
        _warn_of_lengths(list(first.values()), list(second.values()))
    matched = paired and len(first) == len(second)
    if lengths is not None and matched and alike(*np.split(lengths.rows, 2)):
        observed = observed._replace(lengths=None)  # they cancel within each pair
    return observed, n_a


def _independent(
    observed: Observations, a: Any, b: Any, paired: bool
) -> tuple[Observations, int]:
    """Leave out the epochs that have no network, or repeat another's samples."""
    kept = np.split(~np.isnan(observed.values).all(axis=(1, 2, 3)), [a.n_epochs])
    for con, own in zip((a, b), kept, strict=True):
        own |= "mne_nue_format" not in con.attrs  # NaN from elsewhere is an error
        dependent = json.loads(con.attrs.get("dependent_epochs", "[]"))
        own[np.isin(np.arange(len(own)), dependent)] = False
    if paired and a.n_epochs != b.n_epochs:
        return observed, a.n_epochs  # which is refused
    both = np.concatenate([kept[0] & kept[1]] * 2 if paired else kept)
    if not both.all():
        warn(
            f"Only {both.sum()} of the {len(both)} epochs are compared. The others "
            "overlap those, and so are not independent, or have no network."
        )
    return observed._replace(values=observed.values[both]), both[: a.n_epochs].sum()


def _results(name: str, condition: Any) -> dict[str, Any]:
    """Give a condition's results, under what the user would call them."""
    if is_result(condition):
        if not condition.is_epoched:
            raise ValueError(
                f"{name} is a single network, and a test needs several. Compute it "
                "with combine=None, or pass a list with one result for each subject. "
                "For the trials of one subject, see mne_nue.stats.contrast_epochs."
            )
        return {name: condition}
    results = labelled(name, condition)
    if isinstance(condition, Mapping):
        return {f"{name}[{label!r}]": con for label, con in results.items()}
    return results


def _check_indices(observed: Observations, n_a: int) -> None:
    in_a, in_b = (
        ~np.isnan(side).all(axis=(0, 1)) for side in np.split(observed.values, [n_a])
    )
    if (in_a != in_b).any():
        source, target = (
            observed.matching.names[end] for end in np.argwhere(in_a != in_b)[0]
        )
        raise ValueError(
            f'Only one of a and b has the link from "{source}" to "{target}". Compute '
            "both with the same indices."
        )


def _warn_of_channels(matching: Matching, n_a: int) -> None:
    every = np.arange(len(matching.names))
    has = np.array([np.isin(every, places) for places in matching.places.values()])
    gaps = np.abs(has[:n_a].mean(axis=0) - has[n_a:].mean(axis=0))
    if odd := [matching.names[at] for at in every[gaps >= _UNEQUAL_SHARES]]:
        warn(
            f"One condition mostly lacks {listed(map(repr, odd))}, and the other has "
            "it. A link is conditioned on all other channels, so that alone can make "
            "a difference. Compute both without."
        )


def _warn_of_lengths(a: list[Any], b: list[Any]) -> None:
    if not all("n_samples" in con.attrs for con in a + b):
        return
    n_a, n_b = (np.median([con.attrs["n_samples"] for con in side]) for side in (a, b))
    if max(n_a, n_b) > UNEQUAL * min(n_a, n_b):
        warn(
            f"A network rests on about {n_a:.0f} samples in a and {n_b:.0f} in b, "
            "which alone can make a difference. Use epochs of one length, and pool "
            "as many in each condition."
        )

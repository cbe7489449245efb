"""The difference between two conditions, in a recording and in a group."""

from collections.abc import Callable, Collection, Mapping
from math import ceil
from typing import Any

import pandas as pd

from .. import stats
from .._log import info, warn
from .command import Command
from .console import explained
from .networks import Network
from .place import Place, stacked

_PERMUTATIONS = 1024
_BEYOND = 20  # permutations beyond the critical value, so that it is not left to chance


def contrast_of_recording(
    networks: Mapping[Place, Network], command: Command
) -> pd.DataFrame | None:
    """Permute the trials of two conditions. None unless there are just two."""
    correction = command.effective["correction"]

    def test(a: Place, b: Place, **levels: Any) -> pd.DataFrame:
        if "regions" in command.options:
            raise ValueError("Trials are contrasted between channels, not regions.")
        options = {k: v for k, v in networks[a].options.items() if k != "cache_dir"}
        options |= levels | {"correction": correction}
        return stats.contrast_epochs(networks[a].data, networks[b].data, **options)

    return _in_each_window(test, networks, command, correction)


def contrast_of_group(
    cons: Mapping[Place, Mapping[str, Any]], command: Command
) -> pd.DataFrame | None:
    """Compare two conditions within the subjects that have both."""

    def test(a: Place, b: Place, **levels: Any) -> pd.DataFrame:
        both = [subject for subject in cons[a] if subject in cons[b]]
        sides = ([cons[place][subject] for subject in both] for place in (a, b))
        return stats.compare_conditions(*sides, paired=True, **levels)

    return _in_each_window(test, cons, command, "fwe")


def _in_each_window(
    test: Callable[..., pd.DataFrame],
    places: Collection[Place],
    command: Command,
    correction: str | None,
) -> pd.DataFrame | None:
    if len(command.design.conditions) != 2:
        return None
    a, b = command.design.conditions
    pairs = [(p, p._replace(condition=b)) for p in places if p.condition == a]
    pairs = [pair for pair in pairs if pair[1] in places]
    alpha = command.effective["alpha"]
    shares = len(pairs) if correction else 1  # Bonferroni's correction over windows
    n_permutations = max(_PERMUTATIONS, ceil(_BEYOND * shares / alpha))
    info(f"Contrasting {a} with {b}")
    try:
        tables = {
            first._replace(condition=""): test(
                first,
                second,
                n_permutations=n_permutations,
                alpha=alpha / shares,
                rng=0,
                verbose=False,
            )
            for first, second in pairs
        }
        table = stacked(tables)
    except Exception as error:  # the networks are worth having without
        warn(f"There is no contrast of {a} (a) with {b} (b). {explained(error)}")
        return None
    table["p_value"] = (shares * table["p_value"]).clip(upper=1)
    table["significant"] = table["p_value"] <= alpha
    table.insert(0, "b", b)
    table.insert(0, "a", a)
    table.attrs = dict(
        correction=correction, alpha=alpha, n_permutations=n_permutations
    )
    return table

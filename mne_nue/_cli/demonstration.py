"""An analysis of simulated data, whose true links are known."""

from typing import Any

import numpy as np

from .. import conditional_transfer_entropy, get_links, infer_network
from .._log import p_value
from ..simulation import make_nonlinear_ar, score_network
from .console import tell

_NAMES = "ABCDE"
_N_TIMES = 1000


def demonstrate() -> None:
    """Print the links that each search finds beside the true ones."""
    tell(
        f"Simulating {_N_TIMES} samples of five channels with linear and quadratic "
        "links.\nThe first run also compiles the searches, which can take a minute."
    )
    data, truth = make_nonlinear_ar(_N_TIMES, rng=0)
    tell("\nSignificant links, by regression (infer_network, or --infer):")
    _compare(infer_network(data, list(_NAMES), verbose=False), truth)
    tell("\nSelected links, by the paper's search (conditional_transfer_entropy):")
    _compare(conditional_transfer_entropy(data, list(_NAMES), verbose=False), truth)
    tell("\nFor your own data: mne-nue RECORDING --out DIR --infer")


def _compare(con: Any, truth: np.ndarray) -> None:
    links = get_links(con)
    tested = "p_value" in links
    true = {(_NAMES[source], _NAMES[target]) for source, target in np.argwhere(truth)}
    found = {(row.source, row.target): row for row in links.itertuples()}

    tell(
        "Link    True  Found  CTE (nats)  Delay (samples)"
        + "  Kind       p-value" * tested
    )
    for link in sorted(true | found.keys()):
        outcome = "no"
        if link in found:
            outcome = f"yes    {found[link].cte:10.3f}  {found[link].lag:15}"
            if tested:
                outcome += f"  {found[link].kind:9}  {p_value(found[link].p_value):>7}"
        tell(f"{' -> '.join(link)}  {'yes' if link in true else 'no':4}  {outcome}")
    tell(
        f"Found {len(true & found.keys())} of {len(true)} true links and "
        f"{len(found.keys() - true)} false ones: accuracy "
        f"{score_network(con, truth)['accuracy']:.0f}%."
    )

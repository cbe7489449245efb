"""An analysis of simulated data, whose true links are known."""

import numpy as np

from .. import conditional_transfer_entropy, get_links
from ..simulation import make_nonlinear_ar, score_network
from .console import tell

_NAMES = "ABCDE"
_N_TIMES = 1000


def demonstrate() -> None:
    """Print the links that are found beside the true ones."""
    tell(
        f"Simulating {_N_TIMES} samples of five channels with linear and quadratic "
        "links.\nThe first run also compiles the search, for about 15 seconds.\n"
    )
    data, truth = make_nonlinear_ar(_N_TIMES, rng=0)
    con = conditional_transfer_entropy(data, list(_NAMES), verbose=False)
    true = {(_NAMES[source], _NAMES[target]) for source, target in np.argwhere(truth)}
    found = {(row.source, row.target): row for row in get_links(con).itertuples()}

    tell("Link    True  Found  CTE (nats)  Delay (samples)")
    for link in sorted(true | found.keys()):
        outcome = "no"
        if link in found:
            outcome = f"yes    {found[link].cte:10.3f}  {found[link].lag:15}"
        tell(f"{' -> '.join(link)}  {'yes' if link in true else 'no':4}  {outcome}")
    tell(
        f"\nFound {len(true & found.keys())} of {len(true)} true links and "
        f"{len(found.keys() - true)} false ones: accuracy "
        f"{score_network(con, truth)['accuracy']:.0f}%.\n"
        "For your own data: mne-nue RECORDING --out DIR"
    )

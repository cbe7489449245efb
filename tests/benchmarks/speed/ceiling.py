"""How far the main kernel is from what the processor could do."""

import numpy as np
from numba import njit
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from mne_nue._algorithm.race import Race
from mne_nue._kernels import smallest
from mne_nue._kernels.columns import Columns
from mne_nue._kernels.lanes import loader, store
from mne_nue._kernels.prediction import LANES
from mne_nue._kernels.tree import BATCH, Exclusion

from ...plain import Embedder
from .ratios import timed

_load_top, _load_batch = loader(11), loader(BATCH)


@njit
def _network_alone(keys, count):
    """Run the kernel's comparators on keys that are ready in the nearest cache."""
    top = _load_top(keys, 0)
    for batch in range(count):
        top = smallest.push(top, None, _load_batch(keys, batch % 16 * BATCH * LANES))
    store(keys, 0, top[10])


def measure(make):
    """Take a step with two terms selected, and run every candidate to the end."""
    twin = Embedder(make(), n_lags=8)
    y, given = twin.column(0), twin.columns([(0, 1), (0, 2)])
    columns = twin.columns(twin.candidates[8:]).T.copy()
    ordered = np.sort(cdist(given, given), axis=1)
    spaces = (np.column_stack([given, column]) for column in columns)
    radii = np.array([cKDTree(space).query(space, 11)[0][:, -1] for space in spaces])
    needed = np.array(list(map(np.searchsorted, ordered, radii.T)))  # rows, candidates
    whole_tiles = needed[:, : len(columns) // LANES * LANES].reshape(len(y), -1, LANES)
    scanned = np.ceil(whole_tiles.max(axis=2) / BATCH).mean()
    n_batches = int(scanned * needed.size / LANES)

    race = Race(y, given.T.copy(), Exclusion(np.arange(len(y)), 0), 10)
    keys = np.random.default_rng(0).random(16 * BATCH * LANES, np.float32)
    seconds = [
        (
            timed(_network_alone, keys, n_batches)[0],
            timed(race.msr, Columns.of(columns))[0],
        )
        for _ in range(8)
    ]
    return dict(
        busy=np.median([limit / kernel for limit, kernel in seconds[1:]]),
        useful=needed.mean() / (scanned * BATCH),
    )

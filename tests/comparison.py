"""Put the package's results and the plain implementation's side by side."""

import numpy as np

import mne_nue
from mne_nue._algorithm.methods.bootstrap import draw_shuffles

from . import plain


def terms_of(con, target):
    """List a target's terms as (source, lag), in order of selection."""
    table = mne_nue.get_embedding(con)
    table = table[table["target"] == con.names[target]]
    return [(con.names.index(s), lag) for s, lag in table[["source", "lag"]].values]


def plain_twin(data, *, rng=None, n_surrogates=100, combine=None, **arguments):
    """Set the plain implementation up with the package's arguments and shuffles."""

    def shuffles(step, n_rows):
        return np.concatenate(list(draw_shuffles(rng, step, n_surrogates, n_rows)))

    return plain.Embedder(data, shuffles=shuffles, **arguments)

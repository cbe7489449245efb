"""How many links each search finds when they are planted in real channels."""

import numpy as np
from scipy import signal, stats

from mne_nue.simulation import add_link

from .. import command
from . import systems
from .searches import OURS, links

# Source, target, and the second source of a product.
LINKS = (0, 1, 6), (1, 2, 7), (0, 3, 7), (4, 5, 6)
LONG, SPREAD, PRODUCT = "linear, up to 140 ms", "spread over 5 lags", "product of two"
STANDARD = {"linear": 0.2, "abs": 0.3, "sine": 0.3, "gain": 0.3, LONG: 0.4}
SHAPES = {
    "square": np.square,
    "cube": lambda x: x**3,
    "tanh": lambda x: np.tanh(2 * x),
    "threshold": lambda x: x > 1,
    "cosine": lambda x: np.cos(2 * x),
    SPREAD: lambda x: signal.lfilter(np.ones(5), 1, x),
}


def plant(recording, name, strength, rng):
    data = systems.unlinked(recording, (1, 8, 1000), rng)[0]
    truth = np.zeros((8, 8), bool)
    for source, target, second in LINKS:
        shape = "linear" if name == LONG else SHAPES.get(name, name)
        if name == PRODUCT:
            truth[second, target] = True

            def shape(x, other=data[second]):
                return x * stats.zscore(other)[: len(x)]

        lag = int(rng.integers({LONG: 14, SPREAD: 1}.get(name, 5))) + 1
        data = add_link(data, source, target, lag=lag, strength=strength, shape=shape)
        truth[source, target] = True
    return data, truth


def planted_scores(search, recording, name, strength, seed):
    """Give the percentages of links found, and of targets with a false source."""
    data, truth = plant(recording, name, strength, np.random.default_rng(seed))
    if name == LONG:
        found = links(search, data, None if search == OURS else 15)
    else:
        found = links(search, data, 5, correction=None)
    return [100 * found[truth].mean(), 100 * (found & ~truth).any(axis=0).mean()]


def _rows(runs, strengths, *counts):
    for name, strength in strengths:
        for recording in ("scalp EEG", "ECoG") if runs.real else ("AR(1)",):
            scores = runs.compare(*counts, planted_scores, recording, name, strength)
            yield {"Link": f"{name}, {strength}", "In": recording} | {
                f"{title}: {search}": command.mean([run[column] for run in some])
                for column, title in enumerate(("Found", "False"))
                for search, some in scores.items()
            }


def planted(runs):
    return _rows(runs, runs.cases(STANDARD.items()), 60, 10)


def shapes(runs):
    return _rows(runs, [(name, 0.3) for name in runs.cases([PRODUCT, *SHAPES])], 25, 5)


TABLES = dict(planted=planted, shapes=shapes)

"""How well each search recovers the paper's systems, and other groups' benchmarks."""

import numpy as np

from .. import command, recordings
from .neighbours import SYSTEMS
from .searches import links

PUBLISHED = {
    "Lorenz-96, forcing 10": "lorenz96_F10",
    "Lorenz-96, forcing 40": "lorenz96_F40",
    "Sparse VAR(3)": "var_10",
    "Weak, dense VAR(3)": "var_dense",
}


def _score(search, data, truth):
    right = links(search, data, 5, correction=None) == truth
    pairs = ~np.eye(len(truth), dtype=bool)
    groups = {"Accuracy": pairs, "TPR": truth, "TNR": pairs & ~truth}
    return {name: 100 * right[group].mean() for name, group in groups.items()}


def system_scores(search, system, seed):
    return _score(search, *SYSTEMS[system](512, rng=np.random.default_rng(seed)))


def balanced_accuracy(search, name, realisation):
    data, truth = recordings.known_networks(name)
    scores = _score(search, data[realisation], truth[realisation])
    return (scores["TPR"] + scores["TNR"]) / 2


def paper(runs):
    for system in runs.cases(list(SYSTEMS)[:3]):
        for search, scores in runs.compare(100, 30, system_scores, system).items():
            yield {"System": system, "Search": search} | {
                name: command.mean([run[name] for run in scores]) for name in scores[0]
            }


def published(runs):
    for title, name in PUBLISHED.items() if runs.real else ():
        scores = runs.compare(5, 5, balanced_accuracy, name)
        yield {"System": title} | {s: command.mean(some) for s, some in scores.items()}


TABLES = dict(paper=paper, published=published)

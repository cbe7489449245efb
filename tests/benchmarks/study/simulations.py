"""The paper's simulated experiments: which cells there are, and one run of each."""

import time
from typing import NamedTuple

import mne_nue
from mne_nue import simulation

from ..recordings import quietly

LENGTHS = (32, 64, 128, 256, 512, 1024)
COUPLINGS = (0.2, 0.4, 0.6, 0.8)
MIXINGS = (0.1, 0.2, 0.3)
WEIGHTS = (0.0, 0.25, 0.5, 0.75, 1.0)
GAMMAS = (0.0, 0.04, 0.08, 0.12, 0.16, 0.2)
BASELINES = ("bootstrap", "la", "aic")


class Cell(NamedTuple):
    system: str  # "henon", "ar", or "ar_standardised" for sources of equal variance
    n_times: int
    strength: float  # the coupling of the Hénon maps, or the mixing of the AR system
    method: str
    msr_weight: float = 1.0
    gamma: float = 0.0


def cells():
    data = [("henon", n, 0.6) for n in LENGTHS] + [("ar", n, 0.0) for n in LENGTHS]
    data += [("henon", 512, coupling) for coupling in COUPLINGS if coupling != 0.6]
    found = [Cell(*d, "msr", weight) for d in data for weight in WEIGHTS]
    found += [Cell(*d, method) for d in data for method in BASELINES]
    for mixing in MIXINGS:
        found += [Cell("ar", 512, mixing, method) for method in BASELINES]
        for system in ("ar", "ar_standardised"):
            found += [Cell(system, 512, mixing, "msr", 0.5, g) for g in GAMMAS]
    found += [
        Cell("henon", 512, 0.6, "la_cmi_test"),
        Cell("ar", 512, 0.0, "la_cmi_test"),
    ]
    return found


def _simulate(cell, seed):
    if cell.system == "henon":
        return simulation.make_henon(cell.n_times, cell.strength, rng=seed)
    if cell.system == "ar":
        return simulation.make_nonlinear_ar(cell.n_times, cell.strength, rng=seed)
    sources, truth = simulation.make_nonlinear_ar(cell.n_times, rng=seed)
    sources /= sources.std(axis=1, keepdims=True)
    mixing = cell.strength
    return (1 - 2 * mixing) * sources + mixing * sources.sum(axis=0), truth


def run(cell, seed):
    data, truth = _simulate(cell, seed)
    arguments = dict(method=cell.method)
    if cell.method == "msr":
        arguments.update(msr_weight=cell.msr_weight, gamma=cell.gamma)
    elif cell.method != "aic":
        arguments.update(rng=seed)
    start = time.process_time()
    con = quietly(mne_nue.conditional_transfer_entropy, data, **arguments)
    seconds = time.process_time() - start
    terms = len(mne_nue.get_embedding(con))
    return simulation.score_network(con, truth) | dict(terms=terms, seconds=seconds)

"""The package against the plain implementation, one core against one core."""

import time
from functools import partial

import numpy as np

import mne_nue
from mne_nue._prepare.resampling import resample
from mne_nue.simulation import make_henon, make_nonlinear_ar

from ... import nulls
from ...comparison import plain_twin, terms_of
from .. import recordings

estimate = partial(recordings.quietly, mne_nue.conditional_transfer_entropy)
PAPER = dict(n_lags=8, gamma=0.005)


def timed(function, *arguments, clock=time.process_time, **options):
    start = clock()
    result = function(*arguments, **options)
    return clock() - start, result


def kramer():
    data = recordings.kramer_segment(3, "ictal")
    return resample(lambda start, stop: data[:, start:stop], (0, 4000), 0, 4.0, 1000)


def henon(n_times=512):
    return make_henon(n_times, rng=0)[0]


def montage(n_channels, n_times):
    """Give copies of the AR system, each with its own noise, and fill up with noise."""
    rng = np.random.default_rng(0)
    systems = [make_nonlinear_ar(n_times, rng=rng)[0] for _ in range(n_channels // 5)]
    return np.vstack([*systems, nulls.white(n_channels % 5, n_times, rng)])


def links_to(targets, n_channels):
    return np.tile(range(n_channels), len(targets)), np.repeat(targets, n_channels)


def _plain_seconds(twin, target, terms, n_shuffles, n_timed):
    """Time some of each step's estimates, and scale up to all of them."""
    y, rng, total = twin.column(target), np.random.default_rng(target), 0.0
    for step in range(len(terms) + 1):
        given = twin.columns(terms[:step])
        left = [c for c in twin.candidates if c not in terms[:step]]
        drawn = [twin.column(*left[i]) for i in rng.integers(len(left), size=n_timed)]
        total += len(left) * np.mean([timed(twin.score, y, w, given)[0] for w in drawn])
        if n_shuffles:
            shuffled = rng.permutation(y), rng.permutation(drawn[0])
            total += n_shuffles * timed(twin.score, *shuffled, given)[0]
        elif step:
            total += timed(twin.accepts, y, drawn[0], given, 0)[0]
    return total + timed(twin.cte, target, terms)[0]


def against_plain(make, targets, arguments, n_timed):
    """Run the package before and after the plain one, in case the machine drifts."""
    data = make()
    options = dict(indices=links_to(targets, len(data)), **arguments)
    estimate(henon(100), **arguments)  # loads the kernels
    before, con = timed(estimate, data, **options)
    twin, n_shuffles = plain_twin(data, **arguments), 100 * ("rng" in arguments)
    plain = sum(
        _plain_seconds(twin, target, terms_of(con, target), n_shuffles, n_timed)
        for target in targets
    )
    after = timed(estimate, data, **options)[0] if before < 20 else before
    return dict(ours=(before + after) / 2, plain=plain)


def same_selections(make, targets, arguments):
    data = make()
    con, twin = estimate(data, **arguments), plain_twin(data, **arguments)
    return all(terms_of(con, target) == twin.terms(target) for target in targets)

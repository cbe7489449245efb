"""Known autoregressions, and their spectra by a slow route without a Kalman filter."""

import numpy as np


def simulate(weights, n_times, rng, noise=None):
    """Run an autoregression, with weights by lag (from 1), target and source."""
    n, length = weights.shape[1], n_times + 1000
    shocks = np.random.default_rng(rng).standard_normal((n, length))
    if noise is not None:
        shocks = np.linalg.cholesky(noise) @ shocks
    response = transfer(weights, np.fft.rfftfreq(length))
    spectrum = np.einsum("fij,jf->if", response, np.fft.rfft(shocks))
    return np.fft.irfft(spectrum, length)[:, :n_times]


def transfer(weights, cycles):
    return np.linalg.inv(polynomial(weights, cycles))


def polynomial(weights, cycles):
    turns = np.exp(-2j * np.pi * np.outer(cycles, np.arange(1, len(weights) + 1)))
    return np.eye(weights.shape[1]) - np.einsum("fk,kij->fij", turns, weights)


def geweke(weights, noise, source, target, cycles, order=120):
    """Give half of Geweke's conditional measure, over frequency and in time.

    The model without the source solves the Yule-Walker equations at a high order.
    """
    source, target = np.ravel(source).tolist(), np.ravel(target).tolist()
    n, m = len(noise), len(target)
    rest = [c for c in range(n) if c not in source + target]
    kept, others = target + rest, source + rest
    whole = transfer(weights, np.fft.rfftfreq(2**12))[:, kept]
    lagged = np.fft.irfft(whole @ noise @ whole.conj().swapaxes(1, 2), axis=0)
    past = np.block([[lagged[j - i] for j in range(order)] for i in range(order)])
    present = np.hstack(list(lagged[1 : order + 1]))
    reduced = np.linalg.solve(past, present.T).T
    error = (lagged[0] - reduced @ present.T)[:m, :m]
    reduced = reduced.reshape(len(kept), order, -1).swapaxes(0, 1)
    paths = polynomial(reduced, cycles) @ transfer(weights, cycles)[:, kept]
    paths = paths[:, :m][:, :, others]
    own, shared = noise[np.ix_(target, target)], noise[np.ix_(others, target)]
    partial = noise[np.ix_(others, others)] - shared @ np.linalg.solve(own, shared.T)
    left = np.linalg.det(error - paths @ partial @ paths.conj().swapaxes(1, 2)).real
    size = np.linalg.det(error)
    return np.log(size / left) / 2, np.log(size / np.linalg.det(own)) / 2


def resonance(cycles, radius=0.9):
    """Give the two weights of an oscillator."""
    return 2 * radius * np.cos(2 * np.pi * cycles), -(radius**2)


def two_rhythms(strength=0.15):
    """At 100 Hz: 0 drives 1 near 10 Hz, and 1 drives 0 near 35 Hz."""
    weights = np.zeros((3, 2, 2))
    weights[:2, 0, 0], weights[:2, 1, 1] = resonance(0.1), resonance(0.35)
    weights[1, 1, 0] = weights[2, 0, 1] = strength
    return weights


def tuned_links(strength=0.15):
    """Put those peaks in the links: neither channel has a rhythm of its own."""
    weights, lags = np.zeros((12, 2, 2)), np.arange(12)
    weights[:, 1, 0] = strength * 0.9**lags * np.sin(2 * np.pi * 0.1 * (lags + 1))
    weights[:, 0, 1] = strength * 0.9**lags * np.sin(2 * np.pi * 0.35 * (lags + 1))
    return weights


def chain():
    """0 drives 1, which drives 2."""
    weights = np.zeros((2, 3, 3))
    weights[:, 0, 0], weights[0, 1, 1], weights[0, 2, 2] = resonance(0.1), 0.4, 0.3
    weights[0, 1, 0], weights[1, 2, 1] = 0.4, 0.5
    return weights


def five_channels():
    """Give a rhythm three targets, with two paths to 3 and a loop of 3 and 4."""
    weights = np.zeros((3, 5, 5))
    weights[:2, 0, 0], weights[:2, 3, 3] = resonance(0.12), resonance(0.3, 0.7)
    weights[0, [1, 2, 4], [1, 2, 4]] = 0.3, -0.2, 0.4
    weights[1, 1, 0], weights[2, 2, 0], weights[1, 3, 0] = 0.4, -0.3, -0.3
    weights[0, 3, 2], weights[0, 3, 4], weights[0, 4, 3] = 0.3, 0.25, -0.3
    return weights

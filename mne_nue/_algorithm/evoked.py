"""The response that epochs share, which surrogates have to leave in place."""

import numpy as np

from .._kernels.tree import Floats

# Taking noise for a response costs little power, and missing one makes false links.
_EVIDENCE = 1.0  # standard errors


class EvokedAverage:
    """The running mean of standardised epochs, which may have gaps."""

    def __init__(self, n_channels: int, n_times: int) -> None:
        self._sum = np.zeros((n_channels, n_times))
        self._counts = np.zeros(n_times)
        self._power = np.zeros((n_channels, n_times // 2 + 1))
        self._energy, self._overlap = np.zeros((2, n_channels))

    def add(self, scores: Floats, covered: Floats) -> None:
        """Add an epoch, which is 0 where `covered` is."""
        power = np.abs(np.fft.rfft(scores)) ** 2
        self._overlap += (power * self._power).sum(axis=1)
        self._power += power
        self._energy += (scores**2).sum(axis=1)
        self._sum += scores
        self._counts += covered

    def response(self) -> Floats:
        """Give the mean, or zeros for a channel whose epochs agree only by chance."""
        agreement = ((self._sum**2).sum(axis=1) - self._energy) / 2  # over all pairs
        error = np.sqrt(2 * self._overlap) / len(self._counts)  # were they independent
        shared = agreement > _EVIDENCE * error + 1e-6
        return self._sum / np.maximum(self._counts, 1) * shared[:, None]

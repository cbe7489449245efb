"""Rank by CMI, and stop by the Akaike information criterion (May et al. 2008)."""

import numpy as np

from ..._kernels.smoothing import smooth
from ..._kernels.tree import Exclusion, Floats
from ..search import CMI, Method, Search
from ..settings import Term


class Akaike(Method):
    """Maximise CMI, while the AIC of a kernel regression falls."""

    summary = (
        f"the highest {CMI} with the target, until the Akaike information criterion of "
        "a Gaussian kernel regression no longer fell"
    )
    weakness = "This stopping rule always accepts a first term, and tests no source."
    _previous = np.nan

    def best_candidate(self, search: Search) -> Term:
        """Rank the candidates, and measure how far the best lowers the AIC."""
        scores = search.cmi(search.columns)
        best = int(np.argmax(scores))
        embedding = search.segment.past([*search.terms, search.term(best)])
        aic = akaike_criterion(search.present, embedding, search.segment.exclusion)
        fall, self._previous = self._previous - aic, aic
        return search.term(
            best,
            score=scores[best],
            msr=search.msr(best),
            evidence=fall,
            threshold=0.0 if search.terms else np.nan,
        )


def akaike_criterion(target: Floats, embedding: Floats, exclusion: Exclusion) -> float:
    """Give N log(MSE) + 2p for Gaussian weights on the Mahalanobis distance."""
    d, n = embedding.shape
    bandwidth = 1.5 * ((d + 2) * n) ** (-1 / (d + 4))
    # einsum, unlike BLAS, gives the same bits whatever its number of threads.
    centred = embedding - embedding.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(np.einsum("in,jn->ij", centred, centred) / (n - 1))
    kept = variances > 1e-12 * variances[-1]  # terms can be linearly dependent
    whitener = axes[:, kept] / np.sqrt(2 * variances[kept]) / bandwidth
    prediction, trace = smooth(
        target, np.einsum("ij,in->jn", whitener, centred), exclusion
    )
    mse = max(float(np.mean((target - prediction) ** 2)), 1e-24)  # the rest is rounding
    return float(n * np.log(mse) + 2 * trace)

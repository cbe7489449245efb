"""Corrections of p-values for their number."""

import numpy as np

from .._kernels.tree import Floats

CORRECTIONS = "fwe", "fdr", None


def corrected(p_values: Floats, correction: str | None) -> Floats:
    """Apply Holm's method for "fwe", or Benjamini and Hochberg's for "fdr"."""
    if correction is None:
        return p_values
    order, n = np.argsort(p_values, kind="stable"), len(p_values)
    ranks, result = np.arange(1, n + 1), np.empty(n)
    if correction == "fwe":
        result[order] = np.maximum.accumulate(p_values[order] * ranks[::-1])
    else:
        scaled = p_values[order] * (n / ranks)  # rounded as SciPy does
        result[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return np.minimum(result, 1.0)

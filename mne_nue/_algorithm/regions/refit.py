"""What follows from fitting a region's stored embedding to its data again."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.regression import VALUE
from ..._kernels.tree import Floats, Ints
from ..regression.basis import Basis
from ..regression.fit import Fit
from ..regression.groups import GAINS, columns_of, value
from ..regression.refit import local_ratio
from ..settings import Term
from .fit import RegionFit
from .gain import strongest_gain


def storage(basis: Basis, target: Ints, terms: Sequence[Term]) -> float:
    """Give what a region's own terms tell about it."""
    columns = (c for t in terms if t.group not in GAINS for c in columns_of(t))
    own = [c for c in dict.fromkeys(columns) if c[1] in target and c[3] in target]
    nothing = RegionFit(Fit(basis, value(int(target[0]), 0)), target)
    return nothing.plus(own).cte(nothing)


def local_cte(fit: RegionFit, terms: Sequence[Term], source: Ints) -> Floats:
    """Give the log ratio of each row's likelihood, with and without a source."""
    less = fit.without(fit.involves(source))
    local = 2 * fit.cte(less) + less.surprise() - fit.surprise()
    if pair := strongest_gain(fit, terms, source):
        local += local_ratio(*pair)
    return np.asarray(local[fit.basis.is_row > 0] / 2)


def linear_cte(fit: RegionFit, source: Ints) -> float:
    """Give the CTE that a source's plain lags carry, without its other columns."""
    whole = fit.involves(source)
    plain = fit.without(whole & (fit.design.columns[:, 0] != VALUE))
    return plain.cte(fit.without(whole))

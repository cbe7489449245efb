"""The autoregression of a network whose nodes are regions."""

from collections.abc import Sequence

import numpy as np

from ..._kernels.regression import VALUE
from ..._kernels.tree import Ints
from ..regions.fit import JointTrial, RegionFit
from ..regions.offers import has_room
from ..regression.basis import Basis
from ..regression.fit import Fit
from ..regression.groups import Group, value
from ..regression.starts import confounded_fit
from ..segment import Mask
from ..settings import Term
from .geweke import Geweke
from .model import COST_OF_A_LAG, DETERMINED, Autoregression


class RegionModel(Autoregression):
    """A model in which a region's lags come and go together.

    A channel that is a weighted sum of earlier ones of its region is not modelled.
    `signals` lists the others, for each region.
    """

    def __init__(self, basis: Basis, regions: list[Ints]) -> None:
        super().__init__(basis)
        self._regions, self.signals = regions, []
        self._from_signals = np.eye(basis.n_channels)
        for channels in regions:
            signals = channels
            if len(channels):
                present = [value(c, 0) for c in channels.tolist()]
                signals = channels[Fit(basis, present[0]).trial(present).kept]
                moments = basis.gram[np.ix_(signals, channels)]
                sums = np.linalg.solve(basis.gram[np.ix_(signals, signals)], moments)
                self._from_signals[channels] = 0.0
                self._from_signals[np.ix_(channels, signals)] = sums.T
            self.signals.append(signals)

    def add_region(self, target: int, terms: Sequence[Term]) -> None:
        """Take in a region's regression, with its sources' lags filled in."""
        basis = self._basis
        delays: dict[tuple[int, int], int] = {}
        for term in terms:  # of all lags together, the first is the strongest
            delays.setdefault((term.source, term.group), term.lag)
        few = [
            t for t in terms if t.group != Group.LAGS or t.lag == delays[t[0], t.group]
        ]
        fit = RegionFit.of(basis, self._regions[target], few)
        for region, source in enumerate(self._regions):
            plain = fit.involves(source) & (fit.design.columns[:, 0] == VALUE)
            if region == target:
                fit = fit.plus(
                    [
                        value(*t[:2])
                        for t in terms
                        if t.source in source and t.group == Group.LAGS
                    ]
                )
            elif plain.any():
                fit = _with_lags(fit, source)
        columns = fit.design.columns[fit.design.is_in]
        for channel in self.signals[target].tolist():
            one = confounded_fit(basis, channel)
            one.add(one.trial(columns))
            self.add_as_it_is(one)
            self._weights[:, channel] = self._weights[:, channel] @ self._from_signals

    def determined(self) -> Mask:
        """Mark the regions in which some sum is a sum of other regions at lag 0."""
        everyone, ends = (
            np.concatenate(self.signals),
            np.cumsum([*map(len, self.signals)]),
        )
        moments = self._basis.gram[np.ix_(everyone, everyone)] / self._basis.n_rows
        inverse = np.linalg.inv(moments + 1e-12 * np.eye(len(moments)))
        blocks = (np.ix_(at, at) for at in np.split(np.arange(ends[-1]), ends[:-1]))
        most = [np.trace(inverse[at] @ moments[at]) for at in blocks]
        return np.array(most) > 1 / DETERMINED

    def measure(self, apart: Mask) -> Geweke:
        """Finish the model. The innovations of regions `apart` count as independent."""
        region = np.full(self._basis.n_nodes, -1)
        for number, channels in enumerate(self._regions):
            region[channels] = number
        alone = apart[region]
        return self._measure((alone | alone[:, None]) & (region != region[:, None]))


def _with_lags(fit: RegionFit, source: Ints) -> RegionFit:
    """Give a source all its lags up to the order that is best."""
    columns = fit.basis.lag_columns[source].swapaxes(0, 1).reshape(-1, 5)
    new, scores = fit.project(columns), [0.0]
    for count in range(len(source), len(columns) + 1, len(source)):
        if has_room(fit, count):
            trial = JointTrial(fit, new, np.arange(count))
            n_free = fit.design.n_free - (trial.rank + fit.rank) / 2  # Bartlett's
            scores.append(n_free * trial.ratio - COST_OF_A_LAG * trial.rank * fit.rank)
    return fit.plus(columns[: len(source) * int(np.argmax(scores))])

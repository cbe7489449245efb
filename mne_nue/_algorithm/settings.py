"""What the search is told, and what it answers."""

from dataclasses import dataclass
from math import nan
from typing import Literal, NamedTuple


@dataclass(frozen=True)
class Settings:
    """The arguments of `conditional_transfer_entropy` that steer the search."""

    method: str = "msr"
    n_lags: int = 5
    lag_step: int = 1
    n_neighbors: int = 10
    theiler: int = 0
    msr_weight: float = 1.0
    gamma: float | Literal["auto"] = "auto"
    n_surrogates: int = 100
    alpha: float = 0.05
    rng: int | None = None

    @property
    def max_lag(self) -> int:
        """The largest lag, in samples."""
        return self.n_lags * self.lag_step

    @property
    def min_rows(self) -> int:
        """The fewest rows that leave each one enough neighbours."""
        return self.n_neighbors + 2 * self.theiler + 1


class Term(NamedTuple):
    """A lagged channel, with the scores that admitted it to an embedding."""

    source: int
    lag: int
    score: float = nan  # what the ranking rule maximised
    msr: float = nan  # the prediction error with this term and those before it
    evidence: float = nan  # what the stopping rule measured ...
    threshold: float = nan  # ... and what that had to exceed


class Embedding(NamedTuple):
    """One target's terms in order of selection, and the CTE from each source."""

    terms: tuple[Term, ...]
    cte: dict[int, float]

"""What the search is told, and what it answers."""

from dataclasses import dataclass
from math import nan
from typing import Literal, NamedTuple

#: The settings that not every method reads.
METHOD_OPTIONS = "msr_weight", "gamma", "n_surrogates", "alpha", "rng"
#: Those that came after format 1, and are stored or hashed only where they are set.
LATER_SETTINGS = "max_terms", "guard", "n_confounds", "region_sizes", "selected_only"


@dataclass(frozen=True)
class Settings:
    """The arguments of `conditional_transfer_entropy` that steer the search."""

    method: str
    n_lags: int
    lag_step: int
    n_neighbors: int
    theiler: int
    msr_weight: float
    gamma: float | Literal["auto"]
    n_surrogates: int
    alpha: float
    rng: int | None = None
    max_terms: int | None = None
    guard: bool = False  # whether a regression tests its links against mixing
    n_confounds: int = 0  # the last channels, which only condition the others
    region_sizes: tuple[int, ...] = ()  # where some target has several channels
    selected_only: bool = False  # whether a regression tests no other sources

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
    group: int = 0  # in a regression, the columns by which it entered ...
    partner: int = 0  # ... and for a product, the term that it multiplies
    partner_lag: int = 0


class Pair(NamedTuple):
    """The test of one source of a target, whether or not it was selected."""

    source: int
    cte: float
    p_value: float  # corrected for the source's own lags and groups alone
    group: int
    lag: int


class Embedding(NamedTuple):
    """One target's terms in order of selection, and the CTE from each source."""

    terms: tuple[Term, ...]
    cte: dict[int, float]
    pairs: tuple[Pair, ...] = ()  # from a method that tests every source

"""The sentences of a methods paragraph that describe a search between regions."""

from .._log import delay
from .facts import Analysis


def describe_regions(facts: Analysis) -> list[list[str]]:
    """Describe the candidates, the search, and the estimate."""
    settings, nonlinear = facts.settings, getattr(facts.method, "nonlinear", False)
    first, last = (delay(n, facts.rate) for n in (settings.lag_step, settings.max_lag))
    lags = f"{settings.n_lags} lags from {first} to {last}"
    lags = lags if settings.n_lags > 1 else f"a lag of {last}"
    candidates = (
        "For each target region, terms were selected from the past of all regions, "
        f"the target included, at {lags}."
    )
    search = [
        "In place of the published nearest-neighbour predictor, all channels of the "
        "target were predicted by least squares from the same terms, starting from "
        "their recent past. A source entered with all its channels, at one lag or at "
        "all lags together, and was tested against the whole target by Roy's largest "
        "root and by Wilks's lambda.",
        "Curves, squares and products of single channels entered too, and were tested "
        "against the whole target and against its best channel." * nonlinear,
        "Groups were added until none passed. Each source was then tested given all "
        "other terms, with its statistic deflated for uneven variance and for "
        f"autocorrelation of the residuals. The level was α = {settings.alpha:g} for "
        "each target, shared among its possible sources, their groups and those tests "
        "(weighted Bonferroni). Sources that failed were dropped one at a time.",
    ]
    estimate = [
        "The CTE from a source to a target, in nats, was half the log ratio of the "
        "determinants of the target's residual covariance without and with the "
        "source's selected terms, given all other selected terms, and 0 if none was "
        "selected.",
        "Gain terms, which set the size of the target's whole prediction error or of "
        "one channel's, added half the log ratio of the residual sums of squares in a "
        "second regression, of the square root of that size." * nonlinear,
    ]
    return [[candidates], [*filter(None, search)], [*filter(None, estimate)]]

"""The least and the most data that a request may have, and the errors that say so."""

from .._algorithm.methods import method_for
from .._algorithm.settings import Settings
from .._input.request import Request

MAX_VALUES = 2**29  # channels x samples in one network
MAX_RESULT = 2**29  # links x windows x the epochs that are kept
_REGRESSION_ROWS = 40  # for one lag of the target's own, and tests that mean something
_ROWS_PER_CHANNEL = 5  # of two regions together


def min_rows(settings: Settings) -> int:
    """Give the fewest predicted samples that a network needs."""
    return _REGRESSION_ROWS if method_for(settings).least_squares else settings.min_rows


def check_network(request: Request, n_samples: int) -> None:
    """Refuse a network whose samples would not fit in memory."""
    n_values = len(request.recording.names) * n_samples
    if n_values > MAX_VALUES:
        cure = "tmin and tmax"
        if "duration" in request.arguments:
            cure = 'combine="mean" with a duration'
        raise ValueError(
            f"One network would hold {n_values:,} values (channels x samples), and "
            f"the limit is {MAX_VALUES:,}. Use fewer channels, a lower resample, "
            f"or {cure}."
        )


def check_regions(request: Request, n_rows: int) -> None:
    """Refuse regions that have too many channels for their samples."""
    regions = request.recording.regions
    largest = sorted(regions, key=lambda name: -regions[name])[:2]
    if n_rows < (least := _ROWS_PER_CHANNEL * sum(map(regions.__getitem__, largest))):
        named = " and ".join(f'"{name}" ({regions[name]})' for name in largest)
        raise ValueError(
            f"Too few samples: {n_rows} are left to predict, and a link between the "
            f"channels of the regions {named} needs at least {least}. Use more data, "
            "or a few principal components of each region."
        )


def check_result(request: Request, n_values: int) -> None:
    """Refuse a result that would not fit in memory."""
    if n_values > MAX_RESULT:
        step = ", a longer step," * ("step" in request.arguments)
        raise ValueError(
            f"The result would hold {n_values:,} values (links x windows x epochs),"
            f" and the limit is {MAX_RESULT:,}. Use indices{step} or "
            'combine="mean".'
        )


def too_short(
    request: Request, settings: Settings, n_samples: int, first_cure: str = ""
) -> ValueError:
    """Tell that one unbroken segment is too short."""
    pool = 'combine="pool" to analyse epochs together, '
    return ValueError(
        f"Too few samples: a segment has {n_samples}, and needs at least "
        f"{settings.max_lag + min_rows(settings)} for {_named(request, settings)}. Use "
        f"{first_cure}{pool * ('combine' in request.arguments)}a higher resample, or "
        "longer data."
    )


def too_few_rows(
    request: Request, settings: Settings, n_rows: int, less_means: bool
) -> ValueError:
    """Tell that the pieces of a regression are too short, even together."""
    means = " and the mean of each event's epochs" * less_means
    pool = request.options.combine != "pool"
    return ValueError(
        f"Too few samples: {n_rows} are left to predict once the lags of "
        f"{_named(request, settings)}{means} are allowed for, and a regression needs "
        f"at least {min_rows(settings)}. Use "
        + 'combine="pool", ' * pool
        + "a smaller n_lags, " * (settings.n_lags > 1)
        + "a higher resample, or more data."
    )


def _named(request: Request, settings: Settings) -> str:
    """List the arguments that set how many samples are needed."""
    names = ["n_lags"] + ["lag_step"] * ("lag_step" in request.arguments)
    names += ["n_neighbors", "theiler"] * (not method_for(settings).least_squares)
    *most, last = (f"{name}={getattr(settings, name)}" for name in names)
    return f"{', '.join(most)} and {last}" if most else last

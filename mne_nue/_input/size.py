"""The most channels that a search can take, which is known before any are read."""

from .._algorithm.methods import method_for
from .._algorithm.settings import Settings

MAX_PAIRS = 2**27  # channels x targets x lags
MAX_COLUMNS = 21_000  # on a side of a regression's matrix of moments, which is 3.5 GB
_OWN_LAGS = 12  # that a regression may hold, however few are searched


def check_candidates(settings: Settings, n_channels: int) -> None:
    """Refuse a network whose candidates would not fit in memory."""
    n_lags = settings.n_lags
    size, most, what = n_channels**2 * n_lags, MAX_PAIRS, "channels x channels x lags"
    fewer = " or fewer lags"
    if method_for(settings).least_squares:
        size, most = n_channels * (max(n_lags, _OWN_LAGS) + 1), MAX_COLUMNS
        what = f"channels x (1 + lags, counted as at least {_OWN_LAGS})"
        fewer *= n_lags > _OWN_LAGS
    if size > most:
        raise ValueError(
            f"{n_channels} channels with n_lags={n_lags} are too many: the limit of "
            f"{what} is {most:,}. Use picks{fewer}, and in source space "
            "mne.extract_label_time_course. Transpose an array that has time before "
            "its channels."
        )

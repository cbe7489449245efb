"""The methods. A new one is a file here, and an entry in `METHODS`."""

from ..search import Method
from ..settings import Settings
from .aic import Akaike
from .bootstrap import Bootstrap
from .calibrated import Calibrated
from .la import LowDimensional
from .msr import PredictionError

METHODS: dict[str, type[Method]] = {
    "msr": PredictionError,
    "bootstrap": Bootstrap,
    "la": LowDimensional,
    "aic": Akaike,
}


def method_for(settings: Settings) -> type[Method]:
    """Look up the rules that the settings ask for."""
    if settings.method == "msr" and settings.gamma == "auto":
        return Calibrated
    return METHODS[settings.method]

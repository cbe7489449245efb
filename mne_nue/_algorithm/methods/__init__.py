"""The methods. A new one is a file here, and a line in `_REGISTERED`."""

from pkgutil import resolve_name
from typing import Any

from ..settings import Settings
from .calibrated import Calibrated

_REGISTERED = {
    "msr": "msr:PredictionError",
    "bootstrap": "bootstrap:Bootstrap",
    "la": "la:LowDimensional",
    "aic": "aic:Akaike",
    "regression": "regression:Regression",
    "linear": "regression:Linear",
}
METHODS = {name: resolve_name(f"{__name__}.{at}") for name, at in _REGISTERED.items()}


def method_for(settings: Settings) -> Any:
    """Look up the rules that the settings ask for."""
    if settings.method == "msr" and settings.gamma == "auto":
        return Calibrated
    return METHODS[settings.method]


def list_methods() -> str:
    """Say what each method goes by."""
    return "; ".join(f'"{name}", by {rule.summary}' for name, rule in METHODS.items())

"""The arguments of an analysis, checked."""

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._algorithm.methods import METHODS, method_for
from .._algorithm.settings import Settings
from .._log import info, warn

MAX_LAGS = 1000
_HUGE = 1e30  # beyond any time or rate, and far from overflow
_METHOD_OPTIONS = ("msr_weight", "gamma", "n_surrogates", "alpha")


@dataclass(frozen=True)
class Options:
    """How a recording is turned into segments."""

    tmin: float | None = None
    tmax: float | None = None
    resample: float | None = 100.0
    duration: float | None = 10.0
    combine: str | None = "mean"
    unmix: bool = False
    window: float | None = None
    step: float | None = None


def _reject(name: str, value: object, allowed: str, kind: Any) -> Exception:
    wrong_type = not isinstance(value, kind) and not isinstance(value, Real | str)
    return (TypeError if wrong_type else ValueError)(
        f"{name} must be {allowed}, got {value!r}."
    )


def whole(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """Check a whole number."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not low <= int(value) <= high
    ):
        limit = f" to {high}" if high < math.inf else " up"
        raise _reject(name, value, f"a whole number from {low}{limit}", Integral)
    return int(value)


def number(
    name: str, value: Any, allowed: str, low: float = -_HUGE, high: float = _HUGE
) -> float:
    """Check a finite number, which `allowed` describes."""
    real = isinstance(value, Real) and not isinstance(value, bool)
    if not real or not low <= float(value) <= high:
        raise _reject(name, value, allowed, Real)
    return float(value)


def choice(name: str, value: Any, allowed: tuple[Any, ...]) -> Any:
    """Check that a value is one of a few."""
    if not isinstance(value, str | None) or value not in allowed:
        raise _reject(
            name, value, "one of " + ", ".join(map(repr, allowed)), str | None
        )
    return value


def check_rng(rng: Any) -> int | None:
    """Reduce `rng` to a number that can be stored, and passed back as `rng`."""
    if rng is None or (isinstance(rng, Integral) and 0 <= int(rng) < 2**63):
        return None if rng is None else int(rng)
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**31 - 1))
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError) as error:
        allowed = "None, a whole number from 0 up or a numpy.random.Generator"
        raise type(error)(f"rng must be {allowed}, got {rng!r}.") from None


def check_settings(
    arguments: Mapping[str, Any], also_used: tuple[str, ...] = ()
) -> Settings:
    """Check the arguments that steer the search."""
    a = arguments
    gamma: Any = a["gamma"]
    if not (isinstance(gamma, str) and gamma == "auto"):
        gamma = number("gamma", gamma, '"auto" or a number from 0 up', 0)
    settings = Settings(
        method=choice("method", a["method"], tuple(METHODS)),
        n_lags=whole("n_lags", a["n_lags"], 1, MAX_LAGS),
        lag_step=whole("lag_step", a["lag_step"], 1),
        n_neighbors=whole("n_neighbors", a["n_neighbors"], 1),
        theiler=whole("theiler", a["theiler"], 0),
        msr_weight=number("msr_weight", a["msr_weight"], "from 0 to 1", 0, 1),
        gamma=gamma,
        n_surrogates=whole("n_surrogates", a["n_surrogates"], 1, 100_000),
        alpha=number("alpha", a["alpha"], "from 0.0001 to below 1", 1e-4, 1 - 1e-6),
    )
    used = method_for(settings).options + also_used
    ignored = [
        f"{name}={getattr(settings, name)!r}"
        for name in _METHOD_OPTIONS
        if name not in used and getattr(settings, name) != getattr(Settings, name)
    ]
    rule = f'method="{settings.method}"'
    if "gamma" in used:
        rule += f" with gamma={gamma!r}"
    if ignored:
        warn(
            f"{rule} ignores {' and '.join(ignored)}. Leave that out, or change the "
            "method."
        )
    if "rng" in used:
        return replace(settings, rng=check_rng(a["rng"]))
    if a["rng"] is not None:  # no warning: the result is repeatable, as was asked
        check_rng(deepcopy(a["rng"]))
        info(f"{rule} draws no random numbers, so rng has no effect")
    return settings


def check_options(arguments: Mapping[str, Any]) -> Options:
    """Check the arguments that turn a recording into segments."""
    values: dict[str, Any] = {f.name: arguments.get(f.name) for f in fields(Options)}
    for name in ("tmin", "tmax"):
        if values[name] is not None:
            values[name] = number(name, values[name], "None or a time in seconds")
    for name, unit in (("resample", "a rate in Hz"), ("duration", "a time in seconds")):
        if values[name] is not None:
            values[name] = number(name, values[name], f"None or {unit} above 0", 1e-9)
    if "window" in arguments:
        for name in ("window", "step"):
            values[name] = number(name, values[name], "a time in seconds above 0", 1e-9)
    choice("combine", values["combine"], ("mean", "pool", None))
    unmix = values.pop("unmix")
    if not isinstance(unmix, Integral | np.bool_) or unmix not in (0, 1):
        raise TypeError(f"unmix must be True or False, got {unmix!r}.")
    return Options(**values, unmix=bool(unmix))


def check_indices(indices: Any, names: list[str]) -> tuple[Any, Any] | None:
    """Turn ``(sources, targets)``, by number or name, into two int64 arrays."""
    if indices is None:
        return None
    form = "indices must be None or (sources, targets): two flat lists of equal length"
    if isinstance(indices, str) or not np.iterable(indices):
        raise TypeError(f"{form}, got {indices!r}.")
    sides = [np.atleast_1d(np.array(side, object)).tolist() for side in indices]
    if len(sides) != 2 or len(sides[0]) != len(sides[1]) or not sides[0]:
        raise ValueError(f"{form}, not empty. Got lengths {[len(s) for s in sides]}.")
    sources, targets = (
        np.array([channel_index("indices", item, names) for item in side], np.int64)
        for side in sides
    )
    return sources, targets


def channel_index(argument: str, channel: Any, names: list[str]) -> int:
    """Find a channel of the result by its name or its number."""
    if isinstance(channel, str) and channel in names:
        return names.index(channel)
    is_number = isinstance(channel, Integral) and not isinstance(channel, bool)
    if is_number and 0 <= channel < len(names):
        return int(channel)
    raise ValueError(
        f"{argument} has {channel!r}, which is out of range or unknown. Use the names "
        f"of the picked channels, or their numbers from 0 to {len(names) - 1}."
    )

"""Checks of single arguments, which give each in its plain type."""

import math
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np

_HUGE = 1e30  # beyond any time or rate, and far from overflow


def _reject(name: str, value: object, allowed: str, kind: Any) -> Exception:
    wrong_type = not isinstance(value, kind) and not isinstance(value, Real | str)
    return (TypeError if wrong_type else ValueError)(
        f"{name} must be {allowed}, got {value!r}."
    )


def whole(
    name: str, value: Any, low: int, high: float = math.inf, other: str = ""
) -> int:
    """Check a whole number. `other` tells what else the argument may be."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not low <= int(value) <= high
    ):
        limit = f" to {high}" if high < math.inf else " up"
        raise _reject(name, value, f"{other}a whole number from {low}{limit}", Integral)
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


def switch(name: str, value: Any) -> bool:
    """Check a truth value."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def switch_or_auto(name: str, value: Any) -> bool | str:
    """Check a truth value that may be left to the data."""
    if isinstance(value, str) and value == "auto":
        return value
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise _reject(name, value, 'True, False or "auto"', str)
    return bool(value)


def check_n_jobs(n_jobs: Any) -> None:
    """Check a number of jobs, as joblib counts them."""
    if n_jobs is not None and whole("n_jobs", n_jobs, -(2**16)) == 0:
        raise ValueError(
            "n_jobs must be None, a number of jobs, or -1 for all cores. Got 0."
        )


def writable_folder(name: str, value: Any) -> Path:
    """Make a folder, and find out now whether it can be written to."""
    if not isinstance(value, str | PathLike):
        raise TypeError(f"{name} must be None or a path, got {value!r}.")
    folder = Path(value).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(
            f"Cannot write there ({error}). Give {name} a folder that you may write to."
        ) from None
    return folder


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

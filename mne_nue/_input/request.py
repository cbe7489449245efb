"""The arguments of a public function, checked once."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from .._algorithm.correction import CORRECTIONS
from .._algorithm.methods import METHODS, method_for
from .._algorithm.settings import METHOD_OPTIONS, Settings
from .._kernels.tree import Ints
from .._log import info, listed
from . import checks
from .caution import Caution
from .checks import choice, number, whole
from .recording import Recording, open_recording
from .size import check_candidates

MAX_LAGS = 1000
_LONGEST_DELAY = 0.15  # seconds, for n_lags="auto"
_AUTO_LAGS = 5, 40
_LAGS_WITHOUT_RATE = 10


@dataclass(frozen=True)
class Options:
    """How a recording is turned into segments. None is for what does not apply."""

    tmin: float | None
    tmax: float | None
    resample: float | None
    duration: float | None
    combine: str | None
    unmix: bool
    window: float | None = None
    step: float | None = None
    tested: bool = False  # whether the result holds the significant links alone
    correction: str | None = None
    mixing: bool | str = False  # or "auto"
    align: bool | str | None = None  # None only looks for skew, and cautions


@dataclass(frozen=True)
class Request:
    """What was asked for."""

    recording: Recording
    settings: Settings
    options: Options
    indices: tuple[Ints, Ints] | None = None
    n_jobs: int | None = None
    cache_dir: Path | None = None
    for_surrogates: bool = False  # whether segments carry the response of their event
    cautions: tuple[Caution, ...] = ()
    arguments: frozenset[str] = frozenset()  # of the function, for advice to name
    auto_lags: bool = False  # whether n_lags may shrink to suit short data
    delays: tuple[float, ...] | None = None  # a result's skew, to undo it as before

    @property
    def targets(self) -> list[int]:
        """The channels or regions to search."""
        if self.indices is None:
            return list(range(len(self.recording.ends)))
        return sorted(set(self.indices[1].tolist()))


def make_request(
    function: Callable[..., Any],
    data: tuple[Any, ...],
    indices: Any,
    settings: Settings,
    options: Options,
    n_jobs: Any,
    cache_dir: Any,
    *,
    tests_links: bool = False,
) -> Request:
    """Check what a public function was given, the cheap things first.

    `data` is the arguments data, names, sfreq, picks and perhaps confounds and regions.
    Defaults are the function's.
    """
    defaults = function.__kwdefaults__ or {}
    arguments = frozenset(signature(function).parameters)
    asked: Any = settings.n_lags
    auto = options.tested and isinstance(asked, str) and asked == "auto"
    if options.tested and not auto:
        whole("n_lags", asked, 1, MAX_LAGS, other='"auto" or ')
    rng = settings.rng
    settings = _check_settings(replace(settings, n_lags=1) if auto else settings)
    method = method_for(settings)
    shifts = tests_links and not method.least_squares
    used = method.options + ("n_surrogates", "alpha", "rng") * shifts
    used += ("n_neighbors", "theiler") * (not method.least_squares)
    if "rng" in used:
        settings = replace(settings, rng=checks.check_rng(rng))
    elif rng is not None:  # no warning: the result is repeatable, as was asked
        checks.check_rng(deepcopy(rng))
        info(f"{_rule(settings)} draws no random numbers, so rng has no effect")
    options = _check_options(options, "window" in arguments)
    checks.check_n_jobs(n_jobs)
    recording = open_recording(*data, admit=partial(check_candidates, settings))
    settings = replace(settings, n_confounds=recording.n_confounds)
    if max(sizes := tuple(recording.regions.values()), default=1) > 1:
        settings = replace(settings, region_sizes=sizes)
    if auto:
        settings = replace(settings, n_lags=_auto_lags(recording, options.resample))
    if isinstance(indices, Iterator):  # such as zip(*pairs), and it is read twice
        indices = tuple(indices)
    pairs = checks.check_indices(indices, recording.ends)
    return Request(
        recording,
        settings,
        options,
        pairs,
        n_jobs,
        None if cache_dir is None else checks.writable_folder("cache_dir", cache_dir),
        shifts or method.shifts_sources,
        recording.cautions
        + tuple(_renumbered(recording, indices, pairs, picks=data[3]))
        + tuple(
            Caution("ignored-argument", *texts)
            for texts in _ignored(recording, settings, options, used, defaults)
        ),
        arguments,
        auto,
    )


def _renumbered(
    recording: Recording, given: Any, pairs: Any, picks: Any
) -> Iterator[Caution]:
    """Tell of numbers in indices that name other channels in the input itself."""
    if recording.regions:
        return
    if pairs is None or not (picks is None or np.array(picks).dtype.kind == "U"):
        return
    if picks is not None and set(np.ravel(picks)) & set(
        recording.picks + recording.names
    ):
        return  # the user has listed the channels, and counts in that list
    rows, names = recording.inputs.rows(recording.picks), recording.names
    sides = [np.atleast_1d(np.array(side, object)).tolist() for side in given]
    moved = {
        (int(source), int(target)): None
        for source, target, *asked in zip(*pairs, *sides, strict=True)
        if any(not isinstance(end, str) and rows[end] != end for end in asked)
    }
    if moved:
        taken = (f'{a} to {b} is "{names[a]}" to "{names[b]}"' for a, b in moved)
        yield Caution(
            "renumbered",
            "Numbers in indices count the picked channels, without bad ones, so "
            f"{listed(taken, 5)}. mne-connectivity counts all channels.",
            "Give indices by name.",
            tuple(names[end] for end in np.unique(list(moved))),
        )


def _auto_lags(recording: Recording, resample: float | None) -> int:
    if recording.sfreq is None:
        return _LAGS_WITHOUT_RATE
    rate = min(recording.sfreq, resample or recording.sfreq)
    return min(max(ceil(_LONGEST_DELAY * rate - 1e-6), _AUTO_LAGS[0]), _AUTO_LAGS[1])


def _check_settings(given: Settings) -> Settings:
    gamma: Any = given.gamma
    if not (isinstance(gamma, str) and gamma == "auto"):
        gamma = number("gamma", gamma, '"auto" or a number from 0 up', 0)
    return Settings(
        choice("method", given.method, tuple(METHODS)),
        whole("n_lags", given.n_lags, 1, MAX_LAGS),
        whole("lag_step", given.lag_step, 1),
        whole("n_neighbors", given.n_neighbors, 1),
        whole("theiler", given.theiler, 0),
        number("msr_weight", given.msr_weight, "from 0 to 1", 0, 1),
        gamma,
        whole("n_surrogates", given.n_surrogates, 1, 100_000),
        number("alpha", given.alpha, "from 0.0001 to below 1", 1e-4, 1 - 1e-6),
        None,
        None if given.max_terms is None else whole("max_terms", given.max_terms, 1),
    )


def _check_options(given: Options, windowed: bool) -> Options:
    values: dict[str, Any] = {}
    for name in ("tmin", "tmax"):
        if (value := getattr(given, name)) is not None:
            values[name] = number(name, value, "None or a time in seconds")
    for name, unit in (("resample", "a rate in Hz"), ("duration", "a time in seconds")):
        if (value := getattr(given, name)) is not None:
            values[name] = number(name, value, f"None or {unit} above 0", 1e-9)
    for name in ("window", "step") * windowed:
        value = getattr(given, name)
        values[name] = number(name, value, "a time in seconds above 0", 1e-9)
    values["mixing"] = checks.switch_or_auto("mixing", given.mixing)
    if given.tested:
        values["align"] = checks.switch_or_auto("align", given.align)
    choice("combine", given.combine, ("mean", "pool", None))
    choice("correction", given.correction, CORRECTIONS)
    return replace(given, **values, unmix=checks.switch("unmix", given.unmix))


def _rule(settings: Settings) -> str:
    gamma = "gamma" in method_for(settings).options
    return f'method="{settings.method}"' + f" with gamma={settings.gamma!r}" * gamma


def _ignored(
    recording: Recording,
    settings: Settings,
    options: Options,
    used: tuple[str, ...],
    defaults: dict[str, Any],
) -> Iterator[tuple[str, str]]:
    """Give a cause and a cure for the arguments that were set in vain."""
    given = vars(settings) | vars(options)
    changed = {k for k, v in defaults.items() if given.get(k) not in (None, v)}
    if idle := [
        f"{name}={given[name]!r}"
        for name in ("n_neighbors", "theiler", *METHOD_OPTIONS)
        if name in changed and name not in used
    ]:
        cause = f"{_rule(settings)} ignores {' and '.join(idle)}."
        yield cause, "Leave that out, or change the method."
    if "duration" in changed and not recording.continuous:
        cause = "duration applies only to a Raw, and is ignored."
        yield cause, "Leave it out: Epochs and arrays stay whole."
    elif "duration" in changed and options.combine == "pool":
        cause = 'duration is ignored, since combine="pool" keeps good stretches whole.'
        yield cause, "Leave it out."
    if "resample" in changed and recording.sfreq is None:
        yield "resample is ignored, since the array's rate is unknown.", "Pass sfreq."

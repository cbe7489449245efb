"""From the arguments of a public function to an analysis that can be run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._algorithm.methods import method_for
from .._log import warn
from .analysis import Analysis
from .checkpoints import Checkpoints
from .execution import check_n_jobs
from .options import Options, check_indices, check_options, check_settings
from .recording import open_recording


class Request(NamedTuple):
    """What was asked for, checked."""

    analysis: Analysis
    indices: Any  # None, or arrays of sources and targets
    targets: list[int]
    checkpoints: Checkpoints | None


def prepare(arguments: Mapping[str, Any], *, for_significance: bool = False) -> Request:
    """Check the cheap things first, and then the data."""
    also_used = ("n_surrogates", "alpha", "rng") if for_significance else ()
    settings, options = check_settings(arguments, also_used), check_options(arguments)
    check_n_jobs(arguments["n_jobs"])
    recording = open_recording(
        *(arguments[k] for k in ("data", "names", "sfreq", "picks"))
    )
    indices = check_indices(arguments["indices"], recording.names)
    if not recording.continuous and options.duration not in (None, Options.duration):
        warn(
            "duration applies only to a Raw, and is ignored. Epochs and arrays stay "
            "whole."
        )
    elif options.combine == "pool" and options.duration not in (None, Options.duration):
        warn('duration is ignored, since combine="pool" keeps good stretches whole.')
    if recording.sfreq is None and options.resample not in (None, Options.resample):
        warn("resample is ignored, since the array's own rate is unknown. Pass sfreq.")

    cache_dir = arguments.get("cache_dir")
    checkpoints = None if cache_dir is None else Checkpoints(cache_dir)
    method = method_for(settings)
    if settings.rng is None and "rng" in method.options:
        seed = int(np.random.default_rng().integers(2**63))
        settings = replace(
            settings, rng=checkpoints.lasting_seed(seed) if checkpoints else seed
        )
    shifts = for_significance or method.shifts_sources
    n_links = len(recording.names) ** 2 if indices is None else len(indices[0])
    analysis = Analysis(
        recording, options, settings, for_surrogates=shifts, n_links=n_links
    )
    targets = (
        range(len(recording.names)) if indices is None else set(indices[1].tolist())
    )
    return Request(analysis, indices, sorted(targets), checkpoints)

"""All the work on one job, which may run in another process."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib
import pandas as pd

from .. import get_links, spectral_transfer_entropy
from .._log import log_level, warn
from .command import Command, Job, Outcome
from .console import explained, listening
from .contrasts import contrast_of_recording
from .derivatives import unless_current
from .networks import Network, find_networks
from .outputs import claim_outputs, write_outputs
from .place import Place, stacked
from .reading import open_runs
from .reports import recording_report

_ALONE = threading.Lock()  # warnings, MNE's log and pyplot belong to the whole process


def attempt(
    work: Callable[[list[str]], Outcome], quiet: bool, hear: Callable[[str], None]
) -> Outcome:
    """Do work that is handed its growing list of warnings. A failure is an outcome."""
    heard: list[str] = []

    def hear_once(text: str) -> None:
        if text not in heard:
            heard.append(text)
            hear(text)

    with _ALONE, listening(hear_once, quiet):
        matplotlib.use("agg")  # opens no windows, and needs no display
        try:
            return work(heard)
        except Exception as error:
            return Outcome(explained(error), heard)


def analyse(job: Job, command: Command, hear: Callable[[str], None]) -> Outcome:
    """Take a job from its files to its outputs."""
    work = partial(_analyse, job, command)
    if job.in_study:
        work = partial(unless_current, work, job, command)
    return attempt(work, command.quiet, hear)


def _analyse(job: Job, command: Command, heard: list[str]) -> Outcome:
    overwrite = command.overwrite or job.in_study
    kinds = "connectivity.nc", "links.csv", "report.html"
    claim_outputs([job.path(kind) for kind in kinds], overwrite)
    opened = open_runs(job, command)
    networks = find_networks(opened, command)
    cons = {place: network.con for place, network in networks.items()}
    results = {job.path("connectivity.nc", *place.labels): place for place in cons}
    files = {path: cons[place] for path, place in results.items()}
    files[job.path("links.csv")] = links = _links(cons)

    spectra = _spectra(networks) if command.infer else {}
    for place, spectrum in spectra.items():
        files[job.path("spectrum.nc", *place.labels)] = spectrum
    if spectra:
        files[job.path("bands.csv")] = _links(spectra)
    contrast = contrast_of_recording(networks, command) if command.infer else None
    if contrast is not None:
        files[job.path("contrast.csv")] = contrast
    title = job.title if job.in_study else job.runs[0].name
    with log_level("warning"):
        files[job.path("report.html")] = recording_report(
            cons, spectra, contrast, opened.runs[0].info, title
        )
    write_outputs(files, overwrite)
    return Outcome("", heard, len(links), list(files), results)


def _links(results: dict[Place, Any]) -> pd.DataFrame:
    return stacked({place: get_links(result) for place, result in results.items()})


def _spectra(networks: dict[Place, Network]) -> dict[Place, Any]:
    spectra = {}
    for place, (con, data, _) in networks.items():
        try:
            spectra[place] = spectral_transfer_entropy(data, con, verbose=False)
        except Exception as error:  # the network is worth having without
            which = f" for {place}" if str(place) else ""
            warn(f"There are no spectra{which}. {explained(error)}")
    return spectra

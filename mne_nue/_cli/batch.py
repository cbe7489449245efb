"""Analysing one recording after the other."""

from pathlib import Path

import matplotlib
import mne

from .. import conditional_transfer_entropy, get_links, infer_network, make_report
from .._input.checks import writable_folder
from .._log import listed
from .arguments import Command
from .console import complain, tell, warnings_about
from .outputs import claim_outputs, name_outputs, write_outputs
from .positions import standard_positions
from .reading import read_recording

_STANDARD_POSITIONS = (
    "<p>The recording has no sensor positions. The figures place its channels by "
    "their names in the standard 10-05 system. The estimates use no positions.</p>"
)


def run_batch(command: Command) -> bool:
    """Go through all recordings, and tell whether each was done."""
    try:
        command = command._replace(out=writable_folder("--out", command.out))
    except ValueError as error:
        complain(f"{command.out}: error: {error}")
        return False
    matplotlib.use("agg")  # opens no windows, and needs no display
    names, failed = name_outputs(command.recordings), []
    for number, (path, name) in enumerate(names.items(), 1):
        if not command.quiet:
            tell(f"[{number}/{len(names)}] {path}")
        try:
            with warnings_about(path), mne.use_log_level(not command.quiet):
                _analyse(path, name, command)
        except Exception as error:  # whatever it is, the other recordings go on
            explained = isinstance(error, ValueError | TypeError | OSError)
            complain(f"{path}: error: {error if explained else repr(error)}")
            failed.append(str(path))
    if failed and len(names) > 1:
        complain(f"{len(failed)} of {len(names)} recordings failed: {listed(failed)}")
    return not failed


def _analyse(path: Path, name: str, command: Command) -> None:
    claim_outputs(command.out, name, command.overwrite)
    recording = read_recording(path, command.bads)
    estimate = infer_network if command.infer else conditional_transfer_entropy
    con = estimate(recording, **command.options)
    standard = standard_positions(recording.info, con.names)
    report = make_report(
        con, info=standard or recording.info, title=path.name, verbose=False
    )
    if standard:
        report.add_html(_STANDARD_POSITIONS, "Sensor positions", tags=("methods",))
    links = get_links(con)
    paths = write_outputs(command.out, name, command.overwrite, con, links, report)
    if not command.quiet:
        found = "Significant links" if command.infer else "Links selected"
        tell(f"{found}: {len(links)}")
        for written in paths:
            tell(f"Wrote {written}")

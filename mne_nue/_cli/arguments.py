"""The command's flags."""

import argparse
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__, conditional_transfer_entropy
from .._algorithm.methods import list_methods
from .._docs import MEANINGS


class Command(NamedTuple):
    """A request to analyse recordings."""

    recordings: list[Path]
    out: Path
    options: dict[str, Any]  # for conditional_transfer_entropy
    bads: list[str]
    overwrite: bool
    quiet: bool


def _number_or(word: str, meaning: str | None) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return meaning if text.lower() == word else float(text)
        except ValueError:
            message = f"must be a number or {word}, got {text!r}"
            raise argparse.ArgumentTypeError(message) from None

    return convert


def _word_or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text


# An argument of conditional_transfer_entropy: its flag's type and placeholder.
_OPTIONS: dict[str, tuple[Callable[[str], Any], str]] = {
    **dict.fromkeys(("tmin", "tmax"), (float, "S")),
    "resample": (_number_or("none", None), "HZ"),
    "duration": (_number_or("none", None), "S"),
    "combine": (_word_or_none, "HOW"),
    "method": (str, "NAME"),
    **dict.fromkeys(("n_lags", "lag_step", "n_neighbors", "theiler"), (int, "N")),
    "gamma": (_number_or("auto", "auto"), "G"),
    **dict.fromkeys(("msr_weight", "alpha"), (float, "X")),
    **dict.fromkeys(("n_surrogates", "rng", "n_jobs"), (int, "N")),
    "cache_dir": (Path, "DIR"),
}
_HELP = MEANINGS | {
    "method": f"How terms are chosen: {list_methods()}".replace("%", "%%"),
    "n_jobs": "Threads, or -1 for all cores (default: 1)",
    "cache_dir": "Keep finished work here, so that a run can resume",
}


def _make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mne-nue",
        usage="%(prog)s [RECORDING... --out DIR [options]]",
        description="Estimate which channels of a recording drive which. With no "
        "argument, run a demonstration on simulated data.",
        epilog="The exit status is 0 if every recording was done, 1 if any failed, 2 "
        "if the command was not understood, and 130 after Ctrl-C.",
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "recordings",
        nargs="*",
        default=[],
        type=Path,
        metavar="RECORDING",
        help="a file that mne.io.read_raw or mne.read_epochs opens",
    )
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="folder for NAME.nc, NAME_links.csv and NAME_report.html",
    )
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add("--quiet", action="store_true", help="show only warnings and errors")
    add("--version", action="version", version=f"%(prog)s {__version__}")

    add = parser.add_argument_group(
        "analysis", "As in mne_nue.conditional_transfer_entropy."
    ).add_argument
    channels: dict[str, Any] = dict(nargs="+", action="extend", metavar="NAME")
    add("--picks", **channels, help="channel names or types (default: data channels)")
    add("--bads", **channels, help="channels to mark as bad, and so leave out")
    add("--unmix", action="store_true", help="undo volume conduction first")
    parameters = inspect.signature(conditional_transfer_entropy).parameters
    for name, (kind, metavar) in _OPTIONS.items():
        text = _HELP[name][0].lower() + _HELP[name][1:]
        if parameters[name].default is not None:
            text += f" (default: {parameters[name].default})"
        add(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)
    return parser


def parse(argv: Sequence[str] | None) -> Command | None:
    """Read the command line. None asks for the demonstration."""
    parser = _make_parser()
    given = vars(parser.parse_intermixed_args(argv))
    recordings = given.pop("recordings")
    if not recordings and not given:
        return None
    if not recordings:
        parser.error("name a RECORDING before the options, or give no argument at all")
    if "out" not in given:
        parser.error("name a folder for the results with --out DIR")
    return Command(
        recordings,
        out=given.pop("out"),
        bads=given.pop("bads", []),
        overwrite=given.pop("overwrite", False),
        quiet=given.pop("quiet", False),
        options=given,
    )

"""The command's flags."""

import argparse
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__, conditional_transfer_entropy, infer_network
from .._algorithm.correction import CORRECTIONS
from .._algorithm.methods import list_methods
from .._docs import MEANINGS


class Command(NamedTuple):
    """A request to analyse recordings."""

    recordings: list[Path]
    out: Path
    infer: bool  # whether to call infer_network, or conditional_transfer_entropy
    options: dict[str, Any]  # for that function
    bads: list[str]
    overwrite: bool
    quiet: bool


def _number_or(
    word: str, meaning: str | None, kind: type = float
) -> Callable[[str], Any]:
    noun = "a whole number" if kind is int else "a number"

    def convert(text: str) -> Any:
        try:
            return meaning if text.lower() == word else kind(text)
        except ValueError:
            message = f"must be {noun} or {word}, got {text!r}"
            raise argparse.ArgumentTypeError(message) from None

    return convert


def _word_or_none(text: str) -> str | None:
    return None if text.lower() == "none" else text


def _correction(text: str) -> str | None:
    if (word := _word_or_none(text.lower())) not in CORRECTIONS:
        raise argparse.ArgumentTypeError(f"must be fwe, fdr or none, got {text!r}")
    return word


def _value(kind: Callable[[str], Any], placeholder: str) -> dict[str, Any]:
    return {"type": kind, "metavar": placeholder}


def _defaults(function: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters
    return {name: parameter.default for name, parameter in parameters.items()}


_PLAIN, _INFER = _defaults(conditional_transfer_entropy), _defaults(infer_network)
_CHANNELS: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "NAME"}
# How each argument's flag is read. The signatures say which function it goes with.
_OPTIONS: dict[str, dict[str, Any]] = {
    "picks": _CHANNELS,
    **dict.fromkeys(("tmin", "tmax"), _value(float, "S")),
    "resample": _value(_number_or("none", None), "HZ"),
    "n_lags": _value(_number_or("auto", "auto", int), "N"),
    "nonlinear": {"action": argparse.BooleanOptionalAction},
    "mixing": {"action": argparse.BooleanOptionalAction},
    "align": {"action": argparse.BooleanOptionalAction},
    "confounds": _CHANNELS,
    "correction": _value(_correction, "HOW"),
    "unmix": {"action": "store_true"},
    "duration": _value(_number_or("none", None), "S"),
    "combine": _value(_word_or_none, "HOW"),
    "method": _value(str, "NAME"),
    **dict.fromkeys(("lag_step", "n_neighbors", "theiler"), _value(int, "N")),
    "gamma": _value(_number_or("auto", "auto"), "G"),
    **dict.fromkeys(("msr_weight", "alpha"), _value(float, "X")),
    **dict.fromkeys(("n_surrogates", "max_terms", "rng", "n_jobs"), _value(int, "N")),
    "cache_dir": _value(Path, "DIR"),
}
_HELP = MEANINGS | {
    "picks": "Channel names or types (default: data channels)",
    "unmix": "Undo volume conduction first",
    "n_lags": "Lags searched for each channel; with --infer, auto covers 150 ms",
    "method": f"How terms are chosen: {list_methods()}".replace("%", "%%"),
    "n_jobs": "Threads, or -1 for all cores (default: 1)",
    "cache_dir": "Keep finished work here, so that a run can resume",
}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _help(name: str) -> str:
    text = _HELP[name][0].lower() + _HELP[name][1:]
    first, *others = (known[name] for known in (_PLAIN, _INFER) if name in known)
    if first is not None and first is not False:
        text += f" (default: {first})"
    if others and others[0] != first:
        text += f" (default with --infer: {others[0]})"
    return text


def _make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mne-nue",
        usage="%(prog)s [RECORDING... --out DIR [--infer] [options]]",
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
    add(
        "--infer",
        action="store_true",
        help="find one network of significant links, with p-values and kinds, by "
        "mne_nue.infer_network; without it, mne_nue.conditional_transfer_entropy runs",
    )
    add("--bads", **_CHANNELS, help="channels to mark as bad, and so leave out")
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add("--quiet", action="store_true", help="show only warnings and errors")
    add("--version", action="version", version=f"%(prog)s {__version__}")

    groups = {
        (True, True): parser.add_argument_group("analysis, with or without --infer"),
        (False, True): parser.add_argument_group("only with --infer"),
        (True, False): parser.add_argument_group("only without --infer"),
    }
    for name, how in _OPTIONS.items():
        group = groups[name in _PLAIN, name in _INFER]
        group.add_argument(_flag(name), **how, help=_help(name))
    return parser


def _misfit(given: dict[str, Any], infer: bool) -> str:
    """Say which flags the chosen function does not take, if any."""
    taken = _INFER if infer else _PLAIN
    flags = [
        _flag(f"no_{name}" if value is False else name)
        for name, value in given.items()
        if name in _OPTIONS and name not in taken
    ]
    if given.get("n_lags") == "auto" and taken["n_lags"] != "auto":
        flags.append("--n-lags auto")
    if not flags:
        return ""
    named = ", ".join(flags)
    if infer:
        return f"{named} cannot go with --infer; leave out one or the other"
    return f"{named} need{'s' * (len(flags) == 1)} --infer"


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
    infer = given.pop("infer", False)
    if problem := _misfit(given, infer):
        parser.error(problem)
    return Command(
        recordings,
        out=given.pop("out"),
        infer=infer,
        bads=given.pop("bads", []),
        overwrite=given.pop("overwrite", False),
        quiet=given.pop("quiet", False),
        options=given,
    )

"""The command's flags."""

import argparse
import inspect
from collections.abc import Callable, Sequence
from math import inf
from typing import Any

from .. import __version__, conditional_transfer_entropy, infer_network
from .._algorithm.correction import CORRECTIONS
from .._algorithm.methods import list_methods
from .._docs import MEANINGS
from .command import Command, Design
from .paths import expand_wildcards, is_study, path_from
from .place import condition_label
from .regions import joined_regions, read_regions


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


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, got {text!r}")


def _workers(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and int(text)):
        raise argparse.ArgumentTypeError(f"must be a count or -1, got {text!r}")
    return int(text)


def _pair(text: str) -> str:
    if ":" not in text[1:-1]:
        raise argparse.ArgumentTypeError(f"must be SOURCE:TARGET, got {text!r}")
    return text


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
    "regions": _CHANNELS | _value(read_regions, "NAME=CH,CH"),
    "correction": _value(_correction, "HOW"),
    "unmix": {"action": "store_true"},
    "duration": _value(_number_or("none", None), "S"),
    "combine": _value(_word_or_none, "HOW"),
    "method": _value(str, "NAME"),
    **dict.fromkeys(("lag_step", "n_neighbors", "theiler"), _value(int, "N")),
    "gamma": _value(_number_or("auto", "auto"), "G"),
    **dict.fromkeys(("msr_weight", "alpha"), _value(float, "X")),
    **dict.fromkeys(("n_surrogates", "max_terms", "rng", "n_jobs"), _value(int, "N")),
    "cache_dir": _value(path_from, "DIR"),
}
_HELP = MEANINGS | {
    "picks": "Channel names or types (default: data channels)",
    "regions": "Groups of channels that are the nodes, or a JSON file that lists them",
    "unmix": "Undo volume conduction first",
    "n_lags": "Lags searched for each channel; with --infer, auto covers 150 ms",
    "method": f"How terms are chosen: {list_methods()}".replace("%", "%%"),
    "n_jobs": "Threads, or -1 for all cores (default: 1)",
    "cache_dir": "Keep finished work here, so that a run can resume",
}
_DESIGN: dict[str, dict[str, Any]] = {
    "highpass": _value(_positive, "HZ") | {"help": "filter out what is slower first"},
    "events": _CHANNELS
    | {
        "metavar": "EVENT",
        "help": "pool epochs from --tmin to --tmax around these events",
    },
    "conditions": _CHANNELS
    | {
        "metavar": "EVENT",
        "help": "the same, with a network for each; NAME=EVENT,EVENT joins several. "
        "With --infer, two conditions are also contrasted",
    },
    "window": _value(_positive, "S") | {"help": "a network in each window this long"},
    "step": _value(_positive, "S")
    | {"help": "from window to window (else its length)"},
    "indices": _CHANNELS
    | _value(_pair, "SOURCE:TARGET")
    | {"help": "only these links, given all channels"},
}
_CHOSEN = "subjects", "sessions", "tasks"
#: The arguments that have a flag.
FLAGS = (*_OPTIONS, "window", "step", "indices")


def flag(name: str) -> str:
    """Give an argument's flag."""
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
        type=path_from,
        metavar="RECORDING",
        help="a recording or epochs in any format that MNE reads, or a BIDS folder",
    )
    add(
        "--out",
        type=path_from,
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
    spread = parser.add_mutually_exclusive_group().add_argument
    spread("--workers", **_value(_workers, "N"), help="recordings at a time, or -1")
    spread(
        "--scheduler",
        metavar="ADDRESS",
        help="send the recordings to a Dask cluster, by its address or scheduler file",
    )
    add("--quiet", action="store_true", help="show only warnings and errors")
    add("--version", action="version", version=f"%(prog)s {__version__}")

    group = parser.add_argument_group("events, windows and pairs")
    for name, how in _DESIGN.items():
        group.add_argument(flag(name), **how)
    group = parser.add_argument_group("a BIDS folder")
    for name in _CHOSEN:
        how = _CHANNELS | {"metavar": "LABEL"}
        group.add_argument(flag(name), **how, help=f"only these {name}")
    groups = {
        (True, True): parser.add_argument_group("analysis, with or without --infer"),
        (False, True): parser.add_argument_group("only with --infer"),
        (True, False): parser.add_argument_group("only without --infer"),
    }
    for name, how in _OPTIONS.items():
        group = groups[name in _PLAIN, name in _INFER]
        group.add_argument(flag(name), **how, help=_help(name))
    return parser


def _misfit(given: dict[str, Any], infer: bool) -> str:
    """Say which flags the chosen function does not take, if any."""
    taken = _INFER if infer else _PLAIN
    flags = [
        flag(f"no_{name}" if value is False else name)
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


def _misfit_of_design(given: dict[str, Any]) -> str:
    if "step" in given and "window" not in given:
        return "--step needs --window"
    for one, other in (("window", "duration"), ("events", "conditions")):
        if one in given and other in given:
            return f"{flag(one)} cannot go with {flag(other)}"
    names = [_condition(text)[0] for text in given.get("conditions", [])]
    labels = {condition_label(name).lower() for name in names} - {"", "cond-"}
    if len(labels) < len(names):
        return (
            "--conditions needs names that differ in their ASCII letters or digits, "
            "since files are named after them; give each as NAME=EVENT"
        )
    return ""


def _misfit_of_study(given: dict[str, Any], infer: bool, recordings: list[Any]) -> str:
    if not any(map(is_study, recordings)):
        needy = ", ".join(flag(name) for name in _CHOSEN if name in given)
        return needy and f"{needy}: only for a folder with dataset_description.json"
    if len(recordings) > 1:
        return "a BIDS folder goes alone; choose from it with --subjects and --tasks"
    return "" if infer else "a BIDS folder needs --infer"


def _condition(text: str) -> tuple[str, list[str]]:
    name, named, events = text.partition("=")
    return (name, events.split(",")) if named else (text, [text])


def _design(given: dict[str, Any]) -> Design:
    """Take the design's flags out of those given."""
    conditions = dict(map(_condition, given.pop("conditions", [])))
    if "events" in given:
        conditions = {"": given.pop("events")}
    window = given.pop("window", None)
    return Design(
        given.pop("highpass", None),
        conditions,
        window,
        given.pop("step", window),
        given.pop("indices", []),
    )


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
    recordings = expand_wildcards(recordings)
    if problem := (
        _misfit(given, infer)
        or _misfit_of_design(given)
        or _misfit_of_study(given, infer, recordings)
    ):
        parser.error(problem)
    if "regions" in given:
        try:
            given["regions"] = joined_regions(given["regions"])
        except ValueError as error:
            parser.error(str(error))
    return Command(
        recordings,
        out=given.pop("out"),
        infer=infer,
        design=_design(given),
        bads=given.pop("bads", []),
        chosen={name: given.pop(name) for name in _CHOSEN if name in given},
        workers=given.pop("workers", None),
        scheduler=given.pop("scheduler", None),
        overwrite=given.pop("overwrite", False),
        quiet=given.pop("quiet", False),
        options=given,
    )

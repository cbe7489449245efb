"""Measure how often each search invents links, and how often it misses them."""

from .. import command
from . import (
    contrasts,
    false_networks,
    groups,
    known,
    neighbours,
    planted,
    regions,
    scalp,
    seizures,
    spectra,
)
from .runs import Runs

# A family's TABLES maps each name to a function that takes Runs and yields rows.
FAMILIES = (
    planted,
    groups,
    contrasts,
    false_networks,
    known,
    seizures,
    scalp,
    neighbours,
    spectra,
    regions,
)
TABLES = {name: rows for family in FAMILIES for name, rows in family.TABLES.items()}


def main(arguments=None):
    flags = command.parser("trust", __doc__)
    flags.add_argument(
        "--only",
        nargs="+",
        choices=TABLES,
        default=list(TABLES),
        metavar="TABLE",
        help=f"write only these, of: {', '.join(TABLES)}",
    )
    flags.add_argument(
        "--forget",
        action="store_true",
        help="first forget all finished runs of infer_network, but not of its peers",
    )
    options = flags.parse_args(arguments)
    path, doc = command.folders(options)
    runs = Runs(path, bool(options.quick), options.forget)
    for name in options.only:
        if rows := list(TABLES[name](runs)):
            command.write(doc, f"trust_{name}", rows)
        else:
            print(f"\ntrust_{name} needs the recordings, and was left as it is.")


if __name__ == "__main__":
    main()

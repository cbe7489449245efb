"""Naming a recording's three files, and writing them whole or not at all."""

import csv
import os
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from .._files import result_bytes, written_whole
from .._log import listed

_ENDINGS = ".nc", "_links.csv", "_report.html"
# Where a spreadsheet would start a formula. Some split cells at semicolons and tabs.
_FORMULA = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=\s*[=+\-@])")


def name_outputs(recordings: list[Path]) -> dict[Path, str]:
    """Give each distinct recording a name that no other has, even ignoring case.

    That is its stem, or where stems clash, the part of its path that differs.
    """
    # Links are not followed: in a DataLad dataset they lead to files named by hash.
    distinct = {Path(os.path.abspath(path)): path for path in recordings}
    stems = {path: Path(path.name.removesuffix(".gz")).stem for path in distinct}
    groups = defaultdict(list)
    for path, stem in stems.items():
        groups[stem.casefold()].append(path)
    names: dict[Path, str] = {}
    for path, name in sorted(stems.items()):
        if len(group := groups[name.casefold()]) > 1:
            shared = os.path.commonprefix([other.parts[1:-1] for other in group])
            name = "_".join(path.parts[1 + len(shared) :]).replace(".", "_")
        while name.casefold() in map(str.casefold, names.values()):
            name += "_"
        names[path] = name
    return {given: names[path] for path, given in distinct.items()}


def claim_outputs(folder: Path, name: str, overwrite: bool) -> list[Path]:
    """Give the paths of the result, the table and the report, if they are free."""
    paths = [folder / f"{name}{ending}" for ending in _ENDINGS]
    if folders := [str(path) for path in paths if path.is_dir()]:
        raise IsADirectoryError(
            f"A folder is in the way: {listed(folders)}. Choose another --out."
        )
    taken = [str(path) for path in paths if os.path.lexists(path)]
    if taken and not overwrite:
        raise FileExistsError(
            f"Outputs exist already: {listed(taken)}. Pass --overwrite to replace "
            "them, or choose another --out."
        )
    return paths


def write_outputs(
    folder: Path, name: str, overwrite: bool, con: Any, links: pd.DataFrame, report: Any
) -> list[Path]:
    """Write all three files out of sight, and then move them into place."""
    paths = claim_outputs(folder, name, overwrite)
    with written_whole(*paths) as (result, table, page):
        result.write_bytes(result_bytes(con))
        _write_table(links, table)
        report.save(page, open_browser=False, verbose=False)
        claim_outputs(folder, name, overwrite)  # another run may have finished
    return paths


def _write_table(links: pd.DataFrame, path: Path) -> None:
    names = {
        column: [_FORMULA.sub("'", name) for name in links[column]]
        for column in ("source", "target")
    }
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    links.assign(**names).to_csv(
        path, index=False, encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC
    )

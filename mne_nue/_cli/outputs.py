"""Naming a recording's files, and writing them whole or not at all."""

import csv
import os
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from .._files import result_bytes, written_whole
from .._log import listed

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
        # netCDF cannot open a name with bytes that are not UTF-8.
        name = re.sub("[\udc80-\udcff]", lambda c: f"%{ord(c[0]) & 255:X}", name)
        while name.casefold() in map(str.casefold, names.values()):
            name += "_"
        names[path] = name
    return {given: names[path] for path, given in distinct.items()}


def claim_outputs(paths: Collection[Path], overwrite: bool) -> None:
    """Check that paths are free."""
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


def write_outputs(files: dict[Path, Any], overwrite: bool) -> None:
    """Write results, tables and reports out of sight, and then move all into place."""
    claim_outputs(files, overwrite)
    for folder in {path.parent for path in files}:
        folder.mkdir(parents=True, exist_ok=True)
    with written_whole(*files) as drafts:
        for draft, content in zip(drafts, files.values(), strict=True):
            if draft.suffix == ".nc":
                draft.write_bytes(result_bytes(content))
            elif draft.suffix == ".html":
                content.save(draft, open_browser=False, verbose=False)
            else:
                _write_table(content, draft)
        claim_outputs(files, overwrite)  # another run may have finished


def _write_table(table: pd.DataFrame, path: Path) -> None:
    names = {
        column: [
            _FORMULA.sub("'", n) if isinstance(n, str) else n for n in table[column]
        ]
        for column in table.keys().intersection(["condition", "source", "target"])
    }
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    how: dict[str, Any] = dict(encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC)
    if path.suffix == ".tsv":  # as BIDS has them
        how = dict(encoding="utf-8", sep="\t", na_rep="n/a")
    table.assign(**names).to_csv(path, index=False, **how)

"""What the parts of a group's report need to know."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._input.caution import Caution
from .._log import count, listed, log_level
from .._results.cautions import stored_cautions
from .._results.group import decode_group
from .._results.tables import get_links, names_of
from ..stats import group_links
from ..viz._shown import Shown


@dataclass(frozen=True)
class GroupFacts:
    """A grand average, its subjects, and the test of its links."""

    average: Any
    names: list[str]
    subjects: list[dict[str, Any]]  # as the grand average stores them
    failed: dict[str, str]  # why each was left out
    table: pd.DataFrame | None  # of group_links; None if the links are untested
    shown: Shown
    links: pd.DataFrame  # the group links, or without a test those that anyone has

    @classmethod
    def of(cls, average: Any, table: Any, failed: Any) -> "GroupFacts":
        """Read a grand average, and test its links unless a table says which count."""
        if failed is not None and not isinstance(failed, Mapping):
            raise TypeError(
                "failed must be a dict with the reason for each subject that was left "
                f"out, got {type(failed).__name__}."
            )
        group = decode_group(average)
        if table is None and group.chance is not None and len(group.subjects) > 1:
            with log_level("error"):  # the report itself says if there are too few
                table = group_links(average)
        shown, links = Shown.of(average, table), get_links(average)
        if table is not None:
            if "prevalence" not in table or "chance" not in table.attrs:
                raise ValueError(
                    "For a group, significance must be the table that "
                    "mne_nue.stats.group_links returned."
                )
            ends = ["source", "target"]
            more = [column for column in ("lag", "kind") if column in links]
            links = table[table["significant"]].merge(links[ends + more], "left", ends)
        reasons = {str(key): str(why) for key, why in (failed or {}).items()}
        names = names_of(average)
        return cls(average, names, group.subjects, reasons, table, shown, links)

    @property
    def cautions(self) -> list[Caution]:
        """The group's own, and one example of each kind that its subjects got."""
        own = stored_cautions(self.average)
        if self.table is not None:  # this one asks for the test that has been made
            own = [caution for caution in own if caution.code != "group-mean"]
        by_code: dict[str, dict[str, Caution]] = {}
        for subject in self.subjects:
            for entry in subject["cautions"]:
                given = by_code.setdefault(entry["code"], {})
                given.setdefault(subject["label"], Caution(**entry))
        for given in by_code.values():
            label, first = next(iter(given.items()))
            who = f"In {len(given)} of {count(len(self.subjects), 'subject')}"
            if len(given) < len(self.subjects):
                who += f" ({listed(given, 8)})"
            if len({caution.cause for caution in given.values()}) > 1:
                who += f", for example {label}"
            own.append(first._replace(cause=f"{who}: {first.cause}"))
        return sorted(own, key=lambda caution: caution.level != "warning")

"""The one report of a recording, and that of a study."""

from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import mne
import pandas as pd

from .. import get_links, make_report
from .._log import listed
from .._report.assembly import add_result, new_report
from .._report.markup import _name, _table, paragraphs
from .._results.cautions import stored_cautions
from .._results.family import family_of, store_cautions
from .._results.regions import all_regions, channels_in
from .._results.tables import names_of
from ..viz._layout import unplaced
from ..viz._regions import with_regions
from . import overview
from .advice import with_flags
from .command import Outcome
from .console import printable
from .place import Place
from .positions import standard_positions

_STANDARD_POSITIONS = (
    "The data have no sensor positions. The figures place the channels by their names "
    "in the standard 10-05 system. The estimates use no positions."
)
_DEFAULTS = {
    name: default
    for name, default in (make_report.__kwdefaults__ or {}).items()
    if name not in ("title", "verbose")
}


class _Section:
    """Stands for a report, and adds under one heading if that is not empty."""

    def __init__(self, report: mne.Report, heading: str) -> None:
        self.add_html = partial(report.add_html, section=heading or None)
        self.add_figure = partial(report.add_figure, section=heading or None)


class GroupPart(NamedTuple):
    """What was found in one group, such as the subjects of one task."""

    averages: dict[Place, Any]
    tables: dict[Place, pd.DataFrame]  # of group_links
    contrast: pd.DataFrame | None
    info: Any
    failed: dict[str, str]


def reworded(con: Any) -> Any:
    """Give a copy whose cautions name flags. A saved result keeps Python's names."""
    con = con.copy()
    store_cautions(
        con,
        [
            caution._replace(
                cause=with_flags(caution.cause), cure=with_flags(caution.cure)
            )
            for caution in stored_cautions(con)
        ],
    )
    return con


def recording_report(
    cons: Mapping[Place, Any],
    spectra: Mapping[Place, Any],
    contrast: pd.DataFrame | None,
    info: Any,
    title: str,
) -> mne.Report:
    """Report a recording's networks, with their spectra where they have some."""
    report = new_report(printable(title))
    shown = {place: reworded(spectra.get(place, con)) for place, con in cons.items()}
    links = {place: get_links(con) for place, con in cons.items()}
    _add_networks(report, "", shown, links, contrast, info, {})
    return report


def group_report(
    parts: Mapping[str, GroupPart],
    outcomes: Mapping[str, Outcome],
    warnings: list[str],
    title: str,
) -> mne.Report:
    """Report each group of a study, and all that was said on the way."""
    report = new_report(printable(f"Group results of {title}"))
    for heading, part in parts.items():
        _add_networks(
            report,
            heading * (len(parts) > 1),
            {place: reworded(con) for place, con in part.averages.items()},
            {
                place: table[table["significant"]]
                for place, table in part.tables.items()
            },
            part.contrast,
            part.info,
            {
                place: dict(significance=table, failed=part.failed)
                for place, table in part.tables.items()
            },
        )
    said: dict[str, list[str]] = {text: ["The group"] for text in warnings}
    for name, outcome in outcomes.items():
        for text in [f"Failed: {outcome.error}"] * bool(
            outcome.error
        ) + outcome.warnings:
            said.setdefault(text, []).append(name)
    rows = [(listed(map(_name, who)), escape(printable(t))) for t, who in said.items()]
    html = _table(("About", "Message"), rows, numbers_from=2)
    report.add_html(html if rows else "<p>None.</p>", "Warnings", tags=("methods",))
    return report


def _add_networks(
    report: mne.Report,
    heading: str,
    results: Mapping[Place, Any],
    links: Mapping[Place, pd.DataFrame],
    contrast: pd.DataFrame | None,
    info: Any,
    options: Mapping[Place, dict[str, Any]],
) -> None:
    names = list(dict.fromkeys(n for con in results.values() for n in names_of(con)))
    standard = info and standard_positions(info, channels_in(results.values()))
    info = with_regions(standard or info, all_regions(results.values()))
    first = next(iter(results))

    def section(name: str) -> _Section:
        return _Section(report, escape(", ".join(filter(None, (heading, name)))))

    if len(results) > 1:
        test = options.get(first, {}).get("significance", results[first]).attrs
        html = overview.counts(links, test.get("correction"), family_of(test))
        section("Overview").add_html(html, "Networks", tags=("findings",))
    placed = None if info is None or unplaced(info, names) else info
    with plt.ioff():
        for part, title, content, caption in overview.parts(
            links, contrast, placed, paired=bool(options)
        ):
            if isinstance(content, str):
                section(part).add_html(content, title, tags=("findings",))
            else:
                section(part).add_figure(
                    content, title, caption=caption, tags=("figures",)
                )
                plt.close(content)
    for condition in dict.fromkeys(place.condition for place in results):
        # Of many windows, the one with the most links stands for all.
        own = [place for place in results if place.condition == condition]
        place = max(own, key=lambda place: len(links[place]))
        name = str(place) + " (the window with most links)" * (len(own) > 1)
        chosen = _DEFAULTS | {"info": info} | options.get(place, {})
        add_result(section(name), results[place], **chosen)
    if standard:
        title = ", ".join(filter(None, (escape(heading), "Sensor positions")))
        report.add_html(paragraphs(_STANDARD_POSITIONS), title, tags=("methods",))

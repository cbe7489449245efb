"""Putting the parts of a report in order."""

from collections.abc import Iterable, Iterator, Mapping, ValuesView
from typing import Any

import matplotlib.pyplot as plt
import mne
import pandas as pd
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._log import log_level
from .._results.average import average_of
from .._results.group import is_average
from .._results.matching import labelled
from .._results.spectra import is_spectrum, network_of
from ..viz._channels import Channels, abridge, check_n_links, find_channels
from ..viz._layout import check_info, unplaced
from ..viz._regions import with_regions
from . import group_markup, markup
from .facts import Facts
from .figures import draw_figures
from .group_facts import GroupFacts
from .group_figures import draw_group_figures
from .group_methods import write_group_methods
from .methods import write_methods
from .spectra import add_spectra, describe_spectra


@fill_doc
def make_report(
    con: BaseConnectivity | Iterable[Any] | Mapping[Any, Any],
    *,
    significance: pd.DataFrame | None = None,
    info: mne.Info | None = None,
    title: str = "Conditional transfer entropy",
    n_links: int | None = 20,
    highlight: Channels = None,
    highlight_label: str = "Marked",
    failed: Mapping[str, Any] | None = None,
    verbose: bool | str | int | None = None,
) -> mne.Report:
    """Gather a result's figures, links, settings, methods and cautions in a report.

    Many subjects give a group report: the links of :func:`mne_nue.stats.group_links`,
    the grand average, the subjects, their cautions and the methods.

    Parameters
    ----------
    con : Connectivity | list | dict
        A result of this package, which may have been read from disk. For a group,
        a :func:`grand_average`, or the list or dict of results that it takes. Given
        a spectrum, the report covers its network, and has a section on frequency.
    {significance}
        Without either test, the report says that its links are untested. For a group,
        the table of ``group_links``, which by default is made with its defaults.
    info : mne.Info | None
        The recording's info, which may hold more channels than the result. If it has
        a position for each channel of the result, figures are drawn on the sensors.
        Otherwise the network is drawn on a circle. Nothing else of it is reported.
    title : str
        The heading, as plain text.
    n_links : int | None
        How many of the strongest links to tabulate. None lists all.
    {highlight}
    failed : dict | None
        For a group: the subjects or files that were left out, each with the reason.
    {verbose}

    Returns
    -------
    report : mne.Report
        Add to it as you like. Its ``save`` method writes one HTML file that needs no
        network and no other file.

    {example}
    >>> report = mne_nue.make_report(con, title="Coupled maps", verbose=False)
    >>> report.title
    'Coupled maps'
    >>> report.save("maps.html", open_browser=False)  # doctest: +SKIP
    """
    if not isinstance(title, str):
        raise TypeError(f"title must be a string, got {type(title).__name__}.")
    with log_level(verbose):
        report = new_report(title)
        add_result(
            report, con, significance, info, n_links, highlight, highlight_label, failed
        )
    return report


def new_report(title: str) -> mne.Report:
    """Start an empty report."""
    return mne.Report(title=title, image_format="png", img_max_width=None)


def add_result(
    report: mne.Report,
    con: Any,
    significance: pd.DataFrame | None,
    info: mne.Info | None,
    n_links: int | None,
    highlight: Channels,
    highlight_label: str,
    failed: Mapping[str, Any] | None,
) -> None:
    """Add all the parts about one result. The arguments are those of `make_report`."""
    if isinstance(con, list | tuple | Mapping | Iterator | ValuesView):
        con = average_of(labelled("con", con))
    spectrum, con = con if is_spectrum(con) else None, network_of(con)
    facts: Facts | GroupFacts
    if is_average(con):
        facts = GroupFacts.of(con, significance, failed)
    elif failed is None:
        facts = Facts.of(con, significance)
    else:
        raise ValueError("failed is for a group. Pass a list of results as con.")
    check_n_links(n_links)
    marks = {
        "highlight": find_channels(facts.names, highlight, "highlight"),
        "highlight_label": highlight_label,
    }
    note = ""
    if info is not None:
        check_info(info := with_regions(info, con.attrs), facts.names)
        if lost := unplaced(info, facts.names):
            which = "its channels" if lost == facts.names else abridge(lost)
            note = (
                f"The recording has no positions for {which}, so the network is drawn "
                "on a circle. Set a montage to see it on the sensors."
            )
            info = None

    findings = {"Summary": "", "Cautions": markup.cautions(facts.cautions)}
    if isinstance(facts, GroupFacts):
        tested = facts.table is not None
        findings["Summary"] = group_markup.summary(facts, note)
        heading = "Group links" if tested else "Strongest links"
        findings[heading] = group_markup.links(facts, n_links)
        figures = draw_group_figures(facts, info, marks)
        ending = {"Subjects": group_markup.subjects(facts)}
        if facts.failed:
            ending["Failed subjects"] = group_markup.failed(facts)
        ending["Methods"] = markup.methods(write_group_methods(facts), tested)
    else:
        findings["Summary"] = markup.summary(facts, note)
        findings["Strongest links"] = markup.strongest_links(facts, n_links)
        figures = draw_figures(con, facts, info, marks)
        paragraph = write_methods(facts) + describe_spectra(spectrum)
        ending = {
            "Settings": markup.settings(facts),
            "Methods": markup.methods(paragraph, bool(facts.test)),
        }

    with plt.ioff():
        for heading, html in findings.items():
            report.add_html(html, heading, tags=("findings",))
        for heading, figure, caption in figures:
            try:
                report.add_figure(figure, heading, caption=caption, tags=("figures",))
            finally:
                plt.close(figure)
        if spectrum is not None:
            add_spectra(report, spectrum, n_links)
        for heading, html in ending.items():
            report.add_html(html, heading, tags=("methods",))

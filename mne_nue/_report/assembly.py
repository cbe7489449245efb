"""Putting the parts of a report in order."""

import matplotlib.pyplot as plt
import mne
import pandas as pd
from mne_connectivity.base import BaseConnectivity

from .._docs import fill_doc
from .._log import log_level
from ..viz._channels import Channels, abridge, check_n_links, find_channels
from ..viz._layout import check_info, unplaced
from . import markup
from .facts import Facts
from .figures import draw_figures


@fill_doc
def make_report(
    con: BaseConnectivity,
    *,
    significance: pd.DataFrame | None = None,
    info: mne.Info | None = None,
    title: str = "Conditional transfer entropy",
    n_links: int | None = 20,
    highlight: Channels = None,
    highlight_label: str = "Marked",
    verbose: bool | str | int | None = None,
) -> mne.Report:
    """Gather a result's figures, links, settings, methods and cautions in a report.

    Parameters
    ----------
    {con}
    {significance}
        Without either test, the report says that its links are untested.
    info : mne.Info | None
        The recording's info, which may hold more channels than the result. If it has
        a position for each channel of the result, figures are drawn on the sensors.
        Otherwise the network is drawn on a circle. Nothing else of it is reported.
    title : str
        The heading, as plain text.
    n_links : int | None
        How many of the strongest links to tabulate. None lists all.
    {highlight}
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
    facts = Facts.of(con, significance)
    if not isinstance(title, str):
        raise TypeError(f"title must be a string, got {type(title).__name__}.")
    check_n_links(n_links)
    marks = {
        "highlight": find_channels(facts.names, highlight, "highlight"),
        "highlight_label": highlight_label,
    }
    note = ""
    if info is not None:
        check_info(info, facts.names)
        if lost := unplaced(info, facts.names):
            which = "its channels" if lost == facts.names else abridge(lost)
            note = (
                f"The recording has no positions for {which}, so the network is drawn "
                "on a circle. Set a montage to see it on the sensors."
            )
            info = None

    with log_level(verbose), plt.ioff():
        report = mne.Report(title=title, image_format="png", img_max_width=None)
        for heading, html in (
            ("Summary", markup.summary(facts, note)),
            ("Cautions", markup.cautions(facts.cautions)),
            ("Strongest links", markup.strongest_links(facts, n_links)),
        ):
            report.add_html(html, heading, tags=("findings",))
        for heading, figure, caption in draw_figures(con, facts, info, marks):
            try:
                report.add_figure(figure, heading, caption=caption, tags=("figures",))
            finally:
                plt.close(figure)
        report.add_html(markup.settings(facts), "Settings", tags=("methods",))
        report.add_html(markup.methods(facts), "Methods", tags=("methods",))
    return report

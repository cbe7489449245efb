"""The report's text and tables as HTML. All that comes from a result is escaped."""

import inspect
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np

from .._algorithm.settings import METHOD_OPTIONS
from .._api.inference import infer_network
from .._docs import MEANINGS
from .._input.caution import TITLES, Caution
from .._log import count, delay, p_value
from .._results.family import family_of
from .._results.regions import node_noun
from .._results.storage import regions_of, undone_skew
from ..viz._kinds import kinds_among
from .facts import Facts
from .methods import list_references

_WIDTH = 'style="max-width: 52rem"'
_KINDS = {
    "linear": "A linear link moves its target in proportion to its source.",
    "nonlinear": "A nonlinear link acts through a curve, a square or a product.",
    "gain": "In a gain link, the source sets the size of the target's fluctuations.",
}


def summary(facts: Facts, note: str) -> str:
    """Say in a few lines what was analysed and found."""
    found, tested = facts.shown.no_links, facts.shown.tested
    if n_links := len(facts.links):
        verbs = ("is", "are") if tested else ("was", "were")
        state = "significant" if tested else "selected"
        found = f"{count(n_links, 'link')} {verbs[n_links > 1]} {state}"
    text = (
        f"{found} among {count(facts.n_pairs, 'directed pair')} of "
        f"{len(facts.names)} {node_noun(facts.attrs)}s"
    )
    if facts.networks and not tested:
        text += f"{', at least once' * bool(n_links)} in {facts.networks}"
    if kinds := kinds_among(facts.shown.kinds):
        numbers = facts.links["kind"].value_counts()
        text += ": " + ", ".join(f"{numbers[kind]:,} {kind}" for kind in kinds)
    text += "."
    if n_links:
        top = facts.links.iloc[0]
        text += (
            f" The strongest runs from <b>{_name(top['source'])}</b> to "
            f"<b>{_name(top['target'])}</b> with {top['cte']:.3f} nats, at a delay of "
            f"{delay(top['lag'], facts.rate)}."
        )
    meaning = (
        "A link says that the past of its source helps to predict its target, beyond "
        f"the past of the target and of the other {node_noun(facts.attrs)}s. "
        "Its strength is the "
        "conditional transfer entropy (CTE). A common driver that was not recorded "
        "can also make a link."
    )
    meaning = " ".join([meaning, *(_KINDS[kind] for kind in kinds)])
    return paragraphs(text, _standing(facts), meaning, escape(note))


def paragraphs(*texts: str) -> str:
    """Set those texts that are not empty, which are HTML already."""
    return "".join(f"<p {_WIDTH}>{text}</p>" for text in texts if text)


def _standing(facts: Facts) -> str:
    """Say what the links have been tested against, or that they have not."""
    if not facts.shown.tested:
        if facts.links.empty:
            return (
                "The pairs are untested: the search selected none, and gave no p-value."
            )
        return "<b>These links are untested.</b> " + _prose(
            "The search selected them, but they have no p-values, and some may be due "
            "to chance. Pass the table of mne_nue.stats.link_significance as "
            "significance=table, or use mne_nue.infer_network."
        )
    text = "The links were tested by mne_nue.stats.link_significance."
    if test := facts.test:
        unit = "source for each target" if facts.inferred else "link for each pair"
        of = family_of(facts.attrs)
        held = {
            "fwe": f"the chance of any false link, over all pairs{of},",
            "fdr": "the expected share of false links among those found"
            + f", over all pairs{of}," * bool(of),
            None: f"the chance of a false {unit}, with no correction over pairs,",
        }[test["correction"]]
        text = f"The test is set to hold {held} to {100 * test['alpha']:g}%."
    if facts.n_windows:
        text += " The test is of the data as a whole, not of single windows."
    if facts.links.empty:
        text += " This does not show that there is no link: a weak one needs more data."
    return _prose(text)


def cautions(found: list[Caution]) -> str:
    """List the cautions."""
    listed = "".join(
        f'<div class="alert alert-{c.level} py-2" {_WIDTH}><strong>'
        f"{escape(TITLES.get(c.code, c.code))}.</strong> {_prose(str(c))}</div>"
        for c in found
    )
    return listed or "<p>None.</p>"


def strongest_links(facts: Facts, n_links: int | None) -> str:
    """Tabulate the strongest links."""
    links = facts.links[:n_links]
    if links.empty:
        return f"<p>{facts.shown.no_links}.</p>"
    text = "The delay is the lag at which the source entered the embedding"
    if facts.inferred:
        text = "The delay and the kind are those of the source's best test"
    if facts.networks:
        text += (
            f" most often. The CTE is the mean over {facts.networks}, and counts 0 "
            "where the link was not selected"
        )
    text += "."
    if facts.test:
        how = "corrected" if facts.test["correction"] else "not corrected"
        text += f" The p-values are {how} for the number of pairs"
        text += f"{family_of(facts.attrs)}."
    if len(links) < len(facts.links):
        whole = "mne_nue.get_links" if facts.significance is None else "n_links=None"
        text = (
            f"The strongest {len(links)} of {count(len(facts.links), facts.shown.noun)}"
            f"; {whole} gives all. {text}"
        )
    if (links["cte"] < 0).any():
        text += " A weak link's estimate can fall slightly below 0."
    columns: dict[str, Any] = {
        end.title(): map(_name, links[end]) for end in ("source", "target")
    }
    if "kind" in links:
        columns["Kind"] = links["kind"]
    n_words = len(columns)
    columns["CTE (nats)"] = [f"{cte:.4f}" for cte in links["cte"]]
    columns["Delay"] = [delay(lag, facts.rate) for lag in links["lag"]]
    if facts.networks:  # one network selects once or never
        columns["How often selected"] = [
            f"{share:.0%}" if share >= 0.01 else "&lt;1%"
            for share in links["frequency"]
        ]
    if "p_value" in links:
        columns["p-value"] = [escape(p_value(p)) for p in links["p_value"]]
    rows = zip(*columns.values(), strict=True)
    table = _table(list(columns), rows, numbers_from=n_words)
    return f"<p {_WIDTH}>{_prose(text)}</p>{table}"


def settings(facts: Facts) -> str:
    """Tabulate the settings that had a bearing on the result."""
    attrs = facts.attrs | {"unmix": bool(facts.attrs["unmix"])}
    applies = {
        **{key: key in facts.method.options for key in METHOD_OPTIONS},
        **dict.fromkeys(("window", "step"), facts.n_windows > 0),
        "duration": not (facts.n_windows or facts.pooled),
        **dict.fromkeys(("n_neighbors", "theiler"), not facts.method.least_squares),
    }
    if attrs.get("align") in ("auto", "True"):
        delays = undone_skew(attrs)
        spread = max(delays, default=0) - min(delays, default=0)
        found = f"{spread:.2f} samples" if delays else "none found"
        attrs["align"] = f"{attrs['align']} ({found})"
    nodes = ", ".join(map(_name, facts.names))
    if regions := regions_of(attrs):
        attrs["regions"] = f"{len(regions)}, listed below"
        nodes = "<br>".join(
            f"<b>{_name(name)}</b>: {', '.join(map(_name, channels))}"
            for name, channels in regions.items()
        )
    if facts.inferred:
        if attrs.get("mixing") == "auto":
            attrs["mixing"] = f"auto ({'on' if facts.settings.guard else 'off'})"
        if "confounds" in attrs:
            attrs["confounds"] = ", ".join(np.ravel(attrs["confounds"]))
        attrs["nonlinear"] = facts.settings.method != "linear"
        own = {*inspect.signature(infer_network).parameters, "mne_nue_version"}
        applies = {key: key in own for key in MEANINGS}
    elif facts.test:
        attrs["correction"], applies["alpha"] = facts.test["correction"], True
    rows = [
        (f"<code>{key}</code>", escape(_value(attrs[key])), meaning)
        for key, meaning in MEANINGS.items()
        if key in attrs and applies.get(key, True)
    ]
    return (
        _table(("Setting", "Value", "Meaning"), rows, numbers_from=3)
        + f"<details {_WIDTH}><summary>The {len(facts.names)} "
        + f"{node_noun(attrs)}s</summary>{nodes}</details>"
    )


def methods(paragraph: str, tested: bool) -> str:
    """Give the methods paragraph and its references."""
    entries = "".join(f"<li>{escape(e)}</li>" for e in list_references(paragraph))
    lacking = "preprocessing" if tested else "preprocessing and statistics"
    return (
        f'<p class="text-muted" {_WIDTH}>Written from the settings of this result. Add '
        f"your own {lacking}.</p><p {_WIDTH}>{escape(paragraph)}</p>"
        f'<ul class="small" {_WIDTH}>{entries}</ul>'
    )


def _name(name: str) -> str:
    """Escape a name, and keep right-to-left script from reordering its neighbours."""
    return f"<bdi>{escape(name)}</bdi>"


def _prose(text: str) -> str:
    """Escape text, and set arguments and functions as code."""
    code = r'\b[a-z_]+=(?:"\w+"|\w+)|\bmne_nue[\w.]*\w'
    return re.sub(code, r"<code>\g<0></code>", escape(text, quote=False))


def _value(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _table(
    heads: Sequence[str], rows: Iterable[Sequence[str]], *, numbers_from: int
) -> str:
    """Lay out cells that are HTML already, with the numbers aligned to the right."""

    def row(tag: str, cells: Sequence[str]) -> str:
        sides = ["start"] * numbers_from + ["end"] * len(cells)
        inner = "".join(
            f'<{tag} class="text-{side}">{cell}</{tag}>'
            for side, cell in zip(sides, cells, strict=False)
        )
        return f"<tr>{inner}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return (
        f'<table class="table table-sm table-striped" {_WIDTH}>'
        f"<thead>{row('th', heads)}</thead><tbody>{body}</tbody></table>"
    )

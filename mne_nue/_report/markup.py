"""The report's text and tables as HTML. All that comes from a result is escaped."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from .._algorithm.settings import METHOD_OPTIONS
from .._docs import MEANINGS
from .._input.caution import TITLES, Caution
from .._log import count, delay
from .facts import Facts
from .methods import list_references, write_methods

_WIDTH = 'style="max-width: 52rem"'


def summary(facts: Facts, note: str) -> str:
    """Say in a few lines what was analysed and found."""
    found = "No link was selected"
    if n_links := len(facts.links):
        found = f"{count(n_links, 'link')} {'was' if n_links == 1 else 'were'} selected"
    text = (
        f"{found} among {count(facts.n_pairs, 'directed pair')} of "
        f"{len(facts.names)} channels"
    )
    if facts.networks:
        text += f"{', at least once' * bool(n_links)} in {facts.networks}"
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
        "the past of the target and of the other channels. Its strength is the "
        "conditional transfer entropy (CTE). A common driver that was not recorded "
        "can also make a link."
    )
    return "".join(f"<p {_WIDTH}>{p}</p>" for p in (text, meaning, escape(note)) if p)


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
        return "<p>No link was selected.</p>"
    text = "The delay is the lag at which the source entered the embedding"
    if facts.networks:
        text += (
            f" most often. The CTE is the mean over {facts.networks}, and counts 0 "
            "where the link was not selected"
        )
    text += "."
    if len(links) < len(facts.links):
        text = (
            f"The strongest {len(links)} of {len(facts.links):,} links; "
            f"mne_nue.get_links gives all. {text}"
        )
    if (links["cte"] < 0).any():
        text += " A weak link's estimate can fall slightly below 0."
    rows = [
        (
            _name(link["source"]),
            _name(link["target"]),
            f"{link['cte']:.4f}",
            delay(link["lag"], facts.rate),
            f"{link['frequency']:.0%}" if link["frequency"] >= 0.01 else "&lt;1%",
        )
        for link in links.to_dict("records")
    ]
    heads = "Source", "Target", "CTE (nats)", "Delay", "How often selected"
    kept = slice(None if facts.networks else -1)  # one network selects once or never
    table = _table(heads[kept], [row[kept] for row in rows], numbers_from=2)
    return f"<p {_WIDTH}>{_prose(text)}</p>{table}"


def settings(facts: Facts) -> str:
    """Tabulate the settings that had a bearing on the result."""
    attrs = facts.attrs | {"unmix": bool(facts.attrs["unmix"])}
    applies = {
        **{key: key in facts.method.options for key in METHOD_OPTIONS},
        **dict.fromkeys(("window", "step"), facts.n_windows > 0),
        "duration": not (facts.n_windows or facts.pooled),
    }
    rows = [
        (f"<code>{key}</code>", escape(_value(attrs.get(key))), meaning)
        for key, meaning in MEANINGS.items()
        if applies.get(key, True)
    ]
    return (
        _table(("Setting", "Value", "Meaning"), rows, numbers_from=3)
        + f"<details {_WIDTH}><summary>The {len(facts.names)} channels</summary>"
        + f"{', '.join(map(_name, facts.names))}</details>"
    )


def methods(facts: Facts) -> str:
    """Give the methods paragraph and its references."""
    paragraph = write_methods(facts)
    entries = "".join(f"<li>{escape(e)}</li>" for e in list_references(paragraph))
    return (
        f'<p class="text-muted" {_WIDTH}>Written from the settings of this result. Add '
        f"your own preprocessing and statistics.</p><p {_WIDTH}>{escape(paragraph)}</p>"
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

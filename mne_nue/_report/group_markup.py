"""The text and tables of a group's report, as HTML."""

from html import escape
from typing import Any

import pandas as pd

from .._log import count, delay, listed, p_value
from .._results.family import family_of
from .._results.regions import node_noun
from ..stats._group_links import too_few
from .group_facts import GroupFacts
from .markup import _name, _prose, _table, paragraphs


def summary(facts: GroupFacts, note: str) -> str:
    """Say in a few lines who was analysed and what they share."""
    n, links, table = len(facts.subjects), facts.links, facts.table
    node = node_noun(facts.average.attrs)
    who = f"{count(n, 'subject')}, with {len(facts.names)} {node}s in all."
    if lacking := sum(bool(subject["lacks"]) for subject in facts.subjects):
        who += f" Some {node}s are missing in {count(lacking, 'subject')}."
    if facts.failed:
        who += f" <b>Failed, and left out:</b> {listed(map(_name, facts.failed), 8)}."
    if table is None:
        cure = (
            "Compute each subject with mne_nue.infer_network, or give the tables of "
            "mne_nue.stats.link_significance to mne_nue.stats.group_links and pass its "
            "table as significance=table."
        )
        cure = cure if n > 1 else "A group test needs several subjects."
        untested = f"<b>These links are untested as a group.</b> {_prose(cure)}"
        return paragraphs(who, untested, escape(note))
    found = "No link is significant"
    if len(links):
        found = f"{count(len(links), 'link')} {'are' if len(links) > 1 else 'is'} "
        found += "significant"
    found += f" in the group, among {count(len(table), 'directed pair')}."
    if len(links):
        top = links.iloc[0]
        found += (
            f" The clearest runs from <b>{_name(top['source'])}</b> to "
            f"<b>{_name(top['target'])}</b>, in {top['n_found']} of "
            f"{count(top['n_subjects'], 'subject')}."
        )
    else:
        found += " " + (
            too_few(table)
            or "This does not show that there is none: a link that is too weak to be "
            "found in single subjects is not counted."
        )
    held = {
        "fwe": "the chance of any false group link",
        "fdr": "the expected share of false links among those found",
        None: "each pair's chance of a false group link, without correction,",
    }[table.attrs["correction"]]
    if of := family_of(table.attrs):
        held += f", over all pairs{of},"
    meaning = (
        "A group link is significant in more subjects than chance allows, if chance "
        f"gives it to {100 * table.attrs['chance']:.3g}% of them. The test is set to "
        f"hold {held} to {100 * table.attrs['alpha']:g}%. Prevalence is the share of "
        "the population that has the link. It is a lower bound, since a subject may "
        "have a link too weakly to show it. A driver or relay that was not recorded "
        "can also make a link."
    )
    return paragraphs(who, found, meaning, escape(note))


def links(facts: GroupFacts, n_links: int | None) -> str:
    """Tabulate the group links, or without a test the strongest."""
    rows, table = facts.links[:n_links], facts.table
    if rows.empty:
        return paragraphs(f"{facts.shown.no_links}.")
    text = (
        "The CTE is the mean over all subjects that have both ends. The delay is "
        "the median of those who have the link."
    )
    if len(rows) < len(facts.links):
        text = f"The first {len(rows)} of {count(len(facts.links), 'link')}. {text}"
    columns: dict[str, Any] = {
        end.title(): map(_name, rows[end]) for end in ("source", "target")
    }
    if "kind" in rows:
        columns["Commonest kind"] = rows["kind"].fillna("")
    n_words, rate = len(columns), facts.average.attrs["sfreq"]
    columns["CTE (nats)"] = [f"{cte:.4f}" for cte in rows["cte"]]
    columns["Delay"] = ["" if pd.isna(n) else delay(int(n), rate) for n in rows["lag"]]
    columns["Subjects"] = [f"{r.n_found} of {r.n_subjects}" for r in rows.itertuples()]
    if table is not None:
        columns[f"Prevalence ({100 - 100 * table.attrs['alpha']:g}% interval)"] = [
            f"{r.prevalence:.0%} ({r.prevalence_low:.0%} to {r.prevalence_high:.0%})"
            for r in rows.itertuples()
        ]
        columns["p-value"] = [escape(p_value(p)) for p in rows["p_value"]]
        how = "corrected" if table.attrs["correction"] else "not corrected"
        text += f" The p-values are {how} for the number of pairs"
        text += f"{family_of(table.attrs)}."
    cells = zip(*columns.values(), strict=True)
    return paragraphs(text) + _table(list(columns), cells, numbers_from=n_words)


def subjects(facts: GroupFacts) -> str:
    """Tabulate what each subject brought."""
    rows = []
    for subject in facts.subjects:
        attrs = subject["attrs"] or {}
        length = count(attrs["n_samples"], "sample") if attrs else ""
        if attrs.get("sfreq"):
            length = f"{attrs['n_samples'] / attrs['sfreq']:.4g} s"
        codes = dict.fromkeys(caution["code"] for caution in subject["cautions"])
        rows.append(
            (
                _name(subject["label"]),
                listed(map(_name, subject["lacks"]), 12),
                escape(", ".join(codes)),
                str(len(facts.names) - len(subject["lacks"])),
                length,
                f"{subject['n_links']:,}",
            )
        )
    heads = (
        "Subject",
        "Lacks",
        "Cautions",
        f"{node_noun(facts.average.attrs).title()}s",
        "Data in a network",
        "Links",
    )
    return _table(heads, rows, numbers_from=3)


def failed(facts: GroupFacts) -> str:
    """Tabulate who was left out, and why."""
    rows = [(_name(label), escape(reason)) for label, reason in facts.failed.items()]
    return _table(("Left out", "Reason"), rows, numbers_from=2)

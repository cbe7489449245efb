"""A methods paragraph that is true to every subject of a group."""

import re
from collections import Counter
from typing import Any

from .._log import count
from .._results.family import family_of
from .._results.regions import node_noun
from .._results.storage import undone_skew
from . import methods
from .facts import Analysis
from .group_facts import GroupFacts


def write_group_methods(facts: GroupFacts) -> str:
    """Describe the analysis. What holds for only some subjects says for how many."""
    n, ours = len(facts.subjects), [s for s in facts.subjects if s["attrs"]]
    sizes = [len(facts.names) - len(subject["lacks"]) for subject in facts.subjects]
    sentences = []
    if ours:
        versions = dict.fromkeys(s["attrs"]["mne_nue_version"] for s in ours)
        scope = f"{_span(sizes)} {node_noun(facts.average.attrs)}s in "
        scope += "each of " * (len(ours) > 1)
        scope += count(len(ours), "subject")
        sentences = [methods.opening(scope, " and ".join(versions)), _amount(ours)]
    if len(ours) < n:
        sentences.append(
            f"[Describe how {count(n - len(ours), 'network')} came about, of which "
            "there is no record.]"
        )
    if facts.failed:
        sentences.append(f"[Say why these were left out: {', '.join(facts.failed)}.]")
    stages = zip(*(_stages(facts, subject) for subject in ours), strict=True)
    for stage in stages:
        split = (re.split(r"(?<=\.) (?=[A-Z])", " ".join(texts)) for texts in stage)
        for text, times in Counter(s for some in split for s in some if s).items():
            some = f"{text[:-1]} (in {times} of the {n} subjects)."
            sentences.append(text if times == n else some)
    return " ".join([*sentences, *_averaging(facts), *_testing(facts)])


def _span(values: list[Any], form: str = ",") -> str:
    return " to ".join(dict.fromkeys(f"{f(values):{form}}" for f in (min, max)))


def _amount(subjects: list[dict[str, Any]]) -> str:
    attrs = [subject["attrs"] for subject in subjects]
    length = f"{_span([a['n_samples'] for a in attrs])} samples"
    if all(a["sfreq"] for a in attrs):
        length += f" ({_span([a['n_samples'] / a['sfreq'] for a in attrs], '.4g')} s)"
    return f"Each network rested on {length}, over which channels were standardised."


def _stages(facts: GroupFacts, subject: dict[str, Any]) -> list[list[str]]:
    """Describe one subject, without the figures that are its own."""
    names = [name for name in facts.names if name not in subject["lacks"]]
    one = Analysis.stored(subject | {"attrs": subject["attrs"] | {"skew": "[]"}}, names)
    skew = (
        "Sampling skew was estimated from the phases of the cross-spectra, as a delay "
        "that grew linearly with the channel's number, and was undone by "
        "windowed-sinc interpolation."
    )
    windows = []
    if "window" in one.attrs:
        windows = [
            f"Networks were estimated in windows of {one.attrs['window']:g} s, in "
            f"steps of {one.attrs['step']:g} s."
        ]
    only = "Only some pairs were computed, with all channels as candidates."
    several = "The networks of a subject's segments were averaged."
    return [
        [skew] * bool(undone_skew(subject["attrs"])),
        methods.preparation(one),
        windows,
        *methods.search(one),
        [only] * one.attrs["some_pairs"],
        [several] * (one.n_segments > 1 and not one.pooled),
        methods.own_test(one, one.attrs) if one.inferred else [],
    ]


def _averaging(facts: GroupFacts) -> list[str]:
    sentences = [
        f"{node_noun(facts.average.attrs).title()}s were matched by name, and each "
        "pair's CTE was averaged with equal weights over the subjects that had both "
        "ends."
    ]
    if any(subject["chance"] for subject in facts.subjects):
        sentences.append(
            "Pairs that were not significant entered this mean with the CTE of their "
            "selected terms, or else of their most promising ones."
        )
    return sentences


def _testing(facts: GroupFacts) -> list[str]:
    if facts.table is None:
        return ["The links were not tested at the level of the group."]
    test, sentences = facts.table.attrs, []
    if not all(subject["chance"] for subject in facts.subjects):
        sentences.append("[Describe how link_significance tested each subject.]")
    how = methods.corrected_how(test["correction"], "Holm, 1979", family_of(test))
    return [
        *sentences,
        "For each pair, the number of subjects with a significant link, among those "
        "that had both ends, was compared with a chance rate of "
        f"{100 * test['chance']:.3g}% by a one-sided exact binomial test. A group link "
        f"was significant if its p-value was at most α = {test['alpha']:g}, {how}.",
        "Its prevalence in the population, a lower bound, was the share of subjects "
        "with the link corrected for that rate (Allefeld et al., 2016; Ince et al., "
        f"2021), with a {100 - 100 * test['alpha']:g}% Clopper-Pearson interval whose "
        "lower limit was corrected likewise.",
    ]

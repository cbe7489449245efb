"""Whole studies: group links, correlations with a score, and two conditions.

To keep them cheap, each kind of subject is analysed `POOL` times, and each study draws
its own subjects from those. The intervals do not include the luck of the pool.
"""

import warnings
from functools import cache

import numpy as np

from mne_nue import stats
from mne_nue.simulation import add_link

from ... import head
from .. import command
from . import systems
from .searches import OURS, infer

POOL, HEAD_POOL = 200, 60
NAMES = list("ABCDEFGH")
SHARE, STRONG = 0.6, 0.5
#: Which channels a subject may lack, and how many of them. The link is from A to B.
LACKS = {
    "others": ("CDEFGH", 2),
    "any": (NAMES, 1),
    "relay": ("C", 1),
    "none": ("C", 0),
}


@cache
def subject(recording, seed, links=(), lacks="others", n_times=1000):
    """Analyse unlinked channels with some `links`, as (source, target, strength)."""
    rng = np.random.default_rng([seed, len(links), n_times])
    data = systems.unlinked(recording, (1, len(NAMES), n_times), rng)[0]
    for source, target, strength in links:
        lag = int(rng.integers(1, 6))
        data = add_link(data, source, target, lag=lag, strength=strength)
    bads = rng.choice(list(LACKS[lacks][0]), LACKS[lacks][1], replace=False)
    return infer(data, NAMES, sfreq=100, picks=[n for n in NAMES if n not in bads])


@cache
def head_subject(seed, n_times=None):
    """Everyone has the same head, so false links can favour the same pairs."""
    rng = np.random.default_rng(seed)
    raw = head.scalp(rng, signals=_real_sources)
    raw.info["bads"] = list(map(str, rng.choice(raw.ch_names, 2, replace=False)))
    return infer(raw, tmax=n_times and n_times / 100)


@cache
def cropped(recording, seed, n_times):
    """Analyse a part of 50 s that have a strong and a weak link."""
    rng = np.random.default_rng([seed, n_times])
    data = systems.unlinked(recording, (1, 6, 5000), rng)[0]
    for source, strength in (0, STRONG), (2, 0.1):
        lag = int(rng.integers(1, 6))
        data = add_link(data, source, source + 1, lag=lag, strength=strength)
    start = rng.integers(5001 - n_times)
    return infer(data[:, start : start + n_times], NAMES[:6], sfreq=100)


def _real_sources(n_channels, n_times, rng):
    return systems.unlinked("scalp EEG", (1, n_channels, n_times), rng)[0]


def quietly(function, *arguments, **options):
    """Call without the warnings that these studies are meant to provoke."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*alone can make a diff", RuntimeWarning)
        return function(*arguments, verbose="error", **options)


def _outcome(table, *true):
    """Give the row from A to B, and whether any but the `true` ones is significant."""
    ends = table["source"] + table["target"] if "source" in table else table["channel"]
    row = table[ends.isin(["AB", "A"])]
    false = bool(table["significant"][~ends.isin(true)].any())
    return row.iloc[0] if len(row) else None, false


def _draw(seed, n, pool=POOL):
    rng = np.random.default_rng(seed)
    return rng, rng.choice(pool, n, replace=False).tolist()


def shared_link(recording, share, lacks, seed):
    rng, seeds = _draw(seed, 20)
    links = [((0, 1, STRONG),) * bool(rng.random() < share) for _ in seeds]
    cons = [subject(recording, *own, lacks) for own in zip(seeds, links, strict=True)]
    row, false = _outcome(quietly(stats.group_links, cons), *["AB"] * bool(share))
    covers = row["prevalence_low"] <= share <= row["prevalence_high"]
    return [bool(row["significant"]), false, bool(covers), row["prevalence"]]


def missing_relay(recording, n_lacking, seed):
    """Everyone has A to C to B, and no direct link."""
    chain = (0, 2, 1.0), (2, 1, 1.0)
    cons = [
        subject(recording, own, chain, "relay" if at < n_lacking else "none")
        for at, own in enumerate(_draw(seed, 20, POOL // 4)[1])
    ]
    row, false = _outcome(quietly(stats.group_links, cons), "AB", "AC", "CB")
    return [bool(row["significant"]), false, None, row["prevalence"]]


def through_head(seed):
    cons = map(head_subject, _draw(seed, 20, HEAD_POOL)[1])
    return [None, _outcome(quietly(stats.group_links, cons))[1]]


def with_score(recording, case, seed):
    """Let the strength run from 0.1 to 0.5, and correlate at 0.89 with a score."""
    rng, seeds = _draw(seed, 30)
    strengths = 0.1 + 0.4 * np.array(seeds) / POOL
    cons = [
        subject(recording, own, ((0, 1, strength),))
        for own, strength in zip(seeds, strengths, strict=True)
    ]
    scores = strengths + rng.normal(0, 0.4 / 12**0.5 / 2, 30)
    table = quietly(
        stats.correlate,
        cons,
        rng.permutation(scores) if case == "shuffled" else scores,
        measure="outflow" if case == "outflow" else "links",
        covariates=strengths if case == "covariate" else None,
        n_permutations=1000,
        rng=rng,
    )
    if case in ("shuffled", "covariate"):
        return [None, _outcome(table)[1]]
    row, false = _outcome(table, "AB", "A")
    return [bool(row["significant"] and row["r"] > 0), false]


def two_conditions(recording, strength, n_times, measure, seed):
    """Compare with a condition of 1,000 samples, and a link of 0.2."""
    rng, seeds = _draw(seed, 40)
    a = [
        subject(recording, s, ((0, 1, strength),), "others", n_times)
        for s in seeds[:20]
    ]
    b = [subject(recording, s, ((0, 1, 0.2),)) for s in seeds[20:]]
    options = dict(paired=True, measure=measure, n_permutations=200, rng=rng)
    table = quietly(stats.compare_conditions, a, b, **options)
    if strength == 0.2:
        return [None, _outcome(table)[1]]
    row, false = _outcome(table, "AB")
    return [bool(row["significant"] and row["difference"] > 0), false]


def stronger_in_less_data(recording, seed):
    rng, seeds = _draw(seed, 40)
    a = [subject(recording, s, ((0, 1, 0.3),), "others", 1000) for s in seeds[:20]]
    b = [subject(recording, s, ((0, 1, 0.2),), "others", 3000) for s in seeds[20:]]
    options = dict(paired=True, n_permutations=200, rng=rng)
    row, false = _outcome(quietly(stats.compare_conditions, a, b, **options), "AB")
    return [bool(row["significant"] and row["difference"] > 0), false]


def unequal_lengths(recording, n_times, test, measure, seed):
    """Set 10 s against `n_times`: in 20 pairs, groups of 10 and 30, or as a score."""
    rng, seeds = _draw(seed, 40, POOL // 2)
    n_short = 10 if test == "groups" else 20
    lengths = np.where(np.arange(40) < n_short, 1000, n_times)
    cons = [
        cropped(recording, *own) for own in zip(seeds, lengths.tolist(), strict=True)
    ]
    options = dict(measure=measure, n_permutations=200, rng=rng)
    if test == "score":
        scores = lengths + rng.normal(0, lengths.std() / 2, 40)
        table = quietly(stats.correlate, cons, scores, **options)
    else:
        a, b, paired = cons[:n_short], cons[n_short:], test == "pairs"
        table = quietly(stats.compare_conditions, a, b, paired=paired, **options)
    return [None, _outcome(table)[1]]


def unequal_through_head(_, measure, seed):
    rng, seeds = _draw(seed, 24, HEAD_POOL)
    a, b = (
        [head_subject(s, 2000) for s in seeds[:12]],
        list(map(head_subject, seeds[12:])),
    )
    options = dict(paired=False, measure=measure, n_permutations=200, rng=rng)
    return [None, _outcome(quietly(stats.compare_conditions, a, b, **options))[1]]


def _row(runs, study, titles, count, function, *arguments):
    outcomes = runs.repeat(count, function, *arguments, search=OURS)
    row = {"Study": study, "In": arguments[0] if arguments else "scalp EEG"}
    row |= dict.fromkeys(titles, "")
    for title, column in zip(titles, zip(*outcomes, strict=True), strict=False):
        if isinstance(column[0], bool):
            row[title] = command.rate(column)
        elif column[0] is not None:
            row[title] = command.mean(100 * np.array(column))
    return row


def _recordings(runs):
    return ("scalp EEG", "ECoG") if runs.real else ("AR(1)",)


def group_links(runs):
    titles = "Link found", "Any other link", "Interval covers", "Mean prevalence"
    first = _recordings(runs)[0]
    for study, *case in runs.cases(
        [
            ("60% have the link; each lacks two other channels", SHARE, "others"),
            ("60% have the link; each lacks any one channel", SHARE, "any"),
            ("No link; each lacks two channels", 0, "others"),
        ]
    ):
        for recording in _recordings(runs) if case[1] == "others" else [first]:
            yield _row(runs, study, titles, 200, shared_link, recording, *case)
    if runs.real:
        yield _row(runs, "No link; through one head model", titles, 50, through_head)
    for n in runs.cases((0, 2, 5, 10)):
        study = f"Only through a relay, which {n} of 20 lack"
        yield _row(runs, study, titles, 40, missing_relay, first, n)


def group_effects(runs):
    titles, first = ("Effect found", "Any false finding"), _recordings(runs)[0]
    for case, study in runs.cases(
        {
            "links": "A link follows a score",
            "outflow": "The same, tested as outflow",
            "shuffled": "The scores are shuffled",
            "covariate": "It runs through a covariate, which is given",
        }.items()
    ):
        count = 200 if case in ("shuffled", "covariate") else 60
        for recording in [first] if case == "outflow" else _recordings(runs):
            yield _row(runs, study, titles, count, with_score, recording, case)
    for study, *case in runs.cases(
        [
            ("Two conditions: a link of 0.3 against 0.2", 0.3, 1000, "links"),
            ("The same link in both", 0.2, 1000, "links"),
            ("The same link; 30 s against 10 s", 0.2, 3000, "links"),
            ("The same link; 30 s against 10 s, as outflow", 0.2, 3000, "outflow"),
        ]
    ):
        yield _row(runs, study, titles, 100, two_conditions, first, *case)
    if runs.quick:
        return
    study = "A link of 0.3 in 10 s against 0.2 in 30 s"
    yield _row(runs, study, titles, 50, stronger_in_less_data, first)
    for study, *case in [
        ("12 s against 10 s", 1200, "pairs", "links"),
        ("50 s against 10 s", 5000, "pairs", "links"),
        ("50 s against 10 s, groups of 30 and 10, as inflow", 5000, "groups", "inflow"),
        ("50 s or 10 s, which goes with the score", 5000, "score", "links"),
    ]:
        study = f"The same strong and weak link; {study}"
        yield _row(runs, study, titles, 60, unequal_lengths, first, *case)
    for measure in ("links", "outflow") * runs.real:
        study = f"No link; through one head model; 60 s against 20 s, as {measure}"
        yield _row(runs, study, titles, 40, unequal_through_head, first, measure)


TABLES = dict(group_links=group_links, group_effects=group_effects)

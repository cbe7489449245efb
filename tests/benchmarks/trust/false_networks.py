"""How often each search finds a link among channels that have none."""

import json
from collections import Counter

import numpy as np

import mne_nue

from .. import command
from . import systems
from .searches import GRANGER, OURS, SEARCHES, granger, infer, links

# (epochs, channels, samples): runs, and runs of the slow default.
SIZES = {
    (1, 5, 256): (40, 6),
    (1, 5, 1000): (30, 4),
    (1, 5, 4000): (15, 1),
    (20, 5, 40): (30, 4),
    (30, 5, 256): (10, 0),
    (1, 64, 256): (6, 1),
    (1, 64, 1000): (6, 0),
    (1, 64, 4000): (2, 0),
}
TRIALS = (4, 100), (30, 40), (20, 40), (4, 256), (20, 256), (30, 256)
SYNTHETIC = [
    ("heavy tails", {(1, 19, 1000): (60, 5)}),
    ("independent bursts", {(1, 19, 1000): (60, 5)}),
    ("evoked", {(n, 5, t): (25, 3 * (n * t < 2000)) for n, t in TRIALS}),
    ("evoked", {(n, 64, t): (6 if n * t < 2000 else 1, 0) for n, t in TRIALS}),
]
RECORDED = [
    ("ECoG", {(1, 8, 1000): (100, 10)}),
    ("scalp EEG", {(1, 19, 1000): (100, 5)}),
    ("scalp EEG", {(1, 64, 1000): (30, 2)}),
    *((band, {(1, 19, 1000): (50, 5)}) for band in systems.BANDS),
    *((band, {(1, 64, 1000): (40, 0)}) for band in systems.BANDS),
]


def _draw(null, shape, seed):
    return systems.unlinked(null, shape, np.random.default_rng([seed, *shape]))


def any_link(search, null, shape, seed):
    """Give it as a list, which is empty if the search cannot take so few samples."""
    data = _draw(null, shape, seed)
    if search == GRANGER and shape[0] * shape[2] < 6 * shape[1]:
        return []
    return [bool(links(search, data).any())]


def caution_codes(null, shape, seed):
    cautions = json.loads(infer(_draw(null, shape, seed), sfreq=100).attrs["cautions"])
    return [caution["code"] for caution in cautions if caution["level"] == "warning"]


def p_values(search, null, shape, seed):
    data = _draw(null, shape, seed)
    if search == GRANGER:
        return granger(data, 5)[~np.eye(shape[1], dtype=bool)].tolist()
    con = infer(data, sfreq=100, correction=None)
    return mne_nue.get_links(con, all_pairs=True)["p_value"].tolist()


def _rates(runs, cells):
    """Pool the runs of some (null, shape, counts), for each search."""
    cells = [runs.compare(*n, any_link, null, shape) for null, shape, n in cells]
    hits = {s: [run for cell in cells for run in cell[s] if run] for s in SEARCHES}
    return {search: command.rate(some) if some else "" for search, some in hits.items()}


def networks(runs):
    """Cross the signals with the sizes, and give both margins."""
    names, sizes = systems.null_names(runs.real, runs.quick), runs.cases(SIZES)
    for null in names:
        cells = [(null, shape, (SIZES[shape][0], 0)) for shape in sizes]
        yield {"Channels are": null, "Size": "all"} | _rates(runs, cells)
    for shape in sizes:
        size = f"{shape[1]} × {shape[2]}" + f", {shape[0]} epochs" * (shape[0] > 1)
        cells = [(null, shape, SIZES[shape]) for null in names]
        yield {"Channels are": "all", "Size": size} | _rates(runs, cells)


def hard(runs):
    for null, sizes in runs.cases(RECORDED * runs.real + SYNTHETIC):
        cells = [(null, *size) for size in sizes.items()]
        yield {"Channels are": null, "Channels": cells[0][1][1]} | _rates(runs, cells)


def uniform(runs):
    names = [*systems.null_names(False, False), "heavy tails", "independent bursts"]
    names += ["evoked", *["ECoG", "scalp EEG", *systems.BANDS] * runs.real]
    for null in runs.cases(names):
        row, shape = (
            {"Channels are": null},
            (30, 8, 40) if null == "evoked" else (1, 8, 1000),
        )
        for search, levels in {OURS: (0.01, 0.05, 0.2, 0.5), GRANGER: (0.05,)}.items():
            p = np.array(runs.repeat(30, p_values, search, null, shape, search=search))
            for level in levels:
                title = "Granger, " * (search == GRANGER) + f"p ≤ {level:.0%}"
                row[title] = command.mean(100 * (p <= level).mean(axis=1))
        yield row


def shared(runs):
    shape, count = (1, 5, 1000), 40
    for null in runs.cases(systems.SHARED):
        codes = runs.repeat(count, caution_codes, null, shape, search=OURS)
        counts = Counter(code for some in codes for code in some)
        yield {
            "Channels share": null,
            **_rates(runs, [(null, shape, (count, 20))]),
            "Warnings": ", ".join(f"``{c}`` in {n}" for c, n in counts.items())
            or "none",
        }


TABLES = dict(networks=networks, hard=hard, uniform=uniform, shared=shared)

"""False links, power and invariance when the nodes are regions."""

import mne
import numpy as np
from scipy import signal, stats

import mne_nue

from ... import head, nulls
from ...regions.signals import SIZES, coupled_inside, linear, make_regions, regions_of
from .. import command
from . import systems
from .searches import OURS, infer

REGIONS = regions_of()
ENDS = {"sum": slice(None), "one": slice(1)}
LOBES = {
    "front": ["Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8"],
    "left": ["T7", "C3"],
    "right": ["C4", "T8"],
    "back": ["P7", "P3", "Pz", "P4", "P8", "O1", "O2"],
}
#: How the source is read, the channels of the target, the shape and the strength.
LINKS = {
    "All channels to all": ("sum", "sum", linear, 0.07),
    "All channels to one": ("sum", "one", linear, 0.22),
    "One channel to all": ("one", "sum", linear, 0.07),
    "Channel by channel": ("each", "sum", linear, 0.11),
    "One channel to one": ("one", "one", linear, 0.22),
    "All to all, absolute value": ("sum", "sum", np.abs, 0.11),
    "All to all, gain": ("sum", "sum", "gain", 0.08),
}


def neighbours(recording, n_times, rng):
    """Give regions of adjacent recorded channels, each from another time."""
    stream = systems._stream(recording)
    if recording == "ECoG":  # whose segments are 1,000 samples long
        starts = 1000 * rng.choice(stream.shape[1] // 1000, 3, replace=False)
    else:
        room = stream.shape[1] // 3
        starts = rng.permutation(3) * room + rng.integers(room - n_times, size=3)
    firsts = (rng.integers(len(stream) - size) for size in SIZES)
    pieces = zip(firsts, SIZES, starts, strict=True)
    return np.vstack([stream[c : c + n, t : t + n_times] for c, n, t in pieces])


def _inside(noise, rng):
    return np.vstack([coupled_inside(noise(size, 2000), rng) for size in SIZES])


def _bursts(rng):
    def noise(size, n_times):
        level = nulls.autoregressive(1, n_times, rng, 0.98)
        return rng.standard_normal((size, n_times)) * np.exp(0.7 * level / level.std())

    return _inside(noise, rng)


def _trials(rng):
    trials = np.stack(np.split(make_regions(rng, 2400), 40, axis=1))
    return trials + 3 * np.sin(np.arange(60) / 4 - rng.uniform(0, 6, (19, 1)))


def _low_rank(rng):
    data = make_regions(rng, 2000, (1, 3, 4))
    rows = regions_of((1, 3, 4)).values()
    spread = zip(SIZES, rows, strict=True)
    return np.vstack([rng.standard_normal((n, len(r))) @ data[r] for n, r in spread])


def _band(rng):
    data = neighbours("scalp EEG", 3400, rng)
    return mne.filter.filter_data(data, 100, 8, 13, verbose="error")[:, 200:-200]


SIMULATED = {
    "Autoregressions, 20 s": lambda rng: make_regions(rng, 2000),
    "Autoregressions, 3 s": lambda rng: make_regions(rng, 300),
    "Heavy tails": lambda rng: _inside(lambda *size: rng.standard_t(3, size), rng),
    "Each region has its bursts": _bursts,
    "Trials with an evoked response": _trials,
    "Short of full rank": _low_rank,
}
RECORDED = {
    "Scalp EEG, 10 s": lambda rng: neighbours("scalp EEG", 1000, rng),
    "Scalp EEG, 30 s": lambda rng: neighbours("scalp EEG", 3000, rng),
    "Scalp EEG, 8 to 13 Hz, 30 s": _band,
    "ECoG, 10 s": lambda rng: neighbours("ECoG", 1000, rng),
}
HEAD = "Four lobes through a head model, 60 s"


def region_null(name, seed):
    rng = np.random.default_rng(seed)
    if name == HEAD:
        con = infer(head.scalp(rng), regions=LOBES)
    else:
        con = infer((SIMULATED | RECORDED)[name](rng), sfreq=100, regions=REGIONS)
    return [bool(con.get_data().any()), bool(con.attrs.get("guard"))]


def null_rows(runs):
    for name in runs.cases([*SIMULATED, *list(RECORDED) * runs.real, HEAD]):
        count = 30 if name == HEAD else 60
        links, guards = zip(
            *runs.repeat(count, region_null, name, search=OURS), strict=True
        )
        yield {
            "Regions": name,
            "Runs with any link (%)": command.rate(links),
            "Guard on (%)": f"{100 * np.mean(guards):.0f}",
        }


def plant(data, name, rng):
    """Add a link from B to C, in the innovations of each target channel's own past."""
    read, reached, shape, strength = LINKS[name]
    data = stats.zscore(data, axis=1)
    source, targets = data[REGIONS["B"]], REGIONS["C"][ENDS[reached]]
    signs = rng.choice([-1, 1], len(source) + len(targets))
    drives = (
        source
        if read == "each"
        else [signs[: len(source)][ENDS[read]] @ source[ENDS[read]]]
    )
    for at, target in enumerate(targets):
        pair = np.array([drives[at % len(drives)], data[target]])
        size = strength * (1 if shape == "gain" else signs[len(source) + at])
        data[target] = mne_nue.simulation.add_link(
            pair, 0, 1, lag=3, strength=abs(size),
            shape=shape if shape == "gain" else lambda x, s=size: np.sign(s) * shape(x),
        )[1]  # fmt: skip
    return data


def region_power(recording, name, seed):
    """Tell whether regions find the link, and whether any pair of channels does."""
    rng = np.random.default_rng(seed)
    if recording == "scalp EEG":
        data = neighbours(recording, 1000, rng)
    else:
        data = signal.lfilter([1], [1, -0.5], rng.standard_normal((19, 1000)))
    data, owners = plant(data, name, rng), np.repeat(range(3), SIZES)
    options = dict(n_lags=5, mixing=False, align=False)
    together = infer(data, regions=REGIONS, **options).get_data("dense") > 0
    between = np.nonzero(owners[:, None] != owners)
    apart = infer(data, indices=between, **options).get_data() > 0
    found = apart[(owners[between[0]] == 1) & (owners[between[1]] == 2)].any()
    return [bool(together[1, 2]), bool(found), bool(together.sum() > together[1, 2])]


def power_rows(runs):
    for name in runs.cases(LINKS):
        for recording in ["AR(1)", *["scalp EEG"] * runs.real]:
            found = runs.repeat(30, region_power, recording, name, search=OURS)
            titles = (
                "Found by regions (%)",
                "By channels (%)",
                "Another region link (%)",
            )
            yield {"Link": f"{name}, {LINKS[name][3]}", "In": recording} | {
                title: f"{100 * np.mean(hits):.0f}"
                for title, hits in zip(titles, zip(*found, strict=True), strict=True)
            }


def region_mixing(nonlinear, mixing, seed):
    """Give the change of a link's CTE in percent, and whether the links agree."""
    rng = np.random.default_rng(seed)
    data = make_regions(rng, 2000, link=linear, strength=0.2)
    mixed = np.vstack(
        [rng.standard_normal((len(c),) * 2) @ data[c] for c in REGIONS.values()]
    )
    options = dict(regions=REGIONS, n_lags=5, nonlinear=nonlinear, mixing=mixing)
    a, b = (infer(x, **options).get_data("dense") for x in (data, mixed))
    return [
        100 * abs(b[1, 2] - a[1, 2]) / max(a[1, 2], b[1, 2], 1e-300),
        bool(((a > 0) == (b > 0)).all()),
    ]


def mixing_rows(runs):
    for nonlinear, mixing in runs.cases([(False, False), (True, False), (False, True)]):
        found = runs.repeat(20, region_mixing, nonlinear, mixing, search=OURS)
        changes, same = zip(*found, strict=True)
        yield {
            "Settings": f"nonlinear={nonlinear}, mixing={mixing}",
            "Median change in CTE (%)": f"{np.median(changes):.2g}",
            "Largest (%)": f"{max(changes):.2g}",
            "Same links (%)": command.rate(same),
        }


TABLES = dict(
    region_nulls=null_rows, region_power=power_rows, region_mixing=mixing_rows
)

"""How often contrast_epochs finds a change in coupling, or invents one."""

import time

import mne
import numpy as np
from scipy import signal

from mne_nue import infer_network
from mne_nue.simulation import add_link
from mne_nue.stats import contrast_epochs

from ... import head
from .. import command, recordings
from . import systems
from .searches import OURS

N_TIMES, STRENGTH = 60, 0.4
HEAD_LINK = 8, 13  # from under C3 to under P3


def deal(first, second, counts, rng):
    """Cut two versions of a recording into trials, and give each trial to one."""
    trials = [np.stack(np.split(data, sum(counts), axis=1)) for data in (first, second)]
    in_a = rng.permutation(sum(counts)) < counts[0]
    return trials[0][in_a], trials[1][~in_a]


def response(trials, rng, varies=False):
    """Make a wave of twice the channels' size, with its own latency in each."""
    n_trials, n_channels, n_times = trials.shape
    times = (
        np.arange(n_times) - rng.uniform(15, 30) - rng.uniform(0, 8, (n_channels, 1))
    )
    sizes = (
        2 * trials.std(axis=(0, 2))[:, None] * rng.uniform(0.5, 1.5, (n_channels, 1))
    )
    if varies:
        times = times + rng.normal(0, 1, (n_trials, 1, 1))
        sizes = sizes * rng.normal(1, 0.5, (n_trials, 1, 1))
    return sizes * np.sin(times / rng.uniform(2, 4)) * np.exp(-((times / 10) ** 2))


def _louder(a, b, rng):
    gains = rng.uniform(1, 5, (a.shape[1], 1))
    return gains * (a + response(a, rng)), b + response(b, rng) / 2


def _uneven(a, b, rng, each=False):
    a, b = _louder(a, b, rng)
    return a * rng.lognormal(0, 0.5, (len(a), a.shape[1] if each else 1, 1)), b


def _other_spectra(a, b, rng):
    a = a.copy()
    a[:, 2:] = signal.lfilter([1], [1, 0.7], a[:, 2:])
    return a, b


def _artefact(a, b, rng):
    a = a.copy()
    a[0, 2:5] += 30 * response(a, rng)[2:5]
    return a, b


LOUDER = "responses and amplitudes"
DIFFERENCES = {
    LOUDER: _louder,
    "also each trial's amplitude": _uneven,
    "also each trial's, by channel": lambda a, b, rng: _uneven(a, b, rng, each=True),
    "a response of varying size and latency": lambda a, b, rng: (
        a + response(a, rng, varies=True),
        b,
    ),
    "spectra of the unlinked channels": _other_spectra,
    "an artefact in one trial": _artefact,
    "nothing": lambda a, b, rng: (a, b),
}


def _judge(a, b, link, seed, **options):
    """Tell whether a link is found to be stronger in a, and whether another differs."""
    table = recordings.quietly(contrast_epochs, a, b, rng=seed, **options)
    found = table.query("significant")
    hit = (found.source == link[0]) & (found.target == link[1]) & (found.difference > 0)
    return [bool(hit.any()), bool((~hit).any())]


def channel_run(recording, shape, in_both, n_a, n_b, difference, seed):
    rng = np.random.default_rng(seed)
    data = systems.independent(recording, 8, (n_a + n_b) * N_TIMES, rng)[0]
    lag = int(rng.integers(1, 6))
    linked = add_link(data, 0, 1, lag=lag, strength=STRENGTH, shape=shape)
    trials = deal(linked, linked if in_both else data, (n_a, n_b), rng)
    return _judge(*DIFFERENCES[difference](*trials, rng), "01", seed, sfreq=100)


def head_run(recording, strength, n_a, n_b, difference, seed):
    rng = np.random.default_rng(seed)
    n_sources, n_times = len(head.TEN_TWENTY) + head.N_DEEP, (n_a + n_b) * N_TIMES
    sources = systems.independent(recording, n_sources, n_times, rng)[0]
    link = *HEAD_LINK, dict(lag=int(rng.integers(1, 6)), strength=strength)
    sizes = rng.lognormal(0, 0.5, n_sources) if difference != "nothing" else 1.0
    changed = sources
    if difference == "source power within the trial":
        fading = np.linspace(0, 2, N_TIMES) * np.log(sizes)[:, None]
        changed = sources - sources.mean(axis=1, keepdims=True)
        changed, sizes = changed * np.tile(np.exp(fading), n_a + n_b), 1.0
    raws = [
        head.scalp(
            np.random.default_rng(seed), lambda *_, s=s: s, n_times=n_times, **options
        )
        for s, options in (
            (changed, dict(links=[link] * (strength > 0), sizes=sizes)),
            (sources, {}),
        )
    ]
    a, b = deal(*(raw.get_data() for raw in raws), (n_a, n_b), rng)
    if difference != "nothing":
        a, b = a + response(a, rng), b + response(b, rng) / 2
    a, b = (mne.EpochsArray(x, raws[0].info, verbose="error") for x in (a, b))
    return _judge(a, b, [head.TEN_TWENTY[end] for end in HEAD_LINK], seed)


def changes(runs):
    """Plant a link in a alone."""
    eeg = "scalp EEG" if runs.real else "AR(1)"
    cases = [
        (eeg, "linear", 60, 60, 40),
        (eeg, "linear", 40, 120, 20),
        (eeg, "abs", 60, 60, 20),
        (eeg, "gain", 60, 60, 20),
        *[("Kramer", "linear", 60, 60, 20)] * runs.real,
        ("head model", "linear", 60, 60, 20),
    ]
    for recording, shape, n_a, n_b, count in runs.cases(cases):
        run = channel_run, recording, shape, False
        if recording == "head model":
            run = head_run, eeg, STRENGTH
        found = runs.repeat(count, *run, n_a, n_b, "nothing", search=OURS)
        yield {
            "Link": f"{shape}, {STRENGTH}",
            "In": recording.replace("Kramer", "ECoG"),
            "Trials": f"{n_a} and {n_b}",
            "Found, with its sign": command.rate([hit for hit, _ in found]),
            "Any other difference": command.rate([other for _, other in found]),
        }


def no_changes(runs):
    """Give 40 and 120 trials the same coupling, and let something else differ."""
    eeg = "scalp EEG" if runs.real else "AR(1)"
    cases = [
        (eeg, "linear", LOUDER, 100),
        *((eeg, "linear", name, 20) for name in list(DIFFERENCES)[1:-1]),
        *((eeg, shape, LOUDER, 20) for shape in ("abs", "gain")),
        ("head model", "none", "source power", 40),
        ("head model", "none", "source power within the trial", 10),
    ]
    for recording, shape, difference, count in runs.cases(cases):
        run = channel_run, recording, shape, True
        if recording == "head model":
            run = head_run, eeg, 0
        found = runs.repeat(count, *run, 40, 120, difference, search=OURS)
        yield {
            "In": recording,
            "Link in both": shape,
            "What differs": difference,
            "Any difference": command.rate([any(run) for run in found]),
        }


def cost_run(recording, n_channels, seed):
    """Give the CPU time of a contrast over that of a network, with a chain of links."""
    rng = np.random.default_rng(seed)
    data = systems.independent(recording, n_channels, 120 * N_TIMES, rng)[0]
    for source in range(n_channels - 1):
        data = add_link(data, source, source + 1, lag=3, strength=STRENGTH)
    a, b = deal(data, data, (60, 60), rng)

    def seconds(function, *trials, **options):
        start = time.process_time()
        recordings.quietly(function, *trials, sfreq=100, **options)
        return time.process_time() - start

    seconds(contrast_epochs, a[:, :3], b[:, :3])  # loads the kernels
    contrast = seconds(contrast_epochs, a, b, n_permutations=1000)
    return contrast / seconds(infer_network, np.concatenate([a, b]))


def cost(runs):
    case = ("scalp EEG", 32) if runs.real else ("AR(1)", 4)
    ratios = runs.repeat(3, cost_run, *case, search=OURS)
    yield {
        "Data": f"{case[1]} channels, 120 trials, 1,000 permutations",
        "CPU time, in calls of infer_network": command.mean(ratios),
    }


TABLES = dict(contrast_found=changes, contrast_false=no_changes, contrast_cost=cost)

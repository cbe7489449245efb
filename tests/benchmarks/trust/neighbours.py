"""How often the default rule of the paper's search invents links, or misses them."""

from functools import partial

import numpy as np

import mne_nue
from mne_nue.simulation import make_henon, make_nonlinear_ar, score_network

from ... import nulls
from .. import command, recordings
from . import systems
from .searches import estimate

significance = partial(recordings.quietly, mne_nue.stats.link_significance)

SYSTEMS = {
    "Hénon, coupling 0.6": make_henon,
    "Hénon, coupling 0.2": partial(make_henon, coupling=0.2),
    "AR": make_nonlinear_ar,
    "AR with 59 independent channels": systems.among_noise,
}
MIXED = {
    f"Mixing {m:g}": partial(make_nonlinear_ar, mixing=m) for m in (0, 0.1, 0.2, 0.3)
}
MIXED |= {
    f"Head model, {noise:.0%} sensor noise": partial(systems.on_the_scalp, noise=noise)
    for noise in (0, 0.1, 0.3)
}
MIXED["Mixing 0.2, average reference"] = systems.average_referenced
FAILURES = {
    "Hidden common driver": systems.without_the_driver,
    "Sensor noise, 10%": partial(systems.with_sensor_noise, noise=0.1),
    "Sensor noise, 50%": partial(systems.with_sensor_noise, noise=0.5),
    "Linear coupling of 0.4": partial(systems.linear_star, weight=0.4),
    "Linear coupling of 0.2": partial(systems.linear_star, weight=0.2),
    "Common step in level": systems.with_a_common_step,
    "Common burst in amplitude": systems.with_a_common_burst,
    "Delay of a quarter sample": systems.faster_than_a_sample,
}


def false_targets(null, shape, options, seed):
    n_epochs, n_channels, n_times = shape
    rng = np.random.default_rng([seed, *shape])
    data = systems.independent(null, n_channels, n_times, rng, n_epochs)
    return nulls.targets_with_a_source(estimate(data, **options)).tolist()


def false_percentage(shape, combine, seed):
    """Give it for a whole run: an evoked response makes its targets err together."""
    data = nulls.with_evoked_response(*shape, np.random.default_rng([seed, *shape]))
    n_targets = min(shape[1], 8)
    indices = np.indices((shape[1], n_targets)).reshape(2, -1)
    found = nulls.targets_with_a_source(
        estimate(data, combine=combine, indices=indices)
    )
    return 100 * found.sum() / len(found) / n_targets


def false_family(null, shape, options, seed):
    n_epochs, n_channels, n_times = shape
    rng = np.random.default_rng([seed, *shape])
    data = systems.independent(null, n_channels, n_times, rng, n_epochs)
    return bool(significance(data, **options)["significant"].any())


def score(system, options, seed):
    make = (SYSTEMS | MIXED | FAILURES)[system]
    data, truth = make(512, rng=np.random.default_rng(seed))
    indices = np.indices((len(data), min(len(data), 5))).reshape(2, -1)  # 5 targets
    return score_network(estimate(data, indices=indices, **options), truth)


def score_significant(system, n_segments, seed):
    rng = np.random.default_rng(seed)
    data, truths = zip(
        *(SYSTEMS[system](512, rng=rng) for _ in range(n_segments)), strict=True
    )
    found = significance(np.array(data))["significant"].to_numpy()
    true = truths[0][~np.eye(5, dtype=bool)]
    return dict(tpr=100 * found[true].mean(), tnr=100 * (1 - found[~true].mean()))


def _scores(runs, count, function, *arguments):
    scores = runs.repeat(count, function, *arguments)
    columns = {"accuracy": "Accuracy", "tpr": "TPR", "tnr": "TNR"}
    return {
        name: "" if np.isnan(scores[0][key]) else command.mean([r[key] for r in scores])
        for key, name in columns.items()
        if key in scores[0]
    }


def unlinked(runs):
    counts = {256: (120, 10), 1000: (80, 4), 4000: (30, 1)}
    for null in systems.null_names(runs.real, runs.quick):
        for n_times, repeats in runs.cases(counts.items()):
            yield {"Channels are": null, "Samples": n_times} | {
                f"{n} channels": command.rate(
                    runs.repeat(count, false_targets, null, (1, n, n_times), {})
                )
                for n, count in runs.cases(zip((5, 64), repeats, strict=True))
            }


def evoked(runs):
    cases = [(None, 4, 256, 50), (None, 20, 256, 12)]
    cases += [("pool", 4, 100, 200), ("pool", 30, 40, 100)]
    for combine, n_epochs, n_times, count in cases[:: 4 if runs.quick else 1]:
        row = {
            "Epochs": f"{n_epochs} of {n_times} samples",
            "Analysed": "pooled" if combine else "one by one",
            "Runs": count,
        }
        for n in runs.cases((5, 64)):
            shape = n_epochs, n, n_times
            shares = runs.repeat(count, false_percentage, shape, combine)
            row[f"{n} channels"] = command.mean(shares)
        yield row


def power(runs):
    for system in SYSTEMS:
        for gamma in ("auto", 0.0):
            scores = _scores(runs, 100, score, system, dict(gamma=gamma))
            yield {"System": system, "gamma": gamma} | scores


def unmix(runs):
    for system in list(MIXED)[:: 7 if runs.quick else 1]:
        plain, unmixed = (
            _scores(runs, 100, score, system, dict(unmix=u)) for u in (False, True)
        )
        yield {"Data": system, "Accuracy without": plain["Accuracy"]} | unmixed


def failures(runs):
    for system in FAILURES:
        yield {"Case": system} | _scores(runs, 50, score, system, {})


def level(runs):
    designs = {
        "One segment": (400, (1, 5, 256), {}),
        "30 segments": (40, (30, 5, 256), {}),
        "20 pooled epochs": (40, (20, 5, 40), dict(combine="pool")),
    }
    if runs.quick:
        del designs["30 segments"]
    for null in [*systems.null_names(runs.real, runs.quick), "evoked"]:
        yield {"Channels are": null} | {
            name: ""
            if null == "evoked" and shape[0] == 1
            else command.rate(runs.repeat(count, false_family, null, shape, options))
            for name, (count, shape, options) in designs.items()
        }


def found(runs):
    for system in runs.cases(list(SYSTEMS)[:3]):
        for n_segments, count in runs.cases([(1, 40), (30, 4)]):
            scores = _scores(runs, count, score_significant, system, n_segments)
            yield {"System": system, "Segments": n_segments, "Runs": count} | scores


TABLES = dict(
    nulls=unlinked,
    evoked=evoked,
    power=power,
    unmix=unmix,
    failures=failures,
    level=level,
    found=found,
)

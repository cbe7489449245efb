"""Measure how often the default rule invents links, and how often it misses them."""

import time
from functools import partial

import numpy as np

import mne_nue
from mne_nue.simulation import make_henon, make_nonlinear_ar, score_network

from ... import nulls
from .. import command, recordings
from ..journal import Journal
from . import systems

estimate = partial(recordings.quietly, mne_nue.conditional_transfer_entropy)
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


def kramer_outflow(seizure, period):
    """Run both rules in turn, so that the machine treats them alike."""
    data, result = recordings.kramer_segment(seizure, period), {}
    for gamma in (0.005, "auto"):
        start = time.process_time()
        con = estimate(data, sfreq=400, n_lags=8, gamma=gamma)
        outflow = mne_nue.information_flow(con)["outflow"].tolist()
        result[str(gamma)] = dict(seconds=time.process_time() - start, outflow=outflow)
    return result


class Tables:
    def __init__(self, journal, quick):
        self._journal, self._quick = journal, quick
        real = recordings.available() and not quick
        self._nulls = [*nulls.SYNTHETIC, *systems.RECORDED * real][
            : 1 if quick else None
        ]
        self.names = ["nulls", "evoked", "power", "unmix", "failures", "level", "found"]
        self.names += ["kramer"] * real

    def _repeat(self, count, function, *arguments):
        return [
            self._journal.run(
                (function.__name__, *arguments, seed), function, *arguments, seed
            )
            for seed in range(2 if self._quick else count)
        ]

    def _scores(self, count, function, *arguments):
        runs = self._repeat(count, function, *arguments)
        columns = {"accuracy": "Accuracy", "tpr": "TPR", "tnr": "TNR"}
        return {
            name: "" if np.isnan(runs[0][key]) else command.mean([r[key] for r in runs])
            for key, name in columns.items()
            if key in runs[0]
        }

    def nulls(self):
        counts = {256: (120, 10), 1000: (80, 4), 4000: (30, 1)}
        for null in self._nulls:
            for n_times, repeats in list(counts.items())[: 1 if self._quick else None]:
                yield {"Channels are": null, "Samples": n_times} | {
                    f"{n} channels": command.rate(
                        self._repeat(count, false_targets, null, (1, n, n_times), {})
                    )
                    for n, count in zip((5, 64), repeats, strict=True)
                }

    def evoked(self):
        cases = [(None, 4, 256, 50), (None, 20, 256, 12)]
        cases += [("pool", 4, 100, 200), ("pool", 30, 40, 100)]
        for combine, n_epochs, n_times, count in cases[:: 4 if self._quick else 1]:
            row = {
                "Epochs": f"{n_epochs} of {n_times} samples",
                "Analysed": "pooled" if combine else "one by one",
                "Runs": count,
            }
            for n in (5, 64):
                shape = n_epochs, n, n_times
                runs = self._repeat(count, false_percentage, shape, combine)
                row[f"{n} channels"] = command.mean(runs)
            yield row

    def power(self):
        for system in SYSTEMS:
            for gamma in ("auto", 0.0):
                scores = self._scores(100, score, system, dict(gamma=gamma))
                yield {"System": system, "gamma": gamma} | scores

    def unmix(self):
        for system in MIXED:
            plain, unmixed = (
                self._scores(100, score, system, dict(unmix=u)) for u in (False, True)
            )
            yield {"Data": system, "Accuracy without": plain["Accuracy"]} | unmixed

    def failures(self):
        for system in FAILURES:
            yield {"Case": system} | self._scores(50, score, system, {})

    def level(self):
        designs = {
            "One segment": (400, (1, 5, 256), {}),
            "30 segments": (40, (30, 5, 256), {}),
            "20 pooled epochs": (40, (20, 5, 40), dict(combine="pool")),
        }
        for null in [*self._nulls, "evoked"]:
            yield {"Channels are": null} | {
                name: ""
                if null == "evoked" and shape[0] == 1
                else command.rate(
                    self._repeat(count, false_family, null, shape, options)
                )
                for name, (count, shape, options) in designs.items()
            }

    def found(self):
        for system in list(SYSTEMS)[:3]:
            for n_segments, count in ((1, 40), (30, 4))[: 1 if self._quick else None]:
                scores = self._scores(count, score_significant, system, n_segments)
                yield {"System": system, "Segments": n_segments, "Runs": count} | scores

    def kramer(self):
        runs = {
            period: [
                self._journal.run((seizure, period), kramer_outflow, seizure, period)
                for seizure in recordings.SEIZURES
            ]
            for period in ("ictal", "preictal")
        }
        seconds = {}
        for gamma in ("0.005", "auto"):
            ictal, before = (
                np.mean([r[gamma]["outflow"] for r in runs[p]], 0) for p in runs
            )
            seconds[gamma] = sum(r[gamma]["seconds"] for p in runs for r in runs[p])
            yield {
                "gamma": gamma,
                "AUC": f"{recordings.resection_auc(ictal):.2f}",
                "Resected among the top 10": recordings.RESECTED[
                    np.argsort(-ictal)[:10]
                ].sum(),
                "Ictal flow": f"{ictal.sum():.2f}",
                "Pre-ictal flow": f"{before.sum():.2f}",
                "Relative time": f"{seconds[gamma] / seconds['0.005']:.1f}",
            }


def main(arguments=None):
    options = command.parser("trust", __doc__).parse_args(arguments)
    path, doc = command.folders(options)
    tables = Tables(Journal(path), options.quick)
    for name in tables.names:
        command.write(doc, f"trust_{name}", getattr(tables, name)())


if __name__ == "__main__":
    main()

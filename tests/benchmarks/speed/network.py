"""What ``infer_network`` costs, in seconds and against the yardstick."""

import json
import tempfile
import time
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import mne_nue

from .. import recordings
from . import inputs, one_run, scaling, yardstick
from .inputs import N_LAGS, SFREQ, rhythms
from .ratios import estimate

LINEAR = dict(nonlinear=False)
_IMPORT = """
import time
start = time.process_time()
import {}
print(time.process_time() - start)
"""
_TWO_CALLS = """
import time, mne, numpy, mne_nue
data, seconds = numpy.load({!r}), []
for _ in range(2):
    start = time.process_time()
    mne_nue.infer_network(data, sfreq=100, verbose="error")
    seconds.append(time.process_time() - start)
print(seconds)
"""


def _windows(data, method, repeats):
    """Give the time of sliding windows, as a share of that of the same segments."""
    options = dict(sfreq=SFREQ, method=method, n_lags=N_LAGS, combine=None)
    size = 10 * SFREQ + N_LAGS
    segments = sliding_window_view(data, size, axis=1)[:, ::SFREQ].swapaxes(0, 1).copy()
    sliding = partial(
        recordings.quietly,
        mne_nue.conditional_transfer_entropy_time,
        data,
        window=10,
        step=1,
        tmin=N_LAGS / SFREQ,
        **options,
    )
    assert len(sliding().times) == len(segments)
    together = partial(estimate, segments, duration=None, **options)

    def one_by_one():
        return [estimate(segment, duration=None, **options) for segment in segments]

    return [
        scaling.median_ratio(sliding, separate, repeats, time.process_time)
        for separate in (one_by_one, together)
    ]


def _threads(path, repeats):
    one, two = (partial(one_run.analyse, path, dict(n_jobs=n)) for n in (1, 2))
    one_run.load_kernels()
    return scaling.median_ratio(one, two, repeats, time.perf_counter)


def _start_up(path):
    def printed(code, **environment):
        output = scaling.python(code, **yardstick.ONE_THREAD, **environment)[1]
        return json.loads(output.splitlines()[-1])

    with tempfile.TemporaryDirectory() as folder:
        code = _TWO_CALLS.format(str(path))
        calls = [printed(code, NUMBA_CACHE_DIR=folder) for _ in range(4)]
    later, again = np.median(calls[1:], axis=0)
    return {
        "The first call after installing": calls[0][0],
        "Of that, compiling": calls[0][0] - later,
        "The first call of a later process, with what it imports": later,
        "A further call in that process": again,
    } | {
        f"``import {name}``": np.median([printed(_IMPORT.format(name)) for _ in "abc"])
        for name in ("mne", "mne_connectivity")
    }


class Tables:
    """Each public method gives the rows of a table."""

    def __init__(self, run, quick, folder):
        self._run, self._quick, self._folder = run, quick, folder

    def _input(self, make, *sizes, **options):
        if self._quick:
            sizes = (6, 1215, 4, 4)[: len(sizes)]
        return inputs.stored(self._folder, make, *sizes, **options)

    def _eeg(self):
        if self._quick:
            return self._input(rhythms, 0, 0, 0, sfreq=128)[0]
        return recordings.eeg_path()

    def _measure(self, path, options, try_fresh=False):
        """Time a run. A process takes seconds to start, so a quick try starts one."""
        measure = yardstick.in_a_new_process
        if self._quick and not try_fresh:
            measure = partial(one_run.measure, enough=1e-9)
        beside = partial(yardstick.beside, quick=self._quick)
        return self._run((path.name, options), beside, measure, path, options)

    def _row(self, name, path, truth, options, try_fresh=False):
        run = self._measure(path, options, try_fresh)
        row = {
            "Case": name,
            "Time (s)": f"{run['seconds']:.3g}",
            "Yardsticks": f"{run['seconds'] / run['yardstick']:.3g}",
            "In matrix routines": f"{run['blas']:.0%}" if "blas" in run else "unknown",
            "Peak memory (MB)": round(run["megabytes"]),
            "Links": len(run["links"]),
        }
        if truth is not None:
            found = sum(truth[*link] > 0 for link in run["links"])
            row["Links"] = (
                f"{found} of {np.count_nonzero(truth)}, "
                f"and {len(run['links']) - found} false"
            )
        return row

    def edf(self):
        yield self._row("Defaults", self._eeg(), None, {}, try_fresh=True)
        yield self._row("``nonlinear=False``", self._eeg(), None, LINEAR)

    def _heads(self):
        size = 306, 300 * SFREQ, 320
        full = self._input(rhythms, *size)
        yield "Defaults", *full, {}
        yield "``nonlinear=False``", *full, LINEAR
        low = self._input(inputs.of_low_rank, *size, 70)
        yield "Rank 70, ``mixing=True``", *low, dict(mixing=True)

    def head(self):
        return [self._row(*case) for case in self._heads()]

    def study(self):
        """Multiply the whole-head runs by 1,000 subjects."""
        for name, path, _, options in self._heads():
            seconds = 1000 * self._measure(path, options)["seconds"]
            yield {
                "Case": name,
                "Core hours": f"{seconds / 3600:.3g}",
                "On 8 cores (hours)": f"{seconds / 3600 / 8:.2g}",
                "On 500 cores (minutes)": f"{seconds / 60 / 500:.2g}",
            }

    def length(self):
        path, truth = self._input(rhythms, 64, 3600 * SFREQ, 64, sfreq=250)
        for short in 2, 6:
            times = []
            for minutes in short, 10 * short:
                seconds = 5 + minutes / 10 if self._quick else 60 * minutes
                options = dict(tmax=seconds) if minutes < 60 else {}
                times.append(self._measure(path, options)["seconds"])
                ratio = {"Ratio": f"{times[1] / times[0]:.1f}" if times[1:] else ""}
                yield self._row(f"{minutes} minutes", path, truth, options) | ratio

    def extremes(self):
        for size in (5, 10**6, 5), (400, 500, 400):
            name = f"{size[0]} channels of {size[1]:,} samples"
            yield self._row(name, *self._input(rhythms, *size), {})

    def threads(self):
        cases = {
            "The scalp EEG": self._eeg(),
            "128 simulated channels of 120 s": self._input(rhythms, 128, 12000, 128)[0],
        }
        for name, path in cases.items():
            gain = self._run(("threads", name), _threads, path, 1 if self._quick else 3)
            yield {"Case": name, "Speed on two threads against one": f"{gain:.2f}"}

    def windows(self):
        data = np.load(self._input(rhythms, 19, 60 * SFREQ + N_LAGS, 19)[0])
        for method in "linear", "regression":
            repeats = 1 if self._quick else 3
            shares = self._run(("windows", method), _windows, data, method, repeats)
            yield {
                "Method": f'``"{method}"``',
                "Time against a call for each": f"{shares[0]:.2f}",
                "Against one call for all, as epochs": f"{shares[1]:.2f}",
            }

    def start(self):
        path = self._input(rhythms, 5, 1000, 5)[0]
        for name, seconds in self._run("first calls", _start_up, path).items():
            yield {"Step": name, "Time (s)": f"{seconds:.3g}"}

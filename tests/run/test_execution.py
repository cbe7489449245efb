"""Threads, processes and Dask; the progress bar and the log."""

import logging
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import joblib
import mne
import numpy as np
import pytest
from distributed import Client, LocalCluster
from joblib.externals.loky import get_reusable_executor
from threadpoolctl import threadpool_limits

from mne_nue._algorithm.entropy import embed
from mne_nue._api import transfer_entropy
from mne_nue._kernels.jit import chunks
from mne_nue._log import log_level, warn
from mne_nue._prepare.prepared import Prepared
from mne_nue._run import execution

from ..common import (
    RULES,
    as_raw,
    assert_same_bits,
    chain,
    estimate,
    every_rule,
    prepared,
)

DATA = chain(16, 200)


@pytest.fixture(autouse=True)
def threads_for_small_work(monkeypatch):
    monkeypatch.setattr(execution, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 4)


@pytest.fixture(scope="module")
def expected():
    """Compute in this thread, which also compiles for the worker processes."""
    return {name: estimate(DATA, **RULES[name]) for name in ("auto", "bootstrap")}


def check_backend(expected, folder, monkeypatch):
    """Compare the bits, and check that work is saved while segments are still made."""
    segments, n_saved = Prepared.segments, []

    def watched(analysis):
        for item in segments(analysis):
            n_saved.append(len(list(cache.glob("*"))))
            yield item

    monkeypatch.setattr(Prepared, "segments", watched)
    for name, con in expected.items():
        cache = folder / name
        assert_same_bits(estimate(DATA, cache_dir=cache, **RULES[name]), con)
    assert max(n_saved) > 0


@every_rule
@pytest.mark.parametrize("combine", [None, "pool"])
def test_threads_give_the_same_bits(rule, combine):
    keywords = dict(combine=combine, unmix=True, **rule)
    found = estimate(DATA[:2], n_jobs=3, **keywords)
    assert_same_bits(found, estimate(DATA[:2], **keywords))


@pytest.mark.parametrize(("n_jobs", "configured"), [(-1, None), (2, None), (None, 2)])
def test_n_jobs_asks_for_threads(n_jobs, configured, monkeypatch):
    monkeypatch.setattr(joblib._parallel_backends, "cpu_count", lambda: 4)
    analysis = prepared(DATA, n_jobs=n_jobs)
    with joblib.parallel_config(n_jobs=configured):
        answers = execution.run(
            analysis, analysis.request.settings, lambda *_: threading.get_ident()
        )
        threads = {answer for _, _, answer in answers}
    assert threads and threading.get_ident() not in threads


def test_processes_give_the_same_bits_and_stream(expected, tmp_path, monkeypatch):
    try:
        with joblib.parallel_config(backend="loky", n_jobs=2):
            check_backend(expected, tmp_path, monkeypatch)
        nested = joblib.Parallel(2, max_nbytes=None)(  # the same workers again
            joblib.delayed(estimate)(DATA, n_jobs=2, **RULES[name]) for name in expected
        )
    finally:
        get_reusable_executor(reuse=True).shutdown()
    for found, con in zip(nested, expected.values(), strict=True):
        assert_same_bits(found, con)


def test_dask_gives_the_same_bits_although_a_worker_dies(
    expected, tmp_path, monkeypatch
):
    def embed_or_die(problem, target):
        if target == 2 and any((tmp_path / "auto").glob("*")):
            try:
                (tmp_path / "died").touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os._exit(1)
        return embed(problem, target)

    monkeypatch.setattr(transfer_entropy, "embed", embed_or_die)
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        check_backend(expected, tmp_path, monkeypatch)
    assert (tmp_path / "died").exists()


def test_unmixing_does_not_depend_on_the_threads_of_blas():
    data, bits = np.random.default_rng(0).standard_normal((20, 1000)), []
    for limit in 1, 2:
        with threadpool_limits(limit):
            analysis = prepared(data, unmix=True)
            bits.append(next(analysis.segments())[1].data.tobytes())
    assert bits[0] == bits[1]


def test_calls_from_threads_give_the_same_bits_and_keep_the_log_level(capsys):
    raw, level = as_raw(chain(500)), mne.utils.logger.level
    keywords = dict(duration=2.5, n_jobs=2, **RULES["bootstrap"])
    expected = estimate(raw, **keywords)
    capsys.readouterr()
    with ThreadPoolExecutor(4) as pool:
        calls = [
            pool.submit(estimate, raw, verbose=verbose, **keywords)
            for verbose in [True, False, "error", "critical"] * 3
        ]
    for call in calls:
        assert_same_bits(call.result(), expected)
    assert mne.utils.logger.level == level
    assert capsys.readouterr().out.count("Analysing at") == 3


def test_quiet_thread_does_not_hide_the_warnings_of_another():
    def warn_by_default():
        with log_level(None):
            warn("shown")

    with log_level("error"), ThreadPoolExecutor(1) as pool:
        with pytest.warns(RuntimeWarning, match="shown"):
            pool.submit(warn_by_default).result()
        warn("hidden")


@every_rule
def test_global_random_state_is_untouched(rule):
    before = np.random.get_state()  # noqa: NPY002
    estimate(np.round(4 * chain(100)), **(rule | dict(rng=None)))
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_progress_bar_estimates_the_time_and_verbose_false_is_silent(n_jobs, capsys):
    raw = as_raw(chain(500))
    estimate(raw, duration=2.5, n_jobs=n_jobs, verbose=True)
    assert "6/6 [00:" in (bar := capsys.readouterr().err) and "<00:00" in bar
    estimate(raw, duration=2.5, n_jobs=n_jobs, verbose=False)
    with mne.use_log_level("warning"):
        estimate(raw, duration=2.5, n_jobs=n_jobs, verbose=None)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("interruption", [KeyboardInterrupt, None])
def test_threads_stop_when_the_run_is_interrupted_or_closed(interruption):
    started, stopped = threading.Event(), threading.Event()

    def work(_, target):
        if target == 0:
            started.wait(60)
            if interruption:
                raise interruption
            return
        try:
            for _ in chunks(6000, 1):
                started.set()
                stopped.wait(0.01)
        except BaseException:
            stopped.set()
            raise

    analysis = prepared(DATA[0], indices=([1, 0], [0, 1]), n_jobs=2)
    with closing(execution.run(analysis, analysis.request.settings, work)) as answers:
        if interruption:
            pytest.raises(interruption, next, answers)
        else:
            next(answers)
    assert stopped.wait(30)

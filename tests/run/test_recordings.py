"""Recordings as tasks, and workers that die."""

import logging
import os
import threading
import time
from contextlib import contextmanager
from functools import partial

import dask
import joblib
import pytest
from distributed import Client, LocalCluster
from joblib.externals.loky import get_reusable_executor
from joblib.parallel import ThreadingBackend
from threadpoolctl import threadpool_info, threadpool_limits

from mne_nue._algorithm.entropy import embed
from mne_nue._api import transfer_entropy
from mne_nue._run import execution
from mne_nue._run.backends import WorkerLost
from mne_nue._run.recordings import map_recordings

from ..common import assert_same_bits, chain, estimate, infer, prepared

forks = pytest.mark.filterwarnings("ignore:.*use of fork")


class TwoPartError(Exception):
    def __init__(self, first, second):  # so pickle cannot rebuild it
        super().__init__(f"{first} {second}")


def is_first_time(mark):
    try:
        mark.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def analyse(folder, subject):
    if subject == "damaged":
        raise ValueError("not a recording")
    if subject == "odd":
        raise TwoPartError("very", "odd")
    if subject == "fatal" or (subject == 2 and is_first_time(folder / "died")):
        os._exit(1)
    return infer(chain(300, seed=subject))


@contextmanager
def on_dask(folder, **keywords):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=folder,
            silence_logs=logging.CRITICAL,
            **keywords,
        ) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        yield client


@contextmanager
def on_processes(backend):
    try:
        with joblib.parallel_config(backend=backend, n_jobs=2):
            yield
    finally:
        get_reusable_executor(reuse=True).shutdown()


@forks
@pytest.mark.parametrize("backend", ["multiprocessing", "dask"])
def test_study_outlives_failures_and_killed_workers(backend, tmp_path):
    expected = {seed: infer(chain(300, seed=seed)) for seed in range(4)}
    subjects = [0, "damaged", 1, 2, "odd", "fatal", 3]
    with on_dask(tmp_path, n_workers=2) if backend == "dask" else on_processes(backend):
        outcomes = list(map_recordings(partial(analyse, tmp_path), subjects))
    assert (tmp_path / "died").exists()
    assert sorted(map(str, subjects)) == sorted(str(o.recording) for o in outcomes)
    errors = {o.recording: o.error for o in outcomes if o.error}
    assert set(errors) == {"damaged", "odd", "fatal"}
    assert isinstance(errors["damaged"], ValueError)
    assert str(errors["odd"]) == "TwoPartError: very odd"
    assert isinstance(errors["fatal"], WorkerLost)
    for outcome in outcomes:
        if not outcome.error:
            assert_same_bits(outcome.answer, expected[outcome.recording])


def test_work_of_a_killed_loky_worker_is_done_again(tmp_path):
    def square(number):
        if number == 2 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return number**2

    with on_processes("loky"):
        found = {o.recording: o.answer for o in map_recordings(square, range(6))}
    assert (tmp_path / "died").exists()
    assert found == {number: number**2 for number in range(6)}


def test_one_job_goes_in_order_here_and_past_failures(tmp_path):
    outcomes = list(map_recordings(partial(analyse, tmp_path), ["odd", 0]))
    assert isinstance(outcomes[0].error, TwoPartError)
    assert_same_bits(outcomes[1].answer, infer(chain(300)))


def test_answers_come_as_they_finish():
    second_was_seen = threading.Event()
    with joblib.parallel_config("threading", n_jobs=2):
        outcomes = map_recordings(lambda n: n or second_was_seen.wait(30), [0, 1])
        assert next(outcomes).recording == 1
        second_was_seen.set()
        assert list(outcomes) == [(0, True, None)]


def test_back_end_that_gives_no_answer_before_the_last_goes_in_rounds():
    class Listing(ThreadingBackend):
        supports_return_generator = False

    called = []
    with joblib.parallel_config(Listing(), n_jobs=2):
        outcomes = map_recordings(called.append, range(7))
        next(outcomes)
        assert len(called) == 2
        assert len(list(outcomes)) == 6


def test_each_task_keeps_to_one_core(monkeypatch):
    analysis = prepared(chain(200), n_jobs=4)

    if not any(pool["user_api"] == "blas" for pool in threadpool_info()):
        pytest.skip("the threads of this BLAS cannot be counted")

    def cores(_):
        blas = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        threads = execution._workers(analysis)[0]
        return threads, max(pool["num_threads"] for pool in blas)

    monkeypatch.setattr(execution, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 4)
    assert next(map_recordings(cores, [0])).answer[0] == 4
    with joblib.parallel_config("threading", n_jobs=2), threadpool_limits(2):
        assert [o.answer for o in map_recordings(cores, [0, 1])] == [(1, 1)] * 2
        assert cores(None)[1] == 2  # the caller's limit is back


def embed_once_another_is_saved(folder, problem, target):
    for _ in range(3000 * (target > 0)):
        if any(folder.iterdir()):
            break
        time.sleep(0.01)
    assert target == 0 or any(folder.iterdir())
    return embed(problem, target)


@forks
def test_multiprocessing_writes_checkpoints_as_work_finishes(tmp_path, monkeypatch):
    expected = estimate(chain(200))
    monkeypatch.setattr(
        transfer_entropy,
        "embed",
        partial(embed_once_another_is_saved, tmp_path),
    )
    with on_processes("multiprocessing"):
        assert_same_bits(estimate(chain(200), cache_dir=tmp_path), expected)


def embed_or_die(problem, target):
    return os._exit(1) if target == 2 else embed(problem, target)


@forks
@pytest.mark.parametrize("backend", ["multiprocessing", "dask"])
def test_target_that_kills_every_worker_ends_the_run(backend, tmp_path, monkeypatch):
    estimate(chain(200))
    monkeypatch.setattr(transfer_entropy, "embed", embed_or_die)
    with (
        on_dask(tmp_path, n_workers=1) if backend == "dask" else on_processes(backend),
        pytest.raises(WorkerLost, match="more memory.*kept in cache_dir"),
    ):
        estimate(chain(200), cache_dir=tmp_path / "kept")
    (file,) = (tmp_path / "kept").iterdir()
    assert len(file.read_text().strip().splitlines()) == 2


def test_closed_scheduler_ends_the_run(tmp_path):
    with on_dask(tmp_path, n_workers=1, processes=False, protocol="tcp") as client:
        outcomes = map_recordings(abs, range(3))
        assert next(outcomes).answer == 0
        client.close()
        with pytest.raises(ConnectionError, match="Start the cluster again"):
            next(outcomes)

"""The regression search, whose targets go in batches."""

import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from joblib.externals.loky import get_reusable_executor

from mne_nue._run import execution

from ..common import assert_same_bits, chain, estimate, infer, prepared, record_searches

DATA = np.vstack([chain(400, seed=seed) for seed in range(12)])
DATA[20, 2:] += np.abs(DATA[0, :-2])
DATA[33, 1:] *= np.exp(0.7 * DATA[3, :-1])

# A run that finishes one batch, and then waits to be killed.
STALLING_RUN = """
import sys
from mne_nue._algorithm.methods.regression import Regression
from tests.run.test_batches import DATA, infer

def stalling(problem, targets, embed=Regression.embed):
    if 0 not in targets:
        print("halfway", flush=True)
        sys.stdin.read()
    return embed(problem, targets)

Regression.embed = stalling
infer(DATA, cache_dir=sys.argv[1])
"""


@pytest.fixture(scope="module")
def expected():
    return infer(DATA)


@pytest.fixture
def searched(monkeypatch):
    return record_searches(monkeypatch)


def test_threads_give_the_same_bits(expected, monkeypatch):
    monkeypatch.setattr(execution, "_WORTH_A_THREAD", 0)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 4)
    assert_same_bits(infer(DATA, n_jobs=3), expected)
    keywords = dict(method="linear", combine=None)
    epochs = np.array([DATA, DATA[::-1]])
    assert_same_bits(
        estimate(epochs, n_jobs=3, **keywords), estimate(epochs, **keywords)
    )


def test_processes_give_the_same_bits(expected):
    try:
        with joblib.parallel_config(backend="loky", n_jobs=2):
            assert_same_bits(infer(DATA), expected)
    finally:
        get_reusable_executor(reuse=True).shutdown()


def test_killed_run_resumes_with_the_same_bits(expected, tmp_path, searched):
    with subprocess.Popen(
        [sys.executable, "-c", STALLING_RUN, tmp_path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parents[2],
    ) as process:
        line = process.stdout.readline()
        process.kill()
    assert line.strip() == b"halfway"
    assert_same_bits(infer(DATA, cache_dir=tmp_path), expected)
    assert searched and 0 not in searched


def test_torn_batch_is_searched_again_whole(expected, tmp_path, searched):
    infer(DATA, cache_dir=tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-7])
    searched.clear()
    assert_same_bits(infer(DATA, cache_dir=tmp_path), expected)
    assert 1 < len(searched) < len(DATA)


def test_another_correction_reuses_the_searches(tmp_path, searched):
    expected = infer(DATA[:6], correction="fdr")
    infer(DATA[:6], cache_dir=tmp_path)
    searched.clear()
    assert_same_bits(infer(DATA[:6], correction="fdr", cache_dir=tmp_path), expected)
    assert not searched


@pytest.mark.parametrize(
    ("method", "n_times", "count"),
    [("msr", 500, 2), ("regression", 500, 1), ("regression", 12_000, 2)],
)
def test_regression_needs_more_work_to_be_worth_threads(
    method, n_times, count, monkeypatch
):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 4)
    data = np.random.default_rng(0).standard_normal((64, n_times))
    analysis = prepared(data, method=method, n_lags=15, n_jobs=2)
    assert execution._workers(analysis) == (count, True)

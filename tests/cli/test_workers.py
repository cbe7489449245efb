"""Recordings as tasks of other processes."""

import os
from functools import partial

import joblib
import mne

from mne_nue._cli import analysis, batch
from tests.common import assert_same_bits, infer, read
from tests.run.test_recordings import is_first_time, on_dask

from .recordings import NAMES, make_raw, run, save

WORK = batch._work


def work_or_die(mark, *arguments):
    """Kill the worker that first gets the second job, and skip the figures."""
    if arguments[-1][0] == 2 and is_first_time(mark):
        os._exit(1)
    analysis.recording_report = lambda *_: mne.Report()
    return WORK(*arguments)


def test_a_dask_cluster_finishes_a_batch_though_a_worker_dies(
    here, monkeypatch, capsys
):
    raws = {
        name: save(make_raw(NAMES[: 3 + (name == "c")], seed=seed), f"{name}.fif")
        for seed, name in enumerate("abc")
    }
    monkeypatch.setattr(batch, "_work", partial(work_or_die, here / "died"))
    with on_dask(here, n_workers=1) as client, joblib.parallel_config("sequential"):
        flags = "--infer --out out --bads E3 --scheduler"
        assert run("?.fif missing.fif", flags, client.scheduler.address) == 1
    assert (here / "died").exists()
    for name, raw in raws.items():
        assert_same_bits(read(f"out/{name}.nc"), infer(raw, picks=NAMES[:3]))
    errors = capsys.readouterr().err
    assert errors.count('warning: --bads names "E3"') == 2
    assert "missing.fif: error: There is no such file" in errors

"""Files that earlier versions wrote, which every later version has to open.

The files are never written again: a new format gets a folder of its own. Those of
format 1 came from `epochs()` with ``n_lags=2`` and ``gamma=0.1``:

- ``mean.nc`` with no other argument, and ``cache/`` as its `cache_dir`;
- ``epochs.nc`` with ``combine=None`` and ``indices=(["A", "B"], ["B", "C"])``;
- ``windows.nc`` with ``window=1`` and ``step=1``.

``cache/`` also holds the seed that a run without `rng` leaves.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_nue
from mne_nue._algorithm.segment import Segment
from mne_nue._algorithm.settings import Settings
from mne_nue._run.checkpoints import Checkpoints, Embeddings

from ..common import (
    NAMES,
    as_epochs,
    estimate,
    prepared,
    read,
    record_searches,
)

FOLDER = Path(__file__).parent / "1"
STRENGTHS = {
    "mean": {"B": 0.643007, "C": 0.741104},
    "epochs": {"B": 0.643007, "C": 0.741104},
    "windows": {"B": 0.641162, "C": 0.738519},
}
SEGMENT_FILES = ["ed61c569", "edd5417a"]  # how their hashes start


def epochs():
    """Make A -> B -> C from a random stream that NumPy promises never to change."""
    data = np.random.RandomState(0).standard_normal((2, 3, 200))
    data[:, 1, 1:] += 1.5 * data[:, 0, :-1]
    data[:, 2, 2:] += data[:, 1, :-2]
    return as_epochs(
        data,
        events=np.array([[10, 0, 1], [500, 0, 2]]),
        event_id={"left": 1, "right": 2},
        metadata=pd.DataFrame({"delay": [0.5, 1.5]}),
    )


@pytest.mark.parametrize(
    ("name", "kind"), [("mean", ""), ("epochs", "Epoch"), ("windows", "Temporal")]
)
def test_saved_result_opens_whole(name, kind):
    con = read(FOLDER / f"{name}.nc")
    assert type(con).__name__ == f"{kind}Connectivity"
    assert con.names == NAMES
    settings = dict(mne_nue_format=1, method="msr", gamma=0.1, n_lags=2, sfreq=100)
    assert {key: con.attrs[key] for key in settings} == settings

    terms = mne_nue.get_embedding(con).query("target != 'A'")
    found = terms[["source", "target", "lag", "lag_s", "step"]].to_numpy().tolist()
    assert found == [["A", "B", 1, 0.01, 1], ["B", "C", 2, 0.02, 1]] * 2
    assert_allclose(terms["msr"], -terms["score"])

    links = mne_nue.get_links(con).set_index(["source", "target"])
    flow = mne_nue.information_flow(con)
    for source, target in "AB", "BC":
        cte = links.loc[(source, target), "cte"]
        assert cte == pytest.approx(STRENGTHS[name][target], abs=1e-6)
        assert flow.loc[target, "inflow"] == pytest.approx(cte)
        local = mne_nue.local_transfer_entropy(epochs(), con, source, target)
        assert local["cte"].mean() == pytest.approx(cte, abs=1e-3)
    assert (mne_nue.self_prediction(epochs(), con).loc[["B", "C"], "r2"] > 0.5).all()


def test_saved_results_keep_their_epochs_indices_and_times():
    con = read(FOLDER / "epochs.nc")
    assert_array_equal(con.events, epochs().events)
    assert con.event_id == epochs().event_id
    assert con.metadata["delay"].tolist() == [0.5, 1.5]
    assert_array_equal(con.indices, [[0, 1], [1, 2]])
    assert read(FOLDER / "windows.nc").times == [0.5, 1.5]


def test_checkpoint_keeps_its_released_name_unless_max_terms_is_set():
    data, twins = np.arange(20.0).reshape(2, 10), np.zeros((0, 2), int)
    segment = Segment(data, None, (10,), None, None, np.ones(2, bool), twins)
    settings = Settings("la", 5, 1, 10, 0, 1.0, "auto", 100, 0.05, 0)
    released = "mne-nue-1-d940f4d0830ddde50a86756614aae9bf"
    path_for = Checkpoints(Path()).path_for
    assert path_for(segment, settings).name.startswith(released)
    assert path_for(segment, replace(settings, max_terms=3)) != path_for(
        segment, settings
    )


def test_checkpoints_resume_to_the_saved_result(tmp_path, monkeypatch):
    """The files are renamed first, since their names hash the data's last bits."""
    cache = Path(shutil.copytree(FOLDER / "cache", tmp_path / "cache"))
    checkpoints = Checkpoints(cache)
    assert checkpoints.seed(0) == 12345

    analysis = prepared(epochs(), n_lags=2, gamma=0.1)
    for (_, segment), start in zip(analysis.segments(), SEGMENT_FILES, strict=True):
        (file,) = cache.glob(f"mne-nue-1-{start}*.txt")
        assert sorted(Embeddings(file).load()) == [0, 1, 2]
        file.replace(checkpoints.path_for(segment, analysis.request.settings))

    searches = record_searches(monkeypatch)
    con, expected = (
        estimate(epochs(), gamma=0.1, cache_dir=cache),
        read(FOLDER / "mean.nc"),
    )
    assert not searches
    assert_allclose(con.get_data(), expected.get_data(), rtol=1e-12)
    assert mne_nue.get_embedding(con).equals(mne_nue.get_embedding(expected))

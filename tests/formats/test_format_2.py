"""Files of format 2, which every later version has to open. Never write them again.

They came from `recording()`, with ``n_lags=3``:

- ``network.nc`` with ``confounds="EOG"``, and ``cache/`` as its `cache_dir`;
- ``spectrum.nc`` from that network, with ``n_freqs=5``;
- ``regions.nc`` with `REGIONS` and ``mixing=True``;
- ``average.nc`` from that network and one of A, B and C alone;
- ``segments.nc`` with ``method="regression", duration=6, combine=None``.

Each CSV file holds what `get_links` gave for the result of its name.
"""

import shutil
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mne_nue
from mne_nue._algorithm.methods.regression import Regression
from mne_nue._results.cautions import stored_cautions
from mne_nue._run.checkpoints import Checkpoints

from ..common import infer, read

FOLDER = Path(__file__).parent / "2"
REGIONS = {"front": ["A", "D"], "back": ["B", "C"]}
KINDS = dict(network="", spectrum="Spectral", regions="", average="", segments="Epoch")


def recording():
    """Make a link of each kind, from a stream that NumPy promises never to change."""
    x = np.random.RandomState(0).standard_normal((5, 1200))
    x[1] += 0.6 * np.roll(x[0], 1)
    x[2] += 0.8 * np.abs(np.roll(x[1], 2))
    x[3] *= np.exp(0.5 * np.roll(x[0], 3))
    x[2] += 0.5 * x[4]
    info = mne.create_info([*"ABCD", "EOG"], 100.0, ["eeg"] * 4 + ["eog"])
    return mne.io.RawArray(x, info, verbose=False)


@pytest.mark.parametrize("name", KINDS)
def test_saved_result_opens_whole(name):
    con = read(FOLDER / f"{name}.nc")
    assert type(con).__name__ == f"{KINDS[name]}Connectivity"
    assert con.attrs["mne_nue_format"] == 2
    expected = pd.read_csv(FOLDER / f"{name}.csv")
    found = mne_nue.get_links(con)[expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=0)


def test_saved_network_keeps_its_tests_terms_and_confounds():
    con = read(FOLDER / "network.nc")
    pairs = mne_nue.get_links(con, all_pairs=True)
    links = pairs[pairs["significant"]].sort_values("target")
    assert len(pairs) == 12 and con.attrs["confounds"] == "EOG"
    assert links["kind"].tolist() == ["linear", "nonlinear", "gain"]
    assert links["lag"].tolist() == [1, 2, 3]
    for link in links.itertuples():
        local = mne_nue.local_transfer_entropy(recording(), con, *link[1:3])
        assert local["cte"].mean() == pytest.approx(link.cte, rel=1e-5)


def test_saved_regions_and_average_keep_what_they_were_made_of():
    regions, average = (read(FOLDER / f"{name}.nc") for name in ("regions", "average"))
    assert regions.names == list(REGIONS) and regions.attrs["guard"] == 1
    assert mne_nue.self_prediction(recording(), regions).index.tolist() == list(REGIONS)
    assert average.n_epochs_used == 2
    assert "group-mean" in [caution.code for caution in stored_cautions(average)]


def test_checkpoints_resume_to_the_saved_network(tmp_path, monkeypatch):
    """The file is given by name, since its own hashes the data's last bits."""
    (file,) = Path(shutil.copytree(FOLDER / "cache", tmp_path / "cache")).iterdir()
    monkeypatch.setattr(Checkpoints, "path_for", lambda *_: file)
    monkeypatch.setattr(Regression, "embed", lambda *_: pytest.fail("searched again"))
    con = infer(recording(), n_lags=3, confounds="EOG", cache_dir=file.parent)
    assert_allclose(con.get_data(), read(FOLDER / "network.nc").get_data(), rtol=1e-12)

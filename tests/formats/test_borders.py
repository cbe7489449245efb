"""A result of format 1 meets its data under the border rules that it was made with."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import mne_nue

from ..common import read
from .borders import CASES

FOLDER = Path(__file__).with_name("1_borders")


@pytest.mark.parametrize("name", CASES)
def test_local_measures_are_those_of_the_release_that_wrote_the_result(name, tmp_path):
    data, con = CASES[name](tmp_path)[0], read(FOLDER / f"{name}.nc")
    expected = json.loads((FOLDER / "measures.json").read_text())[name]
    assert con.attrs["mne_nue_format"] == 1
    assert_allclose(mne_nue.self_prediction(data, con), expected["own"], atol=1e-6)
    local = mne_nue.local_transfer_entropy(data, con, 0, 1)
    assert len(local) == expected["n_rows"]
    assert local["cte"].mean() == pytest.approx(expected["cte"], abs=1e-6)

"""A result of format 2 meets its data prepared as they were when it was made.

The files are from the release that began that format. Never write them again.
"""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from ..common import read
from .measures import CASES, measure

FOLDER = Path(__file__).with_name("2_measures")


@pytest.mark.parametrize("name", CASES)
def test_measures_are_those_of_the_release_that_wrote_the_result(name):
    con = read(FOLDER / f"{name}.nc")
    expected = json.loads((FOLDER / "measures.json").read_text())[name]
    found = measure(CASES[name][0](), con)
    assert con.attrs["mne_nue_format"] == 2
    assert found["n_rows"] == expected["n_rows"]
    assert_allclose(found["own"], expected["own"], atol=1e-6)
    assert_allclose(found["local"], expected["local"], atol=1e-4)
    assert_allclose(found["model_cte"], expected["model_cte"], rtol=0.05)

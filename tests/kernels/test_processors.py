"""The kernels on other processors than this one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

CHECK = """
import importlib.util, sys
# The package without its __init__, which would import the kernels too early.
spec = importlib.util.find_spec("mne_nue")
sys.modules["mne_nue"] = importlib.util.module_from_spec(spec)
from mne_nue._kernels import lanes
{before}
from tests.kernels.test_against_plain import Case, check_information, check_prediction
from tests.kernels.test_floors import check_floors
assert lanes.lane_count("f4") == {n_lanes}
for case in Case(150, 2, 37, theiler=2), Case(1300, 1, shape="nearly tied"):
    check_prediction(case)
    check_information(case)
check_floors(Case(1300, 2, 2, theiler=2))
"""


@pytest.mark.parametrize(
    ("environment", "before", "n_lanes"),
    [
        (dict(NUMBA_CPU_NAME="generic"), "", 8),
        ({}, "lanes.VECTOR_BYTES = 64", 16),
    ],
    ids=["no vector extensions", "vectors of 512 bits"],
)
def test_kernels_give_the_plain_values(environment, before, n_lanes, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", CHECK.format(before=before, n_lanes=n_lanes)],
        cwd=Path(__file__).parents[2],
        env=os.environ | environment | dict(NUMBA_CACHE_DIR=str(tmp_path)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

"""Fixtures for the real recordings and the independent reference results."""

import os
import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _no_scheduler_is_left_behind():
    """Dask clients that close out of order leave themselves as the default."""
    yield
    if dask := sys.modules.get("dask"):
        dask.config.config.pop("scheduler", None)


def _folder(variable, holds):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to the folder that holds {holds}")
    return Path(os.environ[variable])


@pytest.fixture(scope="session")
def kramer_dir():
    return _folder("MNE_NUE_DATA", "kramer/ and eeg/") / "kramer"


@pytest.fixture(scope="session")
def edf_path():
    return _folder("MNE_NUE_DATA", "kramer/ and eeg/") / "eeg" / "S088R10.edf"


@pytest.fixture(scope="session")
def reference_dir():
    return _folder("MNE_NUE_REFERENCE", "networks.json, jidt_cmi.json and inputs.npz")

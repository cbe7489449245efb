import mne
import pytest


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Work in an empty folder, and skip the reports, which take most of the time."""
    monkeypatch.chdir(tmp_path)
    for name in ("analysis.recording_report", "group.group_report"):
        monkeypatch.setattr(f"mne_nue._cli.{name}", lambda *_: mne.Report())
    return tmp_path

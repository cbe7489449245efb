"""Each benchmark command, in its quick mode."""

import pandas as pd
import pytest

from .journal import Journal
from .speed.__main__ import main as speed
from .study import simulations
from .study.__main__ import main as study
from .trust.__main__ import main as trust


def test_the_study_fills_every_cell_and_resumes(tmp_path, monkeypatch):
    study(["--quick", str(tmp_path)])
    table, page = pd.read_csv(tmp_path / "results/study.csv"), tmp_path / "paper.rst"
    assert len(table) == len(simulations.cells())
    assert table["accuracy"].between(0, 100).all()
    text = page.read_text("utf-8")
    assert '"MSR, paper", "94.2 (0.04)"' in text and "nan" not in text

    page.unlink()
    monkeypatch.setattr(
        simulations, "run", lambda *_: pytest.fail("a run was repeated")
    )
    study(["--quick", str(tmp_path)])
    assert page.read_text("utf-8") == text


def test_the_trust_benchmark_writes_its_tables(tmp_path):
    trust(["--quick", str(tmp_path)])
    assert len(list(tmp_path.glob("results/trust_*.csv"))) == 7
    power = pd.read_csv(tmp_path / "results/trust_power.csv")
    assert power["Accuracy"][0].startswith("100.0")


def test_the_speed_benchmark_writes_its_tables(tmp_path):
    speed(["--quick", str(tmp_path)])
    assert len(list(tmp_path.glob("results/speed_*.csv"))) == 3
    assert pd.read_csv(tmp_path / "results/speed_scaling.csv")["Result"][0] == "yes"


def test_a_journal_passes_over_a_torn_line(tmp_path):
    path = tmp_path / "journal.jsonl"
    Journal(path).run("a", lambda: 1)
    path.write_text(path.read_text() + "[\"'b'\", [1, ")
    assert Journal(path).run("b", lambda: 2) == 2
    assert [Journal(path).get(key) for key in "ab"] == [1, 2]

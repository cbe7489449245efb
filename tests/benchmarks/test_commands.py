"""Each benchmark command, in its quick mode."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from .journal import Journal
from .speed import planted
from .speed.__main__ import main as speed
from .study import simulations
from .study.__main__ import main as study
from .trust import searches, systems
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
    assert len(list(tmp_path.glob("results/trust_*.csv"))) == 33
    power = pd.read_csv(tmp_path / "results/trust_power.csv")
    assert power["Accuracy"][0].startswith("100.0")


def test_the_trust_benchmark_renews_only_what_it_is_asked_to(tmp_path, monkeypatch):
    arguments = ["--quick", str(tmp_path), "--only", "paper"]
    trust(arguments)
    assert [path.name for path in tmp_path.glob("results/*")] == ["trust_paper.csv"]

    calls, infer = [], searches.infer
    monkeypatch.setattr(
        searches, "infer", lambda *a, **k: calls.append(1) or infer(*a, **k)
    )
    for peer in ("estimate", "granger"):
        monkeypatch.setattr(searches, peer, lambda *_, **__: pytest.fail("repeated"))
    trust(arguments)
    assert not calls
    trust([*arguments, "--forget"])
    assert len(calls) == 2


def test_the_granger_peer_is_the_f_test_of_two_regressions():
    data, _ = systems.linear_star(200, 0.2, rng=np.random.default_rng(0))
    past = np.vstack([data[:, 1:-1], data[:, :-2], np.ones(198)]).T
    full, reduced = (
        np.linalg.lstsq(columns, data[3, 2:])[1][0]
        for columns in (past, np.delete(past, [0, 5], axis=1))
    )
    expected = stats.f.sf((reduced / full - 1) * 187 / 2, 2, 187)
    assert searches.granger(data, 2)[0, 3] == pytest.approx(expected)


def test_channels_from_different_times_stay_apart_and_never_repeat():
    clock = np.tile(np.arange(12000), (64, 1))
    starts = [
        np.sort(systems.from_different_times(clock, 64, 1000, rng)[:, 0])
        for rng in np.random.default_rng(0).spawn(20)
    ]
    assert np.diff(starts).min() >= 85
    assert len(np.unique(np.diff(starts), axis=0)) == 20


def test_the_speed_benchmark_writes_its_tables(tmp_path):
    speed(["--quick", str(tmp_path)])
    assert len(list(tmp_path.glob("results/speed_*.csv"))) == 11
    head = pd.read_csv(tmp_path / "results/speed_head.csv")
    assert " of 4, and " in head["Links"][0]
    study = pd.read_csv(tmp_path / "results/speed_study.csv")
    assert np.allclose(study["Core hours"], head["Time (s)"] / 3.6, rtol=0.02)
    assert pd.read_csv(tmp_path / "results/speed_scaling.csv")["Result"][0] == "yes"


def test_a_peer_is_scored_by_direction_and_timed_by_its_own_yardstick():
    truth = np.array([[0, 1, 2], [0, 0, 1], [0, 0, 0]])
    ours = dict(seconds=1, yardstick=0.5)
    theirs = dict(seconds=120, yardstick=2, links=[[0, 1], [0, 2], [2, 1]])
    row = planted.row("Peer", theirs, ours, truth)
    assert list(row.values())[1:] == ["120", "60", "30", "1 of 2", "1 of 1", 1]
    row = planted.row("Peer", theirs | dict(links=None), ours, truth)
    assert list(row.values())[3:] == ["over 30", *["stopped"] * 3]


def test_a_journal_passes_over_a_torn_line(tmp_path):
    path = tmp_path / "journal.jsonl"
    Journal(path).run("a", lambda: 1)
    path.write_text(path.read_text() + "[\"'b'\", [1, ")
    assert Journal(path).run("b", lambda: 2) == 2
    assert [Journal(path).get(key) for key in "ab"] == [1, 2]

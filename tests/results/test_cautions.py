"""One caution, shown alike by the warning, the result, the report and the command."""

import json
import re
import warnings
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import mne_nue
from mne_nue._cli import main
from mne_nue._input.caution import TITLES
from mne_nue._results.cautions import stored_cautions

from ..common import as_raw, chain, estimate, read, saved
from ..viz.synthetic import make_result, random_network

NETWORK = random_network(20)
NOISE = np.random.default_rng(0).standard_normal((3, 400))
SPOILT = {
    "zero-lag": NOISE + NOISE.sum(axis=0),
    "drift": NOISE + np.linspace(0, 3, 400),
    "oversampled": sosfilt(butter(8, 0.2, output="sos"), NOISE),
    "flat": NOISE * [[1], [0], [1]],
    "twins": NOISE[[0, 1, 1]],
    "few-values": np.vstack([NOISE[:2], NOISE[2] > 0]),
}


def codes(con):
    return [caution.code for caution in stored_cautions(con)]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, []),
        (dict(lag=5), ["largest-lag"]),
        (dict(lag=1, n_lags=1), ["one-lag"]),
        (dict(gamma=0.005), ["uncalibrated"]),
        (dict(values=[NETWORK] * 2), ["chance-links"]),
    ],
)
def test_each_caution_about_a_result_has_its_own_cause(arguments, expected, version):
    con = make_result(**dict(values=NETWORK, mne_nue_format=version) | arguments)
    assert codes(con) == expected


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (dict(zero_lag=0.3), "zero-lag"),
        (dict(zero_lag=0.3, unmix=1), "zero-lag"),
        (dict(drift=0.3), "drift"),
        (dict(n_samples=199), "short"),
        (dict(values=[NETWORK, NETWORK * np.nan], times=[1, 2]), "empty-windows"),
    ],
)
def test_format_1_gets_its_cautions_from_its_figures(arguments, expected):
    con = make_result(**dict(values=NETWORK, mne_nue_format=1) | arguments)
    assert codes(con) == [expected]


@pytest.mark.parametrize("code", SPOILT)
def test_a_warning_is_the_stored_caution(code, tmp_path):
    with pytest.warns(RuntimeWarning) as caught:
        con = estimate(as_raw(SPOILT[code]))
    stored = stored_cautions(saved(con, tmp_path))
    assert code in codes(con) and code not in codes(estimate(NOISE))
    assert [str(w.message) for w in caught] == [
        str(caution) for caution in stored if caution.level == "warning"
    ]
    channels = {"flat": ["B"], "twins": ["B", "C"], "few-values": ["C"]}.get(code, [])
    entry = next(c for c in json.loads(con.attrs["cautions"]) if c["code"] == code)
    assert entry["channels"] == channels


def test_a_caution_about_the_result_is_logged(capsys):
    con = estimate(chain(120), gamma=0.1, verbose=True)
    log = capsys.readouterr().out
    assert codes(con) == ["short", "uncalibrated"]
    assert all(str(caution) in log for caution in stored_cautions(con))


def test_the_command_and_its_report_show_the_stored_cautions(tmp_path, capsys):
    as_raw(SPOILT["oversampled"]).save(tmp_path / "a_raw.fif")
    with warnings.catch_warnings(action="ignore"):
        assert main([str(tmp_path / "a_raw.fif"), "--out", str(tmp_path)]) == 0
    caution = stored_cautions(read(tmp_path / "a_raw.nc"))[0]
    page = (tmp_path / "a_raw_report.html").read_text("utf-8")
    assert caution.code == "oversampled"
    text = (
        str(caution).replace("resample", "--resample").replace("lag_step", "--lag-step")
    )
    assert f"warning: {text}" in capsys.readouterr().err
    assert text in unescape(re.sub("</?code>", "", page))


def test_the_manual_lists_every_code():
    page = (Path(__file__).parents[2] / "doc/cautions.rst").read_text("utf-8")
    assert set(re.findall(r"\* - ``([a-z-]+)``", page)) == set(TITLES)


@pytest.mark.parametrize(
    ("back", "expected"), [(0.0, False), (0.12, True), (0.5, False)]
)
def test_a_faint_link_against_a_strong_one_is_pointed_out(back, expected):
    data = np.random.default_rng(0).standard_normal((2, 4000))
    data += [[back], [0.5]] * np.roll(data[::-1], 2, axis=1)
    con = mne_nue.infer_network(data, n_lags=3, mixing=False, verbose=False)
    assert len(mne_nue.get_links(con)) == 1 + (back > 0)
    assert ("faint-reverse" in con.attrs["cautions"]) == expected

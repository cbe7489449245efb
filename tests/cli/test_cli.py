import csv
import inspect
import signal
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest
from mne_connectivity import read_connectivity

import mne_nue
from mne_nue._cli import analysis, main, reading
from mne_nue._cli.arguments import parse
from mne_nue._cli.outputs import name_outputs
from mne_nue._cli.positions import standard_positions
from tests.viz.synthetic import make_info


def _save(path, n_times=600):
    data, _ = mne_nue.simulation.make_henon(n_times, rng=0)
    raw = mne.io.RawArray(
        data, mne.create_info(list("ABCDE"), 100, "eeg"), verbose=False
    )
    path.parent.mkdir(exist_ok=True)
    raw.save(path, fmt="double", verbose="error")
    return raw


def _run(*arguments):
    return main([str(argument) for argument in arguments])


def _files(folder):
    return sorted(path.name for path in folder.iterdir())


def _outputs(name):
    return [f"{name}.nc", f"{name}_links.csv", f"{name}_report.html"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Work beside a.fif, and skip the figures, which take most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(analysis, "recording_report", lambda *_: mne.Report())
    _save(tmp_path / "a.fif")
    return tmp_path


def test_the_demonstration_prints_found_beside_true_links(capsys):
    assert _run() == 0
    output = capsys.readouterr().out
    rows = [line.split()[:5] for line in output.splitlines() if " -> " in line]
    true = ["AB", "AC", "AD", "BC", "DE"]
    assert rows == [[source, "->", target, "yes", "yes"] for source, target in true] * 2
    regression, paper = output.split("the paper's search")
    assert all("5 of 5 true links and 0 false" in part for part in (regression, paper))
    assert "p-value" in regression and "nonlinear" in regression
    assert "p-value" not in paper


def test_a_real_edf_gets_its_result_table_and_sensor_maps(edf_path, tmp_path, capsys):
    picks = ["Fc5.", "Cz..", "P3..", "Cp5."]
    assert _run(edf_path, "--out", tmp_path, "--tmax", 5, "--picks", *picks) == 0
    assert _files(tmp_path) == _outputs("S088R10")
    assert read_connectivity(tmp_path / "S088R10.nc").names == picks
    page = (tmp_path / "S088R10_report.html").read_text("utf-8")
    assert "Outflow on the sensors" in page and "standard 10-05 system" in page
    assert "S088R10.edf: warning: Channels show strong" in capsys.readouterr().err


def test_the_result_is_that_of_the_function(folder, capsys):
    flags = "--n-lags 2 --gamma 0.01 --bads E --n-jobs 2 --cache-dir cache --quiet"
    assert _run("a.fif", "--out", "new/out", *flags.split()) == 0
    output, errors = capsys.readouterr()
    assert not errors and "Analysing" not in output and "Wrote" not in output
    expected = mne_nue.conditional_transfer_entropy(
        _save(folder / "b.fif"), picks=list("ABCD"), n_lags=2, gamma=0.01
    )
    con = read_connectivity("new/out/a.nc")
    np.testing.assert_array_equal(con.get_data(), expected.get_data())
    assert _files(folder / "cache")


def test_infer_gives_the_functions_result_with_p_values_and_kinds(folder, capsys):
    flags = "--infer --n-lags 3 --correction fdr --alpha 0.01 --bads E"
    assert _run("a.fif", "--out", "out", *flags.split()) == 0
    expected = mne_nue.infer_network(
        _save(folder / "b.fif"),
        picks=list("ABCD"),
        n_lags=3,
        correction="fdr",
        alpha=0.01,
    )
    con = read_connectivity("out/a.nc")
    np.testing.assert_array_equal(con.get_data(), expected.get_data())
    with open("out/a_links.csv", encoding="utf-8-sig", newline="") as file:
        rows = [(float(row["p_value"]), row["kind"]) for row in csv.DictReader(file)]
    links = mne_nue.get_links(expected)
    assert rows and rows == list(zip(links["p_value"], links["kind"], strict=True))
    assert f"Significant links: {len(rows)}" in capsys.readouterr().out


@pytest.mark.parametrize("infer", [False, True])
def test_every_option_of_the_function_has_a_flag(infer):
    function = mne_nue.infer_network if infer else mne_nue.conditional_transfer_entropy
    expected = {
        name: 1 if parameter.default is None else parameter.default
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind == parameter.KEYWORD_ONLY and name != "verbose"
    }
    expected.update(picks=["1"], cache_dir=Path("1"), resample=None)
    expected.update(
        dict(
            nonlinear=False, correction=None, mixing=True, align=False, confounds=["1"]
        )
        if infer
        else dict(unmix=True)
    )
    switches = (
        ["--infer", "--no-nonlinear", "--mixing", "--no-align"]
        if infer
        else ["--unmix"]
    )
    by_hand = ("picks", "unmix", "nonlinear", "mixing", "align", "confounds", "regions")
    flags = [
        f"--{name.replace('_', '-')}={value}"
        for name, value in expected.items()
        if name not in by_hand
    ]
    if infer:
        flags += ["--confounds", "1", "--regions", "a=1,2", "b=3"]
        expected.update(regions={"a": ["1", "2"], "b": ["3"]})
    command = parse(["a", "--out", "o", "b", *switches, *flags, "--picks", "1"])
    assert command.options == expected and command.infer == infer
    assert command.recordings == [Path("a"), Path("b")]


@pytest.mark.parametrize("name", ["b-epo.fif", "b.fif.gz"])
def test_epochs_are_read_whatever_the_file_is_called(folder, name):
    epochs = mne.make_fixed_length_epochs(_save(folder / "c.fif"), 3)
    epochs.save(name, verbose="error")
    assert _run(name, "--out", "out", "--combine", "none") == 0
    assert read_connectivity(*folder.glob("out/*.nc")).n_epochs == 2


def test_the_table_is_safe_in_a_spreadsheet(folder, monkeypatch):
    names = dict(A="=1+1", B="@x", C='a,"b', D="x;-1", E="Öl")
    raw = _save(folder / "b.fif").rename_channels(names)  # FIF holds only ASCII
    monkeypatch.setattr(reading, "read_recording", lambda *_: raw)
    assert _run("b.fif", "--out", "out") == 0
    with open("out/b_links.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["source"] for row in rows} == {"'=1+1", "'@x", 'a,"b', "x;'-1", "Öl"}
    links = mne_nue.get_links(read_connectivity("out/b.nc"))
    assert [float(row["cte"]) for row in rows] == links["cte"].tolist()
    assert "=1+1" in links["source"].tolist()


def test_nothing_is_overwritten_unasked(folder, capsys):
    table = folder / "a_links.csv"
    table.write_text("mine")
    assert _run("a.fif", "--out", ".") == 1
    assert "Pass --overwrite" in capsys.readouterr().err
    assert table.read_text() == "mine" and not (folder / "a.nc").exists()
    assert _run("a.fif", "--out", ".", "--overwrite") == 0
    assert "source" in table.read_text("utf-8")


def test_a_file_that_appears_during_the_run_is_not_overwritten(folder, monkeypatch):
    def report(*_, **__):
        (folder / "out/a.nc").write_text("theirs")
        return mne.Report()

    monkeypatch.setattr(analysis, "recording_report", report)
    assert _run("a.fif", "--out", "out") == 1
    assert [path.read_text() for path in folder.glob("out/*")] == ["theirs"]


@pytest.mark.parametrize(
    "expected",
    [
        {"x/a.b.edf": "a.b", "b-epo.fif.gz": "b-epo", "c.ds": "c"},
        {"s1/rest.edf": "s1_rest_edf", "s2/rest.edf": "s2_rest_edf"},
        {"a.edf": "a_edf", "A.fif": "A_fif"},
        {"a.edf": "a_edf", "a.fif": "a_fif", "a_edf.set": "a_edf_"},
    ],
)
def test_outputs_get_distinct_names_in_any_order(expected):
    paths = [Path(path) for path in expected]
    names = dict(zip(paths, expected.values(), strict=True))
    assert name_outputs(paths) == name_outputs(paths[::-1]) == names


def test_bad_files_are_reported_and_the_batch_goes_on(folder, capsys):
    (folder / "junk.edf").write_text("not a recording")
    (folder / "cut.fif").write_bytes((folder / "a.fif").read_bytes()[:500])
    _save(folder / "tiny.fif", n_times=8)
    _save(folder / "other/a.fif")
    bad = ["junk.edf", "missing.fif", "cut.fif", "tiny.fif"]
    assert _run(*bad, "a.fif", "other/a.fif", "./a.fif", "--out", "out") == 1
    errors = capsys.readouterr().err
    assert all(f"{name}: error: " in errors for name in bad)
    assert f"4 of 6 recordings failed: {', '.join(bad)}" in errors
    assert _files(folder / "out") == _outputs("a_fif") + _outputs("other_a_fif")


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError("Disk full"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failure_while_writing_keeps_the_old_files(
    folder, monkeypatch, failure, status
):
    def save(_, path, **__):
        path.write_text("half")
        raise failure

    (folder / "out").mkdir()
    (folder / "out/a.nc").write_text("old")
    monkeypatch.setattr(mne.Report, "save", save)
    assert _run("a.fif", "--out", "out", "--overwrite") == status
    assert [path.read_text() for path in (folder / "out").iterdir()] == ["old"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_the_batch_without_a_traceback(folder):
    _save(folder / "long.fif", n_times=60_000)
    arguments = "long.fif a.fif --out out --n-lags 50 --n-jobs 2"
    with subprocess.Popen(
        [sys.executable, "-u", "-m", "mne_nue", *arguments.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        # A shell has its background jobs ignore the signal.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        for line in process.stdout:
            if "Targets" in line and " 0/" not in line:
                break
        process.send_signal(signal.SIGINT)
        output = process.stdout.read()
    assert process.returncode == 130
    assert "Interrupted" in output and "Traceback" not in output
    assert not _files(folder / "out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.fif --out a.fif", "Cannot write there"),
        ("a.fif --out out --bads Cz", '--bads names "Cz"'),
        ("a.fif --out out --n-lags 0", "--n-lags must be a whole number"),
    ],
)
def test_failures_name_their_cause(folder, capsys, arguments, message):
    assert _run(*arguments.split()) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.fif", "--out DIR"),
        ("--out out", "name a RECORDING"),
        ("a.fif --out out --gamma high", "a number or auto"),
        ("a.fif --out out --infer --n-lags 2.5", "a whole number or auto"),
        ("a.fif --out out --infer --correction holm", "fwe, fdr or none"),
        ("a.fif --out out --n-lags auto", "--n-lags auto needs --infer"),
        ("a.fif --out out --no-nonlinear", "--no-nonlinear needs --infer"),
        ("a.fif --out out --correction none", "--correction needs --infer"),
        ("a.fif --out out --unmix --infer --rng 1", "--unmix, --rng cannot go with"),
        ("a.fif --out out --infer --max-terms 3", "--max-terms cannot go with --infer"),
    ],
)
def test_a_command_that_makes_no_sense_exits_with_2(capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        _run(*arguments.split())
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_decorated_names_get_standard_positions():
    names = ["Fc5.", "EEG FP2-REF", "Cz.."]
    info = mne.create_info([*names, "ECG"], 100, "eeg")
    placed = standard_positions(info, names)
    assert placed.ch_names == names
    left, right, middle = (channel["loc"][0] for channel in placed["chs"])
    assert left < -0.05 and right > 0.02 and abs(middle) < 0.005
    assert info.get_montage() is None


@pytest.mark.parametrize(
    "info",
    [
        mne.create_info(["Cz", "Fp1-F7"], 100, "eeg"),
        mne.create_info(["Cz", "CZ."], 100, "eeg"),
        mne.create_info(["C1", "C2", "P1", "P2"], 100, "eeg"),
        mne.create_info(["Cz", "C3"], 100, "seeg"),
        make_info(["Cz", "C3"]),
    ],
    ids=["bipolar", "ambiguous", "depth contacts", "not EEG", "measured"],
)
def test_positions_are_not_guessed_when_in_doubt(info):
    assert standard_positions(info, info.ch_names) is None

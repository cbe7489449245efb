"""A BIDS folder, from its sidecars to the group's table."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import mne_nue
from mne_nue._cli.arguments import parse
from mne_nue._cli.study import find_groups, find_jobs
from tests.common import assert_same_bits, cautions_of, infer, read

from .recordings import NAMES, make_raw, make_task, pairs, run, table, write_bids

mne_bids = pytest.importorskip("mne_bids")
CHANNELS = ["Fz", "Cz", "Pz", "C3", "C4", "X"]
SUBJECT = "out/sub-{0}/eeg/sub-{0}_task-rest_connectivity.nc"
DAMAGED = "sub-05_task-rest_eeg.edf"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """Five subjects: 01 has two runs, 02 and 03 a bad channel, and 05 is damaged."""
    root, paths = tmp_path_factory.mktemp("study"), {}
    for seed, (subject, kind, bads, number) in enumerate(
        [
            ("01", "BrainVision", [], 1),
            ("01", "BrainVision", [], 2),
            ("02", "EDF", ["C3"], None),
            ("03", "BrainVision", ["C4"], None),
            ("04", "EDF", [], None),
            ("05", "EDF", [], None),
        ]
    ):
        raw = make_raw(CHANNELS, seed=seed).set_channel_types({"X": "eog"})
        path = write_bids(raw, root, subject, kind, bads, run=number)
        paths.setdefault(subject, []).append(path)
    paths.pop("05")[0].fpath.write_bytes(b"0       cut off")
    return root, paths


@pytest.fixture
def study(written, here):
    return Path(shutil.copytree(written[0], "study"))


def changed_by(*arguments):
    """Run the command, and list the subjects and groups whose files it touched."""

    def times():
        return {p: p.stat().st_mtime_ns for p in Path("out").rglob("*_*.*")}

    before = times()
    run("study --infer --out out --subjects 01 02 03", *arguments)
    touched = {path for path, _ in before.items() ^ times().items()}
    return sorted({path.name.split("_")[0] for path in touched} - {"dataset"})


def test_one_command_gives_what_python_does_and_names_the_damaged_file(
    written, here, monkeypatch, capsys
):
    root, paths = written
    monkeypatch.setattr(
        "mne_nue._cli.group.group_report", mne_nue._cli.reports.group_report
    )
    assert run(root, "--infer --out out") == 1
    assert f"error: {DAMAGED}: MNE cannot read it" in capsys.readouterr().err
    cons = {
        subject: infer([mne_bids.read_raw_bids(path, verbose="error") for path in runs])
        for subject, runs in paths.items()
    }
    for subject, con in cons.items():
        assert_same_bits(read(SUBJECT.format(subject)), con)
    assert read(SUBJECT.format("01")).attrs["n_samples"] == 3000
    assert read(SUBJECT.format("02")).names == ["Fz", "Cz", "Pz", "C4"]
    found, expected = table("out/group_links.tsv"), mne_nue.stats.group_links(cons)
    assert_frame_equal(found[list(expected)], expected, check_dtype=False)
    assert pairs(found.query("significant"), "n_found") == [(4, "Fz", "Cz")]
    assert DAMAGED in Path("out/group_report.html").read_text("utf-8")
    description = json.loads(Path("out/dataset_description.json").read_text())
    assert description["DatasetType"] == "derivative"


def test_a_rerun_does_what_is_missing_or_outdated_and_no_more(study):
    everything = ["group", "sub-01", "sub-02", "sub-03"]
    assert changed_by() == everything
    assert changed_by("--n-jobs 2 --alpha 0.05") == []
    Path(SUBJECT.format("02")).write_text("damaged")
    assert changed_by() == ["sub-02"]
    Path("out/group_links.tsv").unlink()
    assert changed_by() == ["group"]
    sidecar = study / "sub-03/eeg/sub-03_task-rest_channels.tsv"
    sidecar.write_text(sidecar.read_text("utf-8").replace("\tbad", "\tgood"), "utf-8")
    assert changed_by() == ["group", "sub-03"]
    assert "C4" in read(SUBJECT.format("03")).names
    first, second = sorted(study.glob("sub-01/eeg/*.eeg"))
    second.write_bytes(first.read_bytes()[24:] + bytes(24))
    assert changed_by() == ["group", "sub-01"]
    assert (
        changed_by("--n-lags 4") == changed_by("--n-lags 4 --overwrite") == everything
    )


def test_outputs_that_new_settings_do_not_make_are_removed(study):
    assert run("study --infer --out out --subjects sub-02 --window 7") == 0
    assert len(list(Path("out").rglob("*desc-win00?_connectivity.nc"))) == 2
    assert run("study --infer --out out --subjects sub-02") == 0
    assert list(Path("out").rglob("*connectivity.nc")) == [Path(SUBJECT.format("02"))]


def test_a_subject_that_fails_now_is_not_counted_by_its_old_result(study):
    assert run("study --infer --out out --subjects 02 03 04") == 0
    (study / "sub-04/eeg/sub-04_task-rest_eeg.edf").unlink()
    assert run("study --infer --out out --subjects 02 03 04") == 1
    assert table("out/group_links.tsv")["n_subjects"].max() == 2


def test_a_file_that_is_cut_short_is_named(study, capsys):
    data = study / "sub-03/eeg/sub-03_task-rest_eeg.eeg"
    data.write_bytes(data.read_bytes()[:24_000])
    run("study --infer --out out --subjects 03")
    assert "sub-03_task-rest_eeg.vhdr: It holds 10 s" in capsys.readouterr().err


def test_a_bad_channel_drops_out_of_picks_and_indices(study, capsys):
    flags = "--subjects 02 04 --picks Fz Cz C3 --indices Fz:Cz C3:Cz"
    assert run("study --infer --out out", flags) == 0
    assert 'left out of --indices: "C3:Cz"' in capsys.readouterr().err
    found = pairs(table("out/group_links.tsv"), "n_subjects")
    assert found == [(2, "Fz", "Cz"), (1, "C3", "Cz")]


def test_a_single_file_gets_its_sidecars_only_with_infer(study, capsys):
    path = "study/sub-02/eeg/sub-02_task-rest_eeg.edf"
    assert run(path, "--out with --infer") == run(path, "--out without") == 0
    assert capsys.readouterr().err.count("[unread-sidecars]") == 1
    tested, plain = (read(f"{out}/{Path(path).stem}.nc") for out in ("with", "without"))
    assert tested.names == ["Fz", "Cz", "Pz", "C4"] and plain.names == CHANNELS
    assert "unread-sidecars" in cautions_of(plain)


def test_conditions_are_tested_together_and_contrasted_in_the_group(here):
    for number in range(7):
        write_bids(make_task(40, number, NAMES[:3]), here / "study", f"0{number}")
    flags = "--conditions go stop --tmax 0.99 --n-lags 4 --no-nonlinear"
    assert run("study --infer --out out", flags) == 0
    links, contrast = table("out/group_links.tsv"), table("out/group_contrast.tsv")
    assert pairs(links.query("significant"), "condition") == [("go", "E0", "E1")]
    go, stop = (
        [read(path) for path in sorted(here.glob(f"out/*/*/*cond{name}_conn*.nc"))]
        for name in ("go", "stop")
    )
    alone = mne_nue.stats.group_links(go)["p_value"][0]
    assert links["p_value"][0] == pytest.approx(2 * alone, rel=1e-9, abs=0)
    expected = mne_nue.stats.compare_conditions(go, stop, paired=True, rng=0)
    assert_frame_equal(contrast[list(expected)], expected, check_dtype=False)
    assert pairs(contrast.query("significant and difference > 0")) == [("E0", "E1")]


def layout(root, *names):
    root.joinpath("dataset_description.json").touch()
    for name in names:
        folders = [part for part in name.split("_") if part[:3] in ("sub", "ses")]
        path = root.joinpath(*folders, name.split("_")[-1].split(".")[0], name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    return lambda flags="": find_jobs(
        parse([str(root), "--infer", "--out=o", *flags.split()])
    )


def test_runs_are_one_job_and_what_is_no_subject_is_none(tmp_path):
    jobs = layout(
        tmp_path,
        "sub-1_task-a_run-10_meg.fif",
        "sub-1_task-a_run-2_split-01_meg.fif",
        "sub-1_task-a_run-2_split-02_meg.fif",
        "sub-1_task-a_meg.json",
        "sub-1_acq-crosstalk_meg.fif",
        "sub-emptyroom_ses-1_task-noise_meg.fif",
    )
    (job,) = jobs()
    assert [path.name[13:-8] for path in job.runs] == ["run-2_split-01", "run-10"]


def test_groups_hold_each_subject_once(tmp_path):
    jobs = layout(
        tmp_path,
        *(f"sub-{n}_ses-{day}_task-a_eeg.edf" for n in "12" for day in ("pre", "post")),
        *(f"sub-{n}_ses-200{n}_task-b_eeg.edf" for n in "12"),
    )

    def sizes(flags):
        groups = find_groups(jobs(flags))
        return {"/".join(dict(group).values()): len(groups[group]) for group in groups}

    assert sizes("") == {"a/post": 2, "a/pre": 2, "b": 2}
    assert sizes("--sessions pre --tasks a") == {"a": 2}
    with pytest.raises(ValueError, match="--subjects names 3, .* Choose from 1, 2"):
        jobs("--subjects 3")


def test_a_study_is_never_written_into_or_run_untested(study, capsys):
    assert run("study --infer --out study --overwrite") == 1
    assert "holds another BIDS dataset" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        run("study --out out")
    assert "a BIDS folder needs --infer" in capsys.readouterr().err


def test_without_mne_bids_the_error_names_the_extra(study, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mne_bids", None)
    assert run("study --infer --out out") == 1
    assert 'pip install "mne-nue[bids]"' in capsys.readouterr().err

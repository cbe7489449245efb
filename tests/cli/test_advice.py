import ast
import re
from pathlib import Path

import pytest

import mne_nue
from mne_nue._cli.advice import with_flags
from mne_nue._cli.arguments import FLAGS
from mne_nue._log import log_level

from .recordings import make_raw, run, save


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ('Use combine="pool".', "Use --combine pool."),
        ("Use a longer window.", "Use a longer --window."),
        ("Raise n_lags, or lower resample.", "Raise --n-lags, or lower --resample."),
        ("Use unmix=True; align=False keeps it", "Use --unmix; --no-align keeps it"),
        ('Check picks and info["bads"].', "Check --picks and --bads."),
        ("Got tmin=None and tmax=-1.5.", "Got no --tmin and --tmax -1.5."),
        ("picks=['a b', 'c'] gives none", "--picks 'a b' 'c' gives none"),
        ("method must be one of", "--method must be one of"),
    ],
)  # fmt: skip
def test_arguments_become_flags(python, command):
    assert with_flags(python) == command
    assert with_flags(command) == command


@pytest.mark.parametrize(
    "text",
    [
        'Channel "picks" is flat in this window.',
        "Cannot write /data/picks/tmin.edf or n_lags_3.nc",
        "Resample the runs first, to guard against mixing with this method.",
        "No power is left in the alpha band.",
        "It is recommended to use preload=True.",
    ],
)
def test_names_paths_and_plain_words_stay(text):
    assert with_flags(text) == text


def test_no_message_about_a_recording_names_an_argument():
    odd = "|".join(name for name in FLAGS if "_" in name)
    python = re.compile(
        rf"(?<![-\w])(({'|'.join(FLAGS)})=\S|({odd}|picks|tmin|tmax)(?![=\w])|info\[)"
    )
    texts = []
    for room in ("_input", "_prepare"):
        for path in (Path(mne_nue.__file__).parent / room).glob("*.py"):
            nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
            docstrings = [node.value for node in nodes if isinstance(node, ast.Expr)]
            texts += [
                node.value
                for node in nodes
                if isinstance(node, ast.Constant)
                and node not in docstrings
                and " " in str(node.value)
            ]
    assert sum(bool(python.search(text)) for text in texts) > 20
    assert [text for text in texts if python.search(with_flags(text))] == []


def test_warnings_the_log_and_the_report_name_flags(tmp_path, capsys):
    raw = make_raw(n_times=600).apply_function(lambda x: 0 * x, ["E3"])
    save(raw, tmp_path / "a.fif")
    assert run(tmp_path / "a.fif", "--method aic --out", tmp_path) == 0
    output, errors = capsys.readouterr()
    page = (tmp_path / "a_report.html").read_text("utf-8")
    assert all("--method msr with --gamma auto" in text for text in (output, page))
    assert "Add them to --bads" in errors and "Add them to --bads" in page


def test_quiet_holds_inside_the_log_level_that_a_worker_is_given(here, capsys):
    save(make_raw(), "a_raw.fif")
    with log_level("info"):
        assert run("a_raw.fif --out out --infer --quiet") == 0
    assert "".join(capsys.readouterr()) == ""

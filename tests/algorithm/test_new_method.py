"""The manual's example method, added to a copy of the package as the manual says."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from textwrap import dedent

import mne_nue

from ..common import as_raw, chain, estimate

USE = """
import mne, mne_nue
from mne_connectivity import read_connectivity
from mne_nue._cli import main

assert main("a_raw.fif --out out --method fixed --cache-dir cache".split()) == 0
raw, con = mne.io.read_raw("a_raw.fif"), read_connectivity("out/a_raw.nc")
assert (mne_nue.get_embedding(con)["threshold"] == 0.02).all()
assert mne_nue.self_prediction(raw, con)["r2"]["B"] > 0.5
windows = mne_nue.conditional_transfer_entropy_time
assert windows(raw, window=2, step=2, method="fixed").get_data("dense")[0, 1].min() > 0
test = mne_nue.stats.link_significance
assert test(raw, method="fixed")["significant"][0]
for function in mne_nue.conditional_transfer_entropy, windows, test:
    print(function.__doc__)
main(["--help"])
"""


def test_one_file_and_one_line_make_a_method_that_works_everywhere(tmp_path):
    estimate(chain(200), method="aic")  # compiles what the copy then finds cached
    package = shutil.copytree(Path(mne_nue.__file__).parent, tmp_path / "mne_nue")
    page = (Path(__file__).parents[2] / "doc/architecture.rst").read_text("utf-8")
    source, line = map(dedent, re.findall(r"python\n\n((?:   .*\n|\n)+)", page))
    (package / "_algorithm/methods/fixed.py").write_text(source)
    registry = package / "_algorithm/methods/__init__.py"
    opening = "_REGISTERED = {\n"
    registry.write_text(registry.read_text().replace(opening, opening + line))
    as_raw(chain(400)).save(tmp_path / "a_raw.fif")

    run = subprocess.run(
        [sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    summary = "the highest CMI, while that exceeded 0.02 nats"
    assert " ".join(run.stdout.split()).count(f'"fixed", by {summary}') == 4
    assert summary in (tmp_path / "out/a_raw_report.html").read_text("utf-8")

"""Resuming from cache_dir."""

import subprocess
import sys
from pathlib import Path

import pytest

from ..common import (
    RULES,
    allow_short,
    as_epochs,
    as_raw,
    assert_same_bits,
    chain,
    estimate,
    estimate_time,
    every_rule,
    record_searches,
)

# Two runs that each finish four searches, and then wait to be killed.
STALLING_RUN = """
import sys, threading
from mne_nue._api import transfer_entropy
from tests.common import RULES, chain, estimate

done = threading.local()
halfway = threading.Barrier(3)

def stalling(problem, target, embed=transfer_entropy.embed):
    done.count = getattr(done, "count", 0) + 1
    if done.count == 5:
        halfway.wait()
        sys.stdin.read()
    return embed(problem, target)

transfer_entropy.embed = stalling
for name in "auto", "bootstrap":
    keywords = dict(cache_dir=sys.argv[1], **RULES[name])
    threading.Thread(target=estimate, args=[chain(3, 200)], kwargs=keywords).start()
halfway.wait(200)
print("halfway", flush=True)
"""


@pytest.fixture
def searches(monkeypatch):
    return record_searches(monkeypatch)


def test_killed_run_resumes_with_the_same_bits(tmp_path, searches):
    names = "auto", "bootstrap"
    expected = [estimate(chain(3, 200), **RULES[name]) for name in names]
    with subprocess.Popen(
        [sys.executable, "-c", STALLING_RUN, tmp_path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        cwd=Path(__file__).parents[2],
    ) as process:
        line = process.stdout.readline()
        process.kill()
    assert line.strip() == b"halfway"
    for name, con in zip(names, expected, strict=True):
        searches.clear()
        assert_same_bits(
            estimate(chain(3, 200), cache_dir=tmp_path, **RULES[name]), con
        )
        assert len(searches) == 9 - 4


@every_rule
def test_finished_run_is_recalled_whole(rule, tmp_path, searches):
    keywords = dict(cache_dir=tmp_path / "new" / "données", **rule)
    first = estimate(chain(200), **keywords)
    assert_same_bits(estimate(chain(200), n_jobs=2, **keywords), first)
    assert len(searches) == 3


def test_run_without_rng_resumes_with_the_seed_it_began_with(tmp_path, searches):
    keywords = dict(method="bootstrap", n_surrogates=20, cache_dir=tmp_path)
    estimate(chain(200), indices=([0], [1]), **keywords)
    resumed = estimate(chain(200), **keywords)
    assert searches == [1, 0, 2]
    keywords.update(cache_dir=None, rng=resumed.attrs["rng"])
    assert_same_bits(resumed, estimate(chain(200), **keywords))


def test_damaged_lines_are_computed_again(tmp_path, searches):
    expected = estimate(chain(200), cache_dir=tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes().replace(b" [0, ", b" [1, ", 1)[:-7])
    searches.clear()
    for _ in range(2):
        assert_same_bits(estimate(chain(200), cache_dir=tmp_path), expected)
    assert searches == [0, 2]


def test_work_of_other_arguments_or_data_is_never_reused(tmp_path, searches):
    data, bootstrap = chain(2, 210), RULES["bootstrap"]
    nudged = data.copy()
    nudged[:, 2, 100] += 1e-6
    changes = [
        {},
        dict(n_lags=3),
        dict(lag_step=2),
        dict(n_neighbors=5),
        dict(theiler=1),
        dict(msr_weight=0.5),
        dict(gamma=0),
        dict(gamma=0.1),
        dict(alpha=0.1),
        dict(method="aic"),
        dict(unmix=True),
        dict(tmin=0.05),
        dict(resample=99),
        dict(picks=[1, 0, 2]),
        dict(combine="pool"),
        bootstrap,
        bootstrap | dict(rng=1),
        bootstrap | dict(n_surrogates=21),
    ]
    cases = [(as_epochs(data), change) for change in changes]
    cases += [(nudged, {}), (as_raw(data[0], bad=[(1, 0)]), dict(combine="pool"))]
    cases += [(as_raw(data[0], bad=[(1.1, 0)]), dict(combine="pool"))]
    for given, change in cases:
        searches.clear()
        con = estimate(given, cache_dir=tmp_path, **change)
        n_networks = 1 if change.get("combine") else con.n_epochs_used
        assert len(searches) == 3 * n_networks, change


def test_epoch_is_searched_again_when_the_evoked_response_changes(tmp_path, searches):
    data = chain(3, 200) + chain(200, seed=1)
    estimate(data, cache_dir=tmp_path)
    searches.clear()
    estimate(data[:2], cache_dir=tmp_path)
    assert len(searches) == 6


@pytest.mark.parametrize("combine", ["pool", None])
@allow_short
def test_windows_resume(combine, tmp_path, searches):
    keywords = dict(sfreq=100, window=1, step=1, combine=combine, cache_dir=tmp_path)
    first = estimate_time(chain(2, 200), **keywords)
    searches.clear()
    assert_same_bits(estimate_time(chain(2, 200), **keywords), first)
    assert not searches

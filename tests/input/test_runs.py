"""A list of Raws or Epochs is one recording, whose runs are matched by name."""

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mne_nue

from ..common import (
    as_epochs,
    as_raw,
    assert_same_bits,
    cautions_of,
    chain,
    estimate,
    estimate_time,
    infer,
    warns_once,
)


def raws():
    return [
        as_raw(chain(400, seed=1), first_samp=70, bad=[(1.0, 0.3)]),
        as_raw(chain(300, seed=2), first_samp=470),  # numbered as if it went on
        as_raw(chain(350, seed=3), first_samp=9, bad=[(3.0, 0.5)]),
    ]


def four(seed):
    extra = np.random.default_rng(seed + 50).standard_normal((1, 300))
    return as_raw(np.vstack([chain(300, seed=seed), extra]))


@pytest.mark.parametrize(
    "analyse",
    [
        infer,
        estimate,
        lambda data: estimate(data, combine="pool", tmin=2, tmax=9),
        lambda data: estimate_time(data, window=3, step=2),
    ],
)
@pytest.mark.parametrize("container", [list, tuple, iter])
def test_raws_equal_their_concatenation(analyse, container):
    runs = raws()
    runs[1].reorder_channels(["C", "A", "B"])
    assert_same_bits(analyse(container(runs)), analyse(mne.concatenate_raws(raws())))
    assert runs[1].ch_names == ["C", "A", "B"]


def test_runs_on_disk_stay_there_and_serve_the_local_measures(tmp_path):
    for number, raw in enumerate(raws()):
        raw.save(tmp_path / f"{number}_raw.fif", fmt="double")
    runs = [mne.io.read_raw_fif(path) for path in sorted(tmp_path.iterdir())]
    con = infer(runs)
    assert_same_bits(con, infer(raws()))
    assert not any(run.preload for run in runs)
    local = mne_nue.local_transfer_entropy(runs, con, "A", "B")
    assert local["cte"].mean() == pytest.approx(con.get_data("dense")[0, 1])


@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("fault", ["bad", "missing", "type"])
def test_a_channel_that_one_run_cannot_give_is_left_out_of_all(fault, which):
    runs = [four(0), four(1)]
    expected = infer(runs, picks=["A", "B", "C"])
    if fault == "bad":
        runs[which].info["bads"] = ["D"]
    elif fault == "missing":
        runs[which].drop_channels("D")
    else:
        runs[which].set_channel_types({"D": "eog"})
    con = warns_once('left out of all: "D"', infer, runs)
    assert_same_bits(con, expected)
    assert cautions_of(con)["unshared-channels"].channels == ("D",)
    assert runs[1 - which].info["bads"] == []


def test_runs_that_cannot_be_joined_are_named():
    epochs = as_epochs(chain(4, 100))
    for data, keywords, error, match in [
        ([four(0), as_raw(chain(300), 200.0)], {}, ValueError, "Run 1 .* 200 Hz"),
        ([four(0), epochs], {}, TypeError, "entry 1 is EpochsArray"),
        ([chain(300), four(0)], {}, TypeError, "entry 0 of data is ndarray"),
        ([epochs, epochs.copy().shift_time(0.1)], {}, ValueError, "one tmin"),
        (
            [four(0), as_raw(chain(300))],
            dict(picks=["A", "D"]),
            ValueError,
            'Run 1 lacks "D"',
        ),
    ]:
        with pytest.raises(error, match=match):
            infer(data, **keywords)


def trials(seed, event_id):
    data = chain(6, 220, seed=seed)
    data[::2] += np.sin(np.arange(220) / 3)
    codes = [event_id["left"], event_id["right"]] * 3
    events = np.c_[300 * np.arange(1, 7), np.zeros(6, int), codes]
    metadata = pd.DataFrame({"run": [seed] * 6})
    return as_epochs(data, events=events, event_id=event_id, metadata=metadata)


@pytest.mark.parametrize("codes", [(1, 2), (2, 1), (7, 1)])
def test_epochs_equal_their_concatenation_with_conditions_matched_by_name(codes):
    usual = dict(left=1, right=2)
    joined = mne.concatenate_epochs([trials(0, usual), trials(1, usual)])
    other = trials(1, dict(zip(usual, codes, strict=True)))
    runs = [trials(0, usual), other.reorder_channels(["B", "C", "A"])]
    assert_same_bits(infer(runs), infer(joined))
    each = estimate(runs, combine=None, method="linear")
    assert_array_equal(each.events, joined.events)
    assert each.event_id == usual
    assert each.metadata["run"].tolist() == [0] * 6 + [1] * 6


def test_conditions_of_different_names_stay_apart_though_they_share_a_code():
    runs = [
        as_epochs(chain(2, 220, seed=seed), event_id={name: 1})
        for seed, name in enumerate(["rest", "task"])
    ]
    each = estimate(runs, combine=None, method="linear")
    assert each.event_id == dict(rest=1, task=2)
    assert each.events[:, 2].tolist() == [1, 1, 2, 2]

import json

import mne_connectivity as mc
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_nue
from mne_nue import grand_average
from tests.subjects import by_pair, graded, group, made_up, subject


def test_each_pair_is_the_mean_of_the_graded_values_of_those_who_have_it():
    cons = list(group().values())
    before = [con.get_data().copy() for con in cons]
    average = grand_average(cons)
    assert average.names == list("ABCDEF")
    dense, links = average.get_data("dense"), mne_nue.get_links(average, all_pairs=True)
    for (source, target), values in graded(cons).items():
        at = average.names.index(source), average.names.index(target)
        assert dense[at] == pytest.approx(np.nanmean(values))
        assert by_pair(links)["n_subjects"][source, target] == np.isfinite(values).sum()
    assert_allclose(mne_nue.information_flow(average)["outflow"], dense.sum(axis=1))
    top = mne_nue.get_links(average).iloc[0]
    columns = ["source", "target", "lag_s", "kind", "n_found", "n_subjects"]
    assert top[columns].tolist() == ["A", "B", 0.03, "linear", 4, 6]
    for con, values in zip(cons, before, strict=True):
        assert_array_equal(con.get_data(), values)


def test_flat_channels_and_pairs_not_requested_do_not_count():
    one_pair = subject(1, 0.5, indices=(("A",), ("C",)))
    average = grand_average([subject(0, flat="C"), one_pair])
    links = by_pair(mne_nue.get_links(average, all_pairs=True))
    assert set(links["n_subjects"]) == {1} and len(links) == 5 * 4 + 1
    assert links["cte"]["A", "C"] == graded([one_pair])["A", "C"]
    assert np.isnan(average.get_data("dense")[2, 0])


def test_saved_subjects_give_an_average_that_can_be_saved(tmp_path):
    def reread(con, name):
        con.save(tmp_path / name)
        return mc.read_connectivity(tmp_path / name)

    cons = [subject(0, 0.5), subject(1, 0.5, indices=(("A", "C"), ("B", "D")))]
    read = reread(
        grand_average([reread(c, f"{i}.nc") for i, c in enumerate(cons)]), "g"
    )
    for table in (mne_nue.get_links, mne_nue.stats.group_links):
        pd.testing.assert_frame_equal(table(read), table(grand_average(cons)))


def test_windows_are_kept_and_epochs_averaged():
    values = np.random.default_rng(0).random((2, 3, 4, 5))
    values[0, :, :, 2] = np.nan
    cons = [mc.EpochTemporalConnectivity(own, range(5), 2) for own in values]
    average = grand_average(cons)
    assert average.times == list(range(5))
    assert_allclose(average.get_data()[0, 1], np.nanmean(values[:, :, 1], axis=(0, 1)))


def test_the_papers_methods_are_averaged_as_they_are():
    data = [mne_nue.simulation.make_henon(200, rng=seed)[0] for seed in range(2)]
    cons = [mne_nue.conditional_transfer_entropy(x, n_lags=2) for x in data]
    average = grand_average(cons)
    assert_allclose(average.get_data(), np.mean([c.get_data() for c in cons], axis=0))
    counts = pd.concat(map(mne_nue.get_links, cons)).value_counts(["source", "target"])
    assert by_pair(mne_nue.get_links(average))["n_found"].to_dict() == counts.to_dict()
    with pytest.raises(ValueError, match="carry no tests.*link_significance"):
        mne_nue.stats.group_links(cons)


@pytest.mark.parametrize(
    "use",
    [
        mne_nue.get_embedding,
        mne_nue.viz.plot_selection,
        lambda con: mne_nue.self_prediction(np.zeros((6, 600)), con),
        lambda con: mne_nue.local_transfer_entropy(np.zeros((6, 600)), con, "A", "B"),
    ],
)
def test_what_needs_an_embedding_says_why_it_cannot(use):
    with pytest.raises(ValueError, match="grand average has no embedding"):
        use(grand_average(group()))


def test_unlike_settings_get_a_stored_caution():
    with pytest.warns(RuntimeWarning, match=r"different n_lags \(5, 3\)"):
        average = grand_average([subject(0), subject(1, n_lags=3)])
    assert json.loads(average.attrs["cautions"])[0]["code"] == "unlike-settings"


@pytest.mark.parametrize(
    ("names", "message"),
    [((["0", "1"], ["0", "1", "2"]), "only numbered"), (("Ab", "AB"), '"B", "b"')],
)
def test_names_that_may_not_match_get_a_caution(names, message):
    cons = [made_up([np.ones((len(own),) * 2)], own)[0] for own in names]
    with pytest.warns(RuntimeWarning, match=message):
        grand_average(cons)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (list, ValueError, "cons is empty"),
        (lambda: subject(0), TypeError, "a single Connectivity"),
        (lambda: ["a.nc"], TypeError, "read_connectivity"),
        (
            lambda: made_up([np.ones((2, 2))], "AA"),
            ValueError,
            'two channels called "A"',
        ),
        (
            lambda: [subject(0), *made_up([np.ones((2, 2))], "XY")],
            ValueError,
            "share a channel name",
        ),
    ],
)
def test_errors_name_the_cause(make, error, message):
    with pytest.raises(error, match=message):
        grand_average(make())

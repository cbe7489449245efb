"""Regions as an argument, and in everything that takes a result."""

import json

import matplotlib.pyplot as plt
import mne
import mne_connectivity
import networkx
import numpy as np
import pandas as pd
import pytest
from scipy import signal

import mne_nue
from mne_nue import stats, viz
from mne_nue._algorithm.regions import network
from mne_nue._cli import main
from mne_nue._results.cautions import stored_cautions
from mne_nue.viz._layout import make_layout
from mne_nue.viz._regions import with_regions

from ..head import sensors
from .signals import linear, make_regions, regions_of

REGIONS = dict(
    left=["T7", "C3"], back=["O1", "O2", "Pz"], front=["F3", "Fz", "F4", "Fp1"]
)
CHANNELS = [name for some in REGIONS.values() for name in some]


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("warning"):
        yield
    plt.close("all")


def recording(seed=0, link=linear, strength=0.3, n_times=1200):
    """Give a Raw in which back drives front. Ten more channels are in no region."""
    info = sensors()[0].copy()
    data = np.random.default_rng(seed + 100).standard_normal((19, n_times))
    rows = [info.ch_names.index(name) for name in CHANNELS]
    data[rows] = make_regions(seed, n_times, (2, 3, 4), link, strength)
    return mne.io.RawArray(1e-5 * data, info, verbose=False)


def infer(data, **options):
    options = dict(regions=REGIONS, n_lags=5, verbose=False) | options
    return mne_nue.infer_network(data, **options)


@pytest.fixture(scope="module")
def raw():
    return recording()


@pytest.fixture(scope="module")
def con(raw):
    return infer(raw)


@pytest.mark.parametrize(
    ("regions", "error", "message"),
    [
        (
            dict(a=["Cz", "Xz"], b=["Pz"]),
            ValueError,
            '"a" has the unknown channel "Xz"',
        ),
        (dict(a=[0, 19], b=[1]), ValueError, '"a" has the unknown channel 19'),
        (dict(a=["Cz"], b=[]), ValueError, 'Region "b" is empty'),
        (
            dict(a=["Cz", "Pz"], b=[9]),
            ValueError,
            '"Cz" is in two regions, "a" and "b"',
        ),
        (dict(a=["Cz", "Cz"], b=[0]), ValueError, '"Cz" is twice in region "a"'),
        (dict(a=[0.5], b=[1]), TypeError, '"a" must list channels by name or number'),
        (dict(a=["Cz", "Pz"]), ValueError, "at least two regions"),
        ([["Cz"], ["Pz"]], TypeError, "regions must be a dict"),
        ({1: [0], "1": [1]}, ValueError, 'Two regions are named "1"'),
    ],
)
def test_bad_regions_are_named(raw, regions, error, message):
    with pytest.raises(error, match=message):
        infer(raw, regions=regions)


def test_other_arguments_that_contradict_regions_are_named(raw):
    with pytest.raises(ValueError, match='"left" has "C3", which confounds has too'):
        infer(raw, confounds="C3")
    with pytest.raises(ValueError, match='"left" is empty, since its channels are all'):
        infer(raw, picks=CHANNELS[2:])
    with pytest.raises(ValueError, match="keys of regions name the nodes"):
        infer(raw, names=list("abc"))
    with pytest.raises(ValueError, match=r'"b" \(10\) and "a" \(9\) needs at least 95'):
        infer(raw, regions=dict(a=range(9), b=range(9, 19)), tmax=0.8)


def test_names_numbers_and_containers_give_one_result(raw, con):
    numbers = {
        r: np.array([raw.ch_names.index(c) for c in some])
        for r, some in REGIONS.items()
    }
    frame = pd.DataFrame(raw.get_data().T, columns=raw.ch_names)
    assert con.names == list(REGIONS) and con.get_data("dense")[1, 2] > 0
    for other in (
        infer(raw, regions=numbers),
        infer(raw.get_data(), regions=numbers, sfreq=100),
        infer(frame, sfreq=100),
        infer(raw.copy().pick(CHANNELS)),
    ):
        np.testing.assert_array_equal(other.get_data(), con.get_data())


def test_a_bad_channel_leaves_its_region_with_a_caution(raw):
    marked = raw.copy()
    marked.info["bads"] = ["O2", "Cz"]
    con = infer(marked)
    expected = infer(raw, regions=REGIONS | dict(back=["O1", "Pz"]))
    np.testing.assert_array_equal(con.get_data(), expected.get_data())
    (caution,) = (c for c in stored_cautions(con) if c.code == "smaller-regions")
    assert caution.channels == ("O2",)


def test_a_flat_region_has_no_links_and_a_flat_channel_no_say(raw):
    flat = raw.copy().apply_function(lambda x: 0 * x, ["T7", "C3", "F3"])
    with pytest.warns(RuntimeWarning, match="Flat channels"):
        con = infer(flat)
    assert mne_nue.get_links(con)[["source", "target"]].values.tolist() == [
        ["back", "front"]
    ]
    assert mne_nue.self_prediction(flat, con)["r2"].isna().tolist() == [1, 0, 0]
    assert mne_nue.spectral_transfer_entropy(flat, con).get_data("dense")[1, 2].all()


def test_a_copy_of_a_channel_in_another_region_is_no_link(raw):
    noise = 1e-8 * np.random.default_rng(0).standard_normal(raw.n_times)
    bridged = raw.copy().apply_function(lambda _: raw.get_data("F3")[0] + noise, ["T7"])
    regions = REGIONS | dict(left=["T7"])
    con = infer(bridged, mixing=False, regions=regions, verbose="error")
    assert "twins" in [caution.code for caution in stored_cautions(con)]
    assert not con.get_data("dense")[0].any()


def test_indices_name_regions(raw, con):
    some = infer(raw, indices=(["back", 0], ["front", 2]))
    assert some.get_data()[0] == con.get_data("dense")[1, 2]
    assert len(mne_nue.get_links(some, all_pairs=True)) == 2
    spectra = [mne_nue.spectral_transfer_entropy(raw, c) for c in (some, con)]
    np.testing.assert_allclose(
        spectra[0].get_data()[0], spectra[1].get_data("dense")[1, 2]
    )


def test_threads_and_checkpoints_keep_the_bits(raw, con, tmp_path, monkeypatch):
    monkeypatch.setattr("mne_nue._run.execution._WORTH_A_THREAD", 0)
    kept = infer(raw, cache_dir=tmp_path, n_jobs=2)
    regrouped = dict(a=CHANNELS[:3], b=CHANNELS[3:5], c=CHANNELS[5:])
    infer(raw, cache_dir=tmp_path, regions=regrouped, mixing=False, verbose="error")
    assert len(list(tmp_path.iterdir())) == 2
    monkeypatch.setattr(network, "embed_regions", None)
    for other in kept, infer(raw, cache_dir=tmp_path):
        assert other.attrs["embedding"] == con.attrs["embedding"]


def test_tables_and_graphs_survive_saving(con, tmp_path):
    con.save(tmp_path / "con.nc")
    read = mne_connectivity.read_connectivity(tmp_path / "con.nc")
    assert json.loads(read.attrs["regions"]) == REGIONS
    for table in mne_nue.get_links, mne_nue.get_embedding, mne_nue.information_flow:
        pd.testing.assert_frame_equal(table(read), table(con))
    terms = mne_nue.get_embedding(read).query("source == 'back' and target == 'front'")
    assert terms.query("lag == 3")["channel"].tolist() == REGIONS["back"]
    assert mne_nue.information_flow(read)["net"].idxmax() == "back"
    networkx.write_graphml(mne_nue.to_networkx(read), tmp_path / "con.graphml")
    graph = networkx.read_graphml(tmp_path / "con.graphml")
    assert list(graph.edges) == [("back", "front")]
    assert graph.nodes["left"]["channels"] == "T7, C3"


@pytest.mark.parametrize("link", [linear, np.abs, "gain"])
def test_local_values_average_to_the_link(link):
    epochs = mne.make_fixed_length_epochs(recording(1, link, n_times=2000), 2.0)
    con = infer(epochs, confounds="Cz")
    local = mne_nue.local_transfer_entropy(epochs, con, "back", "front")
    assert local["cte"].mean() == pytest.approx(con.get_data("dense")[1, 2], rel=1e-5)
    assert local["cte"].std() > 0
    with pytest.raises(ValueError, match="not what this result was computed from"):
        mne_nue.self_prediction(
            mne.make_fixed_length_epochs(recording(2, n_times=2000), 2.0), con
        )


def test_storage_and_spectra_match_their_closed_forms():
    data = np.random.default_rng(0).standard_normal((5, 60_000))
    data[:2] = signal.lfilter([1], [1, -0.6], data[:2])
    data[2:4, 2:] += np.array([[0.5], [0.3]]) * data[:2, :-2]
    data[2:] = np.random.default_rng(1).standard_normal((3, 3)) @ data[2:]
    con = infer(data, regions=regions_of((2, 3)), nonlinear=False)
    own = mne_nue.self_prediction(data, con).loc["A"]
    assert own.tolist() == pytest.approx([-np.log(1 - 0.36), 0.36], rel=0.03)
    spectrum = mne_nue.spectral_transfer_entropy(data, con)
    power = 1 / np.abs(1 - 0.6 * np.exp(2j * np.pi * np.array(spectrum.freqs))) ** 2
    expected = (np.log1p(0.25 * power) + np.log1p(0.09 * power)) / 2
    np.testing.assert_allclose(spectrum.get_data("dense")[0, 1], expected, atol=0.02)


def test_a_region_is_drawn_amid_its_channels(raw, con):
    placed = with_regions(raw.info, con.attrs)
    points = make_layout(placed, ["left", "T7", "C3"]).points
    np.testing.assert_allclose(points[1:], make_layout(raw.info, ["T7", "C3"]).points)
    np.testing.assert_allclose(points[0], points[1:].mean(axis=0), atol=1e-3)
    ax = viz.plot_network(con, info=raw.info, show=False).axes[0]
    assert {"back", "front"} <= {text.get_text() for text in ax.texts}
    assert viz.plot_flow(con, info=raw.info, show=False).axes
    assert viz.plot_flow(con, show=False).axes[0].get_xlabel() == "Region"
    steps = viz.plot_selection(con, picks="front", show=False).axes[0]
    assert "back, lag 3" in [text.get_text() for text in steps.texts]


def test_the_report_describes_regions(raw, con, tmp_path):
    spectrum = mne_nue.spectral_transfer_entropy(raw, con)
    html = "".join(mne_nue.make_report(spectrum, info=raw.info).html)
    for words in "of 3 regions", "2 to 4 channels each, 9 in all", "determinants":
        assert words in html
    assert "Fp1" in html and "no positions" not in html


def test_group_statistics_work_on_regions_of_unequal_size(raw):
    scores, cons = np.linspace(0.15, 0.4, 10), []
    for seed, strength in enumerate(scores):
        smaller = REGIONS | dict(front=REGIONS["front"][: 4 - seed % 2])
        cons.append(
            infer(recording(seed, strength=strength), regions=smaller, nonlinear=False)
        )
    nulls = [infer(recording(s, None), nonlinear=False) for s in range(10, 20)]
    average = mne_nue.grand_average(cons)
    assert json.loads(average.attrs["regions"]) == REGIONS
    assert viz.plot_network(average, info=raw.info, show=False).axes
    for table in (
        stats.group_links(cons),
        stats.correlate(cons, scores, rng=0),
        stats.compare_conditions(cons, nulls, paired=False, rng=0),
    ):
        found = table.query("significant")[["source", "target"]]
        assert found.values.tolist() == [["back", "front"]]
        assert viz.plot_contrast(table, info=raw.info, show=False).axes


def test_regions_of_unequal_size_are_no_difference_between_groups():
    def group(seeds, sizes):
        data = (make_regions(seed, 800, sizes) for seed in seeds)
        return [infer(x, regions=regions_of(sizes), nonlinear=False) for x in data]

    a, b = group(range(10), (3, 4, 8)), group(range(10, 20), (3, 4, 4))
    assert not stats.compare_conditions(a, b, paired=False, rng=0)["significant"].any()


def test_the_command_takes_regions_from_flags_and_files(raw, tmp_path, capsys):
    raw.save(path := tmp_path / "a_raw.fif", fmt="double")
    (tmp_path / "more.json").write_text(json.dumps({"front": REGIONS["front"]}))
    start = [str(path), "--infer", "--out", str(tmp_path), "--n-lags", "5", "--regions"]
    flags = ["left=T7,C3", "back=O1,O2,14", str(tmp_path / "more.json")]
    assert main([*start, *flags, "--indices", "back:front", "--quiet"]) == 0
    (saved,) = (p for p in tmp_path.glob("*.nc") if "spectr" not in p.name)
    read = mne_connectivity.read_connectivity(saved)
    assert read.get_data()[0] == infer(raw).get_data("dense")[1, 2]
    assert main([*start, "left=T7,C33", "back=O1", "--overwrite"]) == 1
    assert '--regions names "C33"' in capsys.readouterr().err
    for wrong in ["left"], ["a=T7", "a=C3"], ["a=T7"], [str(tmp_path / "none.json")]:
        with pytest.raises(SystemExit):
            main([*start, *wrong])
        assert "--regions" in capsys.readouterr().err

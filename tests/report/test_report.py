import re
from html import escape
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from mne_connectivity import Connectivity, read_connectivity

import mne_nue
from mne_nue._report import markup
from mne_nue._report.facts import Facts
from mne_nue._report.methods import list_references, write_methods
from tests.viz.synthetic import ODD_NAMES, make_info, make_result, random_network

NETWORK = random_network(20)


class Page(HTMLParser):
    """A saved report's text, figures, and whatever it would load."""

    def __init__(self, report, path):
        super().__init__()
        self.text, self.figures, self.loads = "", [], []
        report.save(path, open_browser=False, verbose=False)
        self.html = path.read_text("utf-8")
        self.feed(self.html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.loads += [attrs["src"]] if "src" in attrs else []
        self.loads += [attrs["href"]] if tag == "link" else []
        if "figure-img" in attrs.get("class", ""):
            self.figures.append(attrs["alt"])

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """Report on epochs and windows with odd names, from a result read from disk."""
    folder = tmp_path_factory.mktemp("report")
    values = random_network(7, (2, 3))
    values[0, :, 0, 1] = 2
    make_result(values, ODD_NAMES, times=range(3)).save(folder / "con.nc")
    info = make_info(ODD_NAMES)
    info["subject_info"] = dict(last_name="Confidential")
    con = read_connectivity(folder / "con.nc")
    report = mne_nue.make_report(con, info=info, title="<i>Rest</i>", highlight=[0])
    return Page(report, folder / "report.html")


def test_a_report_holds_every_figure_and_loads_nothing(page):
    assert page.figures == [
        "Network",
        "Matrix",
        "Outflow",
        "Outflow on the sensors",
        "Inflow",
        "Inflow on the sensors",
        "Outflow over time",
        "Delays",
        "Selection",
    ]
    assert all(address.startswith("data:") for address in page.loads)
    assert not re.search(r"(url\(|@import )[\"']?(https?:)?//", page.html)


def test_names_and_title_stay_plain_text(page):
    assert all(name in page.text for name in [*ODD_NAMES, "<i>Rest</i>"])
    assert "<b>x</b>" not in page.html and "<i>Rest" not in page.html


def test_the_table_gives_strength_delay_and_frequency(page):
    assert f"{ODD_NAMES[0]}{ODD_NAMES[1]}1.000020 ms50%" in page.text


def test_the_subject_is_not_reported(page):
    assert "Confidential" not in page.html


def test_an_empty_network_without_positions_is_reported(tmp_path):
    con = make_result(np.zeros((1, 3, 3)))
    before = plt.get_fignums()
    report = mne_nue.make_report(con, info=mne.create_info(con.names, 100, "eeg"))
    text = Page(report, tmp_path / "report.html").text
    assert "No link was selected among 6 directed pairs" in text
    assert "Set a montage" in text
    assert plt.get_fignums() == before


def test_the_table_is_cut_to_the_strongest_requested_links():
    con = make_result(np.arange(9).reshape(3, 3), indices=([0, 1], [1, 2]))
    table = markup.strongest_links(Facts.of(con), 1)
    assert "The strongest 1 of 2 links" in table
    assert re.findall("<bdi>(.*?)</bdi>", table) == ["Ch1", "Ch2"]
    assert "How often" not in table


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (dict(con=Connectivity(np.zeros(4), 2)), ValueError, "another method"),
        (dict(info="raw.fif"), TypeError, "info must be an mne.Info"),
        (dict(title=None), TypeError, "title must be a string"),
        (dict(n_links=0), ValueError, "n_links must be"),
    ],
)
def test_bad_arguments_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        mne_nue.make_report(**dict(con=make_result(NETWORK)) | arguments)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({}, "surrogates or more, in which"),
        (dict(gamma=0.005), "more than γ = 0.005"),
        (dict(msr_weight=0.25), "0.75 times its conditional mutual information"),
        (dict(method="bootstrap"), "0.95 quantile of 100 surrogates"),
        (dict(method="la"), "low-dimensional approximation"),
        (dict(method="aic"), "Akaike"),
        (dict(original_sfreq=400.0), "up to 40 Hz) and downsampled from 400 to 100"),
        (dict(lag=2, lag_step=2), "5 lags from 20 ms to 100 ms"),
        (dict(sfreq=None), "from 1 sample to 5 samples"),
        (dict(theiler=4), "Theiler window of 4 samples"),
        (dict(tmin=1.5), "from 1.5 s to their end"),
        (dict(n_epochs_used=6), "averaged, weighted by length"),
        (dict(n_epochs_used=6, combine="pool"), "from 6 pooled segments"),
        (dict(indices=([0], [1])), "1 of the 380 directed pairs"),
    ],
)
def test_the_methods_paragraph_follows_the_settings(settings, phrase):
    paragraph = write_methods(Facts.of(make_result(NETWORK, **settings)))
    assert escape(phrase) in markup.methods(paragraph, tested=False)


@pytest.mark.parametrize("unmix", [0, 1])
def test_only_cited_works_are_listed(unmix):
    works = list_references(write_methods(Facts.of(make_result(NETWORK, unmix=unmix))))
    assert len(works) == 3 + unmix
    assert any("Pascual-Marqui" in work for work in works) == unmix


def test_settings_without_a_bearing_are_left_out():
    table = markup.settings(Facts.of(make_result(NETWORK, method="aic")))
    listed = set(re.findall("<code>(.*?)</code>", table))
    assert {"method", "n_lags", "mne_nue_version"} <= listed
    assert not listed & {"gamma", "alpha", "n_surrogates", "window"}

"""Figures and reports of spectra draw the numbers that the result holds."""

import re

import numpy as np
import pytest

import mne_nue
from mne_nue.viz import plot_matrix, plot_network, plot_selection, plot_spectrum

from ..plain_spectra import five_channels, simulate, two_rhythms


def analyse(data, **options):
    con = mne_nue.infer_network(data, list("ABCDE")[: len(data)], sfreq=100, **options)
    return con, mne_nue.spectral_transfer_entropy(data, con)


@pytest.fixture(scope="module")
def two():
    return analyse(simulate(two_rhythms(), 3000, 0))


@pytest.fixture(scope="module")
def five():
    return analyse(simulate(five_channels(), 3000, 0), nonlinear=False)[1]


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_each_line_is_its_links_spectrum(two):
    figure, values = plot_spectrum(two[1]), two[1].get_data("dense")
    assert legend(figure) == ["A → B", "B → A"]
    for line, link in zip(figure.axes[0].lines, [(0, 1), (1, 0)], strict=True):
        np.testing.assert_array_equal(line.get_data(), [two[1].freqs, values[link]])


def test_links_can_be_chosen(five):
    assert legend(plot_spectrum(five, n_links=1)) == ["A → B", "5 more"]
    assert legend(plot_spectrum(five, links=[(4, 3), ("A", "C")])) == ["E → D", "A → C"]
    assert sorted(legend(plot_spectrum(five, picks=["D", "E"]))) == ["D → E", "E → D"]
    (text,) = plot_spectrum(five, picks=["B", "E"]).axes[0].texts
    assert text.get_text() == "No link is significant among these channels"


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ([("B", "A")], "not a significant link"),
        ([("A", "Z")], "links has 'Z'"),
        (("A", "B"), r"list of \(source, target\)"),
        ([], r"list of \(source, target\)"),
    ],
)
def test_bad_links_are_refused(five, links, message):
    with pytest.raises(ValueError, match=message):
        plot_spectrum(five, links=links)


@pytest.mark.parametrize(("band", "link"), [("alpha", (0, 1)), ((30, 40), (1, 0))])
def test_a_band_shows_its_own_direction(two, band, link):
    mean = mne_nue.get_links(two[1], bands={"mean": band})["mean"].max()
    for plot in plot_network, plot_matrix:
        ax, bar = plot(two[1], band=band).axes
        assert bar.get_ylim()[1] == pytest.approx(mean)
        assert re.search("Mean over (8 to 13|30 to 40) Hz", ax.get_title("left"))
    brightness = ax.images[0].get_array().sum(axis=2)
    assert np.unravel_index(brightness.argmin(), (2, 2)) == link


def test_a_network_is_told_from_a_spectrum(two):
    for call in plot_spectrum, lambda con: plot_matrix(con, band="alpha"):
        with pytest.raises(ValueError, match=r"spectral_transfer_entropy\(data, con\)"):
            call(two[0])
    assert "0 to 50 Hz" in plot_network(two[1]).axes[0].get_title("left")
    lines = [plot_selection(con).axes[0].lines[0].get_ydata() for con in two]
    np.testing.assert_array_equal(*lines)


def text_of(con):
    return re.sub(r"base64,[^\"]*", "", "".join(mne_nue.make_report(con).html))


def test_a_report_has_the_network_and_its_spectra(two):
    text, top = text_of(two[1]), mne_nue.get_links(two[1]).iloc[0]
    for part in (
        f"{top['cte']:.3f} nats",
        f">{top['alpha']:.4f}<",
        "101 frequencies from 0 to 50 Hz",
        "Geweke JF (1984)",
    ):
        assert part in text


def test_without_links_no_method_is_claimed():
    spectrum = analyse(np.random.default_rng(0).standard_normal((2, 500)))[1]
    text = text_of(spectrum)
    assert "there is no spectrum" in text and "Geweke" not in text
    assert plot_spectrum(spectrum).axes[0].texts[0].get_text().startswith("No link")

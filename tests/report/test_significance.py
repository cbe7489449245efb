"""A report is true to how its links were found and tested."""

import re

import numpy as np
import pytest
from mne_connectivity import read_connectivity

import mne_nue
from mne_nue._report import markup
from mne_nue._report.facts import Facts
from mne_nue._report.methods import list_references, write_methods
from tests.report.test_report import Page
from tests.viz.synthetic import infer, make_result, make_table, three_kinds

DATA = three_kinds()
EPOCHS = np.array(np.split(DATA, 3, axis=1))


def _settings(facts):
    return set(re.findall("<code>(.*?)</code>", markup.settings(facts)))


def test_a_saved_inferred_network_is_reported_with_kinds_and_p_values(tmp_path):
    infer(DATA).save(tmp_path / "con.nc")
    report = mne_nue.make_report(read_connectivity(tmp_path / "con.nc"))
    text = Page(report, tmp_path / "report.html").text
    assert "3 links are significant among 20 directed pairs" in text
    assert "1 linear, 1 nonlinear, 1 gain" in text and "over all pairs, to 1%" in text
    assert re.search(r"ADgain0\.\d{4}20 ms<1e-10", text)
    assert "half the log ratio of the residual sums of squares" in text
    for untrue in ("untested", "Kraskov", "Theiler", "mean response", "n_neighbors"):
        assert untrue not in text


def test_no_significant_link_is_said_plainly():
    facts = Facts.of(infer(np.random.default_rng(1).standard_normal((5, 500))))
    assert "No link is significant among 20" in markup.summary(facts, "")
    assert markup.strongest_links(facts, 5) == "<p>No link is significant.</p>"


@pytest.mark.parametrize(
    ("correction", "cited"), [("fwe", ["Holm"]), ("fdr", ["Benjamini"]), (None, [])]
)
def test_the_correction_is_named_and_cited(correction, cited, tmp_path):
    infer(DATA, correction=correction).save(tmp_path / "con.nc")
    paragraph = write_methods(Facts.of(read_connectivity(tmp_path / "con.nc")))
    authors = {work.split()[0] for work in list_references(paragraph)}
    assert authors == {"Gramfort", "Shahsavari", *cited}
    assert ("No correction was made" in paragraph) == (correction is None)


def test_pooled_epochs_and_a_linear_search_are_described():
    facts = Facts.of(infer(EPOCHS, nonlinear=False))
    paragraph = write_methods(facts)
    assert "3 pooled segments" in paragraph and "mean response" in paragraph
    assert " gain" not in paragraph.lower()
    assert {"nonlinear", "correction", "alpha", "n_lags"} <= _settings(facts)
    assert not _settings(facts) & {"theiler", "combine", "unmix", "max_terms", "gamma"}


def test_frozen_spans_that_were_left_out_are_described():
    data = DATA.copy()
    data[4, 600:800] = 0
    with pytest.warns(RuntimeWarning, match="frozen"):
        con = infer(data)
    assert "was flat were left out" in write_methods(Facts.of(con))


def test_a_regression_by_segments_is_untested_until_it_has_its_table():
    given = dict(method="regression", max_terms=3, alpha=0.02, verbose=False)
    con = mne_nue.conditional_transfer_entropy(EPOCHS, **given)
    facts = Facts.of(con)
    assert "These links are untested" in markup.summary(facts, "")
    assert "p-value" not in markup.strongest_links(facts, None)
    assert "limited to 3 terms" in write_methods(facts)
    assert "max_terms" in _settings(facts)
    assert not _settings(facts) & {"n_neighbors", "theiler", "correction"}

    table = mne_nue.stats.link_significance(EPOCHS, correction="fdr", **given)
    facts = Facts.of(con, table)
    assert "untested" not in markup.summary(facts, "")
    for phrase in ("Fisher's method", "at most α = 0.02", "false discovery rate"):
        assert phrase in write_methods(facts)


def test_a_table_decides_what_is_counted_listed_and_cautioned(tmp_path):
    con = make_result([[[0, 0.1, 0.2], [0.3, 0, 0], [0, 0.4, 0]]] * 2)
    table = make_table(con, [(0, 2)])
    assert Facts.of(con, table).entry_lags.tolist() == [3, 3]
    page = Page(mne_nue.make_report(con, significance=table), tmp_path / "report.html")
    assert "1 link is significant" in page.text and "from Ch0 to Ch2" in page.text
    assert "Ch0Ch20.200030 ms100%0.004" in page.text and "0.4000" not in page.text
    assert "surrogates (the source shifted" in page.text
    assert "Report links with" in con.attrs["cautions"]
    assert "Report links with" not in page.text

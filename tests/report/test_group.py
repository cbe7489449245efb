import matplotlib.pyplot as plt
import pytest

import mne_nue
from mne_nue._report import group_markup
from mne_nue._report.group_facts import GroupFacts
from mne_nue._report.group_methods import write_group_methods
from tests.report.test_report import Page
from tests.subjects import group, made_up, subject


def facts_of(cons, table=None):
    return GroupFacts.of(mne_nue.grand_average(cons, verbose="error"), table, None)


def test_a_group_report_holds_links_figures_subjects_failures_and_methods(tmp_path):
    cons = group() | {"<i>flat": subject(9, flat="C")}
    report = mne_nue.make_report(cons, failed={"s<9>": OSError("a <b>damaged file")})
    page = Page(report, tmp_path / "group.html")
    for text in (
        "1 link is significant in the group, among 30 directed pairs",
        "4 of 7",
        "lower bound",
        "In 1 of 9 subjects (<i>flat): Flat channels",
        "s<9>",
        "a <b>damaged file",
        "chance rate of 1.67%",
        "Ince RAA",
    ):
        assert text in page.text
    assert len(page.figures) == 5 and not plt.get_fignums()


def test_figures_of_an_average_draw_all_pairs_or_the_group_links():
    average = mne_nue.grand_average(group())
    for table, n in ((None, 30), (mne_nue.stats.group_links(average), 1)):
        figure = mne_nue.viz.plot_network(average, significance=table, show=False)
        assert len(figure.axes[0].patches) == n
        plt.close(figure)
    other = mne_nue.stats.group_links(list(group().values())[1:])
    with pytest.raises(ValueError, match="group_links with the same subjects"):
        mne_nue.viz.plot_network(average, significance=other, show=False)


def test_the_methods_say_what_holds_for_only_some_subjects():
    cons = [subject(0), subject(1, n_times=900), subject(2, n_lags=3, mixing=True)]
    table = mne_nue.stats.group_links(
        cons, correction="fdr", alpha=0.1, verbose="error"
    )
    paragraph = write_group_methods(facts_of(cons, table))
    for text in (
        "600 to 900 samples (6 to 9 s)",
        "to 50 ms (in 2 of the 3 subjects).",
        "its own source (in 1 of the 3 subjects).",
        "own rate of 100 Hz. ",
        "α = 0.1, after control of the false discovery rate",
        "90% Clopper-Pearson",
    ):
        assert text in paragraph


def test_untested_single_and_empty_groups_say_so():
    untested = facts_of(made_up([subject(0, 0.5).get_data("dense")] * 2))
    assert "untested as a group" in group_markup.summary(untested, "")
    assert "0.1" in group_markup.links(untested, 5)
    assert "binomial" not in write_group_methods(untested)
    assert "needs several subjects" in group_markup.summary(facts_of([subject(0)]), "")
    empty = facts_of([subject(0), subject(1)])
    assert "No link is significant in the group" in group_markup.summary(empty, "")


def test_failed_is_for_groups():
    with pytest.raises(ValueError, match="failed is for a group"):
        mne_nue.make_report(subject(0), failed={})
    with pytest.raises(TypeError, match="failed must be a dict"):
        mne_nue.make_report(group(), failed=["s9"])

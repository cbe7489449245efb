import numpy as np
import pytest
from mne_connectivity import Connectivity

import mne_nue
from mne_nue.viz import plot_selection
from tests.viz.reading import strings, texts
from tests.viz.synthetic import infer, make_result, random_network, three_kinds


def test_the_curve_is_the_embeddings_error_with_each_term_named():
    data, _ = mne_nue.simulation.make_henon(300, rng=0)
    con = mne_nue.conditional_transfer_entropy(data, list("ABCDE"), verbose=False)
    terms = mne_nue.get_embedding(con).query("target == 'C'")
    ax = plot_selection(con, picks="C").axes[0]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1, *terms["msr"]])
    assert strings(ax.texts) == [f"{t.source}, lag {t.lag}" for t in terms.itertuples()]


def test_in_a_mean_a_search_that_has_stopped_keeps_its_last_error():
    values = np.zeros((2, 2, 2))
    values[0, 0, 1] = 0.1
    ax = plot_selection(make_result(values), picks=1).axes[0]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1, 0.7, (0.7 + 0.49) / 2])


def test_a_mean_network_is_plotted_as_the_mean_of_its_segments():
    data, _ = mne_nue.simulation.make_henon(600, rng=0)
    epochs = np.array(np.split(data, 2, axis=1))
    con = mne_nue.conditional_transfer_entropy(epochs, verbose=False)
    first = mne_nue.get_embedding(con).query("target == '2' and step == 1")
    ax = plot_selection(con, picks=2).axes[0]
    assert ax.lines[0].get_ydata()[1] == pytest.approx(first["msr"].mean())
    assert ax.get_title("left") == "Mean of 2 searches for each target"


def test_many_targets_are_summarised_and_only_searched_ones_count():
    con = make_result(random_network(76), indices=([0] * 9, range(1, 10)))
    assert {"Each of 9 targets", "Median"} <= set(texts(plot_selection(con)))


def test_a_result_of_another_method_is_refused():
    with pytest.raises(ValueError, match="another method"):
        plot_selection(Connectivity(np.zeros(4), 2, method="pli"))


def test_a_regression_starts_from_the_error_of_the_own_past():
    con = infer(three_kinds())
    ax = plot_selection(con, picks="B").axes[0]
    link = con.get_data("dense")[0, 1]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1, np.exp(-2 * link)], 1e-5)
    assert strings(ax.texts) == ["A, lag 2"]
    assert "A, lag 2 (gain)" in texts(plot_selection(con, picks="D"))
    lone = plot_selection(con, picks="E")
    assert "No term was selected beyond the own past" in texts(lone)


def test_lags_that_entered_together_are_one_step():
    data = three_kinds()
    data[4] += sum(0.5 * np.roll(data[0], lag) for lag in range(1, 5))
    ax = plot_selection(infer(data, nonlinear=False), picks="E").axes[0]
    assert strings(ax.texts) == ["A, all lags"]

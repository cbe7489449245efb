"""What all figures of a network promise."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from mne_nue import viz
from mne_nue.viz._colors import LINES, make_scale
from mne_nue.viz._text import plain
from tests.viz.reading import overlapping, strings, texts
from tests.viz.synthetic import ODD_NAMES, make_info, make_result, random_network

# The other two take a table and a spectrum, and have their own tests.
OF_NETWORKS = sorted(set(viz.__all__) - {"plot_contrast", "plot_spectrum"})
every_figure = pytest.mark.parametrize("plot", [getattr(viz, n) for n in OF_NETWORKS])


@every_figure
def test_draws_in_given_axes_and_leaves_the_result_alone(plot, monkeypatch):
    con = make_result(random_network(4, (2, 3)), times=range(3))
    data, attrs = con.get_data().copy(), repr(con.attrs)
    figure, (other, ax) = plt.subplots(1, 2)
    shown = []
    monkeypatch.setattr(plt, "get_backend", lambda: "tkagg")
    monkeypatch.setattr(plt, "show", lambda: shown.append(True))
    assert plot(con, ax=other, show=False) is figure
    assert not shown and other.has_data() and not ax.has_data()
    assert plot(con, ax=ax) is figure
    assert shown and plt.get_fignums() == [figure.number]
    np.testing.assert_array_equal(con.get_data(), data)
    assert repr(con.attrs) == attrs


@every_figure
def test_odd_names_are_drawn_letter_for_letter(plot):
    names = ODD_NAMES[:6]
    figure = plot(make_result(random_network(6, (2,)), names))
    figure.canvas.draw()  # fails on "$a^$" as mathematics, and on a missing glyph
    shown = "\n".join(texts(figure))
    assert all(name in shown for name in names[:4])
    assert all(plain(name) in shown for name in names[4:])


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (viz.plot_matrix, "No link was selected"),
        (viz.plot_network, "No link was selected"),
        (viz.plot_flow, "The flow is 0 for every channel"),
        (viz.plot_flow_time, "The flow is 0 for every channel"),
    ],
)
def test_an_empty_network_of_one_epoch_says_so(plot, message):
    assert message in texts(plot(make_result(np.zeros((1, 7, 7)))))


@pytest.mark.parametrize("n_channels", [76, 306])
@pytest.mark.parametrize(
    ("plot", "axis"),
    [(viz.plot_matrix, "y"), (viz.plot_flow, "x"), (viz.plot_flow_time, "y")],
)
def test_names_do_not_overlap_and_include_the_main_sender(plot, axis, n_channels):
    values = random_network(n_channels, (1,))
    values[0, 1, 0] = 1
    ax = plot(make_result(values)).axes[0]
    ax.figure.draw_without_rendering()
    labels = getattr(ax, f"get_{axis}ticklabels")()
    assert "Ch1" in strings(labels)
    assert len(labels) == 76 if n_channels == 76 else len(labels) > 40
    assert not overlapping(labels)


@every_figure
@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (dict(con=np.eye(3)), TypeError, "con must be a result"),
        (dict(picks=["Cz"]), ValueError, "picks has 'Cz'"),
        (dict(picks=[3]), ValueError, "from 0 to 2"),
        (dict(picks=[]), ValueError, "picks is empty"),
        (dict(picks=[2]), ValueError, "requested with indices"),
        (dict(ax=[None]), TypeError, "one Matplotlib Axes"),
    ],
)
def test_bad_arguments_leave_no_figure_open(plot, arguments, error, message):
    con = make_result(np.ones((2, 3, 3)) - np.eye(3), indices=([0], [1]))
    with pytest.raises(error, match=message):
        plot(**dict(con=con) | arguments)
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("plot", "arguments", "message"),
    [
        (viz.plot_matrix, dict(vmax=0), "vmax must be"),
        (viz.plot_network, dict(n_links=0), "n_links must be"),
        (viz.plot_network, dict(highlight="Cz"), "highlight has 'Cz'"),
        (viz.plot_flow, dict(measure="out"), "'outflow', 'inflow', 'net'"),
        (viz.plot_flow, dict(info=make_info(["Ch0"])), 'lacks .*"Ch1", "Ch2"'),
        (viz.plot_flow_time, {}, "single network"),
    ],
)
def test_errors_name_the_argument(plot, arguments, message):
    with pytest.raises(ValueError, match=message):
        plot(make_result(random_network(3)), **arguments)


def test_polar_axes_are_refused():
    with pytest.raises(ValueError, match="ordinary axes"):
        viz.plot_network(make_result(np.zeros((3, 3))), ax=plt.subplot(polar=True))


def test_long_and_unprintable_names_are_made_fit_to_draw():
    assert plain("a" * 30 + "b" * 30) == "a" * 16 + "…" + "b" * 15
    assert plain("a\n b\x07") == "a b\\x07"


def test_strength_and_lines_can_be_told_without_hue():
    colors = make_scale(np.ones(1), None).to_rgba(np.linspace(0, 1, 20))
    assert (np.diff(colors[:, :3] @ [0.2126, 0.7152, 0.0722]) < 0).all()
    assert len({marker for _, marker in LINES}) == len(LINES)

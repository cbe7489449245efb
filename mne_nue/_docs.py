"""Parameter descriptions that several functions share."""

from collections.abc import Callable
from textwrap import fill, indent
from typing import Any, TypeVar

from ._algorithm.methods import list_methods

_Function = TypeVar("_Function", bound=Callable[..., Any])

#: Each stored setting in a line, for the report and for ``--help``.
MEANINGS = {
    "method": "How terms are ranked, and when the search stops",
    "nonlinear": "Whether nonlinear and gain links are looked for too",
    "resample": "The rate asked for (Hz), or none",
    "sfreq": "The rate analysed (Hz)",
    "tmin": "Start of the span analysed (s)",
    "tmax": "End of the span analysed (s)",
    "duration": "Length of the segments that continuous data are cut into (s), or none",
    "window": "Length of a window (s)",
    "step": "Distance between windows (s)",
    "combine": "How segments are combined: mean, pool, or none to keep each",
    "n_lags": "Lags searched for each channel",
    "lag_step": "Distance between lags (samples after resampling)",
    "n_neighbors": "Nearest neighbours in each estimate",
    "theiler": "Samples to either side that cannot be neighbours",
    "msr_weight": "Weight of the prediction error in the ranking",
    "gamma": "Fall in prediction error that a term must bring, or auto",
    "alpha": "Level of the tests",
    "n_surrogates": "Shuffles for each test",
    "max_terms": "The most terms for one target",
    "correction": "Control over all pairs: fwe (any false link), fdr, or none",
    "rng": "Seed of the shuffles",
    "mixing": "Whether to guard against zero-lag mixing; auto decides from the data",
    "align": "Whether sampling skew between channels is undone; auto needs a clear one",
    "confounds": "Channels that condition every target and are never nodes",
    "regions": "The groups of channels that are the nodes",
    "unmix": "Whether zero-lag mixing is undone",
    "mne_nue_version": "The version of mne-nue that made the result",
}

_PARAGRAPHS = dict(
    data="""\
data : Raw | Epochs | ndarray | DataFrame | DataArray | list | generator
    The signals. An array has shape ``(n_signals, n_times)`` or
    ``(n_epochs, n_signals, n_times)``, and a DataFrame a column for each channel. A
    list or generator gives runs of ``Raw`` or ``Epochs``, matched by channel name, or
    one array or ``SourceEstimate`` for each epoch, of any length. No filter or lag
    crosses a bad span, a cut or a join, and samples that epochs share count once.
    See :doc:`/inputs`.
names : list of str | None
    The names of an array's signals, or new names for the picked channels.
indices : tuple of array-like | None
    ``(sources, targets)``, by name or by number among the picked channels. Only these
    links are reported, and only these targets searched. Every picked channel is
    still conditioned on. None gives all links.
sfreq : float | None
    An array's own sampling rate. Without it, the array is used as it is.""",
    selection=f"""\
method : str
{indent(fill(f"How terms are chosen: {list_methods()}.", 80), "    ")}
{{span}}""",
    span="""\
picks : str | array-like | slice | None
    The channels, as MNE picks them. None takes the good data channels. Bad channels
    are included only when named.
tmin, tmax : float | None
    The time range in seconds, in the object's own time.
resample : float | None
    The rate to analyse, in Hz. Frequencies up to 0.4 times this are kept. None, or a
    rate above the data's, leaves the data alone.""",
    duration="""\
duration : float | None
    For a ``Raw``: each good stretch is cut into equal segments as near to this many
    seconds as fits, which then count as epochs. None or pooling leaves them whole.""",
    segments="""\
{duration}
combine : "mean" | "pool" | None
    Average one network for each epoch, weighted by length; estimate one network from
    all epochs; or keep each epoch's network.""",
    search="""\
n_lags, lag_step : int
    The candidates are all channels at lags ``lag_step * (1, ..., n_lags)``, in
    samples after resampling.
n_neighbors : int
    The number of neighbours, for prediction and for information estimates.
theiler : int
    Samples at most this far apart in time are not neighbours.
msr_weight : float
    For ``"msr"``: the weight of the prediction error against conditional mutual
    information in the ranking, from 0 to 1. The paper calls it lambda.
gamma : "auto" | float
    For ``"msr"``: a number is the paper's rule, by which a term must lower the
    prediction error by more than that. With ``"auto"`` a new source must instead
    beat time-shifted surrogates, so that a target without a true source gets one in
    at most ``alpha`` of segments.""",
    levels="""\
n_surrogates : int
    For ``"bootstrap"`` and ``"la"``: the number of shuffles in each test.
alpha : float
    The level of the test, for every rule but ``"aic"`` and a numeric ``gamma``.""",
    max_terms="""\
max_terms : int | None
    The most terms that a search may select for one target, beyond the own lags that a
    regression starts from. None leaves it to the stopping rule.""",
    unmix="""\
unmix : bool
    Whether to undo zero-lag mixing (volume conduction) first, by orthogonalising the
    innovations of one linear autoregression fitted to all the data. With
    ``"regression"`` and ``"linear"`` it also adds the tests against mixing of
    :func:`~mne_nue.infer_network`.""",
    cache_dir="""\
cache_dir : path-like | None
    A folder that keeps finished work, so that an interrupted run resumes. Work is
    reused only for the same data and arguments.""",
    con="""\
con : instance of mne_connectivity.Connectivity
    A result of this package, which may have been read from disk.""",
    same_data="""\
data : Raw | Epochs | ndarray | DataFrame | DataArray | list | generator
    The data that ``con`` was computed from.""",
    averaged="""\
con : Connectivity
    A result of any kind. Epochs and time windows are averaged.""",
    significance="""\
significance : pandas.DataFrame | None
    The whole table of :func:`mne_nue.stats.link_significance` for the same data and
    arguments, to show its significant links alone. A result of
    :func:`mne_nue.infer_network` holds only significant links, and takes no table.
    For a grand average, the table of :func:`mne_nue.stats.group_links`.""",
    band="""\
band : tuple of float | str | None
    For a result of :func:`mne_nue.spectral_transfer_entropy`: the band to average over,
    as ``(low, high)`` in Hz or a name such as ``"alpha"``. None takes all of it.""",
    highlight="""\
highlight : list of str | list of int | None
    Channels to mark, such as a seizure onset zone.
highlight_label : str
    What the legend calls the marked channels.""",
    verbose="""\
verbose : bool | str | int | None
    The level of MNE's log, which includes the progress bar.""",
    example="""\
Examples
--------
>>> import mne_nue
>>> data, _ = mne_nue.simulation.make_henon(512, rng=0)
>>> con = mne_nue.conditional_transfer_entropy(data, verbose=False)""",
    figure_example="""\
Examples
--------
>>> import matplotlib.pyplot as plt
>>> import mne_nue
>>> data, _ = mne_nue.simulation.make_henon(256, rng=0)
>>> con = mne_nue.conditional_transfer_entropy(data, list("ABCDE"), verbose=False)""",
    figure="""\
ax : matplotlib.axes.Axes | None
    The axes to draw in. None makes a new figure.
show : bool
    Whether to show the figure.

Returns
-------
fig : matplotlib.figure.Figure
    The figure.""",
    running="""\
rng : None | int | numpy.random.Generator
    The source of random numbers, for methods and tests that draw any.
{jobs}""",
    jobs="""\
n_jobs : int | None
    The number of threads, or -1 for all cores. None is 1, unless
    ``joblib.parallel_config`` says otherwise; that also chooses processes or Dask.
    The result is the same for any.
{verbose}""",
)


def fill_doc(function: _Function) -> _Function:
    """Replace each ``{name}`` in a docstring with the paragraph of that name."""
    doc = function.__doc__ or ""
    margin = "    " if "\n    Parameters" in doc else ""  # Python 3.13 strips it
    for name, paragraph in [*_PARAGRAPHS.items()] * 3:  # one may hold another
        doc = doc.replace(f"{{{name}}}", indent(paragraph, margin).lstrip())
    function.__doc__ = doc
    return function

"""
What could my recording show?
=============================

An empty network may mean that there are no links, or that they are too weak for this
much data. To tell, we plant known links in real channels and see which are found.
"""

# %%
# Real channels without links
# ---------------------------
# The recording is from PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk, 2009,
# doi:10.13026/C28G6P), and the first call downloads it. We resample it to the rate
# that will be analysed, and take 10 s of each of eight channels, each from a different
# time. They keep their rhythms and artefacts, but cannot drive each other.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_nue
from mne_nue.simulation import add_link

mne.set_log_level("warning")

(path,) = mne.datasets.eegbci.load_data(88, 10, update_path=False)
raw = mne.io.read_raw_edf(path, preload=True)
mne.datasets.eegbci.standardize(raw)
raw.pick(["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]).crop(0, 120).resample(100)
rng = np.random.default_rng(0)


def unlinked():
    """Give 10 s of each channel, from starts that are at least 7 s apart."""
    starts = 1400 * rng.permutation(8) + rng.integers(700, size=8)
    data = [x[i : i + 1000] for x, i in zip(raw.get_data(), starts, strict=True)]
    return mne.io.RawArray(data, raw.info)


background = unlinked()
print(len(mne_nue.get_links(mne_nue.infer_network(background))), "links")

# %%
# Plant four links
# ----------------
# :func:`~mne_nue.simulation.add_link` adds a source's effect to the part of the target
# that its own past does not predict. ``strength`` is the size of the effect relative
# to that part, and ``lag`` is in samples. In a *gain* link, the source sets how large
# the target's fluctuations are, but not their sign.

planted = add_link(background, "F3", "C3", lag=2, strength=0.4, shape="linear")
planted = add_link(planted, "C3", "P3", lag=5, strength=0.4, shape="abs")
planted = add_link(planted, "F4", "C4", lag=8, strength=0.4, shape="sine")
planted = add_link(planted, "O2", "P4", lag=3, strength=0.4, shape="gain")

con = mne_nue.infer_network(planted)
mne_nue.get_links(con)[["source", "target", "cte", "lag", "kind", "p_value"]]

# %%
# With ``nonlinear=False`` the search is a linear Granger test, which misses the links
# that have no linear part.

linear = mne_nue.infer_network(planted, nonlinear=False)

fig, axes = plt.subplots(1, 2, figsize=(9, 4.5), layout="constrained")
for ax, result, title in zip(axes, (con, linear), ("All kinds", "Linear"), strict=True):
    mne_nue.viz.plot_network(result, ax=ax, show=False)
    ax.set_title(title)
plt.show()

# %%
# How weak a link would be found?
# -------------------------------
# One try says little, so we repeat it on new stretches. Each run plants four links of
# one strength. Use more runs for a figure that you will report.

pairs = [("F3", "C3"), ("F4", "C4"), ("P3", "O1"), ("P4", "O2")]
strengths, n_runs = [0.1, 0.2, 0.3, 0.4], 6


def count_found(shape, strength):
    """Plant a link in each pair, and count those that come out significant."""
    data = unlinked()
    for source, target in pairs:
        data = add_link(data, source, target, lag=3, strength=strength, shape=shape)
    links = mne_nue.get_links(mne_nue.infer_network(data, verbose="error"))
    return links.set_index(["source", "target"]).index.isin(pairs).sum()


fig, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for shape, marker in {"linear": "o", "abs": "s", "gain": "^"}.items():
    counts = [[count_found(shape, s) for _ in range(n_runs)] for s in strengths]
    ax.plot(strengths, 100 * np.mean(counts, 1) / len(pairs), f"{marker}-", label=shape)
ax.set(xlabel="Strength", ylabel="Links found (%)", xticks=strengths, ylim=(-3, 103))
ax.legend(title="Shape")
plt.show()

# %%
# Where a curve is low, an absent link in 10 s of these channels says nothing. Longer
# data move the curves to the left, and more channels or lags move them to the right.
#
# Channels from different times are also free of volume conduction, so these curves
# are a best case for scalp EEG: see :doc:`04_scalp_eeg`. :doc:`/trust` gives such
# figures over many more runs, with intervals.

# sphinx_gallery_thumbnail_number = 1

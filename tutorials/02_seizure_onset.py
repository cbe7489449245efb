"""
Finding the seizure onset zone
==============================

A seizure spreads from where it starts, so the electrodes there should send the most
information. We look for them in the intracranial EEG of one patient (Kramer, Kolaczyk
and Kirsch, 2008), as the method's paper did, and compare them with the tissue that
the surgeons removed.
"""

# %%
# Load the recordings
# -------------------
# There are 10 s from before (pre-ictal) and from during (ictal) each of eight seizures,
# on an 8 x 8 cortical grid and two depth strips. The first call downloads 73 MB.
#
# A warning below names any files that differ from the published ones. Some of ours do:
# see :ref:`kramer-copy`.

from itertools import product

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne_connectivity import EpochConnectivity

import mne_nue

mne.set_log_level("warning")

epochs = mne_nue.datasets.kramer.load_epochs()
resected = [f"E{number}" for number in (1, 2, 3, 4, 9, 10, 11, 17, *range(70, 77))]
print(epochs)

# %%
# Estimate one network for each segment
# -------------------------------------
# We use the paper's method, which marks the resected zone in these data better than
# :func:`~mne_nue.infer_network` does (see :doc:`/trust`).
#
# These are the paper's settings: 100 Hz, which is our default, eight lags, and a fixed
# ``gamma``. With ``combine=None`` each segment keeps its own network, which the
# statistics will need. Neighbouring contacts also pick up the same activity, which
# brings a warning about zero-lag correlation. The paper did not unmix, and neither
# do we.

cons = {
    condition: mne_nue.conditional_transfer_entropy(
        epochs[condition], n_lags=8, gamma=0.005, combine=None, n_jobs=-1
    )
    for condition in ("preictal", "ictal")
}

# %%
# The figures average over the eight segments. Before a seizure there are hardly any
# links. During one they gather in the first rows and the last.

fig, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
for ax, (condition, con) in zip(axes, cons.items(), strict=True):
    mne_nue.viz.plot_matrix(con, vmax=0.05, ax=ax, show=False)
    ax.set_title(condition.capitalize())
plt.show()

# %%
# Which electrodes send the most?
# -------------------------------
# An electrode's outflow is the sum of its row. Most of the large ictal outflows are in
# the resected zone, but not all of them.

fig, axes = plt.subplots(2, sharey=True, figsize=(11, 6), layout="constrained")
for ax, (condition, con) in zip(axes, cons.items(), strict=True):
    mne_nue.viz.plot_flow(
        con, highlight=resected, highlight_label="Resected", ax=ax, show=False
    )
    ax.set_title(condition.capitalize())
plt.show()

# %%
# The files hold no positions, so we lay out the contacts by their numbers: the grid
# in rows of eight from the lower left, and the two strips beside it.

contacts = np.reshape(epochs.ch_names[:64], (8, 8)).tolist()
for row in range(6):
    contacts[row] += [None, f"E{65 + row}", f"E{71 + row}"]

mne_nue.viz.plot_flow(
    cons["ictal"], grid=contacts[::-1], highlight=resected, highlight_label="Resected"
)

# %%
# Is it the same in every seizure?
# --------------------------------
# Each column is one seizure, counted from 0.

mne_nue.viz.plot_flow_time(
    cons["ictal"], highlight=resected, highlight_label="Resected"
)

# %%
# Ictal against pre-ictal
# -----------------------
# Each seizure gives a pair of segments. The test swaps the labels within pairs in all
# possible ways, and corrects for the 76 channels.

table = mne_nue.stats.compare_conditions(
    cons["ictal"], cons["preictal"], paired=True, measure="outflow"
)
table["resected"] = table["channel"].isin(resected)
found = table.query("significant")
print(
    f"{len(found)} channels differ. {found['resected'].sum()} of them were resected, "
    f"against {len(resected)} of all {len(table)}."
)
found.round(3)

# %%
# Does the test find things that are not there?
# ---------------------------------------------
# With mixed-up labels, at most 5% of tests should find any channel. Eight pairs can be
# labelled in 128 ways, if exchanging all the labels at once counts as the same. We try
# the 127 wrong ones.

ictal, preictal = (cons[name].get_data("raveled") for name in ("ictal", "preictal"))
hits = []
for swaps in list(product([False, True], repeat=7))[1:]:
    swap = np.array([False, *swaps])[:, np.newaxis]
    a, b = (
        EpochConnectivity(np.where(swap, other, own), n_nodes=len(epochs.ch_names))
        for own, other in ((ictal, preictal), (preictal, ictal))
    )
    mixed = mne_nue.stats.compare_conditions(a, b, paired=True, measure="outflow")
    hits.append(mixed["significant"].any())
print(f"{sum(hits)} of {len(hits)} tests ({np.mean(hits):.1%}) find any channel.")

# %%
# This is one patient, and outflow is not a clinical marker. :doc:`/paper` compares
# these results with the paper's.

# sphinx_gallery_thumbnail_number = 3

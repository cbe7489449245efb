"""
Event-related networks over time
================================

A link may last a few hundred milliseconds, which is too few samples for one trial's
network. But trials repeat. So we pool the same short window of all trials into one
network, and slide that window along. Then we compare two conditions, in one subject and
in a group.
"""

# %%
# Simulate an experiment
# ----------------------
# In the task, channel A drives B from 0.3 to 0.6 s, with a delay of 20 ms. In the
# control condition it does not. In both, all channels share an evoked response, which
# must not be taken for a link.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_nue

mne.set_log_level("warning")

rng = np.random.default_rng(0)
info = mne.create_info(list("ABCD"), 100.0, "eeg")
times = np.arange(-20, 100) / info["sfreq"]


def simulate(n_trials, coupling):
    """Make the epochs of one subject in one condition."""
    data = rng.standard_normal((n_trials, 4, len(times)))
    strength = coupling * ((times >= 0.3) & (times < 0.6))
    for now in range(2, len(times)):
        data[:, :, now] += 0.5 * data[:, :, now - 1]
        data[:, 1, now] += strength[now] * data[:, 0, now - 2]
    evoked = 3 * np.sin(2 * np.pi * 5 * times) * np.exp(-(((times - 0.15) / 0.1) ** 2))
    return mne.EpochsArray(1e-6 * (data + evoked), info, tmin=times[0])


epochs = simulate(60, coupling=0.8)

fig, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.plot(times, 1e6 * epochs.average().data.T, label=info.ch_names)
ax.set(xlabel="Time (s)", ylabel="Evoked response (µV)")
ax.legend()
plt.show()

# %%
# One subject
# -----------
# A window of 0.1 s holds 10 samples of each trial, so 600 in all. Starting at
# ``tmin=-0.1`` leaves the first window earlier samples for its lags.

windows = dict(window=0.1, step=0.1, tmin=-0.1)
con = mne_nue.conditional_transfer_entropy_time(epochs, **windows)

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
mne_nue.viz.plot_flow_time(con, ax=ax, show=False)
ax.axvspan(0.3, 0.6, color="0.9", zorder=0)
plt.show()

# %%
# A's outflow rises in the grey span, where the link exists, and the delay is right.
# With 44 searches, one for each window and target, a few weak links turn up by chance.
# The table's ``cte`` is the mean over all windows.

mne_nue.get_links(con).round(3)

# %%
# Two conditions of one subject
# -----------------------------
# Is the link stronger in the task than in the control?
# :func:`~mne_nue.stats.contrast_epochs` permutes the labels of the trials. We give it
# the span of interest and 50 ms before it, for the lags. The control has fewer trials
# and is twice as loud, and neither may pass for a change in coupling.

louder = simulate(40, coupling=0.0).apply_function(lambda x: 2 * x)
contrast = mne_nue.stats.contrast_epochs(
    epochs, louder, tmin=0.25, tmax=0.6, n_lags=5, rng=0
)
contrast.query("significant").round(3)

# %%
mne_nue.viz.plot_contrast(contrast, conditions=("task", "control"))

# %%
# Only A to B differs. That holds for this subject: see :doc:`/contrasts`.
#
# A group of subjects
# -------------------
# Each subject gives one result for each condition. Pool as many trials in one as in
# the other, because the estimate's bias depends on the number of samples.

task, control = (
    [
        mne_nue.conditional_transfer_entropy_time(simulate(30, coupling), **windows)
        for subject in range(8)
    ]
    for coupling in (0.8, 0.0)
)

# %%
# For results with windows, the comparison is a cluster test along time, corrected over
# all links.

table = mne_nue.stats.compare_conditions(task, control, paired=True)
table.query("significant").round(3)

# %%
fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for link, rows in table.groupby(["source", "target"]):
    style = dict(label="A to B") if link == ("A", "B") else dict(color="0.7")
    ax.plot(rows["time"], rows["difference"], **style)
found = table.query("significant")
ax.plot(found["time"], found["difference"], "ko", label="In a significant cluster")
ax.set(xlabel="Time (s)", ylabel="CTE, task minus control (nats)")
ax.legend()
plt.show()

# %%
# The test shows that the conditions differ, but a cluster's edges are not themselves
# tested. :doc:`/statistics` has the other designs.

# sphinx_gallery_thumbnail_number = 4

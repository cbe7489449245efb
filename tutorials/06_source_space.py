"""
Networks in source space
========================

We place a known network in a spherical head, record it with 64 EEG electrodes, invert
the recording with MNE, and estimate the network of five labels, each with several
components. Nothing is downloaded.
"""

# %%
# A head and its sources
# ----------------------
# The "cortex" is 200 radial dipoles, spread evenly over the upper half of a sphere.
# Five of them form the network.

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from mne.minimum_norm import apply_inverse_epochs, make_inverse_operator

import mne_nue

mne.set_log_level("warning")

montage = mne.channels.make_standard_montage("biosemi64")
info = mne.create_info(montage.ch_names, 100.0, "eeg").set_montage(montage)
sphere = mne.make_sphere_model("auto", "auto", info)

n_dipoles = 200
height = np.linspace(1, 0.1, n_dipoles)
angle = np.arange(n_dipoles) * np.pi * (3 - np.sqrt(5))  # a Fibonacci spiral
radius = np.sqrt(1 - height**2)
normals = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])
src = mne.setup_volume_source_space(
    pos=dict(rr=sphere["r0"] + 0.07 * normals, nn=normals)
)
forward = mne.make_forward_solution(info, None, src, sphere)
forward = mne.convert_forward_solution(forward, force_fixed=True, use_cps=False)

directions = {
    "Back": (0, -1, 0.6),
    "Left": (-1, 0, 0.6),
    "Front": (0, 1, 0.6),
    "Right": (1, 0, 0.6),
    "Top": (0, 0, 1),
}
names = list(directions)
centers = [np.argmax(normals @ direction) for direction in directions.values()]

# %%
# Record the network
# ------------------
# Back drives Left, Front and Right. Left also drives Front, and Right drives Top. All
# dipoles add weak background activity, and the electrodes add noise.

rng = np.random.default_rng(0)
signals, truth = mne_nue.simulation.make_nonlinear_ar(2000, rng=rng)
signals -= signals.mean(axis=1, keepdims=True)
activity = 0.5e-9 * rng.standard_normal((n_dipoles, signals.shape[1]))  # A m
activity[centers] += 30e-9 * signals / signals.std(axis=1, keepdims=True)

noise = 0.2e-6  # V
eeg = forward["sol"]["data"] @ activity
raw = mne.io.RawArray(eeg + noise * rng.standard_normal(eeg.shape), info)
raw.set_eeg_reference(projection=True)
epochs = mne.make_fixed_length_epochs(raw, 5.0, preload=True)

# %%
# Invert it
# ---------
# Keep the sign of the activity: fix the orientations, as here, or pass
# ``pick_ori="normal"``. The magnitude of a free orientation is a rectified signal, with
# other dynamics.

covariance = mne.make_ad_hoc_cov(epochs.info, std=dict(eeg=noise))
inverse = make_inverse_operator(
    epochs.info, forward, covariance, fixed=True, depth=None, use_cps=False
)
stcs = apply_inverse_epochs(epochs, inverse, lambda2=1 / 9, method="MNE")

power = np.mean([stc.data.std(axis=1) for stc in stcs], axis=0)
fig, ax = plt.subplots(figsize=(5.5, 4.5), layout="constrained")
dots = ax.scatter(*normals[:, :2].T, 120, 1e9 * power, cmap="Blues", edgecolors="0.8")
for name, center in zip(names, centers, strict=True):
    box = dict(facecolor="white", edgecolor="none", alpha=0.8, pad=1)
    ax.annotate(name, normals[center, :2] + (0, 0.12), ha="center", bbox=box)
ax.set(title="The estimated activity, seen from above", aspect="equal")
ax.set_axis_off()
fig.colorbar(dots, label="Standard deviation (nA m)")
plt.show()

# %%
# From labels to a network
# ------------------------
# A label here is the twelve dipoles around a centre. Their mean would lose whatever
# has opposite signs within it, so we keep each label's first three principal
# components. With a real anatomy, ``stc.in_label(label).data`` gives a label's rows.
# Fit the components to all epochs together, so that they mean the same in each.

sources = np.array([stc.data for stc in stcs])  # epochs, dipoles, times
components, regions = [], {}
for name, center in zip(names, centers, strict=True):
    label = sources[:, np.argsort(-normals @ normals[center])[:12]]
    axes = np.linalg.svd(np.hstack(label), full_matrices=False)[0][:, :3]
    regions[name] = range(3 * len(components), 3 * len(components) + 3)
    components.append(axes.T @ label)

# %%
# ``regions`` says which rows make up each node, and each link is then tested between
# all components of its two ends. An array carries no rate, so we pass that.

con = mne_nue.infer_network(
    np.concatenate(components, axis=1), sfreq=info["sfreq"], regions=regions
)
mne_nue.get_links(con)[["source", "target", "cte", "lag", "kind", "p_value"]]

# %%
# A list of source estimates can also be passed as it is, and ``picks`` chooses among
# its rows. For comparison, we take the dipoles at the centres, and the electrode that
# sees each source best.

nearest = np.abs(forward["sol"]["data"][:, centers]).argmax(axis=0)
cons = {
    "Regions": con,
    "Dipoles": mne_nue.infer_network(stcs, picks=centers),
    "Electrodes": mne_nue.infer_network(epochs, picks=nearest),
}

fig, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, title in zip(axes, ("Regions", "Electrodes"), strict=True):
    mne_nue.viz.plot_network(cons[title], ax=ax, show=False)
    ax.set_title(f"{title}: {ax.get_title('left')}", loc="left")
plt.show()

# %%
# How accurate is it?
# -------------------
# The table gives the accuracy and the true positive and true negative rates, in per
# cent. All three find every true link, and each adds one or more false ones. Between
# the regions those are the weakest: where a signal is measured with noise, one that it
# drives is a second look at it, and so helps to predict.

scores = {k: mne_nue.simulation.score_network(con, truth) for k, con in cons.items()}
pd.DataFrame(scores).T.round(1)

# %%
# This is an easy case: the sources are strong and far apart, we knew where they were,
# and the same head model made and inverted the data. Labels leak into each other, as
# electrodes do. :func:`~mne_nue.infer_network` notices that and guards against it,
# which costs power. See :doc:`/regions` and :doc:`/scalp`.

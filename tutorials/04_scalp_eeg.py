"""
Scalp EEG: mixing and sampling skew
===================================

Every scalp electrode sees many of the same sources, and many amplifiers read their
channels one after the other. Both make links where nothing travels. We see that in a
real recording, remove it, and check what is left. :doc:`/scalp` has the measurements.
"""

# %%
# Prepare a recording
# -------------------
# This one is from PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk, 2009,
# doi:10.13026/C28G6P), and the first call downloads it. We remove drift, but keep the
# band wide. The network will have the 19 electrodes of the 10-20 system. We pass them
# as ``picks``, so that all 64 can help to measure the skew.

import json

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import csd

import mne_nue

mne.set_log_level("warning")

(path,) = mne.datasets.eegbci.load_data(88, 10, update_path=False)
raw = mne.io.read_raw_edf(path, preload=True)
mne.datasets.eegbci.standardize(raw)
raw.set_montage("easycap-M1", on_missing="ignore")
raw.crop(0, 123).filter(1.0, None)  # the file ends in padding
ten_twenty = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
picks = ten_twenty.split()

# %%
# See the skew
# ------------
# Volume conduction takes no time, so two electrodes that see the same sources should
# be in phase. We measure each electrode's delay against Cz, from the slope of their
# phase over frequency, before and after :func:`~mne_nue.align_channels`.

aligned = mne_nue.align_channels(raw, verbose=True)

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for label, inst in ("As recorded", raw), ("Aligned", aligned):
    freqs, cross = csd(inst.get_data("Cz"), inst.get_data(), fs=raw.info["sfreq"])
    band = (freqs > 4) & (freqs < 40)
    radians = 2 * np.pi * freqs[band]
    leads = np.angle(cross[:, band]) @ radians / (radians @ radians)
    ax.plot(np.arange(1, 65), 1000 * leads, "o", label=label)
ax.set(xlabel="Channel's number in the file", ylabel="Lead over Cz (ms)")
ax.legend()
plt.show()

# %%
# The lead grows with the channel's place in the *file*, which no brain knows about. A
# channel that is read late holds newer values, so it seems to drive the others.
#
# One recording, three networks
# -----------------------------
# By default, :func:`~mne_nue.infer_network` finds the mixing and the skew, and deals
# with both. We switch that off to see what it spares us; the first call warns.

settings = {
    "No guard": dict(mixing=False, align=False),
    "Guard against mixing": dict(align=False),
    "Guard and alignment": dict(),
}
fig, axes = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
tables = {}
for ax, (title, options) in zip(axes, settings.items(), strict=True):
    con = mne_nue.infer_network(raw, picks=picks, **options)
    tables[title] = links = mne_nue.get_links(con)
    mne_nue.viz.plot_network(con, info=raw.info, n_links=None, ax=ax, show=False)
    total = f"{links['cte'].sum():.2f} nats in all"
    ax.set_title(f"{title}\n{ax.get_title('left')}, {total}", loc="left")
plt.show()

# %%
# The guard alone is not enough, since a skew is a true delay. Here are the strongest
# links that pass it, with how much later their source was read than their target,
# and what alignment leaves of them:

delay = dict(zip(con.names, json.loads(con.attrs["skew"]), strict=True))
skewed = tables["Guard against mixing"].head(6)[["source", "target", "cte"]]
skewed = skewed.assign(
    samples_later=skewed["source"].map(delay) - skewed["target"].map(delay)
)
graded = mne_nue.get_links(con, all_pairs=True)[["source", "target", "cte"]]
skewed.merge(graded, on=["source", "target"], suffixes=("", "_aligned")).round(3)

# %%
# What survives
# -------------
# A link worth reporting should not hang on the reference, or on one part of the
# recording. We look for each of the default's links again: with an average reference,
# which is set *after* aligning, and in each half, where there is less power.

checks = {
    "average reference": (aligned.copy().set_eeg_reference(), {}),
    "first half": (raw, dict(tmax=61.5)),
    "second half": (raw, dict(tmin=61.5)),
}
survivors = links.set_index(["source", "target"])[["cte", "lag_s", "kind", "p_value"]]
for name, (inst, span) in checks.items():
    again = mne_nue.get_links(mne_nue.infer_network(inst, picks=picks, **span))
    survivors[name] = survivors.index.isin(again.set_index(["source", "target"]).index)
survivors

# %%
# Claim no more than this table bears. Doubt a weak link that was a strong one before
# aligning, since the skew is only estimated. A link among Fp1, Fp2, F7 and F8 may well
# be the eyes, which are a source like any other. This file has no EOG; if yours has,
# pass ``confounds="eog"``. And an electrode is still not a brain region:
# :doc:`06_source_space` goes on from here.
#
# Make a report
# -------------
# One HTML file holds the figures, the links, the cautions, and a methods paragraph
# that names the skew and the guard. See also :doc:`/command_line`.
#
# .. code-block:: python
#
#    report = mne_nue.make_report(con, info=raw.info)
#    report.save("network.html")

# sphinx_gallery_thumbnail_number = 2

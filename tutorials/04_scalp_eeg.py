"""
Scalp EEG and volume conduction
===============================

Every scalp electrode picks up many of the same sources at the same instant. That
volume conduction makes links where nothing travels. We first see it happen in a
simulation, and then analyse a recording with and without ``unmix=True``.
"""

# %%
# What mixing does to a known network
# -----------------------------------
# Each channel now records a share of every other. The true links are A to B, C and D,
# B to C, and D to E. Without ``unmix``, a warning points out the mixing.

import matplotlib.pyplot as plt
import mne

import mne_nue

mne.set_log_level("warning")

data, truth = mne_nue.simulation.make_nonlinear_ar(1000, mixing=0.2, rng=0)
titles = {False: "As recorded", True: "Unmixed"}

fig, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, (unmix, title) in zip(axes, titles.items(), strict=True):
    con = mne_nue.conditional_transfer_entropy(data, names=list("ABCDE"), unmix=unmix)
    accuracy = mne_nue.simulation.score_network(con, truth)["accuracy"]
    mne_nue.viz.plot_network(con, ax=ax, show=False)
    ax.set_title(f"{title}: {accuracy:.0f}% correct")
plt.show()

# %%
# Prepare a recording
# -------------------
# This one is from PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk, 2009,
# doi:10.13026/C28G6P), and the first call downloads it. To keep the tutorial quick, we
# take 30 s and the 19 electrodes of the 10-20 system. We remove drift, and leave the
# low-pass filter and the downsampling to mne-nue.

(path,) = mne.datasets.eegbci.load_data(88, 10, update_path=False)
raw = mne.io.read_raw_edf(path, preload=True)
mne.datasets.eegbci.standardize(raw)
ten_twenty = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
raw.pick(ten_twenty.split())
raw.set_montage("easycap-M1")
raw.filter(1.0, None).crop(0, 30)

# %%
# Mark artefacts as you always do in MNE. Whatever lies in a ``BAD`` span is left out,
# and no lag reaches across it. This span is only an example.

raw.annotations.append(onset=10.0, duration=1.0, description="BAD_example")

# %%
# Estimate the network twice
# --------------------------
# The good stretches are cut into segments of about 10 s, and their networks averaged.

cons = {
    title: mne_nue.conditional_transfer_entropy(raw, unmix=unmix, n_jobs=-1)
    for unmix, title in titles.items()
}

fig, axes = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
for (top, bottom), (title, con) in zip(axes.T, cons.items(), strict=True):
    mne_nue.viz.plot_network(con, info=raw.info, n_links=None, ax=top, show=False)
    mne_nue.viz.plot_flow(con, info=raw.info, ax=bottom, show=False)
    top.set_title(title)
plt.show()

# %%
# Unmixing leaves fewer and weaker links; note the colour scales. Here there is no truth
# to score them by, but trust least the links that unmixing removes. ``frequency`` is
# the share of segments that selected a link: one from a single segment may be chance.

mne_nue.get_links(cons["Unmixed"]).head(8).round(3)

# %%
# Unmixing assumes that the mixing is linear and roughly symmetric. An unmixed channel
# is still not a brain region, and eye and muscle activity are sources like any other,
# so clean the data first. :doc:`/trust` says where unmixing works, and
# :doc:`06_source_space` shows the other way around mixing.
#
# Make a report
# -------------
# One HTML file holds the figures, the links, the settings, a methods paragraph and
# cautions about these data. To make one without Python, see :doc:`/command_line`.
#
# .. code-block:: python
#
#    report = mne_nue.make_report(cons["Unmixed"], info=raw.info)
#    report.save("network.html")

# sphinx_gallery_thumbnail_number = 2

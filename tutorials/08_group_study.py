"""
From a BIDS folder to a group figure
====================================

Which links do the subjects share, and which differ between two conditions? We simulate
a small study, write it as a BIDS folder, and answer both. This needs mne-bids and pybv.
"""

# %%
# A study with known links
# ------------------------
# Twelve subjects each do 60 trials of 1 s, in which "go" and "stop" alternate. Fz
# drives Pz in all of them, and C4 drives P4 in every other one. F3 drives C3 only
# during "go". Each subject has one bad channel, which is marked in the sidecar file.

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne_bids import BIDSPath, read_raw_bids, write_raw_bids
from scipy.signal import lfilter

import mne_nue

mne.set_log_level("error")
names = ["Fz", "Pz", "F3", "C3", "C4", "P4", "F4", "P3"]
subjects = [f"{number:02}" for number in range(1, 13)]
folder = TemporaryDirectory()
study = BIDSPath(root=Path(folder.name), task="cue", datatype="eeg")
rng = np.random.default_rng(0)

for number, subject in enumerate(subjects):
    noise = rng.standard_normal((8, 6000))
    during_go = np.arange(6000) % 200 < 100
    noise[1] += 0.3 * np.roll(noise[0], 4)
    noise[3] += 0.3 * np.roll(noise[2], 3) * during_go
    noise[5] += 0.3 * np.roll(noise[4], 2) * (number % 2)
    data = 1e-5 * lfilter([1], [1, -0.6], noise)
    raw = mne.io.RawArray(data, mne.create_info(names, 100, "eeg"))
    raw.set_annotations(mne.Annotations(np.arange(60), 0, ["go", "stop"] * 30))
    raw.info["bads"] = [names[(1, 6, 7, 6, 7, 4)[number % 6]]]
    path = study.copy().update(subject=subject)
    write_raw_bids(raw, path, format="BrainVision", allow_preload=True)

# %%
# One command now does the whole analysis, and writes each subject's results, a table of
# group links, the contrast and a group report (see :doc:`/command_line`):
#
# .. code-block:: console
#
#    $ mne-nue STUDY --infer --conditions go stop --tmax 0.99 --out results
#
# The rest of this page takes those steps in Python. The command differs in one way: it
# corrects its p-values over both conditions together.
#
# A network for each subject and condition
# ----------------------------------------
# mne-bids reads the events and the bad channels from the sidecar files.

cons = {"go": [], "stop": []}
for subject in subjects:
    raw = read_raw_bids(study.copy().update(subject=subject))
    epochs = mne.Epochs(raw, tmin=0, tmax=0.99, baseline=None, preload=True)
    for condition, results in cons.items():
        results.append(mne_nue.infer_network(epochs[condition]))
folder.cleanup()

# %%
# Which links does the group share?
# ---------------------------------
# :func:`~mne_nue.stats.group_links` counts, for each pair, the subjects that have the
# link among those that have both channels. ``prevalence`` is the share of the
# population with the link. It is a lower bound, since a weak link goes unseen.

links = mne_nue.stats.group_links(cons["go"])
columns = ["source", "target", "n_found", "n_subjects", "prevalence", "prevalence_low"]
links.query("significant")[columns].round(2)

# %%
# C4 → P4 is a group link although only some subjects have it. A link is shown to be in
# most of the population only if ``prevalence_low`` is above 0.5.
#
# Which links differ between the conditions?
# ------------------------------------------
# That a link is significant in one condition and not in the other is no test of the
# difference. :func:`~mne_nue.stats.compare_conditions` is one.

contrast = mne_nue.stats.compare_conditions(
    cons["go"], cons["stop"], paired=True, rng=0
)
contrast.query("significant")[["source", "target", "difference", "p_value"]].round(3)

# %%
# The group figure
# ----------------
# :func:`~mne_nue.grand_average` gives the links' strengths, and the table says which to
# draw. All three planted links are there during "go", and only F3 → C3 differs.

info = mne.create_info(names, 100, "eeg").set_montage("easycap-M1")
average = mne_nue.grand_average(cons["go"])

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
mne_nue.viz.plot_network(average, significance=links, info=info, ax=left, show=False)
mne_nue.viz.plot_contrast(
    contrast, info=info, conditions=("go", "stop"), ax=right, show=False
)
left.set_title("Go", loc="right")
right.set_title("Go minus stop", loc="right")
plt.show()

# %%
# These channels are unmixed. Real scalp EEG is not, and there the same calls guard
# against volume conduction, at some cost in power: see :doc:`04_scalp_eeg`.

"""
Direction by frequency
======================

Does alpha flow one way while gamma flows the other? Band-passing first can reverse
links, so we infer one network from broadband data, and then ask which frequencies carry
each link.
"""

# %%
# Three areas with known flow
# ---------------------------
# A frontal area with a 10 Hz rhythm drives a parietal one, which passes it on to a
# visual area. The visual area has a 35 Hz rhythm, and drives the parietal area back.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_nue

mne.set_log_level("warning")

names, sfreq = ["Frontal", "Parietal", "Visual"], 100
weights = np.zeros((3, 3, 3))  # by lag (10 to 30 ms), target and source
for area, freq in (0, 10), (2, 35):
    weights[:2, area, area] = 1.8 * np.cos(2 * np.pi * freq / sfreq), -0.81
weights[1, 1, 0] = weights[2, 1, 2] = 0.25
weights[1, 2, 1] = 0.3

data = np.random.default_rng(0).standard_normal((3, 60 * sfreq))
for t in range(3, data.shape[1]):
    data[:, t] += sum(w @ data[:, t - lag] for lag, w in enumerate(weights, 1))
raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "ecog"))

# %%
# The network, and its spectra
# ----------------------------
# :func:`~mne_nue.spectral_transfer_entropy` takes the data and the network that was
# inferred from them. It gives a spectrum for each significant link.

con = mne_nue.infer_network(raw)
spectrum = mne_nue.spectral_transfer_entropy(raw, con)
mne_nue.viz.plot_spectrum(spectrum)

# %%
# Frontal to parietal peaks at 10 Hz, and visual to parietal at 35 Hz.
#
# Parietal to visual has no peak, although the frontal rhythm passes through it. Each
# spectrum is conditional on all other channels, and shows only what its source adds:
# the parietal area's own activity, which is broadband. For the same reason there is no
# link from the frontal to the visual area.
#
# Bands
# -----
# :func:`~mne_nue.get_links` gives each link's peak and its mean in each band.
# ``linear_share`` is the part of the link that has a spectrum at all.

links = mne_nue.get_links(spectrum, bands={"alpha": (8, 13), "gamma": (30, 40)})
links[["source", "target", "cte", "linear_share", "peak", "alpha", "gamma"]].round(3)

# %%
# The network plots take one band. A shared ``vmax`` makes them comparable.

fig, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, band in zip(axes, [(8, 13), (30, 40)], strict=True):
    mne_nue.viz.plot_network(spectrum, band=band, vmax=0.7, ax=ax, show=False)
plt.show()

# %%
# Every significant link is drawn in every band, however faint: links are tested as a
# whole, not band by band. :doc:`../frequency` says what else a spectrum cannot show.
# ``mne_nue.make_report(spectrum)`` gives the report, with a section on frequency.

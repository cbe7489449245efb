"""
A first network
===============

Which signal drives which? We simulate five channels whose links are known, estimate
their network, and read the result.
"""

# %%
# Simulate the data
# -----------------
# Channel A oscillates. It drives C linearly, and B and D through its square, which a
# linear method would miss. B also drives C, and D drives E. We wrap the signals in an
# MNE ``Raw``, as a recording would be.

from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import mne
from mne_connectivity import read_connectivity

import mne_nue

mne.set_log_level("warning")

data, truth = mne_nue.simulation.make_nonlinear_ar(1000, rng=0)
raw = mne.io.RawArray(data, mne.create_info(list("ABCDE"), 100.0, "eeg"))

fig, axes = plt.subplots(5, sharex=True, figsize=(7, 4), layout="constrained")
for ax, name, signal in zip(axes, raw.ch_names, data, strict=True):
    ax.plot(raw.times[:200], signal[:200], linewidth=1)
    ax.set_yticks([])
    ax.set_ylabel(name, rotation=0, labelpad=10)
axes[-1].set_xlabel("Time (s)")
plt.show()

# %%
# Estimate the network
# --------------------
# One call does it. The first call after installing also compiles, for about 15
# seconds. The result is an ordinary ``Connectivity`` of mne-connectivity.
#
# Its rows are sources and its columns targets. An entry is the conditional transfer
# entropy (CTE): what the source's past tells about the target beyond the past of all
# other channels. It is in nats (1 nat is about 1.44 bits), and exactly 0 where the link
# is not significant. The chance of any false link in the whole network is held to 5%.

con = mne_nue.infer_network(raw)
print(con.get_data("dense").round(2))

# %%
# Here is the same as a matrix and as arrows.

fig, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
mne_nue.viz.plot_matrix(con, ax=axes[0], show=False)
mne_nue.viz.plot_network(con, ax=axes[1], show=False)
plt.show()

# %%
# A reaches E only by way of D. Each link is conditioned on the other channels, so
# there is no arrow from A to E. Since we know the truth, we can score the result, in
# per cent: ``tpr`` counts the true links found, and ``tnr`` the absent ones left out.

mne_nue.simulation.score_network(con, truth)

# %%
# Links, delays and flow
# ----------------------
# Every link comes with its delay, in samples and in seconds, its corrected p-value,
# and its kind. The two links that act through A's square are nonlinear.

mne_nue.get_links(con).round(3)

# %%
# A channel's outflow is the sum of the links that leave it.

mne_nue.information_flow(con).round(3)

# %%
# See how a target was explained
# ------------------------------
# For each target, the search starts from the target's own past. It then adds the
# lagged channel that most improves the prediction, until none helps beyond chance.
# These *terms* are the target's *embedding*, and ``msr`` is the error that remains
# after each, as a share of the target's variance. Here are the last four of C.

terms = mne_nue.get_embedding(con)
terms.query("target == 'C'")[["step", "source", "lag", "msr"]].tail(4).round(3)

# %%
# A enters with its square, which stands in for B until B is added. A link's kind is
# settled only at the end, given all other terms, and by then that of A is linear.

fig = mne_nue.viz.plot_selection(con, picks="C")

# %%
# Save the result
# ---------------
# The file keeps the settings and the embeddings too. A warning about "invalid netcdf
# features" comes from the way that mne-connectivity writes its files, and is harmless.

with TemporaryDirectory() as folder:
    con.save(Path(folder) / "network.nc")
    restored = read_connectivity(Path(folder) / "network.nc")

{key: restored.attrs[key] for key in ("method", "correction", "mne_nue_version")}

# %%
# Before you analyse a recording of your own, read :doc:`/parameters` and
# :doc:`/results`. :doc:`07_planted_links` measures what it could show.

# sphinx_gallery_thumbnail_number = 2

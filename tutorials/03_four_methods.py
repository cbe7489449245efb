"""
The four methods side by side
=============================

All four methods choose the lagged channels (*terms*) that predict a target, one at a
time. They differ in how they rank the candidates and in when they stop.

- ``"msr"``, the default, ranks and stops by the error of a nearest-neighbour
  prediction.
- ``"bootstrap"`` ranks by conditional mutual information, and stops by a shuffle test.
- ``"la"`` does the same with a low-dimensional approximation of that information.
- ``"aic"`` ranks like ``"bootstrap"``, and stops by the Akaike information criterion.

.. warning::
   Keep ``method="la"`` for small systems like these. On recordings with many
   correlated channels it keeps accepting terms, and can take hours for one target.
"""

# %%
# One data set, four networks
# ---------------------------
# The true links are A to B, C and D, B to C, and D to E. Only ``"bootstrap"`` and
# ``"la"`` draw random numbers, so only they need ``rng`` to be repeatable.

import matplotlib.pyplot as plt
import mne
import pandas as pd

import mne_nue
from mne_nue.simulation import make_henon, make_nonlinear_ar, score_network

mne.set_log_level("warning")

methods = ["msr", "bootstrap", "la", "aic"]
data, truth = make_nonlinear_ar(512, rng=0)

fig, axes = plt.subplots(2, 2, figsize=(8, 7), layout="constrained")
for ax, method in zip(axes.flat, methods, strict=True):
    con = mne_nue.conditional_transfer_entropy(
        data, names=list("ABCDE"), method=method, rng=0
    )
    mne_nue.viz.plot_network(con, vmax=1.0, ax=ax, show=False)
    ax.set_title(f"{method}: {score_network(con, truth)['accuracy']:.0f}% correct")
plt.show()

# %%
# Several data sets
# -----------------
# One draw says little. So we make several shorter ones, also of the paper's other
# system, a chain of chaotic Hénon maps. Each draw is one epoch, and ``combine=None``
# keeps them apart. The table gives the accuracy and the true positive and true negative
# rates in per cent, and the number of terms selected for a target.

systems = {"Autoregressive": make_nonlinear_ar, "Hénon": make_henon}
n_draws, rows = 4, {}
for system, make in systems.items():
    draws, truths = zip(*(make(256, rng=seed) for seed in range(n_draws)), strict=True)
    for method in methods:
        con = mne_nue.conditional_transfer_entropy(
            draws, method=method, combine=None, rng=0, n_jobs=-1
        )
        n_terms = len(mne_nue.get_embedding(con)) / (n_draws * con.n_nodes)
        rows[system, method] = score_network(con, truths[0]) | {"terms": n_terms}

pd.DataFrame(rows).T.round(1)

# %%
# Four draws are still few: :doc:`/paper` has the full comparison.
#
# Two stopping rules for the default method
# -----------------------------------------
# In the paper's rule, a term must lower the error by more than a number, ``gamma``.
# The right number depends on the data, and the first term is accepted whatever it
# is. So the rule finds links among uncoupled channels. Our default, ``gamma="auto"``,
# tests each new source against time-shifted copies instead. Here are both, on five
# channels from five different simulations, where every link is false.

unrelated = [make_nonlinear_ar(512, rng=seed)[0][seed] for seed in range(5)]

fig, axes = plt.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
for ax, gamma in zip(axes, (0.0, "auto"), strict=True):
    con = mne_nue.conditional_transfer_entropy(
        unrelated, names=list("ABCDE"), gamma=gamma
    )
    mne_nue.viz.plot_network(con, vmax=0.05, ax=ax, show=False)
    ax.set_title(f"gamma={gamma!r}")
plt.show()

# %%
# :doc:`/trust` says how often each rule errs.

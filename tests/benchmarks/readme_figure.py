"""Draw the README's figure from the study's results."""

import matplotlib.pyplot as plt

from .command import ROOT
from .study.figures import bars

if __name__ == "__main__":
    figure, ax = plt.subplots(figsize=(8, 2.6), layout="constrained")
    bars(ax, "msr", "ictal")
    ax.set_title("Who sends information during eight seizures of one patient")
    ax.set(xlabel="Intracranial electrode", ylabel="Outflow (nats)")
    ax.legend(frameon=False, loc="upper center", ncols=2)
    figure.savefig(ROOT / "doc" / "_static" / "outflow.png", dpi=100)

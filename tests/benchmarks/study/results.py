"""The study's tables, read back."""

import numpy as np
import pandas as pd

from ..recordings import RESECTED
from .simulations import BASELINES, WEIGHTS

NAMES = dict(msr="MSR", bootstrap="Bootstrap", la="LA", aic="AIC")
MSR = [f"MSR, λ = {weight:g}" for weight in WEIGHTS]
LABELS = [*MSR, *(NAMES[method] for method in BASELINES)]


class Results:
    def __init__(self, folder):
        table = pd.read_csv(folder / "study.csv")
        weights = table["msr_weight"].map(", λ = {:g}".format)
        table["label"] = table["method"].replace(NAMES)
        table["label"] += weights.where(table["method"] == "msr", "")
        self.table, self.folder = table, folder
        path = folder / "study_kramer.csv"
        self.segments = pd.read_csv(path) if path.exists() else None

    def curves(self, experiment, column):
        """Give a column of the table, by length or strength and by method."""
        query, varied = {
            "Hénon length": ("system == 'henon' and strength == 0.6", "n_times"),
            "Hénon coupling": ("system == 'henon' and n_times == 512", "strength"),
            "AR length": ("system == 'ar' and strength == 0", "n_times"),
            "mixing": ("system == 'ar' and strength > 0 and gamma == 0", "strength"),
        }[experiment]
        return self.table.query(query).pivot(
            index=varied, columns="label", values=column
        )

    def by_gamma(self, column, system="ar"):
        """Give a column of MSR on the mixed system, by gamma and mixing."""
        rows = self.table.query(
            f"system == '{system}' and strength > 0 and method == 'msr'"
        )
        return rows.pivot(index="gamma", columns="strength", values=column)

    def outflows(self, analysis, period, seizures=range(1, 9)):
        """Give each electrode's outflow, as (n_seizures, 76)."""
        rows = self.segments.query(f"analysis == '{analysis}' and period == '{period}'")
        return rows[rows["seizure"].isin(seizures)].filter(regex=r"E\d").to_numpy(float)

    def rank(self, electrode, *which):
        """Give an electrode's place among the senders. Ties get the last place."""
        outflow = self.outflows(*which).mean(axis=0)
        return int((outflow >= outflow[electrode - 1]).sum())

    def in_top_ten(self, analysis):
        outflow = self.outflows(analysis, "ictal").mean(axis=0)
        return int(RESECTED[np.argsort(-outflow)[:10]].sum())

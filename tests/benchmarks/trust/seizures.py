"""How well each search's outflow marks the resected zone of the Kramer recordings."""

import time

import numpy as np

import mne_nue

from .. import recordings
from .searches import OURS, estimate, infer

PERIODS = ("ictal", "preictal")


def kramer_outflow(seizure, period):
    """Run both rules in turn, so that the machine treats them alike."""
    data, result = recordings.kramer_segment(seizure, period), {}
    for gamma in (0.005, "auto"):
        start = time.process_time()
        con = estimate(data, sfreq=400, n_lags=8, gamma=gamma)
        outflow = mne_nue.information_flow(con)["outflow"].tolist()
        result[str(gamma)] = dict(seconds=time.process_time() - start, outflow=outflow)
    return result


def inferred_outflow(seizure, period, options):
    con = infer(recordings.kramer_segment(seizure, period), sfreq=400, **options)
    return mne_nue.information_flow(con)["outflow"].tolist()


def _scores(ictal, before):
    """Score the outflows of the segments during seizures, and of those before."""
    ictal, before = np.mean(ictal, 0), np.mean(before, 0)
    return {
        "AUC": f"{recordings.resection_auc(ictal):.2f}",
        "Resected among the top 10": recordings.RESECTED[np.argsort(-ictal)[:10]].sum(),
        "Ictal flow": f"{ictal.sum():.2f}",
        "Pre-ictal flow": f"{before.sum():.2f}",
    }


def kramer(runs):
    if not runs.real:
        return
    periods = [
        [
            runs.journal().run((s, period), kramer_outflow, s, period)
            for s in recordings.SEIZURES
        ]
        for period in PERIODS
    ]
    seconds = {}
    for gamma in ("0.005", "auto"):
        seconds[gamma] = sum(r[gamma]["seconds"] for some in periods for r in some)
        yield {
            "gamma": gamma,
            **_scores(*([r[gamma]["outflow"] for r in some] for some in periods)),
            "Relative time": f"{seconds[gamma] / seconds['0.005']:.1f}",
        }


def seizures(runs):
    if not runs.real:
        return
    cases = {"The defaults": {}, "``mixing=False``": dict(mixing=False)}
    for name, options in cases.items():
        periods = (
            [
                runs.once(OURS, inferred_outflow, s, period, options)
                for s in recordings.SEIZURES
            ]
            for period in PERIODS
        )
        yield {"Arguments": name} | _scores(*periods)


TABLES = dict(kramer=kramer, seizures=seizures)

"""What the benchmark commands share: their flags, intervals and tables."""

import argparse
import os
import platform
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from mne_nue._kernels.lanes import VECTOR_BYTES

ROOT = Path(__file__).parents[2]


def parser(name, description):
    """Start the flags of a command. A quick run must name its own output folder."""
    flags = argparse.ArgumentParser(
        f"python -m tests.benchmarks.{name}", description=description
    )
    flags.add_argument(
        "--quick", metavar="DIR", type=Path, help="only try it, and write to DIR"
    )
    flags.add_argument(
        "--journal",
        type=Path,
        default=ROOT / "build" / f"{name}.jsonl",
        help="finished runs, which are not repeated",
    )
    return flags


def folders(options):
    """Give the journal's path, and the folder of the manual to write to."""
    if options.quick:
        return options.quick / "journal.jsonl", options.quick
    return options.journal, ROOT / "doc"


def write(doc, name, rows, show=True):
    table = pd.DataFrame(rows)
    (doc / "results").mkdir(parents=True, exist_ok=True)
    table.to_csv(doc / "results" / f"{name}.csv", index=False, lineterminator="\n")
    if show:
        print(f"\n{name}\n{table.to_string(index=False)}", flush=True)


def half_width(values):
    """Give half the 95% interval of a mean."""
    if len(values) < 2:
        return np.nan
    return (
        stats.t.ppf(0.975, len(values) - 1)
        * np.std(values, ddof=1)
        / len(values) ** 0.5
    )


def mean(values):
    return f"{np.mean(values):.1f} ± {half_width(values):.1f}"


def rate(hits):
    """Give a percentage with its exact 95% interval and its count."""
    hits = np.concatenate([np.ravel(some) for some in hits])
    low, high = stats.binomtest(int(hits.sum()), len(hits)).proportion_ci()
    return (
        f"{100 * hits.mean():.1f} ({100 * low:.1f} to {100 * high:.1f}) of {len(hits)}"
    )


def machine():
    name, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists():
        lines = [x for x in info.read_text().splitlines() if x.startswith("model name")]
        name = lines[0].partition(": ")[2] if lines else name
    return f"{name}, {os.cpu_count()} cores, {8 * VECTOR_BYTES}-bit vectors"

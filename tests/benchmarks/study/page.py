"""The manual's page on the study: `page.rst`, with every figure filled in."""

from pathlib import Path
from string import Template

import numpy as np

from mne_nue.simulation import make_nonlinear_ar

from .. import command
from ..recordings import UNALTERED
from . import claims, kramer, variants
from .results import LABELS, MSR, NAMES, Results
from .simulations import MIXINGS

_TIMED = ["Bootstrap", "LA", "AIC", MSR[-1], MSR[0]]
_PAPERS_TIMES = {
    "Hénon": ([40.59, 117.23, 11.29, 2.26, 5.34], [19.18, 16.94, 24.08, 16.19, 16.64]),
    "AR": ([28.96, 38.02, 5.09, 1.62, 3.64], [14.13, 7.65, 10.15, 10.61, 10.12]),
}
_PAPERS_MIXING = {
    "Bootstrap": [71.10, 71.80, 63.55],
    "LA": [86.30, 77.75, 75.10],
    "AIC": [88.65, 73.20, 60.55],
    "MSR": ["94.2 (0.04)", "86.9 (0.12)", "82.6 (0.08)"],
}


def _table(header, rows):
    lines = ("   " + ", ".join(f'"{cell}"' for cell in row) for row in [header, *rows])
    return ".. csv-table::\n   :header-rows: 1\n\n" + "\n".join(lines)


def _verdicts(found):
    rows = [(claim, ours, "yes" if holds else "**no**") for claim, ours, holds in found]
    return _table(["The paper says", "We measure", "Reproduced"], rows)


def _cell(results, experiment, column, row, label):
    value, error = (
        results.curves(experiment, c).loc[row, label] for c in (column, f"{column}_ci")
    )
    return f"{value:.1f} ± {error:.1f}"


def _at_512(results):
    scores = dict(accuracy="Accuracy", tpr="TPR", tnr="TNR")
    rows = [
        [system, x, *(_cell(results, f"{system} length", s, 512, x) for s in scores)]
        for system in _PAPERS_TIMES
        for x in LABELS
    ]
    return _table(["System", "Method", *scores.values()], rows)


def _times(results):
    rows = []
    for system, papers in _PAPERS_TIMES.items():
        for label, seconds, terms in zip(_TIMED, *papers, strict=True):
            ours = results.curves(f"{system} length", "seconds").loc[512, label]
            found = _cell(results, f"{system} length", "terms", 512, label)
            rows.append([system, label, terms, found, seconds, f"{ours:.2g}"])
    header = [
        "System",
        "Method",
        "Terms, paper",
        "Terms, ours",
        "Seconds, paper",
        "Seconds, ours",
    ]
    return _table(header, rows)


def _best_gammas(results, system):
    accuracy, error = (results.by_gamma(c, system) for c in ("accuracy", "accuracy_ci"))
    return [
        f"{accuracy.loc[gamma, m]:.1f} ± {error.loc[gamma, m]:.1f} ({gamma:g})"
        for m, gamma in accuracy.idxmax().items()
    ]


def _mixing(results):
    rows = []
    for label, papers in _PAPERS_MIXING.items():
        ours = _best_gammas(results, "ar")
        if label != "MSR":
            ours = [_cell(results, "mixing", "accuracy", m, label) for m in MIXINGS]
        rows += [[f"{label}, paper", *papers], [f"{label}, ours", *ours]]
    rows.append(
        ["MSR, ours, sources standardised", *_best_gammas(results, "ar_standardised")]
    )
    return _table(["Method", *(f"Mixing {m}" for m in MIXINGS)], rows)


def _la_variant(results):
    rows = []
    for system, (_, papers) in _PAPERS_TIMES.items():
        found = [
            _cell(results, f"{system} length", column, 512, label)
            for column in ("terms", "accuracy")
            for label in ("LA", "la_cmi_test")
        ]
        rows.append([system, papers[1], *found])
    header = [
        "System",
        "Terms, paper",
        "Terms, LA",
        "Terms, variant",
        "Accuracy, LA",
        "Accuracy, variant",
    ]
    return _table(header, rows)


def _electrode_73(results):
    cases = {"MSR": ("msr", range(1, 9)), "MSR, unaltered seizures": ("msr", UNALTERED)}
    cases |= {
        "MSR" + reading[3:]: (reading, range(1, 9)) for reading in kramer.READINGS
    }
    rows = []
    for name, (analysis, seizures) in cases.items():
        each = results.outflows(analysis, "preictal", seizures)
        mean = each.mean(axis=0)
        rows.append(
            [
                name,
                f"{np.count_nonzero(each[:, 72])} of {len(each)}",
                f"{mean[72]:.3f}",
                f"electrode {mean.argmax() + 1}, with {mean.max():.3f}",
            ]
        )
    header = [
        "Analysis",
        "Segments where 73 sends",
        "Its outflow (nats)",
        "The strongest sender",
    ]
    return _table(header, rows)


def _coverage(results):
    """Say which cells have fewer runs than the paper's."""
    short = results.table.query("n < 100").groupby(["label", "n"], sort=False)
    systems, lines = dict(henon="Hénon", ar="AR", ar_standardised="AR"), []
    for (label, n), cells in short:
        where = [
            f"{systems[cell.system]} ({cell.n_times}, {cell.strength:g})"
            for cell in cells.itertuples()
        ]
        lines.append(
            [
                label.replace("la_cmi_test", "The LA variant"),
                f"{n} data sets",
                ", ".join(where),
            ]
        )
    if results.segments is not None:
        for analysis, rows in results.segments.groupby("analysis"):
            if len(seizures := sorted(set(rows["seizure"]))) < 8:
                where = "Kramer, seizures " + ", ".join(map(str, seizures))
                lines.append(
                    [NAMES.get(analysis, analysis), f"{len(rows)} segments", where]
                )
    whole = "Each result rests on 100 simulated data sets or on all eight seizures"
    if not lines:
        return f"{whole}."
    header = ["Method", "Has only", "In (samples, coupling or mixing)"]
    return f"{whole}, except these:\n\n{_table(header, lines)}"


def render(folder):
    results = Results(folder)
    spreads = make_nonlinear_ar(10**5, rng=0)[0].std(axis=1)
    parts = dict(
        coverage=_coverage(results),
        at_512=_at_512(results),
        times=_times(results),
        mixing_table=_mixing(results),
        la_variant=_la_variant(results),
        spreads=", ".join(f"{spread:.1f}" for spread in spreads),
        most_terms=variants.MOST_TERMS,
        machine=command.machine(),
        kramer="The recordings were not at hand.",
        electrode_73="",
    )
    names = ["henon_length", "henon_coupling", "ar_length", "mixing", "timing"]
    if results.segments is not None:
        names.append("kramer")
        parts.update(electrode_73=_electrode_73(results))
    checked = {name: list(getattr(claims, name)(results)) for name in names}
    parts.update({name: _verdicts(found) for name, found in checked.items()})
    holds = [holds for found in checked.values() for *_, holds in found]
    parts.update(n_claims=len(holds), n_reproduced=sum(holds))
    template = Path(__file__).with_name("page.rst").read_text("utf-8")
    return Template(template).substitute(parts)

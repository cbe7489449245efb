"""Repeat the paper's study, and write its tables and its page of the manual."""

import numpy as np
from threadpoolctl import threadpool_limits

from .. import command, recordings
from ..journal import Journal
from . import kramer, page, simulations, variants  # noqa: F401  (registers methods)


def _summarise_simulations(journal, cells, n_realisations):
    for cell in cells:
        runs = [journal.get((cell, seed)) for seed in range(n_realisations)]
        runs = [run for run in runs if run]
        row = cell._asdict() | dict(n=len(runs))
        for key in ("accuracy", "tpr", "tnr", "terms") if runs else ():
            values = [run[key] for run in runs]
            row[key] = round(np.mean(values), 2)
            row[f"{key}_ci"] = round(command.half_width(values), 2)
        if runs:
            yield row | dict(seconds=round(np.median([r["seconds"] for r in runs]), 3))


def _summarise_kramer(journal):
    """Give each channel's outflow in each segment, and the mean matrices."""
    runs = {cell: run for cell in kramer.cells() if (run := journal.get(cell))}
    segments, matrices = [], {}
    for (analysis, seizure, period), run in runs.items():
        matrix = np.zeros((76, 76))
        for source, target, cte in run["links"]:
            matrix[source, target] = cte
        matrices.setdefault((analysis, period), []).append(matrix)
        outflow = {f"E{i}": f"{round(x, 4):g}" for i, x in enumerate(matrix.sum(1), 1)}
        sizes = dict(terms=round(run["terms"], 2), links=len(run["links"]))
        segments.append(
            dict(analysis=analysis, seizure=seizure, period=period) | sizes | outflow
        )
    means = {
        f"{analysis}_{period}": np.mean(found, axis=0).astype(np.float16)
        for (analysis, period), found in matrices.items()
        if analysis in kramer.ANALYSES
    }
    return segments, means


def main(arguments=None):
    flags = command.parser("study", __doc__)
    flags.add_argument(
        "--finished",
        action="store_true",
        help="report the runs so far, and make no more",
    )
    options = flags.parse_args(arguments)
    path, doc = command.folders(options)
    journal, cells = Journal(path), simulations.cells()
    n_realisations = 2 if options.quick else 100

    with threadpool_limits(1):
        for seed in range(0 if options.finished else n_realisations):
            for cell in cells:
                small = cell._replace(n_times=min(cell.n_times, 48))
                journal.run(
                    (cell, seed),
                    simulations.run,
                    small if options.quick else cell,
                    seed,
                )
            print(f"Realisation {seed + 1} of {n_realisations}", flush=True)
        if recordings.available() and not options.finished:
            for cell in kramer.cells():
                if not options.quick or cell[1] == recordings.SEIZURES[0]:
                    journal.run(cell, kramer.run, *cell, 3 if options.quick else 76)

    rows = _summarise_simulations(journal, cells, n_realisations)
    command.write(doc, "study", rows, show=False)
    segments, means = _summarise_kramer(journal)
    if segments:
        command.write(doc, "study_kramer", segments, show=False)
        np.savez_compressed(doc / "results" / "study_kramer.npz", **means)
    (doc / "paper.rst").write_text(page.render(doc / "results"), "utf-8")
    print(f"Wrote {doc / 'paper.rst'}")


if __name__ == "__main__":
    main()

"""Measure speed and memory. Run this on an otherwise idle machine."""

import tempfile
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from .. import command
from ..journal import Journal
from . import ceiling, network, peers, planted, ratios, scaling, spectra
from .ratios import PAPER, henon, kramer, montage

ALL_FIVE, FEW = range(5), range(4, 76, 19)
BOOTSTRAP = dict(method="bootstrap", rng=0)
# The data, the targets, the arguments, and the plain estimates timed in each step.
RATIOS = {
    "Kramer, the paper's settings": (kramer, range(76), PAPER, 16),
    "Kramer, ``msr_weight=0.5``": (kramer, FEW, PAPER | dict(msr_weight=0.5), 16),
    "Kramer, bootstrap": (kramer, FEW, BOOTSTRAP | dict(n_lags=8), 4),
    "Hénon, MSR": (henon, ALL_FIVE, dict(gamma=0.0), 16),
    "Hénon, bootstrap": (henon, ALL_FIVE, BOOTSTRAP, 8),
    "Hénon, LA": (henon, ALL_FIVE, dict(method="la", rng=0), 2),
    "Hénon, AIC": (henon, ALL_FIVE, dict(method="aic"), 8),
    "16 channels, 10,000 samples": (
        partial(montage, 16, 10**4),
        range(16),
        dict(gamma=0.005),
        2,
    ),
    "16 channels, 100,000 samples": (
        partial(montage, 16, 10**5),
        [0, 2, 4],
        dict(gamma=0.005),
        2,
    ),
}
NETWORK = ["edf", "head", "length", "extremes", "threads", "windows", "start"]
NEIGHBOURS = ["ratios", "memory", "scaling"]
PEERS = ["peers", "peers_small", "peers_neighbours"]
TABLES = [*NETWORK, "spectra", *NEIGHBOURS, *PEERS]
NOT_QUICK = "start", *PEERS  # these compile or install
MEMORY = {
    "A Kramer segment, the paper's settings": "estimate(kramer(), **PAPER)",
    "306 channels of 1,000 samples, defaults": "estimate(montage(306, 1000))",
    "16 channels of 100,000 samples, one target, defaults": (
        "estimate(montage(16, 10**5), indices=([0], [1]))"
    ),
    "The scalp EEG (64 channels, 124 s), defaults": "estimate(recordings.eeg())",
}


def _ratios(run, quick):
    cases = {"Hénon, AIC": (partial(henon, 100), [1], dict(method="aic"), 2)}
    for name, case in (cases if quick else RATIOS).items():
        times = run(name, ratios.against_plain, *case)
        yield {
            "Case": name,
            "Targets": len(case[1]),
            "Ours (s)": f"{times['ours']:.3g}",
            "Plain (s)": f"{times['plain']:.4g}",
            "Times as fast": f"{times['plain'] / times['ours']:.0f}",
        }


def _memory(run, quick):
    for name, call in ({"Hénon": "estimate(henon())"} if quick else MEMORY).items():
        seconds, megabytes = run(name, scaling.memory, call)
        yield {
            "Case": name,
            "Time (s)": round(seconds),
            "Peak memory (MB)": round(megabytes),
        }


def _scaling(run, quick):
    make, targets, repeats = (
        (partial(henon, 300), [1], 1) if quick else (kramer, FEW, 7)
    )
    same = run("selections", ratios.same_selections, make, targets, PAPER)
    limit = run("ceiling", ceiling.measure, make)
    rows = {
        "The plain selections, on four Kramer targets": "yes" if same else "no",
        "Speed on two threads against one, Kramer": "{:.2f}".format(
            run("threads", scaling.two_threads, make, PAPER, repeats)
        ),
        "The main kernel against its comparators alone": f"{limit['busy']:.0%}",
        "Its lanes that do needed work": f"{limit['useful']:.0%}",
    }
    for combine, n_epochs in (
        ("mean", 1 if quick else 20),
        ("pool", 1 if quick else 4),
    ):
        name = f"Time for {10 * n_epochs} epochs against {n_epochs}, ``{combine}``"
        rows[name] = f"{run(name, scaling.tenfold_epochs, combine, n_epochs):.1f}"
    if not quick:
        start = run("start", scaling.start_up)
        rows |= {
            "The first process, which compiles (s)": f"{start['first']:.0f}",
            "It says that it compiles": "yes" if start["announced"] else "no",
            "Later ones, less importing mne-connectivity (s)": f"{start['later']:.1f}",
            "The same bits from threads, processes, Dask and a cache": "yes"
            if run("bits", scaling.same_bits)
            else "no",
        }
    rows["Machine"] = command.machine()
    return [{"Measure": name, "Result": value} for name, value in rows.items()]


def _neighbour_peers(run, folder):
    limit = dict.fromkeys(peers.REQUIREMENTS, 300) | dict(idtxl=3600)  # seconds
    for program, name in peers.NETWORKS.items():
        found = run(program, peers.network, program, folder, limit[program])
        theirs, ours = found["theirs"] or {}, found["ours"]
        seconds, over = theirs.get("seconds", limit[program]), "" if theirs else "over "
        yield {
            "Peer": name + (f" with {theirs['detail']}" if "detail" in theirs else ""),
            "Its time (s)": f"{over}{seconds:.4g}",
            "Ours (s)": f"{ours:.2g}",
            "Times as fast": f"{over}{seconds / ours:,.0f}",
            "Its result": f"{theirs['accuracy']:.0f}% accurate"
            if theirs
            else "stopped",
            "Our result": f"{found['our_accuracy']:.0f}% accurate",
        }
    found = run("infomeasure", peers.one_estimate, folder, limit["infomeasure"])
    if theirs := found["theirs"]:
        yield {
            "Peer": "infomeasure 0.6.3, one KSG estimate",
            "Its time (s)": f"{theirs['seconds']:.2g}",
            "Ours (s)": f"{found['ours']:.2g}",
            "Times as fast": f"{theirs['seconds'] / found['ours']:,.0f}",
            "Its result": f"{theirs['nats']:.4f} nats",
            "Our result": f"{found['our_nats']:.4f} nats",
        }


def main(arguments=None):
    flags = command.parser("speed", __doc__)
    flags.set_defaults(journal=None)  # old timings must not pass for new ones
    flags.add_argument(
        "--peers",
        type=Path,
        default=command.ROOT / "build" / "peers",
        help="a folder for their environments",
    )
    flags.add_argument(
        "--peer-journal",
        type=Path,
        help="the peers' finished runs on planted links, to renew only our own",
    )
    flags.add_argument(
        "--inputs",
        type=Path,
        default=command.ROOT / "build" / "speed_inputs",
        help="a folder that keeps the generated recordings",
    )
    flags.add_argument("--only", nargs="+", choices=TABLES)
    options = flags.parse_args(arguments)
    path, doc = command.folders(options)
    quick = bool(options.quick)
    inputs = options.quick / "inputs" if quick else options.inputs.resolve()
    names = options.only or [n for n in TABLES if not (quick and n in NOT_QUICK)]
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        run = Journal(path or Path(folder) / "journal.jsonl").run
        theirs = Journal(options.peer_journal).run if options.peer_journal else run
        contest = run, theirs, inputs, options.peers
        ours = network.Tables(run, quick, inputs)
        tables = {name: getattr(ours, name) for name in NETWORK} | dict(
            ratios=partial(_ratios, run, quick),
            memory=partial(_memory, run, quick),
            scaling=partial(_scaling, run, quick),
            spectra=partial(spectra.rows, run, quick),
            peers=partial(planted.rows, planted.WHOLE, *contest),
            peers_small=partial(planted.rows, planted.SMALL, *contest),
            peers_neighbours=partial(_neighbour_peers, run, options.peers),
        )
        for name in names:
            command.write(doc, f"speed_{name}", tables[name]())
            if name == "head":
                command.write(doc, "speed_study", ours.study())


if __name__ == "__main__":
    main()

"""Describe the public surface of the installed package, by using it."""

import contextlib
import csv
import importlib
import inspect
import io
import json
import os
import re
import tempfile
import warnings
from pathlib import Path
from unittest import mock

import mne
import numpy as np

import mne_nue
from mne_nue._cli import main
from mne_nue._cli.arguments import parse

MODULES = ("", ".stats", ".viz", ".simulation", ".datasets", ".datasets.kramer")

# mne-connectivity sets these attrs, so its version decides on them.
NOT_OURS = {"events", "indices", "n_nodes", "node_names"}

# Each form of value that a flag takes. Give a new flag its own before a release.
FLAG_VALUES = {
    "--out": ["folder"],
    "--overwrite": [""],
    "--quiet": [""],
    "--picks": ["eeg", "C3 C4", "C3 --picks C4"],
    "--bads": ["C3", "C3 C4", "C3 --bads C4"],
    "--unmix": [""],
    "--tmin": ["1", "-0.5"],
    "--tmax": ["1", "2.5"],
    "--resample": ["50", "62.5", "none", "None"],
    "--duration": ["5", "2.5", "none", "None"],
    "--combine": ["mean", "pool", "none", "None"],
    "--method": ["msr", "bootstrap", "la", "aic"],
    "--n-lags": ["3"],
    "--lag-step": ["2"],
    "--n-neighbors": ["4"],
    "--theiler": ["0", "2"],
    "--msr-weight": ["0", "0.5"],
    "--gamma": ["0", "0.01", "auto", "Auto"],
    "--n-surrogates": ["50"],
    "--alpha": ["0.01"],
    "--rng": ["7"],
    "--n-jobs": ["2", "-1"],
    "--cache-dir": ["folder"],
    "--max-terms": ["4"],
    "--infer": [""],
    "--workers": ["2", "-1"],
    "--scheduler": ["scheduler.json"],
    "--highpass": ["1", "0.5"],
    "--events": ["go", "go stop"],
    "--conditions": ["go stop", "both=go,stop rest"],
    "--window": ["2"],
    "--indices": ["C3:C4", "C3:C4 C4:C3"],
    "--nonlinear": ["--infer"],
    "--no-nonlinear": ["--infer"],
    "--mixing": ["--infer"],
    "--no-mixing": ["--infer"],
    "--align": ["--infer"],
    "--no-align": ["--infer"],
    "--confounds": ["eog --infer", "EOG ECG --infer"],
    "--regions": ["front=F3,F4 back=O1 --infer"],
    "--correction": ["fwe --infer", "fdr --infer", "none --infer"],
}


def describe():
    """Give the whole surface, in types that JSON holds."""
    with warnings.catch_warnings(), mne.use_log_level("error"):
        warnings.simplefilter("ignore")  # the data are too short to be trusted
        epochs = _epochs()
        results = _results(epochs)
        return {
            "names": _names(),
            "arguments": {
                f"{module}.{name}": describe_arguments(member)
                for module, name, member in _members()
                if callable(member)
            },
            "methods": _methods(epochs[0]),
            "results": {
                form: {
                    "class": type(con).__name__,
                    "attrs": sorted(con.attrs.keys() - NOT_OURS),
                }
                for form, con in results.items()
            },
            "tables": _tables(epochs, results),
            "command": {"flags": _flags(), **_outputs(epochs)},
        }


def describe_arguments(function):
    """Give the kind, position and default of each argument, in words."""
    described = {}
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        words = [p.kind.description]
        if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
            words.append(f"position {position}")
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            words.append(
                "required" if p.default is p.empty else f"default {p.default!r}"
            )
        described[p.name] = ", ".join(words)
    return described


def _members():
    for suffix in MODULES:
        module = importlib.import_module(f"mne_nue{suffix}")
        for name in sorted(module.__all__):
            yield module.__name__, name, getattr(module, name)


def _names():
    names = {}
    for module, name, member in _members():
        kind = "callable" if callable(member) else type(member).__name__
        names.setdefault(module, {})[name] = kind
    return names


def _epochs():
    data = [mne_nue.simulation.make_henon(200, rng=seed)[0][:3] for seed in range(2)]
    return mne.EpochsArray(np.array(data), mne.create_info(3, 100.0, "eeg"))


def _methods(data):
    """Give the methods that the refusal of an unknown one offers, and that run."""

    def refusal(method):
        try:
            mne_nue.conditional_transfer_entropy(
                data, indices=([0], [1]), method=method, n_lags=1, rng=0
            )
        except ValueError as error:
            return str(error)
        return ""

    offered = re.findall(r"""['"]([\w-]+)['"]""", refusal("?"))
    return sorted(m for m in {*offered, *FLAG_VALUES["--method"]} if not refusal(m))


def _results(epochs):
    results = {}
    for combine in ("mean", "pool", None):
        options = dict(combine=combine, n_lags=2)
        results[f"combine={combine}"] = mne_nue.conditional_transfer_entropy(
            epochs, **options
        )
        results[f"combine={combine}, windows"] = (
            mne_nue.conditional_transfer_entropy_time(
                epochs, window=1, step=1, **options
            )
        )
    network = results["infer_network"] = mne_nue.infer_network(epochs, n_lags=2)
    results["infer_network, regions"] = mne_nue.infer_network(
        epochs, n_lags=2, regions={"A": [0, 1], "B": [2]}, mixing=True
    )
    results["spectrum"] = mne_nue.spectral_transfer_entropy(epochs, network)
    results["grand_average"] = mne_nue.grand_average([network, network])
    return results


def _tables_of_tested_networks(epochs, results):
    network, stats = results["infer_network"], mne_nue.stats
    tables = {
        f"get_links, {form}": mne_nue.get_links(results[form], all_pairs=True)
        for form in ("infer_network", "spectrum", "grand_average")
    }
    for form in ("infer_network", "infer_network, regions"):
        tables[f"get_embedding, {form}"] = mne_nue.get_embedding(results[form])
    trials = np.concatenate(np.split(epochs.get_data(), 5, axis=2))
    subjects = [mne_nue.infer_network(trials[at:], n_lags=2) for at in range(5)]
    tables["group_links"] = stats.group_links([network] * 3)
    tables["correlate"] = stats.correlate(subjects, range(5), rng=0)
    tables["contrast_epochs"] = stats.contrast_epochs(
        trials[:5], trials[5:], n_lags=2, rng=0
    )
    return tables


def _tables(epochs, results):
    tables = {"link_significance": mne_nue.stats.link_significance(epochs, rng=0)}
    tables |= _tables_of_tested_networks(epochs, results)
    for form in ("", ", windows"):
        con, kept = results[f"combine=mean{form}"], results[f"combine=None{form}"]
        for name in ("get_links", "get_embedding", "information_flow"):
            tables[name + form] = getattr(mne_nue, name)(con)
        tables[f"self_prediction{form}"] = mne_nue.self_prediction(epochs, con)
        tables[f"local_transfer_entropy{form}"] = mne_nue.local_transfer_entropy(
            epochs, con, 0, 1
        )
        for measure in ("links", "outflow", "inflow", "net"):
            for paired in (True, False):
                name = f"compare_conditions, {measure}, paired={paired}{form}"
                tables[name] = mne_nue.stats.compare_conditions(
                    kept, kept, paired=paired, measure=measure, n_permutations=20, rng=0
                )
    described = {
        name: {"index": list(table.index.names), "columns": list(table.columns)}
        for name, table in sorted(tables.items())
    }
    scores = mne_nue.simulation.score_network(results["combine=mean"], np.eye(3, k=1))
    return described | {"score_network": {"columns": list(scores)}}


def _help():
    text = io.StringIO()
    with (
        mock.patch.dict(os.environ, COLUMNS="10000", PYTHON_COLORS="0"),
        contextlib.redirect_stdout(text),
        contextlib.suppress(SystemExit),
    ):
        main(["--help"])
    return text.getvalue()


def _flags():
    """Give each flag of the help its default there, and what its values mean."""
    flags = {}
    for entry in re.findall(r"^  -.*(?:\n {3,}.*)*", _help(), re.MULTILINE):
        default = re.search(r"\(default: (.*?)\)", entry)
        spellings = re.split(r"\s{2,}", entry.strip())[0]
        for flag in re.findall(r"(?:^|, )(-[\w-]+)", spellings):
            flags[flag] = {"default": default[1]} if default else {}
            for value in FLAG_VALUES.get(flag, []):
                with contextlib.suppress(SystemExit):  # refused, and so left out
                    flags[flag][f"{flag} {value}".strip()] = _meaning(flag, value)
    return flags


def _meaning(flag, value):
    with contextlib.redirect_stderr(io.StringIO()):
        command = parse(["a.fif", "--out", "results", flag, *value.split()])
    name = flag.removeprefix("--").removeprefix("no-").replace("-", "_")
    meanings = command._asdict() | command.design._asdict() | command.options
    found = meanings["conditions" if name == "events" else name]
    if isinstance(found, list | tuple):
        return repr(list(found))
    return repr(str(found) if isinstance(found, Path) else found)


def _outputs(epochs):
    with tempfile.TemporaryDirectory() as folder:
        recording, out = Path(folder, "NAME.fif"), Path(folder, "out")
        mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info).save(recording)
        with contextlib.redirect_stderr(io.StringIO()) as complaints:
            status = main([str(recording), "--out", str(out), "--quiet"])
        if status:
            raise RuntimeError(f"The command failed: {complaints.getvalue()}")
        lines = (out / "NAME_links.csv").read_text("utf-8-sig").splitlines()
        return {
            "files": sorted(path.name for path in out.iterdir()),
            "csv": {"columns": next(csv.reader(lines))},
        }


def to_json(surface):
    """Write a surface with each list on one line."""
    text = json.dumps(surface, indent=2)
    return re.sub(
        r"\[\n[^][]*\n *\]", lambda found: json.dumps(json.loads(found[0])), text
    )


if __name__ == "__main__":
    print(to_json(describe()))

"""What is found at the scalp: through mixing, skew, confounds and filters."""

import json
import time
import warnings

import mne
import numpy as np

import mne_nue

from ... import head
from .. import command, recordings
from . import heads
from .heads import Case
from .reversed_granger import net_reversed_granger
from .searches import DEFAULT, OURS, estimate, infer

REVERSED = "Reversed Granger"
CALIBRATION = 19  # null runs, whose largest value a new one exceeds with a chance of 5%
SKEWS = 0.3, -0.3, 0.6, -0.6, 1.0, -1.0
NARROW = "narrow-band"  # the caution that direction cannot be trusted
SHAPES = "linear", "abs"


def _pairs(con):
    """List a result's links by channel number, strongest first."""
    links = mne_nue.get_links(con)[["source", "target"]].to_numpy()
    return [[con.names.index(name) for name in link] for link in links]


def _total(con):
    return float(np.ptp(json.loads(con.attrs["skew"]) or [0]))


def ours(case, real, options, seed):
    raw, ends = heads.draw(case, real, seed)
    con = infer(raw, **dict(options))
    cautions = json.loads(con.attrs["cautions"])
    return dict(
        links=_pairs(con),
        ends=ends,
        guard="guard" in con.attrs,
        skew=_total(con),
        warnings=[c["code"] for c in cautions if c["level"] == "warning"],
    )


def neighbours(case, real, seed):
    raw, ends = heads.draw(case, real, seed)
    return dict(
        links=_pairs(estimate(raw, unmix=case.setting not in heads.BANDS)), ends=ends
    )


def net_flow(case, real, seed):
    raw, ends = heads.draw(case, real, seed)
    band = heads.BANDS.get(case.setting, (2, 48))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "fmin=.* cycles")
        flow = net_reversed_granger(raw.get_data("eeg"), band)
    return dict(flow=flow.tolist(), ends=ends)


def _ours(runs, count, case, **options):
    given = tuple(options.items())
    return runs.repeat(count, ours, case, runs.real, given, search=OURS)


def _reversed(runs, count, case):
    """Set the threshold on other runs of the clean head, or the band, without links."""
    null = Case(case.setting) if case.setting in heads.BANDS else Case()
    threshold = max(
        np.max(runs.once(REVERSED, net_flow, null, runs.real, 1000 + seed)["flow"])
        for seed in range(CALIBRATION)
    )
    for run in runs.repeat(count, net_flow, case, runs.real):
        flow = np.array(run["flow"])
        order = np.argsort(-flow, axis=None)[: (flow > threshold).sum()]
        yield dict(
            links=[[*divmod(int(at), len(flow))] for at in order], ends=run["ends"]
        )


def _searches(runs, case, count, n_neighbours=0, n_reversed=0):
    """Give each search's runs. The peers get the first few, and none in a quick run."""
    found = {OURS: _ours(runs, count, case)}
    if n_neighbours and not runs.quick:
        found[DEFAULT] = runs.repeat(n_neighbours, neighbours, case, runs.real)
    if n_reversed and not runs.quick:
        found[REVERSED] = list(_reversed(runs, n_reversed, case))
    return found


def _any(some):
    return command.rate([bool(run["links"]) for run in some])


def _any_of_each(found, searches=(OURS, DEFAULT, REVERSED)):
    return {s: _any(found[s]) if s in found else "" for s in searches}


def _scores(some, width=1):
    """Score links against the `width` sensors that see each true end best."""
    strongest, backwards, others = [], [], []
    for run in some:
        sources, targets = (end[:width] for end in run["ends"])
        right = [s in sources and t in targets for s, t in run["links"]]
        wrong = [link for link, ok in zip(run["links"], right, strict=True) if not ok]
        strongest.append(any(right[:1]))
        backwards.append(any(s in targets and t in sources for s, t in wrong))
        others.append(len(wrong))
    return {
        "Strongest": command.rate(strongest),
        "Reversed": command.rate(backwards),
        "Other links": f"{np.mean(others):.2f} ± {command.half_width(others):.2f}",
    }


def scalp_nulls(runs):
    settings = "standard", "blinks and a heartbeat", heads.BIPOLAR
    for setting in runs.cases(settings):
        yield {"Case": setting} | _any_of_each(
            _searches(runs, Case(setting), 100, 3, 4)
        )


def scalp_links(runs):
    for shape in runs.cases(SHAPES):
        for search, some in _searches(runs, Case(shape=shape), 50, 4, 8).items():
            yield {"Link": shape, "Search": search} | _scores(some)


def scalp_hard(runs):
    for setting in runs.cases(list(heads.HEADS)[2:]):
        count = 6 if "kind" in heads.HEADS[setting] else 16
        null = _any(_ours(runs, count, Case(setting)))
        for shape in runs.cases(SHAPES):
            scores = _scores(_ours(runs, count, Case(setting, shape)), width=None)
            yield {"Case": setting, "Link": shape, **scores, "Any in the null": null}
            null = ""


def scalp_both_ways(runs):
    for shape in runs.cases(heads.BOTH_WAYS):
        some = _ours(runs, 20, Case(shape=shape))
        ends = [[end[0] for end in run["ends"]] for run in some]
        there, back = (
            np.array([e[::step] in r["links"] for e, r in zip(ends, some, strict=True)])
            for step in (1, -1)
        )
        others = np.array([len(run["links"]) for run in some]) - there - back
        yield {
            "Strengths": "{} and {}".format(*heads.BOTH_WAYS[shape]),
            "First found": command.rate(there),
            "Second found": command.rate(back),
            "Any other": command.rate(others > 0),
        }


def scalp_power(runs):
    """Give the same 8 unmixed channels to "auto", and to the guard forced on."""
    sizes = [(0.2, 1000), (0.2, 3000), (0.2, 6000), (0.4, 1000), (0.4, 3000)]
    cells = [(shape, *size) for shape in SHAPES for size in sizes]
    for shape, strength, n_times in runs.cases(cells):
        case = Case(heads.UNMIXED, shape, 0, strength, n_times)
        auto, forced = _ours(runs, 25, case), _ours(runs, 25, case, mixing=True)
        yield {
            "Link": f"{shape}, {strength}",
            "Samples": n_times,
            'Found with "auto"': command.rate([[0, 1] in r["links"] for r in auto]),
            "Found with the guard": command.rate(
                [[0, 1] in r["links"] for r in forced]
            ),
            '"auto" on': f"{sum(run['guard'] for run in auto)} of {len(auto)}",
        }


def time_ratio(setting, real, seed):
    """Give the CPU time of the defaults with the guard, over that without."""
    raw, times = heads.draw(Case(setting), real, seed)[0], []
    for mixing in False, "auto" if setting in heads.HEADS else True:
        start = time.process_time()
        infer(raw, mixing=mixing, n_jobs=1)
        times.append(time.process_time() - start)
    return times[1] / times[0]


def scalp_time(runs):
    for setting in runs.cases([heads.UNMIXED, "standard"]):
        ratios = runs.repeat(6, time_ratio, setting, runs.real, search=OURS)
        ratio = f"{np.mean(ratios):.2f} ± {command.half_width(ratios):.2f}"
        yield {"Case": setting, "Time with the guard, over that without": ratio}


def scalp_skew(runs):
    for skew in runs.cases(SKEWS):
        case = Case(skew=skew)
        found = _searches(runs, case, 15, n_reversed=3 * (skew == 1))
        totals = [run["skew"] for run in found[OURS]]
        yield {
            "Skew": skew,
            "Undone": f"{np.mean(totals):.2f} ± {command.half_width(totals):.2f}",
            "align=False": _any(_ours(runs, 2, case, align=False)),
        } | _any_of_each(found, (OURS, REVERSED))


def _changed(inst):
    aligned = recordings.quietly(mne_nue.align_channels, inst)
    return not np.array_equal(aligned.get_data(), inst.get_data())


def _as_raw(data, sfreq):
    info = mne.create_info(len(data), sfreq, "eeg")
    return mne.io.RawArray(data, info, verbose="error")


def wave_changed(real, seed):
    """Let one signal cross 19 noisy channels in 2 to 10 samples, either way."""
    rng = np.random.default_rng(seed)
    data = heads.channels(real, 20, heads.N_TIMES, rng)
    data /= data.std(axis=1, keepdims=True)
    delays = np.linspace(0, rng.uniform(2, 10) * rng.choice([-1, 1]), 19)
    return _changed(_as_raw(head.late(data[:1], delays) + 0.3 * data[1:], 100.0))


def seizure_changed(at):
    return _changed(_as_raw(recordings.kramer_epochs().get_data()[at], 400.0))


def scalp_unskewed(runs):
    changed = {
        "standard": [run["skew"] > 0 for run in _ours(runs, 100, Case())],
        "travelling wave": runs.repeat(40, wave_changed, runs.real, search=OURS),
    }
    if runs.real:
        changed["Kramer segments"] = runs.repeat(16, seizure_changed, search=OURS)
    for name, some in changed.items():
        yield {"Case": name, "Changed": command.rate(some)}


def halves(search):
    """Analyse each half of the real recording's 19 electrodes on its own."""
    raw = recordings.eeg().copy()
    mne.datasets.eegbci.standardize(raw)
    middle, values, skews = raw.times[-1] / 2, [], []
    for span in (0, middle), (middle, None):
        half = raw.copy().crop(*span)
        if search == OURS:
            con = infer(half, picks=head.TEN_TWENTY)
            table = mne_nue.get_links(con, all_pairs=True)
            values.append(table.sort_values(["source", "target"])["cte"].tolist())
            skews.append(_total(infer(half, nonlinear=False, n_lags=1)))
            continue
        half.pick(head.TEN_TWENTY)
        if search == DEFAULT:
            flow = estimate(half, unmix=True).get_data("dense")
        else:
            data = half.resample(100, verbose="error").get_data()[:, : heads.N_TIMES]
            flow = net_reversed_granger(data).clip(0)
        values.append(flow[~np.eye(19, dtype=bool)].tolist())
    return values, skews


def scalp_halves(runs):
    for search in (OURS, DEFAULT, REVERSED) * runs.real:
        values, skews = runs.once(search, halves, search)
        values, rng = np.array(values), np.random.default_rng(0)
        draws = rng.integers(values.shape[1], size=(1000, values.shape[1]))
        again = [np.corrcoef(values[:, draw])[0, 1] for draw in draws]
        low, high = np.percentile(again, [2.5, 97.5])
        yield {
            "Search": search,
            "Correlation": f"{np.corrcoef(values)[0, 1]:.2f} ({low:.2f} to {high:.2f})",
            "Skew undone": " and ".join(f"{skew:.2f}" for skew in skews),
        }


def scalp_confounds(runs):
    cases = (heads.DRIVEN, ("eog",)), ("blinks and a heartbeat", ("eog", "ecg"))
    for setting, confounds in runs.cases(cases):
        yield {
            "Case": setting,
            "Without": _any(_ours(runs, 40, Case(setting))),
            "With ``confounds``": _any(
                _ours(runs, 40, Case(setting), confounds=confounds)
            ),
        }


def scalp_filtered(runs):
    for band in runs.cases(heads.BANDS):
        for search, some in _searches(runs, Case(band, "linear"), 20, 4, 10).items():
            backwards = np.array([[1, 0] in run["links"] for run in some])
            warned = np.array([NARROW in run.get("warnings", ()) for run in some])
            yield {
                "Band": band,
                "Search": search,
                "Found": command.rate([[0, 1] in r["links"] for r in some]),
                "Reversed": command.rate(backwards),
                "Reversed, unwarned": command.rate(backwards & ~warned)
                * (search == OURS),
            }


TABLES = {
    rows.__name__: rows
    for rows in (
        scalp_nulls,
        scalp_links,
        scalp_hard,
        scalp_both_ways,
        scalp_power,
        scalp_time,
        scalp_skew,
        scalp_unskewed,
        scalp_halves,
        scalp_confounds,
        scalp_filtered,
    )
}

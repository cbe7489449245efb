"""The paper's claims, each with what we measure and whether that bears it out."""

from .results import LABELS, MSR, NAMES

_OTHERS = LABELS[len(MSR) :]


def _by(varied, values):
    """List a series, and say at which length, coupling or mixing each value is."""
    pairs = (f"{value:.1f} at {at:g}" for at, value in values.items())
    return f"by {varied}: {', '.join(pairs)}"


def henon_length(results):
    accuracy, tnr = (results.curves("Hénon length", c) for c in ("accuracy", "tnr"))
    least = accuracy.loc[256:, MSR].min().min()
    yield (
        "MSR is nearly 100% accurate from 256 samples, for any λ",
        f"at least {least:.1f}%",
        least >= 99,
    )
    gain = (accuracy[MSR[-1]] - accuracy[MSR[0]]).loc[:64]
    yield (
        "A higher λ is better below 128 samples",
        f"the lead of λ = 1 over λ = 0 in points, {_by('length', gain)}",
        (gain > 0).all(),
    )
    for label, start in (("Bootstrap", 256), ("LA", 64)):
        ends = tnr.loc[[start, 1024], label]
        yield (
            f"{label}'s TNR falls beyond {start} samples",
            "{:.1f}% there, and {:.1f}% at 1024".format(*ends),
            ends[start] > ends[1024],
        )
    yield (
        "AIC's accuracy rises with length",
        f"per cent, {_by('length', accuracy['AIC'])}",
        accuracy["AIC"].is_monotonic_increasing,
    )
    behind = accuracy.max(axis=1) - accuracy[MSR[-1]]
    yield (
        "MSR with λ = 1 is the most accurate",
        f"never more than {behind.max():.1f} points behind the best",
        behind.max() < 1,
    )
    worst = accuracy.idxmin(axis=1) == "LA"
    yield (
        "LA is the least accurate at every length",
        f"at {worst.sum()} of {len(worst)} lengths",
        worst.all(),
    )


def henon_coupling(results):
    accuracy, tpr, tnr = (
        results.curves("Hénon coupling", c) for c in ("accuracy", "tpr", "tnr")
    )
    least = tnr[MSR].min().min()
    yield (
        "MSR's TNR is almost 100% at any coupling",
        f"at least {least:.1f}%",
        least >= 98,
    )
    change = (tnr.loc[0.8] - tnr.loc[0.2])[_OTHERS]
    measured = ", ".join(f"{label} {value:+.1f}" for label, value in change.items())
    yield (
        "The baselines' TNRs fall as the coupling grows",
        f"the change from 0.2 to 0.8, in points: {measured}",
        (change < 0).all(),
    )
    for name, table in (("TPR", tpr), ("accuracy", accuracy)):
        row = table.loc[0.2]
        others = row.drop("Bootstrap").max()
        measured = f"{row['Bootstrap']:.1f}%, and at most {others:.1f}% for the rest"
        yield (
            f"At a coupling of 0.2, bootstrap has the best {name}",
            measured,
            row.idxmax() == "Bootstrap",
        )
    lead = (accuracy[MSR[-1]] - accuracy[_OTHERS].max(axis=1)).loc[0.4:]
    yield (
        "MSR is the most accurate at the other couplings",
        f"its lead in points, {_by('coupling', lead)}",
        (lead > 0).all(),
    )


def ar_length(results):
    accuracy, tpr, tnr = (
        results.curves("AR length", c) for c in ("accuracy", "tpr", "tnr")
    )
    lead = tpr[LABELS].drop(columns="LA").min(axis=1) - tpr["LA"]
    yield (
        "LA has a much lower TPR than the rest",
        f"their least lead in points, {_by('length', lead)}",
        lead.min() > 5,
    )
    falling = tnr["Bootstrap"]
    yield (
        "Bootstrap's TNR falls with length",
        f"per cent, {_by('length', falling)}",
        falling[1024] < falling[32],
    )
    lead = accuracy[MSR[:-1]].min(axis=1) - accuracy[["Bootstrap", "LA"]].max(axis=1)
    yield (
        "MSR with λ below 1 beats bootstrap and LA at every length",
        f"its lead in points, {_by('length', lead)}",
        (lead > 0).all(),
    )
    lead = (accuracy[MSR[:-1]].min(axis=1) - accuracy["AIC"]).loc[:64]
    yield (
        "It also beats AIC below 128 samples",
        f"its lead in points, {_by('length', lead)}",
        (lead > 0).all(),
    )


def mixing(results):
    tpr, tnr, accuracy = (results.by_gamma(c) for c in ("tpr", "tnr", "accuracy"))
    rise, fall = tnr.iloc[-1] - tnr.iloc[0], tpr.iloc[0] - tpr.iloc[-1]
    measured = (
        f"points of TNR gained, {_by('mixing', rise)}; "
        f"of TPR lost, {_by('mixing', fall)}"
    )
    yield (
        "A larger gamma trades TPR for TNR",
        measured,
        (rise > 0).all() and (fall > 0).all(),
    )
    best = accuracy.max()
    yield (
        "Accuracy falls as mixing grows",
        f"per cent, {_by('mixing', best)}",
        best.is_monotonic_decreasing,
    )
    lead = best - results.curves("mixing", "accuracy")[_OTHERS].max(axis=1)
    yield (
        "MSR at its best gamma beats the baselines",
        f"its lead in points, {_by('mixing', lead)}",
        (lead > 0).all(),
    )


def timing(results):
    for system in ("Hénon", "AR"):
        order = (
            results.curves(f"{system} length", "seconds")
            .loc[512, LABELS]
            .sort_values()
            .index
        )
        measured = f"{order[0]} is the fastest, and {order[-1]} the slowest"
        yield (
            f"{system}: MSR with λ = 1 is the fastest, and LA the slowest",
            measured,
            (order[0], order[-1]) == (MSR[-1], "LA"),
        )


def kramer(results):
    def flow(analysis, period):
        return results.outflows(analysis, period).sum(axis=1).mean()

    count = results.in_top_ten("msr")
    yield (
        "MSR's strongest senders in a seizure lie in the resected zone",
        f"{count} of the top 10",
        count >= 7,
    )
    for analysis in ("msr", "la"):
        before, during = flow(analysis, "preictal"), flow(analysis, "ictal")
        yield (
            f"{NAMES[analysis]} finds almost no flow before a seizure",
            f"{before:.2f} nats, against {during:.2f} during one",
            before < during / 5,
        )
    links = results.segments.groupby(["analysis", "period"])["links"].mean()
    measured = "{bootstrap:.0f} in a segment, against {msr:.0f} with MSR".format(
        **links[:, "preictal"]
    )
    yield (
        "Bootstrap finds many links even before a seizure",
        measured,
        links["bootstrap", "preictal"] > 76,
    )
    ranks = [results.rank(17, a, "ictal") for a in ("msr", "bootstrap", "la")]
    measured = (
        "its rank as a sender is {} with MSR, {} with bootstrap and {} with LA".format(
            *ranks
        )
    )
    yield (
        "Only MSR shows electrode 17 as a peak",
        measured,
        ranks[0] <= 10 < min(ranks[1:]),
    )
    outflow = results.outflows("msr", "preictal").mean(axis=0)
    yield (
        "Electrode 73 stands out before the seizures",
        f"it sends {outflow[72]:.3f} nats, and the strongest {outflow.max():.3f}",
        outflow.argmax() == 72,
    )

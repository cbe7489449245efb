"""A study's table of group links, and its report."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import mne
import pandas as pd
from mne_connectivity import read_connectivity

from .. import grand_average, stats
from .._algorithm.correction import corrected
from .._log import warn
from .._results.family import family_record
from .._results.regions import channels_in
from .command import Command, Job, Outcome
from .contrasts import contrast_of_group
from .derivatives import fingerprints, renewed
from .outputs import write_outputs
from .place import Place, describe_family, stacked
from .reading import peek
from .reports import GroupPart, group_report, reworded
from .sidecars import entities
from .study import Group, find_groups

_MOST_PEEKS = 5


def write_group(
    outcomes: Mapping[Job, Outcome], command: Command, heard: list[str]
) -> Outcome:
    """Test and report each group of two subjects or more, unless that is done."""
    groups = {
        group: {job: outcomes[job] for job in jobs}
        for group, jobs in find_groups(list(outcomes)).items()
    }
    for group, members in list(groups.items()):
        if sum(not outcome.error for outcome in members.values()) < 2:
            if len({entities(job.runs[0])["sub"] for job in outcomes}) > 1:
                warn(f"{_title(group)}: a group needs two subjects that were done.")
            del groups[group]
    record = command.out / "group_links.json"
    if not groups:
        if record.exists():
            warn("The group's files are those of an earlier run.")
        return Outcome(warnings=heard)
    results = (path for outcome in outcomes.values() for path in outcome.networks)
    inputs = fingerprints(results, command.out)
    inputs |= {job.title: [o.error, *o.warnings] for job, o in outcomes.items()}
    work = partial(_write, groups, outcomes, command, heard)
    return renewed(record, inputs, command, work)


def _write(
    groups: dict[Group, dict[Job, Outcome]],
    outcomes: Mapping[Job, Outcome],
    command: Command,
    heard: list[str],
) -> Outcome:
    parts = {group: _analyse(members, command) for group, members in groups.items()}
    links = _joined({group: stacked(part.tables) for group, part in parts.items()})
    files: dict[Any, Any] = {command.out / "group_links.tsv": links}
    contrasts = {g: p.contrast for g, p in parts.items() if p.contrast is not None}
    if contrasts:
        files[command.out / "group_contrast.tsv"] = _joined(contrasts)
    files[command.out / "group_report.html"] = group_report(
        {_title(group): part for group, part in parts.items()},
        {job.title: outcome for job, outcome in outcomes.items()},
        heard,
        command.recordings[0].absolute().name,
    )
    write_outputs(files, overwrite=True)
    return Outcome("", heard, int(links["significant"].sum()), list(files))


def _analyse(members: dict[Job, Outcome], command: Command) -> GroupPart:
    cons: dict[Place, dict[str, Any]] = defaultdict(dict)
    for job, outcome in members.items():
        for path, place in outcome.networks.items():
            subject = f"sub-{entities(job.runs[0])['sub']}"
            cons[place][subject] = reworded(read_connectivity(path))
    order = ["", *command.design.conditions]
    places = [place for place in cons if len(cons[place]) > 1]
    places.sort(key=lambda place: (order.index(place.condition), place.window))
    if not places:
        raise ValueError("No two subjects share a window. Set --tmin and --tmax.")
    averages = {place: grand_average(cons[place], verbose=False) for place in places}
    done = [job for job, outcome in members.items() if not outcome.error]
    # Uncorrected, a link of any one subject could pass for a small group's.
    correction = command.effective["correction"] or "fwe"
    return GroupPart(
        averages,
        _tested(averages, correction, command.effective["alpha"]),
        contrast_of_group({place: cons[place] for place in places}, command),
        _sensors(done, set(channels_in(averages.values()))),
        {job.title: outcome.error for job, outcome in members.items() if outcome.error},
    )


def _tested(
    averages: dict[Place, Any], correction: Any, alpha: float
) -> dict[Place, pd.DataFrame]:
    """Test each condition's and window's links, with one correction over them all."""
    several = len(averages) > 1
    test = partial(stats.group_links, alpha=alpha, verbose=False)
    tables = {
        place: test(average, correction=None if several else correction)
        for place, average in averages.items()
    }
    if several:
        own = pd.concat([table["p_value"] for table in tables.values()]).to_numpy()
        joint = corrected(own, correction)
        family = family_record(describe_family(tables), len(tables), len(own))
        for table in tables.values():
            table["p_value"], joint = joint[: len(table)], joint[len(table) :]
            table["significant"] = table["p_value"] <= alpha
            table.attrs.update(correction=correction, family=family)
    return tables


def _sensors(jobs: list[Job], names: set[str]) -> Any:
    """Give an info with all the channels, if the subjects' positions are comparable."""
    if jobs[0].folder.name != "ieeg":
        for job in jobs[:_MOST_PEEKS]:
            found = peek(job.runs[0], with_sidecars=True)
            if found is not None and names <= set(found.ch_names):
                return found
    if jobs[0].folder.name == "eeg":  # whose names may place them
        return mne.create_info(sorted(names), 1.0, "eeg")
    return None


def _title(group: Group) -> str:
    return ", ".join(f"{column.title()} {label}" for column, label in group)


def _joined(tables: dict[Group, pd.DataFrame]) -> pd.DataFrame:
    labelled = (table.assign(**dict(group)) for group, table in tables.items())
    keys = list(dict.fromkeys(key for group in tables for key, _ in group))
    table = pd.concat(labelled, ignore_index=True)
    return table[[*keys, *table.columns.drop(keys)]]

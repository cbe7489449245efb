"""The epochs of each condition."""

from typing import Any

import mne
import numpy as np

from .._log import count, info, listed, quoted


def cut_conditions(
    runs: list[Any], conditions: dict[str, list[str]], tmin: Any, tmax: Any
) -> dict[str, list[Any]]:
    """Give each condition its Epochs of each run that has some."""
    found = [_events(run) for run in runs]
    known = sorted({name for events in found for name in events})
    result = {}
    for condition, wanted in conditions.items():
        names = [name for name in known if any(_matches(w, name) for w in wanted)]
        if not names:
            has = f"Its events are {listed(map(quoted, known))}." if known else ""
            raise ValueError(
                f"It has no event {listed(map(quoted, wanted))}. "
                + (has or "It has neither annotations nor triggers.")
            )
        codes = {name: code for code, name in enumerate(names, 1)}
        cut = (
            _cut(run, {name: events[name] for name in names}, codes, tmin, tmax)
            for run, events in zip(runs, found, strict=True)
            if (names := [name for name in codes if name in events])
        )
        result[condition] = [epochs for epochs in cut if len(epochs)]
        n_events = sum(len(events[n]) for events in found for n in codes if n in events)
        n_epochs = sum(map(len, result[condition]))
        info(
            f"{count(n_epochs, 'epoch')} of {count(n_events, 'event')}: {listed(codes)}"
        )
        if not result[condition]:
            raise ValueError(
                f"Every epoch of {listed(map(quoted, wanted))} touches a BAD span or "
                "an end of the recording. Bring --tmin and --tmax closer."
            )
    return result


def _matches(wanted: str, name: str) -> bool:
    """Match as MNE does, by tags between slashes; runs of spaces count as one."""
    tags = [
        {" ".join(tag.split()) for tag in text.split("/")} for text in (wanted, name)
    ]
    return tags[0] <= tags[1]


def _events(run: Any) -> dict[str, Any]:
    """Give the samples of each annotation's description, and of each trigger's code."""
    if isinstance(run, mne.BaseEpochs):
        events, codes = run.events, run.event_id
    else:
        events, codes = mne.events_from_annotations(
            run, None, regexp=None, verbose=False
        )
    found = {str(name): events[events[:, 2] == code, 0] for name, code in codes.items()}
    if isinstance(run, mne.io.BaseRaw) and "stim" in run:
        # The upper bits of a BioSemi trigger tell of the amplifier's state.
        mask = 2**16 - 1 if "Status" in run.ch_names else None
        events = mne.find_events(run, mask=mask, shortest_event=1, verbose=False)
        for code in np.unique(events[:, 2]):
            found.setdefault(str(code), events[events[:, 2] == code, 0])
    return {name: samples for name, samples in found.items() if len(samples)}


def _cut(
    run: Any, samples: dict[str, Any], codes: dict[str, int], tmin: Any, tmax: Any
) -> Any:
    if isinstance(run, mne.BaseEpochs):
        return run[np.isin(run.events[:, 2], [run.event_id[name] for name in samples])]
    if tmax is None or tmax <= (tmin or 0):
        raise ValueError(
            "Say how far an epoch reaches from its event, with a --tmax above --tmin, "
            "such as --tmin -0.2 --tmax 0.8."
        )
    events = np.array(
        [[at, 0, codes[name]] for name in samples for at in samples[name]]
    )
    events = events[np.unique(events[:, 0], return_index=True)[1]]
    return mne.Epochs(
        run,
        events,
        {name: codes[name] for name in samples if codes[name] in events[:, 2]},
        tmin or 0.0,
        tmax,
        baseline=None,
        proj=False,
        preload=True,
        verbose=False,
    )

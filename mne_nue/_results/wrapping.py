"""From embeddings to mne-connectivity's containers."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from itertools import islice
from typing import Any

import mne_connectivity
import numpy as np

from .._algorithm.methods import method_for
from .._algorithm.settings import LATER_SETTINGS, Embedding, Settings
from .._prepare.layout import Layout, Part
from .._prepare.prepared import Prepared
from .._version import __version__
from .cautions import of_result
from .significance import with_tests
from .storage import FORMAT, LINK, TERM, Record, encode

Answers = Iterable[tuple[Part, int, Embedding]]


def _collect(layout: Layout, answers: Answers) -> Record:
    """Put the answers into tables, in an order independent of their arrival."""
    terms, links = bytearray(), bytearray()
    for part, target, embedding in answers:
        place = part.epoch, part.window, target
        rows = [(*place, step, *term) for step, term in enumerate(embedding.terms, 1)]
        terms += np.array(rows, TERM).tobytes()
        cte = [(*place, *link) for link in embedding.cte.items()]
        links += np.array(cte, LINK).tobytes()
    n_windows = 1 if layout.times is None else len(layout.times)
    weights = np.zeros((layout.n_epochs, n_windows), int)
    for part in layout.parts:
        weights[part.epoch, part.window] = part.length
    # The first columns are the epoch, the window, the target, and the step or source.
    tables = np.frombuffer(terms, TERM), np.frombuffer(links, LINK)
    return Record(np.sort(tables[0]), np.sort(tables[1]), weights)


def _values(record: Record, n: int, indices: Any, keep_epochs: bool) -> Any:
    """Give the CTE as ``(n_epochs, n_connections, n_windows)``."""
    links, weights = record.links, record.weights
    wanted = np.arange(n * n) if indices is None else indices[0] * n + indices[1]
    distinct, repeats = np.unique(wanted, return_inverse=True)
    links = links[np.isin(links["source"] * n + links["target"], distinct)]
    slots = np.searchsorted(distinct, links["source"] * n + links["target"])
    epochs, cte, totals = links["epoch"], links["cte"], weights
    if not keep_epochs:
        totals = weights.sum(axis=0, keepdims=True)
        cte = cte * (weights[epochs, links["window"]] / totals[0, links["window"]])
        epochs = np.zeros_like(epochs)
    values = np.zeros((len(totals), len(distinct), totals.shape[1]))
    np.add.at(values, (epochs, slots, links["window"]), cte)
    values.transpose(0, 2, 1)[totals == 0] = np.nan
    return values if indices is None else values[:, repeats]


def _own_events(prepared: Prepared) -> dict[str, Any]:
    """Make events: where each segment of a Raw starts, or each epoch's number."""
    recording, layout = prepared.request.recording, prepared.layout
    onsets = list(range(layout.n_epochs))
    if recording.continuous and layout.times is None:
        onsets = [
            recording.first_samp + cut.origin + round(cut.first * layout.ratio)
            for part in layout.parts
            for cut in part.cuts
        ]
    return dict(events=np.array([[onset, 0, 1] for onset in onsets]), event_id={"1": 1})


def wrap(prepared: Prepared, settings: Settings, answers: Answers) -> Any:
    """Make the result."""
    request, layout = prepared.request, prepared.layout
    options, recording, indices = request.options, request.recording, request.indices
    names, n_channels = recording.ends, len(recording.nodes)
    if options.tested:
        answers = list(answers)
    record = _collect(layout, answers)
    if options.tested:
        record = with_tests(record, answers, request, settings.alpha)
    values = _values(record, len(names), indices, options.combine is None)
    attrs = asdict(settings) | asdict(options) | prepared.figures
    if not attrs.pop("tested"):
        del attrs["correction"]
    attrs["region_sizes"] = None  # which the regions themselves give
    if recording.regions:
        channels = iter(recording.nodes)
        regions = {r: list(islice(channels, n)) for r, n in recording.regions.items()}
        attrs["regions"] = json.dumps(regions)
    for name in LATER_SETTINGS:
        if value := attrs.pop(name):
            attrs[name] = int(value)
    if options.tested:
        attrs["mixing"] = str(options.mixing)
        attrs.update(align=str(options.align), skew=json.dumps(prepared.delays))
    else:
        del attrs["mixing"], attrs["align"]
    if layout.dependent:
        attrs["dependent_epochs"] = json.dumps(layout.dependent)
    if settings.n_confounds:
        attrs["confounds"] = recording.names[n_channels:]
        attrs["confound_picks"] = recording.picks[n_channels:]
    if method_for(settings).least_squares:  # which takes their mean response off
        attrs["from_epochs"] = int(recording.n_items > 1)
    attrs.update(unmix=int(options.unmix), sfreq=layout.rate)
    attrs.update(original_sfreq=recording.sfreq, picks=recording.picks[:n_channels])
    for caution in (late := of_result(attrs, record, indices)):
        caution.show()
    attrs["cautions"] = json.dumps([c._asdict() for c in prepared.cautions + late])
    kind = "Connectivity"
    if layout.times is None:
        values = values[..., 0]
        del attrs["window"], attrs["step"]
    else:
        kind, attrs["times"] = "TemporalConnectivity", layout.times.tolist()
    if options.combine is not None:
        values = values[0]
    else:
        kind = "Epoch" + kind
        labels = recording.labels or _own_events(prepared)
        # mne-connectivity cannot read back the events of a single epoch.
        attrs.update(
            labels if len(values) > 1 else dict(metadata=labels.get("metadata"))
        )
    values = np.ascontiguousarray(values)
    return getattr(mne_connectivity, kind)(
        values,
        n_nodes=len(names),
        names=list(names),
        indices="all" if indices is None else indices,
        n_epochs_used=layout.n_epochs_used,
        mne_nue_version=__version__,
        mne_nue_format=FORMAT,
        embedding=encode(record, values),
        **attrs,
    )

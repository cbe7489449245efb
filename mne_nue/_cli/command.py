"""What the command was asked to do, and the jobs that this comes to."""

from pathlib import Path
from typing import Any, NamedTuple

from .. import infer_network
from .place import Place


class Design(NamedTuple):
    """How a recording is prepared, and which networks are made of it."""

    highpass: float | None = None
    #: The events of each condition. That of ``--events`` has the name "".
    conditions: dict[str, list[str]] = {}
    window: float | None = None
    step: float | None = None
    indices: list[str] = []  # as SOURCE:TARGET


class Command(NamedTuple):
    """A request to analyse recordings."""

    recordings: list[Path]
    out: Path
    infer: bool  # whether to call infer_network, or conditional_transfer_entropy
    options: dict[str, Any]  # for that function
    design: Design
    bads: list[str]
    chosen: dict[str, list[str]]  # a study's subjects, sessions and tasks
    workers: int | None  # processes, each with a recording of its own
    scheduler: str | None  # Dask's address, or its file
    overwrite: bool
    quiet: bool

    @property
    def effective(self) -> dict[str, Any]:
        """The options of ``--infer``, with defaults for those that were not given."""
        return (infer_network.__kwdefaults__ or {}) | self.options


class Job(NamedTuple):
    """One recording, or the runs of one subject, and where its outputs go."""

    title: str
    runs: tuple[Path, ...]
    folder: Path
    name: str
    in_study: bool = False

    def path(self, kind: str, *labels: str) -> Path:
        """Name an output, such as "links.csv", perhaps of one condition or window."""
        labels = tuple(filter(None, labels))
        if not self.in_study:
            stem = "_".join([self.name, *labels])
            ending = ".nc" if kind == "connectivity.nc" else f"_{kind}"
            return self.folder / f"{stem}{ending}"
        described = [f"desc-{''.join(filter(str.isalnum, ''.join(labels)))}"]
        parts = [self.name, *described * bool(labels), kind.replace(".csv", ".tsv")]
        return self.folder / "_".join(parts)


class Outcome(NamedTuple):
    """How a job ended."""

    error: str = ""
    warnings: list[str] = []
    n_links: int | None = None
    written: list[Path] = []  # empty if all was up to date
    networks: dict[Path, Place] = {}  # the saved results

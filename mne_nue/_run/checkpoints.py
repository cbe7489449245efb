"""Finished work on disk, so that an interrupted run resumes.

Format 1. A folder holds one file per segment, named by the SHA-256 of everything
that the search reads. Each line is one finished target: a CRC-32 in hexadecimal, a
space, and JSON. Lines are only ever appended, and a damaged one is passed over. The
scores of surrogates are in a second file for each segment.
"""

import base64
import hashlib
import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._algorithm.segment import Segment
from .._algorithm.settings import LATER_SETTINGS, Embedding, Pair, Settings, Term
from .._files import needing_room
from .._kernels.tree import Floats

# A release that corrects what some settings select must add a mark for them to the
# hash in `path_for`, so that their old work is not reused.
FORMAT = 1


class Checkpoints:
    """A folder of finished embeddings."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def seed(self, fresh: int) -> int:
        """Give the seed of the first run without an `rng`, so that others resume."""
        path = self._folder / f"mne-nue-{FORMAT}-seed.txt"
        if not _read(path):
            _append(path, fresh)
        return int(_read(path)[0])

    def path_for(self, segment: Segment, settings: Settings) -> Path:
        """Name the file of a segment."""
        shape = segment.data.shape, segment.lengths, len(segment.twins)
        said = {
            k: v for k, v in asdict(settings).items() if v or k not in LATER_SETTINGS
        }
        digest = hashlib.sha256(json.dumps([said, shape]).encode())
        arrays = segment.data, segment.evoked, segment.usable, segment.twins
        for array in (*arrays, segment.slots):
            if array is not None:
                digest.update(np.ascontiguousarray(array, "<f8").tobytes())
        return self._folder / f"mne-nue-{FORMAT}-{digest.hexdigest()}.txt"


class Embeddings:
    """The file of one segment's embeddings."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def load(self) -> dict[int, Embedding]:
        """Read the targets that are finished."""
        return {
            target: Embedding(
                tuple(Term(*term) for term in terms),
                dict(cte),
                tuple(Pair(*pair) for pair in (pairs[0] if pairs else ())),
            )
            for target, terms, cte, *pairs in _read(self._path)
        }

    def save(self, target: int, embedding: Embedding) -> None:
        """Record a finished target."""
        terms = [term if term.group else term[:6] for term in embedding.terms]
        pairs = [embedding.pairs] * bool(embedding.pairs)
        _append(self._path, [target, terms, list(embedding.cte.items()), *pairs])


class Scores:
    """The file of arrays that one segment gave, with each target's own arguments."""

    def __init__(self, path: Path, arguments: Mapping[int, tuple[Any, ...]]) -> None:
        self._path = path.with_stem(f"{path.stem}-scores")
        self._marks = {
            target: hashlib.sha256(
                json.dumps(given, default=lambda array: array.tolist()).encode()
            ).hexdigest()
            for target, given in arguments.items()
        }

    def load(self) -> dict[int, tuple[Floats, ...]]:
        """Read the targets that were finished with the same arguments."""
        return {
            target: tuple(
                np.frombuffer(base64.b64decode(text), "<f8").reshape(shape)
                for shape, text in arrays
            )
            for target, mark, arrays in _read(self._path)
            if mark == self._marks.get(target)
        }

    def save(self, target: int, arrays: tuple[Floats, ...]) -> None:
        """Record a finished target."""
        packed = [
            [array.shape, base64.b64encode(array.astype("<f8").tobytes()).decode()]
            for array in arrays
        ]
        _append(self._path, [target, self._marks[target], packed])


def _append(path: Path, record: object) -> None:
    text = json.dumps(record).encode()
    cure = (
        "The work that it holds is kept. Make room, or move the folder to another "
        "disk, and the same analysis resumes from it."
    )
    with needing_room(f"checkpoints to {path.parent}", cure), path.open("ab") as file:
        # The line break first ends any torn line.
        file.write(b"\n%08x %s" % (zlib.crc32(text), text))


def _read(path: Path) -> list:
    lines = path.read_bytes().splitlines() if path.exists() else []
    return [
        json.loads(line[9:])
        for line in lines
        if line[:8] == b"%08x" % zlib.crc32(line[9:])
    ]

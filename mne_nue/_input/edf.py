"""The pauses of a discontinuous EDF+ or BDF+ file, which MNE does not mark."""

from pathlib import Path
from typing import Any

import numpy as np

_SUFFIXES = ".edf", ".bdf", ".rec"
_HEADER = 256  # bytes, and as many again for each signal
_BEFORE_COUNTS = 216  # bytes for each signal, before the samples in a record
_STAMP = 32  # bytes that hold a record's time


def pauses(path: Any) -> list[float]:
    """Give the times at which the file resumes, in seconds of recorded data."""
    if not isinstance(path, str | Path) or Path(path).suffix.lower() not in _SUFFIXES:
        return []
    try:
        return _pauses(Path(path))
    except (OSError, ValueError):  # moved since it was loaded, or without times
        return []


def _pauses(path: Path) -> list[float]:
    with path.open("rb") as file:
        header = file.read(_HEADER)
        if header[192:197] not in (b"EDF+D", b"BDF+D"):
            return []
        duration, n = float(header[244:252]), int(header[252:256])
        signals = file.read(_HEADER * n)
        labels = [signals[16 * i + 3 : 16 * (i + 1)].strip() for i in range(n)]
        at = _BEFORE_COUNTS * n
        counts = [int(signals[at + 8 * i : at + 8 * (i + 1)]) for i in range(n)]
        width = 3 if header[0] == 255 else 2
        first = _HEADER * (n + 1) + width * sum(counts[: labels.index(b"Annotations")])
        times = []
        for place in range(first, path.stat().st_size, width * sum(counts)):
            file.seek(place)
            times.append(float(file.read(_STAMP).split(b"\x14")[0]))
    late = np.abs(np.diff(times) - duration) > 0.5 * duration / max(counts)
    return ((np.flatnonzero(late) + 1) * duration).tolist()

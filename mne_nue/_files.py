"""Writing files whole or not at all, and saying why when the disk has no room."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "your disk quota is used up",
    errno.EFBIG: "the file would pass the limit on a file's size",
}


@contextmanager
def needing_room(what: object, cure: str) -> Iterator[None]:
    """Turn a lack of room on the disk into an error that says what to do."""
    try:
        yield
    except OSError as error:
        if (code := error.errno) not in NO_ROOM:
            raise
        said = f"{NO_ROOM[code]} ({os.strerror(code)})"
        explained = OSError(f"Cannot write {what}: {said}. {cure}")
        explained.errno = code
        raise explained from error


@contextmanager
def written_whole(*paths: Path) -> Iterator[list[Path]]:
    """Give a draft for each path, and move them all into place if nothing fails.

    A draft is a hidden file beside its path, with the same ending. One from a private
    temporary folder would keep that folder's permissions on Windows.
    """
    drafts = [p.with_name(f".mne-nue-{os.urandom(8).hex()}{p.suffix}") for p in paths]
    cure = "Files that were finished are kept. Make room, or choose another folder."
    try:
        with needing_room(", ".join(map(str, paths)), cure):
            yield drafts
            for draft in drafts:  # network disks report a lack of room only now
                with draft.open("r+b") as file:
                    os.fsync(file.fileno())
            for draft, path in zip(drafts, paths, strict=True):
                draft.replace(path)
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def write_whole(path: Path, content: bytes) -> None:
    """Write one file whose content is at hand."""
    with written_whole(path) as (draft,):
        draft.write_bytes(content)


def result_bytes(con: Any) -> bytes:
    """Give what ``con.save`` writes. HDF5 itself crashes when a write fails."""
    buffer = io.BytesIO()
    # On a Dask worker, xarray would ask the cluster for a lock named after the buffer.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        con.save(buffer)
    return buffer.getvalue()

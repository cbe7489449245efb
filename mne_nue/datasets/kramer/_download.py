"""Download the files, from the publishers or else from a mirror.

A file gets its final name only once its checksum is right, and by a rename, so
whatever interrupts a download leaves each file either whole or absent.
"""

import tempfile
import time
import zipfile
import zlib
from pathlib import Path, PureWindowsPath

from ..._files import NO_ROOM, needing_room, write_whole
from ..._log import info
from . import _published

TIMEOUT = 30.0  # s of silence from a server
PAUSES = (1.0, 3.0, 9.0)  # s before each further request to a busy server
LONGEST_PAUSE = 30.0  # s, whatever the server asks for
MAX_MEMBER_BYTES = 20_000_000  # a published file has 4.6 MB

_BUSY = (429, 500, 502, 503, 504)
# RuntimeError covers encrypted members and unknown compression methods.
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def missing_files(folder: Path) -> list[str]:
    """Name the files that a folder lacks."""
    return [name for name in _published.CHECKSUMS if not (folder / name).is_file()]


def download_missing(folder: Path) -> None:
    """Add the files that a folder lacks, or say why that failed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        workspace = tempfile.TemporaryDirectory(prefix=".download-", dir=folder)
    except OSError as error:
        raise OSError(
            f"Cannot download the Kramer data to {folder}: {error.strerror}. Name a "
            "folder that you can write to, with path or MNE_DATASETS_KRAMER_PATH."
        ) from error

    sources = {
        _published.ARCHIVE_URL: _from_archive,
        _published.MIRROR_URL: _from_mirror,
    }
    failures = []
    cure = "Make room, or name another folder with path or MNE_DATASETS_KRAMER_PATH."
    with workspace as scratch, needing_room(f"the Kramer data to {folder}", cure):
        for url, fetch in sources.items():
            info(f"Downloading the Kramer data from {url} to {folder}")
            reason = "files are absent or differ from the published ones"
            try:
                fetch(url, folder, Path(scratch))
            except OSError as error:  # those of requests are among them
                if error.errno in NO_ROOM:  # no other source would help
                    raise
                reason = str(error)
            except _ARCHIVE_ERRORS as error:
                reason = f"not a readable ZIP archive ({error})"
            if not missing_files(folder):
                return
            info(f"    Failed: {reason}")
            failures.append(f"  {url}: {reason}\n")
    raise ConnectionError(
        f"Could not download {', '.join(missing_files(folder))}.\n{''.join(failures)}"
        "Try again later, or get the files from either address (the second followed "
        f"by a file's name) and put them in {folder}."
    )


def _from_archive(url: str, folder: Path, scratch: Path) -> None:
    """Take members by name, wherever in the archive they are."""
    with zipfile.ZipFile(_fetch(url, scratch)) as archive:
        for member in archive.infolist():
            name = PureWindowsPath(member.filename).name.lower()  # splits at / and \
            if name in missing_files(folder) and member.file_size <= MAX_MEMBER_BYTES:
                _keep_if_published(archive.read(member), folder / name)


def _from_mirror(url: str, folder: Path, scratch: Path) -> None:
    """Take files one by one. A failed request ends it, not to wait sixteen times."""
    for name in missing_files(folder):
        info(f"    {name}")
        content = _fetch(url + name, scratch).read_bytes()
        _keep_if_published(content, folder / name)


def _fetch(url: str, scratch: Path) -> Path:
    import pooch

    target = scratch / "response"
    downloader = pooch.HTTPDownloader(chunk_size=2**16, timeout=TIMEOUT)
    for pause in PAUSES:
        try:
            downloader(url, str(target), None)
            return target
        except OSError as error:
            response = getattr(error, "response", None)
            if response is None or response.status_code not in _BUSY:
                raise
            if (asked := response.headers.get("Retry-After", "")).isdecimal():
                pause = min(float(asked), LONGEST_PAUSE)
            info(f"    Busy ({response.status_code}). Trying again in {pause:g} s.")
            time.sleep(pause)
    downloader(url, str(target), None)
    return target


def _keep_if_published(content: bytes, target: Path) -> None:
    if _published.is_published(target.name, content):
        write_whole(target, _published.with_unix_line_ends(content))

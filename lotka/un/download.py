"""Download a revision. Nothing else in Lotka touches the network."""

import hashlib
import io
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lotka.errors import InputError, require
from lotka.io.writing import replacing
from lotka.un.revisions import HOST, Download, Folder, cache_folder, revision_of

Progress = Callable[[str, int, int], None]

_PATIENCE = 30  # seconds of silence from the server
_PAUSES = (0.5, 2)  # seconds before each further attempt
_PASSING = (None, 408, 429, 500, 502, 503, 504)  # statuses worth another attempt; None is no answer
_AGAIN = "The files already fetched are kept; try again to get the rest."


def fetch(
    revision: int = 2024,
    *,
    data: Folder = None,
    mirror: str | None = None,
    progress: Progress | None = None,
) -> Path:
    """Download the files of a revision that are missing.

    A file takes its name only when it is whole and its SHA-256 checksum is right. A damaged file in
    the cache is fetched again. Anywhere else it may hold the user's edits, so the call is refused.

    Args:
        revision: That of World Population Prospects, 2019 or 2024.
        data: The folder to put them under. By default it is $LOTKA_DATA, or else the user's cache.
        mirror: An address that stands in for the host, and serves the same paths.
        progress: Called with a file's name, the bytes received and the bytes expected.
    Returns:
        The revision's folder.
    Raises:
        InputError: A download fails or is not the UN's file, or a user's edits would be lost.

    >>> folder = fetch(2019)  # doctest: +SKIP
    """
    edition = revision_of(revision)
    folder = edition.folder(data)
    host = HOST if mirror is None else str(mirror).rstrip("/")
    if not host.lower().startswith(("http://", "https://")):
        raise InputError(f"A mirror's address starts with https:// or http://; not {mirror!r}.")
    states = {name: state(folder / name, file) for name, file in edition.files.items()}
    if edited := [
        name for name in states if states[name] == "damaged" and not is_ours(folder / name)
    ]:
        raise InputError(
            f"Nothing was fetched, because {folder} has files that are not as the UN's, and any "
            f"edits in them would be lost: {', '.join(edited)}. Move them away or delete them and "
            "fetch again, or name another folder with --data."
        )
    for name, download in edition.files.items():
        if states[name] != "sound":
            _retrieve(f"{host}/{download.source}/{name}", folder / name, download, progress)
    return folder


def state(path: Path, download: Download) -> str:
    """Whether a file is "sound", "missing" or "damaged", by its checksum."""
    try:
        checksum = hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return "damaged" if os.path.lexists(path) else "missing"
    return "sound" if checksum == download.sha256 else "damaged"


def is_ours(path: Path) -> bool:
    """Whether a file of a revision lies in the cache, and not behind a link that leads out."""
    linked = path.is_symlink() or path.parent.is_symlink()
    return path.parents[1] == cache_folder() and not linked


def _retrieve(url: str, path: Path, download: Download, progress: Progress | None) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {path.parent} ({error.strerror}). Name another folder with --data."
        ) from error
    with replacing(path) as draft:
        content = _content(url, download.size, progress)
        if hashlib.sha256(content).hexdigest() != download.sha256:
            raise InputError(f"{url} failed its checksum and was discarded. {_AGAIN}")
        draft.write_bytes(content)


def _content(url: str, size: int, progress: Progress | None) -> bytes:
    """What the server sends. After a failure that may pass, it is asked again."""
    require("pooch", "un", "Downloading")
    import pooch
    from requests import RequestException

    downloader = pooch.HTTPDownloader(chunk_size=2**14, timeout=_PATIENCE)
    pauses = list(_PAUSES)
    while True:
        received = _Received(url, size, progress)
        try:
            downloader(url, received, None)
            return received.getvalue()
        except RequestException as error:
            status = getattr(error.response, "status_code", None)
            if not pauses or status not in _PASSING:
                cause = f"the server answered {status}" if status else type(error).__name__
                raise InputError(f"Could not download {url} ({cause}). {_AGAIN}") from error
        time.sleep(pauses.pop(0))


class _Received(io.BytesIO):
    """A file as it arrives. It reports progress, and stops a server that sends without end."""

    def __init__(self, url: str, size: int, progress: Progress | None) -> None:
        super().__init__()
        self._url, self._size, self._progress = url, size, progress

    def write(self, chunk: Any, /) -> int:
        written = super().write(chunk)
        if self.tell() > self._size:
            raise InputError(
                f"{self._url} is longer than the {self._size:,} bytes that its checksum is for, "
                f"and was discarded. {_AGAIN}"
            )
        if self._progress:
            self._progress(self._url.rpartition("/")[2], self.tell(), self._size)
        return written

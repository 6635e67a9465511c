"""Writing a file whole or not at all, and never over another that the same work needs."""

import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from lotka.errors import InputError

STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2


def same_file(first: Path | int, second: Path | int) -> bool:
    """Whether two paths or descriptors lead to one file, by any spelling or link."""
    try:
        return os.path.samestat(os.stat(first), os.stat(second))
    except (OSError, ValueError):
        if isinstance(first, int) or isinstance(second, int):
            return False
        # A file that is yet to be written has only its name.
        return Path(os.path.realpath(first)) == Path(os.path.realpath(second))


def check_apart(outputs: Mapping[str, Path | int], inputs: Iterable[Path]) -> None:
    """Refuse an output that is an input or another output. Each output's key names it."""
    taken: dict[str, Path | int] = {f"the input {path}": path for path in inputs}
    for name, output in outputs.items():
        with suppress(OSError):
            if stat.S_ISCHR(os.stat(output).st_mode):
                continue  # a terminal or /dev/null has no content to lose
        for other, file in taken.items():
            if same_file(output, file):
                raise InputError(
                    f"Nothing was written, because {name} is the same file as {other}. "
                    "Give each output a file of its own."
                )
        taken[name] = output


def check_writable(path: Path) -> None:
    """Refuse a file that has no place to be written, or that is protected."""
    with _explained(path):
        folder = Path(os.path.realpath(path)).parent
        if path.is_dir() or not (path.exists() or folder.is_dir()):
            raise InputError(f"Cannot write {path}: name a file in a folder that exists.")
        if _stream(path) is not None:
            return
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"Cannot write {path}: it is read-only. Name another file.")
        if not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {path}: its folder is read-only. Name another.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft to write to, with the same ending. It replaces `path` if the block succeeds.

    A device, a pipe or an open stream such as /dev/stdout is sent the draft's content instead.
    """
    path = Path(path)
    with _explained(path):
        stream = _stream(path)
        with _replacement(path) if stream is None else _sent(path.name, stream) as draft:
            yield draft


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file with `text`, in UTF-8."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


@contextmanager
def _replacement(path: Path) -> Iterator[Path]:
    # Not by tempfile, whose files are private to their owner, and which on Windows retries almost
    # for ever in a folder that may not be written.
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".lotka-{secrets.token_hex(8)}{path.suffix[:20]}")
    draft.touch(exist_ok=False)
    try:
        if target.is_file():
            draft.chmod(target.stat().st_mode | stat.S_IWUSR)
        yield draft
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _sent(name: str, stream: Path | int) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield (draft := Path(folder, name))
        sys.stdout.flush()  # what was printed first comes first
        owned = isinstance(stream, Path)
        with draft.open("rb") as content, open(stream, "wb", closefd=owned) as sink:
            shutil.copyfileobj(content, sink)


def _stream(path: Path) -> Path | int | None:
    """The open descriptor, device or pipe that a path leads to; or None for an ordinary file.

    A descriptor is used as it stands, because opening its file again would empty that file.
    """
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return None
    link = path
    while not same_file(link.parent, Path("/dev/fd")):
        if not link.is_symlink():
            for descriptor in (STANDARD_OUTPUT, _STANDARD_ERROR):
                if same_file(path, descriptor):
                    return descriptor
            return None if stat.S_ISREG(mode) else path
        link = link.parent / link.readlink()
    return int(link.name)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None

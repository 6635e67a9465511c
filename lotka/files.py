"""Writing a file whole, or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from lotka.errors import InputError


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[Path]:
    """A draft to write to, of the same name. It takes the place of `path` if the block succeeds."""
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():  # such as /dev/stdout
            yield Path(path)
            return
        target = Path(path).resolve()
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".lotka-") as folder:
            draft = Path(folder, Path(path).name)
            yield draft
            if target.is_file():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def write_text(path: str | PathLike[str], text: str) -> None:
    """Replace a file with `text`, in UTF-8."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")

"""The files of one manuscript. None is read from outside its folder, and all share one limit."""

from pathlib import Path

from lotka.errors import InputError
from lotka.io.text import decoded
from lotka.notation.latex.tokens import Source, Token, Unreadable

MAX_CHARACTERS = 10_000_000
"""The size of all text together. A book of 600 pages has about a fifth of that."""
MAX_NOTEBOOK_BYTES = 100_000_000
"""The size of a notebook, with its pictures."""
MAX_FILES = 1000


class Folder:
    """Opens a manuscript and the files that it includes."""

    def __init__(self, manuscript: Path) -> None:
        self.manuscript = manuscript
        self._root = manuscript.parent.resolve()
        self._characters = self._files = 0

    def text_of(self, path: Path, limit: int = MAX_CHARACTERS) -> str:
        """A file's text, if its size is within a limit."""
        try:
            if not path.is_file():
                raise InputError("there is no such file.")
            if path.stat().st_size > limit:
                raise InputError(f"it is too large. Such a file may have {limit:,} bytes.")
            text = decoded(path.read_bytes())
            if "\0" in text:
                raise InputError("it is not text. Save it as UTF-8.")
        except (OSError, InputError) as error:
            raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}") from error
        return text

    def counted(self, source: Source) -> Source:
        """A source, once it is known to be within the limit."""
        self._characters += len(source.text)
        if self._characters > MAX_CHARACTERS:
            raise InputError(
                f"{self.manuscript} is too large: a manuscript may have {MAX_CHARACTERS:,} "
                "characters, with all that it includes."
            )
        return source

    def main(self) -> Source:
        """The manuscript's own file."""
        return self.counted(Source(self.text_of(self.manuscript), str(self.manuscript)))

    def included(self, name: str, suffix: str, command: Token) -> Source:
        """The file that a command names, beside the manuscript or beside the command's file.

        Raises:
            Unreadable: It is missing, or outside the folder. The rest can still be checked.
        """
        self._files += 1
        if self._files > MAX_FILES:
            raise InputError(
                f"{command.source.file}, line {command.line}: a manuscript may include "
                f"{MAX_FILES} files. Does one include itself?"
            )
        folders = (self.manuscript.parent, Path(command.source.file).parent)
        for path in (folder / (name + ending) for folder in folders for ending in (suffix, "")):
            try:
                if not path.resolve().is_relative_to(self._root):
                    continue
                found = path.is_file()
            except (OSError, RuntimeError):  # a name too long, or a loop of links
                continue
            if found:
                return self.counted(Source(self.text_of(path), str(path)))
        raise Unreadable(
            command,
            f"there is no file {name[:80]} within the manuscript's folder, so it is not read.",
        )

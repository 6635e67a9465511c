"""What the commands share on the way out: JSON, notes, progress and the exit status."""

import json
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from lotka.display import as_json, harmless, provenance
from lotka.io.writing import STANDARD_OUTPUT, same_file, write_text

_PATIENCE = 1.0
"""Seconds of work after which progress is shown."""
_QUIET = 5.0
"""Seconds between two lines of progress, where they cannot overwrite each other."""


def print_json(content: Any, about: Mapping[str, Any] | None = None) -> None:
    """Print `content`, with each `Value` in it as its value, radius and certification.

    `about` goes into each number that has a name. Beside the numbers, it would trip a program
    that loops over them.
    """
    print(json.dumps(_signed(content, about), indent=2, default=lambda value: value.to_json()))


def _signed(content: Any, about: Mapping[str, Any] | None) -> Any:
    if about is not None and isinstance(content, Mapping):
        return {name: _signed(item, about) for name, item in content.items()}
    if about is not None and hasattr(content, "certified"):
        return content.to_json() | {"about": about}
    return content


def made_by(source: Mapping[str, Any], method: str | None, digits: int | None) -> dict[str, Any]:
    """The `about` of JSON. `source` holds options by name, of which those that were given count."""
    given = {name: x for name, x in source.items() if x is not None and x is not False}
    return provenance(as_json(given), method, digits)


def tell(message: str) -> None:
    """Say something on standard error, where no user's text may steer the terminal."""
    print(harmless(message), file=sys.stderr)


def send_csv(text: str, rows: int, output: Path | None, printed: bool) -> None:
    """Write CSV to the file `output`, if there is one, and print it if that is wanted too."""
    if output is not None:
        write_text(output, text)
        tell(f"Wrote {rows:,} rows to {output}.")
    if printed and (output is None or not same_file(output, STANDARD_OUTPUT)):
        print(text, end="")


def print_notes(notes: Iterable[str]) -> None:
    """Put what a report would say on standard error, beside JSON or CSV."""
    for note in notes:
        tell(f"Note: {note}")


def fail(*reasons: object) -> NoReturn:
    """End with status 2, for bad input or a quantity that does not exist."""
    for reason in dict.fromkeys(map(str, reasons)):
        tell(f"Error: {reason}")
    raise SystemExit(2)


class Progress:
    """Says what is being done, on standard error, once the work has proved to be long."""

    def __init__(self, task: str) -> None:
        self._task = task
        self._display: Any = None
        self._plain = False
        self._last_line = -_QUIET

    def update(self, task: str) -> None:
        """Name the next piece of work."""
        self._task = task
        if self._display is not None:
            self._display.update(self._display.task_ids[0], description=task)
        elif self._plain and time.monotonic() > self._last_line + _QUIET:
            self._last_line = time.monotonic()
            tell(f"{task}...")

    def show(self) -> None:
        """Start to show the work."""
        if not sys.stderr.isatty():
            self._plain = True
            self.update(self._task)
            return
        from rich import progress as parts
        from rich.console import Console

        text = parts.TextColumn("{task.description}", markup=False)
        columns = parts.SpinnerColumn(), text, parts.TimeElapsedColumn()
        display = parts.Progress(*columns, console=Console(stderr=True), transient=True)
        display.add_task(self._task, total=None)
        display.start()
        self._display = display

    def hide(self) -> None:
        """Take the spinner away."""
        if self._display is not None:
            self._display.stop()


@contextmanager
def progress(task: str) -> Iterator[Progress]:
    """Show a spinner in a terminal, or plain lines elsewhere, if the block takes long."""
    state = Progress(task)
    timer = threading.Timer(_PATIENCE, state.show)
    timer.daemon = True
    timer.start()
    try:
        yield state
    finally:
        timer.cancel()
        timer.join()
        state.hide()

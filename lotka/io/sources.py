"""Any source of a table as pages of numbered rows of text, read a row at a time."""

import csv
import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import IO, Any

from lotka.errors import InputError, suggest
from lotka.io.cells import Native
from lotka.io.headers import fold
from lotka.io.text import encoding_of
from lotka.io.workbooks import Sheet, sheets
from lotka.schedules.table import Table

HEAD = 300
"""A table's header must come within this many lines."""
MAX_LINE = 1_000_000
MAX_LINES = 50_000_000
SPACE, SPACES = " ", "  "
_SAMPLE = 2**22
"""A text's encoding is told from about this many bytes."""
_PACKED = re.compile(r"(?=.*[,\\])\w+(?:,\w[\w ]*)*(?:\\\w+)?")
"""How Eurostat heads several dimensions in one cell: "sex,age,geo\\time"."""
_FLAGS = re.compile(r"(?<=[\d:]) +[a-z@]{1,4}$")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Page:
    """A sheet, or one way to split a text. `rows` are all of them, and can be read once."""

    head: list[Row]
    rows: Iterator[Row]
    sheet: str = ""
    hidden_rows: Set[int] = frozenset()
    """Their numbers, which are all known once the rows have been read."""
    hidden_columns: Set[int] = frozenset()
    hidden_sheets: tuple[str, ...] = ()
    """The sheets beside this one that were passed over."""
    separator: str = ""
    decoded: bool = False
    """Whether the text was read from bytes, so that an encoding applied."""


def describe(source: object) -> str:
    """A short name for the source, for messages and reports."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if isinstance(name, str | os.PathLike) and not _is_pandas(source):
        return Path(os.fsdecode(name)).name[:200]
    return ""


@contextmanager
def pages(
    source: object, encoding: str | None = None, sheet: str | None = None
) -> Iterator[list[Page]]:
    """Open a path, an open file, a pandas object, a mapping or arrays.

    A workbook gives the `sheet` of that name, or else all those that are not hidden.
    """
    with ExitStack() as stack:
        try:
            if isinstance(source, str | os.PathLike):
                yield _binary(stack.enter_context(_open(source)), encoding, sheet, stack)
            elif callable(read := getattr(source, "read", None)):
                if isinstance(content := read(), str):
                    yield _text(io.StringIO(content, newline=""), decoded=False)
                else:
                    yield _binary(io.BytesIO(content), encoding, sheet, stack)
            else:
                yield [_page(enumerate(map(_cells, _records(source)), 1))]
        except UnicodeError as error:
            raise InputError(
                f"The text cannot be decoded ({error}). Save it as UTF-8, or name its encoding "
                "(--encoding)."
            ) from None
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, csv.Error) as error:
            raise InputError(
                f"The file is damaged or cut short ({error}). Save or download it again."
            ) from None


def _open(name: "str | os.PathLike[str]") -> io.BufferedReader:
    text = os.fsdecode(name)
    if "\n" in text or "\0" in text or re.match(r"\w+://", text):
        raise InputError("Give the path of a local file. Wrap a table's own text in io.StringIO.")
    path = Path(os.path.expanduser(text))
    try:
        return path.open("rb")
    except FileNotFoundError:
        near = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        raise InputError(f"There is no file {text!r}.{suggest(path.name, near[:2000])}") from None
    except OSError as error:
        raise InputError(f"{text!r} cannot be opened: {error.strerror}. Give a file.") from None


def _binary(stream: Any, encoding: str | None, sheet: str | None, stack: ExitStack) -> list[Page]:
    if not stream.seekable():
        stream = io.BytesIO(stream.read())
    start = _start(stream)
    if start[:2] == b"\x1f\x8b":
        stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
        start = _start(stream)
    if start[:4] == b"PK\x03\x04":
        return _workbook(sheets(stream, stack), sheet)
    if start[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError("This is an old or encrypted Excel file. Save it as .xlsx or as CSV.")
    try:
        text = io.TextIOWrapper(stream, encoding or encoding_of(start), newline="")
    except LookupError:
        raise InputError(f"{encoding!r} is not a text encoding. Try 'utf-8' or 'cp1252'.") from None
    return _text(text, decoded=True)


def _start(stream: IO[bytes]) -> bytes:
    """The first bytes of a stream, cut between two characters. The stream is then rewound."""
    start = stream.read(_SAMPLE)
    end = len(start)
    while end > _SAMPLE - 4000 and len(start) == _SAMPLE and not start[end - 2 : end].isascii():
        end -= 4
    stream.seek(0)
    return start[:end]


def _lines(stream: IO[str]) -> Iterator[str]:
    for _ in range(MAX_LINES):
        line = stream.readline(MAX_LINE)
        if not line:
            return
        if len(line) == MAX_LINE or "\0" in line:
            raise InputError("This is not a table in text. Save it as CSV or as .xlsx.")
        if not line.isascii():
            line = line.replace("\ufeff", "").replace("\u200b", "")
        yield line
    raise InputError(f"The file has more than {MAX_LINES:,} lines. Cut it to what you need.")


def _text(stream: IO[str], decoded: bool) -> list[Page]:
    lines = _lines(stream)
    head = list(islice(lines, HEAD))
    whole = chain(head, lines)  # which only the page that is chosen will read
    return [
        Page(list(_split(head, mark)), _split(whole, mark), separator=mark, decoded=decoded)
        for mark in ("\t", ";", "|", ",", SPACE, SPACES)
        if mark == SPACE or any(mark in line for line in head)
    ]


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator in (SPACE, SPACES):
        gap = re.compile(r"[ \t]+" if separator == SPACE else r"[ \t]{2,}|\t")
        for number, line in enumerate(lines, 1):
            cells = gap.split(line.strip().removeprefix("# " if number == 1 else ""))
            yield number, [cell.strip('"') for cell in cells]
    else:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows = ((reader.line_num, cells) for cells in reader)
        top = list(islice(rows, 2))
        is_packed = len(top) == 2 and _is_packed(top[0][1], top[1][1])
        for number, cells in chain(top, rows):
            if is_packed and cells:
                values = (_FLAGS.sub("", cell.strip()) for cell in cells[1:])
                cells = [*cells[0].split(","), *values]
            yield number, cells


def _is_packed(header: list[str], below: list[str]) -> bool:
    """Whether a table's first column holds several, with commas between them."""
    has_names = len(header) > 1 and _PACKED.fullmatch(header[0].strip())
    return bool(has_names and below) and header[0].count(",") == below[0].count(",")


def _page(rows: Iterator[Row], *about_sheet: Any) -> Page:
    head = list(islice(rows, HEAD))
    return Page(head, chain(head, rows), *about_sheet)


def _workbook(found: list[Sheet], name: str | None) -> list[Page]:
    hidden = tuple(sheet.name for sheet in found if sheet.is_hidden and name is None)
    chosen = [sheet for sheet in found if sheet.name not in hidden]
    if name is not None:
        exact = [sheet for sheet in found if sheet.name == name]
        chosen = exact or [sheet for sheet in found if fold(sheet.name) == fold(str(name))]
        if not chosen:
            offered = ", ".join(sheet.name + " (hidden)" * sheet.is_hidden for sheet in found)
            raise InputError(f"There is no sheet {name!r}, only {offered}.")
    return [_page(s.rows(), s.name, s.hidden_rows, s.hidden_columns, hidden) for s in chosen]


def _cells(values: Iterable[object]) -> list[str]:
    return [
        "" if value is None else value if isinstance(value, str) else Native.of(value)
        for value in values
    ]


def _is_pandas(source: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(source, pandas.DataFrame | pandas.Series)


def _is_list(item: object) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str | bytes)


def _records(source: Any) -> Iterable[Iterable[object]]:
    """The rows of a table held in memory, with its header first if it has one."""
    if _is_pandas(source):
        return _frame(source)
    if isinstance(source, Table):
        return [("age", source.kind), *zip(source.labels, source.values, strict=True)]
    if isinstance(source, Mapping):
        if all(map(_is_list, source.values())):
            return chain([list(source)], _across(source.values()))
        return [("age", ""), *source.items()]
    if names := getattr(getattr(source, "dtype", None), "names", None):
        return chain([names], source)
    if not _is_list(source) or getattr(source, "ndim", 1) == 0:
        raise InputError(
            f"A table is a path, a data frame or a pair (ages, values), not {source!r:.60}."
        )
    items = list(islice(source, 1_000_000))
    if items and all(isinstance(item, Mapping) for item in items):
        return [list(items[0]), *([item.get(key) for key in items[0]] for item in items)]
    if not all(map(_is_list, items)):
        raise InputError("These values have no ages. Give a pair: (ages, values).")
    if len(items) == 2:
        first, second = (list(islice(item, 1_000_000)) for item in items)
        headed = first and str(first[0]).isalpha()
        if not headed and (len(first) != 2 or isinstance(source, tuple)):
            if len(first) == len(second) + 1 and not any(isinstance(x, str) for x in first[:-1]):
                first = [f"[{start}, {end})" for start, end in pairwise(_cells(first))]
            return chain([("age", "")], _across([first, second]))
        return first, second
    return items


def _across(columns: Iterable[Iterable[object]]) -> Iterator[tuple[object, ...]]:
    try:
        yield from zip(*columns, strict=True)
    except ValueError:
        raise InputError("The columns differ in length. Give one age for each value.") from None


def _frame(source: Any) -> Iterable[Iterable[object]]:
    import pandas

    frame = source.to_frame(source.name or "") if isinstance(source, pandas.Series) else source
    if any(frame.index.names) or not frame.index.equals(pandas.RangeIndex(len(frame))):
        levels = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=levels, allow_duplicates=True)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    columns = [frame.iloc[:, i].to_numpy() for i in range(frame.shape[1])]
    return chain([names], zip(*columns, strict=True))

"""Read the UN's files: tab-separated sheets, and R data files that are converted to such sheets."""

import hashlib
import io
import warnings
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from lotka.errors import InputError, require
from lotka.io.text import decoded
from lotka.io.writing import replacing
from lotka.un.revisions import cache_folder

_COLUMNS = {"female": "popF", "male": "popM"}  # of an R data file


class Sheet:
    """Rows of text, grouped by the code of their place. Names differ between files; codes do not.

    `remedy` is the sentence that ends each complaint about the file. An R data file holds both
    sexes, and `sex` says which is wanted.
    """

    def __init__(self, path: Path, content: bytes, remedy: str, sex: str) -> None:
        self._path, self._remedy = path, remedy
        is_r_data = path.suffix == ".rda"
        damage = _NotPopulations if is_r_data else InputError  # a lack of rdata is no damage
        try:
            text = _converted(content, sex) if is_r_data else decoded(content)
        except damage as error:
            raise self.damaged(str(error)) from None
        header, *rows = [line.split("\t") for line in text.splitlines() if line] or [[]]
        self._columns = {name: index for index, name in enumerate(header)}
        if len(self._columns) < len(header):
            raise self.damaged("two of its columns have the same name")
        self._rows: dict[int, list[list[str]]] = {}
        code = self._index("country_code")
        for number, row in enumerate(rows, start=2):
            if len(row) != len(header) or not row[code].isdecimal():
                raise self.damaged(f"row {number} does not fit the header")
            self._rows.setdefault(int(row[code]), []).append(row)

    @property
    def codes(self) -> Collection[int]:
        """The places that have rows, in the file's order."""
        return self._rows.keys()

    def column(self, name: str, code: int) -> list[str]:
        """The cells of one place in one column, as written."""
        index = self._index(name)
        if code not in self._rows:
            raise self.damaged(f"it has no rows for the place with code {code}")
        return [row[index] for row in self._rows[code]]

    def cell(self, name: str, code: int) -> str:
        """The one cell of a place that has one row."""
        cells = self.column(name, code)
        if len(cells) > 1:
            raise self.damaged(f"it has {len(cells)} rows for the place with code {code}")
        return cells[0]

    def damaged(self, fault: str) -> InputError:
        """The error to raise about this file."""
        return InputError(f"{self._path} is not the UN file expected: {fault}. {self._remedy}")

    def _index(self, name: str) -> int:
        if name not in self._columns:
            raise self.damaged(f"it has no column {name!r}")
        return self._columns[name]


class _NotPopulations(Exception):
    """An R data file does not hold the table of populations."""


def _converted(content: bytes, sex: str) -> str:
    """One sex of an R data file as a sheet. Converting takes seconds, so both sexes are cached.

    A copy is named for the checksum of its source and opens with its own, so that neither a stale
    copy nor a damaged one is ever read.
    """
    folder, source = cache_folder() / "converted", hashlib.sha256(content).hexdigest()[:32]
    copies = {"female": folder / f"{source}.txt", "male": folder / f"{source}-men.txt"}
    with suppress(OSError):
        checksum, _, sheet = copies[sex].read_bytes().partition(b"\n")
        if checksum.decode("latin-1") == hashlib.sha256(sheet).hexdigest():
            return sheet.decode()

    sheets = _sheets_by_sex(content)
    with suppress(OSError, InputError):  # a cache that cannot be written costs only time
        folder.mkdir(parents=True, exist_ok=True)
        for each, sheet in sheets.items():
            with replacing(copies[each]) as draft:
                draft.write_bytes(hashlib.sha256(sheet).hexdigest().encode() + b"\n" + sheet)
    if sex not in sheets:
        raise _NotPopulations(f"it has no column {_COLUMNS[sex]!r}")
    return sheets[sex].decode()


def _sheets_by_sex(content: bytes) -> dict[str, bytes]:
    """For each sex that the file has, a sheet with a column for each year."""
    require("rdata", "un", "The 2024 revision")
    import rdata

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # rdata has had to guess
            # A data.table is a data frame too, and rdata reads it as one.
            warnings.filterwarnings("ignore", 'Missing constructor for R class "data.table"')
            (frame,) = rdata.read_rda(io.BytesIO(content)).values()
        frame = frame.astype({"country_code": int, "year": int, "age": str})
        present = {sex: column for sex, column in _COLUMNS.items() if column in frame}
        wide = frame.pivot(
            index=["country_code", "age"], columns="year", values=[*present.values()]
        )
        wide = wide.sort_index(level="age", key=lambda age: age.str.split(r"\D").str[0].astype(int))
    except Exception as error:  # rdata has no error type of its own
        raise _NotPopulations(f"it holds no table of populations ({error!r:.80})") from None
    return {
        sex: wide[column].to_csv(sep="\t", lineterminator="\n").encode()
        for sex, column in present.items()
    }

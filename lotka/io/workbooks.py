"""The sheets of an Excel workbook as rows of text, with what their user cannot see marked."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from typing import IO, Any

from lotka.errors import InputError, require
from lotka.io.cells import Native, Unreadable
from lotka.io.formats import shown_date, shown_number

MAX_WORKBOOK = 2_000_000_000
_MAX_COLUMNS = 16_384
_UNSAVED = Unreadable(
    "a formula without a saved value. Open the workbook in a spreadsheet program, let it "
    "calculate, and save it."
)


class Sheet:
    """One sheet. Its hidden rows and columns are known as far as `rows` has been read."""

    def __init__(self, sheet: Any, stale: bool) -> None:
        self._sheet, self._stale = sheet, stale
        self._formats: dict[int, str] = {}  # by the number of a cell's style
        self.name: str = sheet.title
        self.is_hidden: bool = sheet.sheet_state != "visible"
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that the file records, with its number."""
        with _workbook_errors(), self._sheet._get_source() as source:
            parser = self._parser(source)
            for line, found in parser.parse():
                while parser.column_dimensions:
                    _, span = parser.column_dimensions.popitem()
                    if _is_hidden(span, "width"):
                        last = min(int(span["max"]), _MAX_COLUMNS)
                        self.hidden_columns.update(range(int(span["min"]) - 1, last))
                if _is_hidden(parser.row_dimensions.pop(str(line), {}), "ht"):
                    self.hidden_rows.add(line)
                cells = [""] * max((cell["column"] for cell in found), default=0)
                for cell in found:
                    if cell["value"] is not None:
                        cells[cell["column"] - 1] = self._text(cell)
                yield line, cells

    def _parser(self, source: IO[bytes]) -> Any:
        """openpyxl's own parser of rows. Its public ways to read either hold the whole workbook
        in memory or drop what is hidden, and give a cell's formula or its value but not both.
        """
        from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

        stale = self._stale

        class Parser(WorkSheetParser):  # type: ignore[misc]
            def parse_cell(self, element: Any) -> Any:
                cell = super().parse_cell(element)
                if element.find(FORMULA_TAG) is not None:
                    empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
                    if stale or (cell["value"] is None and not empty_text):
                        cell["value"] = _UNSAVED
                return cell

            def parse_extensions(self, element: Any) -> None:
                """Pass over sparklines and the like, of which openpyxl would warn."""

            parse_formatting = parse_extensions

        return Parser(source, self._sheet._shared_strings, data_only=True)

    def _text(self, cell: dict[str, Any]) -> str:
        value, style, book = cell["value"], cell["style_id"], self._sheet.parent
        if isinstance(value, str):
            return value
        if style not in self._formats:
            from openpyxl.cell.read_only import ReadOnlyCell

            self._formats[style] = ReadOnlyCell(self._sheet, **cell).number_format
        code = self._formats[style]
        if cell["data_type"] == "n":
            if style not in book._date_formats:
                return shown_number(value, code)
            from openpyxl.utils.datetime import from_excel

            try:
                value = from_excel(value, book.epoch)
            except (OverflowError, ValueError):
                return "#####"  # as a spreadsheet shows a date that is out of range
        return shown_date(value, code) if isinstance(value, date) else Native.of(value)


def sheets(stream: IO[bytes], stack: ExitStack) -> list[Sheet]:
    """Every sheet of cells, hidden or not. They can be read until the `stack` closes."""
    with zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        if not any(name.startswith("xl/") for name in names):
            raise InputError("This archive is not an Excel workbook. Unpack it, or save as .xlsx.")
        if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK:
            raise InputError("The workbook unpacks to over 2 GB. Save the sheet you need as CSV.")
        settings = archive.read("xl/workbook.xml") if "xl/workbook.xml" in names else b""
    if "xl/workbook.bin" in names or b"purl.oclc.org/ooxml/spreadsheetml/main" in settings:
        form = "in the format Strict Open XML" if settings else "a binary workbook, .xlsb"
        raise InputError(f"This is {form}. Save it as an ordinary Excel workbook (.xlsx) or CSV.")
    require("openpyxl", "excel", "An Excel file")
    import openpyxl

    with _workbook_errors(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about fonts, print areas and the like
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    stack.callback(book.close)
    # A program that cannot calculate may save 0 for each formula, and ask for this. openpyxl's
    # own record of the setting is of no use, since it is true wherever the file is silent.
    stale = re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings) is not None
    return [Sheet(sheet, stale) for sheet in book.worksheets]


def _is_hidden(attributes: dict[str, str], size: str) -> bool:
    return attributes.get("hidden") in ("1", "true") or float(attributes.get(size, 1)) == 0


@contextmanager
def _workbook_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl has no class of its own for damaged files
        raise InputError(f"The workbook is damaged ({error}). Save it again.") from None

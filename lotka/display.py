"""One report for every result: as text, HTML, a data frame, CSV, LaTeX and JSON.

A result inherits from `Reported` and says what it holds, as a `Report`. Only this module knows how
a cell is written in each format.
"""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from html import escape
from numbers import Integral, Real
from typing import Any, ClassVar, Protocol, runtime_checkable

from lotka._moved import by_name
from lotka.errors import BudgetError, UndefinedError


@by_name
@dataclass(frozen=True)
class Typeset:
    """A cell that is plain text in a terminal and mathematics in a notebook or in LaTeX."""

    text: str
    latex: str

    def __str__(self) -> str:
        return self.text


@runtime_checkable
class _Bounded(Protocol):
    """A `Value`, whose module is too heavy to import for a command's help."""

    certified: bool

    def __float__(self) -> float: ...
    def to_json(self) -> dict[str, str | bool]: ...
    def _repr_latex_(self) -> str: ...


@dataclass(frozen=True)
class Report:
    """A title, rows of cells, and notes below them.

    A cell is a `Value`, a plain number, a `Typeset`, or None for a gap. Anything else is text, and
    stays text in every format.

    >>> print(Report("Ages", [("first", 15), ("last", 50)], notes=["In years."]))
    Ages
      first  15
      last   50
    In years.
    """

    title: str
    rows: Sequence[Sequence[object]]
    header: Sequence[str] = ()
    notes: Iterable[str] = ()
    keys: int = 1
    """How many of the first columns name a row. They are a data frame's index."""
    names: Sequence[str] | None = None
    """In a list of quantities, the name under which each row's last cell is exported."""
    floats: str = ""
    """The format of floats where people read them, such as ".3f". Data keep every digit."""
    flush_right: bool = False
    """Whether the printout is a block of figures, with no margin and aligned on the right."""

    def __str__(self) -> str:
        from rich.cells import cell_len

        rows = [[self._text(cell) for cell in row] for row in (self.header, *self.rows) if row]
        widths: dict[int, int] = {}
        for row in rows:
            for column, text in enumerate(row if self.flush_right else row[:-1]):
                widths[column] = max(widths.get(column, 0), cell_len(text))

        def padded(column: int, text: str) -> str:
            space = " " * (widths.get(column, 0) - cell_len(text))
            return space + text if self.flush_right and column else text + space

        margin = "" if self.flush_right else "  "
        lines = [margin + "  ".join(map(padded, range(len(row)), row)).rstrip() for row in rows]
        return "\n".join(filter(None, [harmless(self.title), *lines, *map(harmless, self.notes)]))

    def _repr_html_(self) -> str:
        def line(cells: Sequence[object], tag: str) -> str:
            inner = (f'<{tag} style="text-align: left">{self._html(x)}</{tag}>' for x in cells)
            return f"<tr>{''.join(inner)}</tr>"

        head = line(self.header, "th") if self.header else ""
        body = "".join(line(row, "td") for row in self.rows)
        notes = "".join(f"<p>{self._html(note)}</p>" for note in self.notes)
        title = f"<p><strong>{self._html(self.title)}</strong></p>" if self.title else ""
        return f"<div>{title}<table><thead>{head}</thead><tbody>{body}</tbody></table>{notes}</div>"

    def to_latex(self) -> str:
        """A `tabular`, below the title and the notes as comments."""

        def line(cells: Sequence[object]) -> str:
            return " & ".join(map(self._latex, cells)) + r" \\"

        columns = max(map(len, (self.header, *self.rows))) or 1
        lines = [f"% {latex_text(remark)}" for remark in (self.title, *self.notes) if remark]
        lines += [rf"\begin{{tabular}}{{{'l' * columns}}}", r"\hline"]
        lines += [line(self.header), r"\hline"] if self.header else []
        return "\n".join([*lines, *map(line, self.rows), r"\hline", r"\end{tabular}"])

    def to_frame(self) -> Any:
        """A pandas data frame, with floats for numbers and NaN for gaps."""
        import pandas

        header, rows = self._data()
        frame = pandas.DataFrame([list(map(_frame_cell, row)) for row in rows], columns=header)
        if not self.keys:
            return frame
        index = header[: self.keys]
        return frame.set_index(index).rename_axis([name or None for name in index])

    def to_csv(self, *, bounds: bool | None = None) -> str:
        """CSV text. `Reported.to_csv` says what `bounds` does."""
        header, rows = self._data()
        values = [(i, cell) for row in rows for i, cell in enumerate(row) if _is_value(cell)]
        if bounds is None:
            bounds = not all(value.certified for _, value in values)
        bounded = sorted({column for column, _ in values}) if bounds else []
        parts = [(column, part) for column in bounded for part in ("radius", "certified")]

        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(_csv_cell, [*header, *(f"{header[i]}_{part}" for i, part in parts)]))
        for row in rows:
            more = (row[i].to_json()[part] if _is_value(row[i]) else None for i, part in parts)
            writer.writerow([*map(_csv_cell, row), *more])
        return text.getvalue()

    def to_json(self) -> dict[str, Any]:
        """The title, the notes, and either each quantity by its name or the `rows`."""
        header, rows = self._data()
        if self.names is not None:
            content = {row[0]: row[1] for row in rows}
        else:
            fields = [name or "label" for name in header]
            content = {"rows": [dict(zip(fields, row, strict=True)) for row in rows]}
        return {"title": self.title, **as_json(content), "notes": list(self.notes)}

    def _data(self) -> tuple[list[str], list[list[Any]]]:
        """A name for each column, and rows of that length."""
        if self.names is not None:
            named = zip(self.names, self.rows, strict=True)
            return ["quantity", "value"], [[name, row[-1]] for name, row in named]
        width = max(map(len, (self.header or ("", "value"), *self.rows)))
        header = [*(self.header or ("", "value"))]
        header += [f"column_{column + 1}" for column in range(len(header), width)]
        return header, [[*row, *[None] * (width - len(row))] for row in self.rows]

    def _text(self, cell: object) -> str:
        return format(cell, self.floats) if isinstance(cell, float) else cell_text(cell)

    def _html(self, cell: object) -> str:
        if isinstance(cell, Typeset):
            return f"${escape(cell.latex)}$"
        # In an element of its own, a dollar or a backslash cannot open mathematics.
        return re.sub(r"[\\$]", r"<span>\g<0></span>", escape(self._text(cell)))

    def _latex(self, cell: Any) -> str:
        if isinstance(cell, Typeset):
            return f"${latex_letters(cell.latex)}$"
        if _is_value(cell):
            return str(cell._repr_latex_()).replace(r"\text{", r"\mbox{")
        text = self._text(cell)
        if isinstance(cell, int | float | Fraction) and text[-1].isdigit():
            return "$" + re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text) + "$"
        return latex_text(text)


def listing(
    title: str,
    values: Mapping[str, object],
    labels: Mapping[str, Sequence[object]],
    notes: Iterable[str] = (),
) -> Report:
    """A report of those quantities in `labels` that have a value, each after its labels."""
    names = [name for name in labels if name in values]
    rows = [(*labels[name], values[name]) for name in names]
    return Report(title, rows, notes=tuple(notes), names=names)


def gathered(
    names: Iterable[str], compute: Callable[[str], Any]
) -> tuple[dict[str, Any], list[str]]:
    """Those of the named quantities that exist, and why the others do not."""
    values, reasons = {}, []
    for name in names:
        try:
            values[name] = compute(name)
        except (UndefinedError, BudgetError) as error:
            reasons.append(str(error))
    return values, list(dict.fromkeys(reasons))


@by_name
class Unchanging:
    """An object whose public members cannot be set."""

    _refusal: ClassVar[str] = "A result cannot change, so {name} cannot be set."

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(self._refusal.format(name=name))
        super().__setattr__(name, value)


class Shown(Unchanging):
    """Prints as its report, in a terminal and in a notebook."""

    def _report(self) -> Report:
        raise NotImplementedError

    def __str__(self) -> str:
        return str(self._report())

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()


class Reported(Shown):
    """A result: it prints, and gives its figures as a data frame, CSV, LaTeX and JSON."""

    def _table(self) -> Report:
        """What is exported. A result whose printout is abridged or in prose gives its data here."""
        return self._report()

    def to_frame(self) -> Any:
        """The figures as a table of floats, which have no bounds.

        Returns:
            A pandas data frame, with NaN for what is missing.

        >>> import lotka
        >>> lotka.Model.example("siler-brass", digits=4).momentum().to_frame().shape
        (8, 1)
        """
        return self._table().to_frame()

    def to_csv(self, *, bounds: bool | None = None) -> str:
        """The figures as CSV, each `Value` with the digits that its bound justifies.

        Text that a spreadsheet would run as a formula gets an apostrophe in front.

        Args:
            bounds: Whether each column `x` of `Value`s has the columns `x_radius` and
                `x_certified`, after all others. By default it has if any figure is an estimate.
        Returns:
            The text, with a line of column names.

        >>> import lotka
        >>> lotka.Model.example("siler-brass", digits=4).momentum().to_csv().split()[:2]
        ['quantity,value', 'total,1.714']
        """
        return self._table().to_csv(bounds=bounds)

    def to_latex(self) -> str:
        r"""The figures as LaTeX, each `Value` with its justified digits, and estimates marked.

        Returns:
            A `tabular` environment, below the title and the notes as comments.

        >>> import lotka
        >>> print(lotka.Model.example("siler-brass", digits=4).momentum().to_latex())
        % Momentum
        ...
        Total momentum & S1/P & $1.714$ \\
        ...
        """
        return self._table().to_latex()

    def to_json(self) -> dict[str, Any]:
        """The figures as plain data, each `Value` with its `value`, `radius` and `certified`.

        Returns:
            A dictionary for `json.dumps`, with the `title`, the `notes`, and under `about` what
            made it. A list of quantities adds each under its name. A table adds `rows`, a
            dictionary for each.

        >>> import lotka
        >>> lotka.Model.example("siler-brass", digits=4).momentum().to_json()["total"]["value"]
        '1.714'
        """
        return self._table().to_json() | {"about": self._about()}

    def _about(self) -> dict[str, Any]:
        """What made the result. One that knows its model says more than this."""
        cells = (cell for row in self._table().rows for cell in row if _is_value(cell))
        digits = max((cell.goal for cell in cells), default=None)  # type: ignore[attr-defined]
        source, method = getattr(self, "_origin", (None, None))
        return provenance(source, method, digits)


# One cell, in each format

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_LARGE = re.compile(r"-?[\d.]+e\+(\d|1[01])")  # up to any number of people
_SIGNS = {"−": "-", "×": r"\times", "±": r"\pm", "·": r"\cdot", "…": r"\ldots", "∞": r"\infty"}
_SIGNS |= {"≠": r"\ne", "≤": r"\le", "≥": r"\ge", "≈": r"\approx", "∫": r"\int", "√": r"\surd"}
_SIGNS |= {"<": "<", ">": ">", "|": "|", "²": "{}^2", "₀": "{}_0", "†": r"{}^\dagger", "′": "'"}
_SIGNS |= {
    letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_SIGNS |= {letter: "\\" + _SIGNS[letter.lower()][1:].capitalize() for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"} | {
    "ς": r"\varsigma",
    "→": r"\to",
    "⇒": r"\Rightarrow",
    "∂": r"\partial",
    "∑": r"\sum",
    "∈": r"\in",
}
_SIGNS |= {
    greek: rf"\mathrm{{{latin}}}"
    for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)
}
# What pdfLaTeX can set with its default fonts and no package.
_BEYOND_PDFLATEX = re.compile(
    "[^ -~¡£§©°³µ¹¿À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿĀ-ăĆ-ďĒ-ėĚ-ģĞğİıŁ-ňŌ-ťŨ-űŹ-žȘ-ț–—‘’“”€\n]"
)
_ESCAPES = str.maketrans(
    {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "\n": " "}
    | {sign: "\\" + sign for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*"}  # or the end of the row before would read them
    | {sign: rf"\ensuremath{{{command}}}" for sign, command in _SIGNS.items()}
)


def harmless(text: object) -> str:
    """Text in which the characters that would steer a terminal are spelt out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def provenance(source: object, method: str | None, digits: int | None) -> dict[str, Any]:
    """What JSON says under `about`. Formulas have no `method`, and floats no `digits`."""
    from importlib import import_module

    version = import_module("lotka").__version__
    return {"version": version, "source": source, "method": method, "digits": digits}


def cell_text(cell: object) -> str:
    """A cell as a terminal shows it."""
    if isinstance(cell, Fraction):
        return _decimal(cell)
    if _is_value(cell):
        return repr(cell).replace(str(cell), in_full(cell), 1)
    return "" if cell is None else harmless(cell)


def whole(value: Any, grouping: str = "") -> str:
    """A `Value` as a whole number. If its bound does not reach the units, the text says so."""
    text = format(value, f"{grouping}.0f")
    return f"about {Decimal(text):{grouping}f}" if _LARGE.fullmatch(text) else text


def in_full(value: Any) -> str:
    """A `Value` as it prints; but 101934 in place of 1.019e+5."""
    return whole(value) if _LARGE.fullmatch(str(value)) else str(value)


def as_json(content: Any) -> Any:
    """`content` as plain data, with each `Value` in it as its value, radius and certification."""
    if content is None or isinstance(content, str | int):
        return content
    if isinstance(content, Integral):
        return int(content)
    if isinstance(content, Real | Decimal):
        return float(content) if math.isfinite(content) else None
    if isinstance(content, Mapping):
        return {name: as_json(item) for name, item in content.items()}
    if isinstance(content, list | tuple):
        return list(map(as_json, content))
    return content.to_json() if _is_value(content) else str(content)


def _is_value(cell: object) -> bool:
    # Plain cells are ruled out first, because the test of a protocol is slow.
    return not (cell is None or isinstance(cell, str | int | float)) and isinstance(cell, _Bounded)


def _decimal(number: Fraction) -> str:
    """Every digit of a decimal that ends, and 17 of any other."""
    ends = not 10 ** number.denominator.bit_length() % number.denominator
    digits = number.numerator.bit_length() + number.denominator.bit_length() if ends else 17
    return format(Context(prec=digits).divide(number.numerator, number.denominator), "g")


def latex_text(text: str) -> str:
    """Text that LaTeX will show as it is."""
    return latex_letters(harmless(text).translate(_ESCAPES))


def latex_letters(source: str) -> str:
    """LaTeX in which no character stops pdfLaTeX.

    Greek becomes mathematics. A character that its fonts lack is shown by its code, and XeLaTeX
    and LuaLaTeX get the character itself.
    """

    def written(found: re.Match[str]) -> str:
        plain = unicodedata.normalize("NFKD", found[0]).rstrip("\u0301\u0308")
        if sign := _SIGNS.get(found[0]) or _SIGNS.get(plain):
            return rf"\ensuremath{{{sign}}}"
        return rf"{{\ifdefined\Umathcode {found[0]}\else [U+{ord(found[0]):04X}]\fi}}"

    return _BEYOND_PDFLATEX.sub(written, unicodedata.normalize("NFC", source))


def _frame_cell(cell: Any) -> object:
    if isinstance(cell, str | int | float):
        return cell
    if isinstance(cell, Integral):
        return int(cell)
    if isinstance(cell, Real | Decimal) or _is_value(cell):
        return float(cell)
    return math.nan if cell is None else str(cell)


def _csv_cell(cell: Any) -> object:
    if cell is None or isinstance(cell, int | float):
        return cell if cell == cell else None  # NaN is a gap too
    if isinstance(cell, Fraction):
        return _decimal(cell)
    if isinstance(cell, Real | Decimal):  # such as NumPy's integers
        return str(cell)
    if _is_value(cell):
        return cell.to_json()["value"]
    text = harmless(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

"""A file's bytes as rows of cells, however it was saved."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from app.files.reports import Reading, unreadable
from workers.problems import RefusedError, refused

MOST_UNPACKED_BYTES = 200 * 2**20
MOST_ROWS, MOST_COLUMNS = 500_000, 300
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class Percentage(Decimal):
    """A workbook's number that is shown in percent, and so is a decimal whatever its heading says."""


Cell = str | Decimal | date


class Sheet(NamedTuple):
    """`rows` are numbered from 1, and are read as they are needed."""

    reading: Reading
    rows: Iterable[tuple[int, list[Cell]]]


def decode(content: bytes) -> tuple[str, str]:
    """The text and its encoding. Every value that we take is ASCII, so one Windows code page serves for all."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:400].count(0) > len(content[:400]) / 4:
        encoding = "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding), encoding.removesuffix("-sig")
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise unreadable("The file's text is damaged or cut short. Save it again, as CSV or xlsx.") from None
        return content.decode("cp1252", errors="replace"), "windows-1252"


def sheets(content: bytes) -> list[Sheet]:
    """A workbook's visible sheets; or a text file, once for each delimiter that it might have."""
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content)
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise unreadable("This is an old or protected workbook, an archive or a PDF. Save it as CSV or xlsx.")
    text, encoding = decode(content)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', text)
    return [
        Sheet(Reading(format="csv", encoding=encoding, delimiter=each), _Lines(text, each))
        for each in (declared[1] if declared and declared[1] != '"' else ",;\t|")
    ]


@dataclass(frozen=True)
class _Lines:
    text: str
    delimiter: str

    def __iter__(self) -> Iterator[Any]:
        reader = csv.reader(io.StringIO(self.text, newline=None), delimiter=self.delimiter, skipinitialspace=True)
        try:
            yield from _bounded(reader)
        except csv.Error:
            raise unreadable(f"Near line {reader.line_num} a quotation mark is not closed. Close it.") from None


def _bounded(rows: Iterable[Any]) -> Iterator[tuple[int, list[Cell]]]:
    for number, cells in enumerate(rows, 1):
        if number > MOST_ROWS or any(cell != "" for cell in cells[MOST_COLUMNS:]):
            raise refused(413, f"The file has over {MOST_ROWS} rows or {MOST_COLUMNS} columns. Split it.")
        yield number, cells[:MOST_COLUMNS]


def _worksheets(content: bytes) -> list[Sheet]:
    # It loads NumPy, which a gateway needs for nothing else.
    from openpyxl import load_workbook

    def rows_of(worksheet: Any) -> Iterator[list[Cell]]:
        # The size that a sheet declares is often wrong.
        worksheet.reset_dimensions()
        return ([_cell(each) for each in row] for row in worksheet.iter_rows())

    try:
        # An entry yields no more than it declares, so the declared sizes are a bound.
        if sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MOST_UNPACKED_BYTES:
            raise refused(413, f"The workbook unpacks to over {MOST_UNPACKED_BYTES // 2**20} MiB. Split it.")
        with warnings.catch_warnings(action="ignore"):
            workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            visible = [each for each in workbook.worksheets if each.sheet_state == "visible"]
            return [Sheet(Reading(format="xlsx", sheet=each.title), list(_bounded(rows_of(each)))) for each in visible]
    except RefusedError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in the zip, XML and spreadsheet libraries.
        raise unreadable("The file is no xlsx workbook, or is damaged. Save it again, as CSV or xlsx.") from None


def _cell(cell: Any) -> Cell:
    if isinstance(value := cell.value, datetime | date):
        return value.date() if isinstance(value, datetime) else value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # Excel keeps 15 digits, and writes out the binary noise beyond them.
        return (Percentage if "%" in (cell.number_format or "") else Decimal)(f"{value:.15g}")
    return "" if value is None else str(value)

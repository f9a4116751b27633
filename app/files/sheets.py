"""Rows of cells, and a text file's bytes as such rows, however it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from app.files.reports import Reading, unreadable
from workers.problems import refused

MOST_ROWS, MOST_COLUMNS = 500_000, 300
UNCLOSED_QUOTE = "A quotation mark is not closed, so the rows after it would be lost. Close it, or remove it."
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_END = "\udfff"
"""Half a surrogate pair, which no decoded text has."""


class Unscaled(Decimal):
    """A workbook's number whose format gives its unit, so that its heading's unit does not apply."""


Cell = str | Decimal | date


class Line(NamedTuple):
    """A row that is not empty, numbered from 1. If it `is_unclosed`, its last cell runs to the end of the file."""

    number: int
    cells: list[Cell]
    is_unclosed: bool = False


class Sheet(NamedTuple):
    """`lines` are read as they are needed. Rows are numbered from 1, and columns from 0."""

    reading: Reading
    lines: Iterable[Line]
    is_hidden: bool = False
    hidden_rows: Collection[int] = ()
    hidden_columns: Collection[int] = ()
    struck_rows: Collection[int] = ()


def decode(content: bytes) -> tuple[str, str]:
    """The text and its encoding. What is not Unicode is taken to be in the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and content[:400].count(0) > len(content[:400]) / 4:
        encoding = "utf-16-be" if content[:400:2].count(0) > content[1:400:2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding), encoding.removesuffix("-sig")
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise unreadable("The file's text is damaged or cut short. Save it again, as CSV or xlsx.") from None
        return content.decode("cp1252", errors="replace"), "windows-1252"


def text_sheets(content: bytes) -> list[Sheet]:
    """The file, once for each delimiter that it might have."""
    if content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF")):
        raise unreadable("This is an old or protected workbook, an archive or a PDF. Save it as CSV or xlsx.")
    text, encoding = decode(content)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', text)
    return [
        Sheet(Reading(format="csv", encoding=encoding, delimiter=delimiter), _Lines(text, delimiter))
        for delimiter in (declared[1] if declared and declared[1] != '"' else ",;\t|")
    ]


def check_size(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise refused(413, f"The file has over {MOST_ROWS} rows or {MOST_COLUMNS} columns. Split it.")


@dataclass(frozen=True)
class _Lines:
    text: str
    delimiter: str

    def __iter__(self) -> Iterator[Line]:
        # The csv module ends an open quotation at the end of the file without a word, unless it is strict. Strict, it
        # refuses a space after a closing mark too. So a last line is added, which only an open quotation takes in.
        source = chain(io.StringIO(self.text, newline=None), [_END])
        number = filled = 0
        try:
            for number, cells in enumerate(csv.reader(source, delimiter=self.delimiter, skipinitialspace=True), 1):
                if any(cells) and cells != [_END]:
                    check_size(filled := filled + 1, len(cells) if "".join(cells[MOST_COLUMNS:]).strip() else 0)
                    yield Line(number, list(cells[:MOST_COLUMNS]), cells[-1].endswith(_END))
        except csv.Error:  # A cell of over 128 kB.
            yield Line(number + 1, [], is_unclosed=True)

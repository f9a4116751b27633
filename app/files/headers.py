"""A table's headers: what their headings mean, and which rows they are."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from itertools import pairwise

from app.files.numbers import unit_size
from app.files.sheets import Cell

_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "description", "source"}
_REMARKS |= {"trader", "sales", "desk", "book", "tradedate"}
"""Columns that no trade has a field for, and that do not say whether a row is to be booked."""
_UNIT = re.compile(r"(?:(?<![a-z])in\s+)?(?<![a-z])(pct|percent|bps?|k|mm?|mn|mio|millions?|bn)\W*$", re.IGNORECASE)
_UNIT_WORDS = {"pct": "%", "percent": "%", "million": "m", "millions": "m"}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_RAISED_DIGITS = re.compile("[\u00b9\u00b2\u00b3\u2070-\u2089\u2460-\u249b]+")
_VALUE = re.compile(r"[-+($\u20ac\u00a3. ]*[0-9]")
_LONGEST_HEADING = 200


def squashed(text: str) -> str:
    """Without case, spacing or punctuation."""
    return re.sub(r"[^\w\u2030\u2031]|_", "", text.casefold().replace("\u20ac", "e"))


def tidy(cell: Cell) -> Cell:
    """Spreadsheets keep text from becoming a number as ="text", or with an apostrophe."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        # A footnote's mark must not become one more digit.
        cell = unicodedata.normalize("NFKC", _RAISED_DIGITS.sub(r"^\g<0>", cell.translate(_INVISIBLE)))
        cell = re.sub("[\u2010-\u2015\u2212]", "-", cell).replace("\u2019", "'")
    cell = cell.strip().removeprefix("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_value(cell: Cell) -> bool:
    """A number, a date or a tenor, as opposed to a word."""
    return not isinstance(cell, str) or bool(_VALUE.match(cell))


@dataclass(frozen=True)
class Column:
    """`word` is its squashed heading without the unit, and `scale` is that unit: 0.01 for "Rate (%)".

    `field` is None if the heading is unknown.
    """

    heading: str
    word: str
    field: str | None
    scale: Decimal | None
    is_ignored: bool

    @property
    def is_known(self) -> bool:
        return self.is_ignored or self.field is not None


class Vocabulary:
    """`fields` gives the field for each squashed heading that is understood."""

    def __init__(self, fields: Mapping[str, str], ignore_columns: Collection[str]) -> None:
        self._fields = fields
        self._suggested: Collection[str] = fields
        self._ignored = _REMARKS | {
            squashed(str(tidy(name))) or name.strip() for given in ignore_columns for name in (given, *given.split(","))
        }

    def column(self, cell: Cell) -> Column:
        heading = str(cell)[:_LONGEST_HEADING]
        word, scale = squashed(heading), None
        is_ignored = bool(heading) and (word or heading) in self._ignored
        if "%" in heading:
            word, scale = squashed(re.sub(r"\bin\s*%", "", heading, flags=re.IGNORECASE)), unit_size("%")
        elif (unit := _UNIT.search(heading)) and (
            bare := squashed(heading[: unit.start()].strip("\u20ac"))
        ) in self._fields:
            word, scale = bare, unit_size(_UNIT_WORDS.get(unit[1].lower(), unit[1].lower()))
        return Column(heading, word, self._fields.get(word), scale, is_ignored)

    def unit_in(self, heading: str) -> Decimal | None:
        """Of a heading whose other words need not be known."""
        if "%" in heading:
            return unit_size("%")
        unit = _UNIT.search(heading)
        if not (unit and re.search(r"[(\[]$|\s$", heading[: unit.start()])):
            return None
        return unit_size(_UNIT_WORDS.get(unit[1].lower(), unit[1].lower()))

    def header(self, cells: Sequence[Cell], above: Sequence[Cell] = ()) -> list[Column]:
        """`above` is the row over the header, if that is not one of data."""
        return [self.column(cell) for cell in cells]

    def is_heading(self, cell: Cell) -> bool:
        """Whether a cell that looks like a value is named as a heading."""
        return squashed(str(cell)) in self._ignored

    def score(self, cells: Sequence[Cell]) -> int:
        """How many of the cells name a field."""
        return sum(self.column(cell).field is not None for cell in cells if cell != "")

    def is_header(self, cells: Sequence[Cell]) -> bool:
        """A row of data has a value in it, and a title's labels alternate with what they label."""
        filled = [cell for cell in cells if cell != ""]
        if any(is_value(cell) and not self.is_heading(cell) for cell in filled):
            return False
        columns = [self.column(cell) for cell in filled]
        fields = {column.field for column in columns} - {None}
        if len(fields) < (3 if columns and columns[0].heading.startswith("#") else 2):
            return False
        has_neighbours = any(left.is_known and right.is_known for left, right in pairwise(columns))
        return 2 * sum(column.is_known for column in columns) > len(columns) or (len(fields) > 2 and has_neighbours)

    def closest(self, column: Column) -> str | None:
        close = get_close_matches(column.word[:80], self._suggested, n=1, cutoff=0.75)
        return self._fields[close[0]] if close else None

    def cure_for(self, column: Column) -> str:
        close = self.closest(column)
        rename = f"If it is {close}, rename it." if close else "Rename it after a field."
        return f"{rename} If it changes neither a row's values nor whether the row counts, name it in ignore_columns."

    @property
    def examples(self) -> str:
        return ", ".join(list(dict.fromkeys(self._fields.values()))[:4])

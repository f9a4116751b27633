"""The table in a file: its header, found under any title, and its rows by field."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from itertools import islice

from app.files.reports import Faults, Reading, ReadingOptions, unreadable
from app.files.sheets import Cell, Sheet, sheets

_ROWS_SEARCHED = 60
_BLANKS = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "null", "none", "nan"}
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "description", "source"}
_REMARKS |= {"trader", "sales", "desk", "book", "tradedate"}
"""Columns that cannot bear on a price. A status can, so it is not among them."""
_UNIT = re.compile(
    r"[\s_]*[(\[]?\s*(?:in\s+)?(%|(?<![a-z])(?:pct|percent|bps?|mm?|millions?))\s*[)\]]?\s*$", re.IGNORECASE
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))


def squashed(text: str) -> str:
    """Without case, spacing or punctuation."""
    return re.sub(r"[^a-z0-9]", "", text.casefold().replace("\u20ac", "e"))


def tidy(cell: Cell) -> Cell:
    """Spreadsheets keep text from becoming a number as ="text", or with an apostrophe."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_INVISIBLE))
        cell = re.sub("[\u2010-\u2015\u2212]", "-", cell).replace("\u2019", "'")
    cell = cell.strip().removeprefix("'")
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
    return "" if cell.lower() in _BLANKS else cell


@dataclass(frozen=True)
class Column:
    """`scale` is the unit that its heading gives, such as 0.01 for "Rate (%)"."""

    heading: str
    field: str
    scale: Decimal | None


@dataclass(frozen=True)
class Table:
    """Each row has its number, and its cells that are not blank, by field."""

    reading: Reading
    columns: dict[str, Column]
    rows: list[tuple[int, dict[str, Cell]]]


def read_table(content: bytes, fields: Mapping[str, str], options: ReadingOptions) -> Table:
    """`fields` gives the field for each squashed heading that is understood."""
    sheet, header_row, headings = _find_header(sheets(content), fields, options.sheet)
    ignored, faults = {squashed(name) for each in options.ignore_columns for name in (each, *each.split(","))}, Faults()
    ignored |= _REMARKS
    columns: dict[int, Column] = {}
    skipped = {place for place, heading in enumerate(headings) if heading and squashed(heading) in ignored}
    left_out = [headings[place] for place in sorted(skipped)]
    for place, heading in enumerate(headings):
        if place not in skipped and (column := _column(heading, fields)):
            if same := next((each for each in columns.values() if each.field == column.field), None):
                faults.add(header_row, heading, f'"{same.heading}" is {column.field} too. Name one in ignore_columns.')
            columns[place] = column
    rows = []
    for number, given in sheet.rows:
        cells = {place: cell for place, cell in enumerate(map(tidy, given)) if cell != ""}
        is_remark = str(given[0] if given else "").startswith("#") and 0 in cells
        if number <= header_row or is_remark or list(cells.values()) == [each for each in headings if each]:
            continue
        for place in cells.keys() - columns.keys() - skipped:
            skipped.add(place)
            if heading := headings[place] if place < len(headings) else "":
                close = get_close_matches(squashed(heading[:80]), fields, n=1, cutoff=0.75)
                cure = f"If it is {fields[close[0]]}, rename it; otherwise" if close else "Rename it, or"
                faults.add(header_row, heading, f"This is no field that is known. {cure} name it in ignore_columns.")
            elif not (place == 0 and str(cells[0]) in ("0", "1")):  # A data frame's row numbers.
                faults.add(
                    number, None, f"Column {place + 1} has no heading. Add one, or quote a value that was split."
                )
        if row := {columns[place].field: cell for place, cell in cells.items() if place in columns}:
            rows.append((number, row))
    faults.check()
    if not rows:
        raise unreadable(f"There is nothing under the header in row {header_row}. Add a row.")
    understood = {each.heading: each.field for each in columns.values()}
    found = {"header_row": header_row, "columns": understood, "ignored_columns": left_out}
    return Table(sheet.reading.model_copy(update=found), {each.field: each for each in columns.values()}, rows)


def _column(heading: str, fields: Mapping[str, str]) -> Column | None:
    if (unit := _UNIT.search(heading)) and (field := fields.get(squashed(heading[: unit.start()]))):
        return Column(
            heading, field, Decimal({"%": "0.01", "p": "0.01", "b": "0.0001", "m": "1e6"}[unit[1][0].lower()])
        )
    return Column(heading, field, None) if (field := fields.get(squashed(heading))) else None


def _find_header(
    candidates: list[Sheet], fields: Mapping[str, str], wanted: str | None
) -> tuple[Sheet, int, list[str]]:
    found = []
    for sheet in candidates:
        if wanted is None or sheet.reading.sheet == wanted:
            rows = ((number, [str(tidy(cell)) for cell in cells]) for number, cells in sheet.rows if any(cells))
            scored = [
                (sum(_column(each, fields) is not None for each in row), -number, row)
                for number, row in islice(rows, _ROWS_SEARCHED)
            ]
            if scored and (best := max(scored))[0] >= 2:
                found.append((best[0], sheet, -best[1], best[2]))
    names = ", ".join(sheet.reading.sheet or "" for _, sheet, _, _ in found)
    if len(found) > 1 and found[0][1].reading.sheet:
        raise unreadable(f"Several sheets have a table: {names}. Pick one with the option sheet.")
    if not found:
        where = f"There is no sheet {wanted} with a header" if wanted else "No row of the file is a header"
        examples = ", ".join(list(dict.fromkeys(fields.values()))[:4])
        raise unreadable(f"{where}. Name the columns after the API's fields, such as {examples}.")
    return max(found, key=lambda each: each[0])[1:]

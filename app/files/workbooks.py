"""An xlsx workbook's sheets as rows of cells, each read as the spreadsheet shows it."""

import io
import re
import warnings
import zipfile
from bisect import bisect_right
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any

from app.files.numbers import unit_size
from app.files.reports import Reading, unreadable
from app.files.sheets import MOST_COLUMNS, MOST_ROWS, Cell, Line, Sheet, Unscaled, check_size
from workers.problems import RefusedError, refused

MOST_UNPACKED_BYTES = 200 * 2**20
UNCOMPUTED = "#FORMULA"
"""Stands for a formula whose result the file does not have."""
_EMPTY_CELL, _EMPTY_ROW = re.compile(rb"<c r=[^<>]*/>"), re.compile(rb"<row r=[^<>]*(?:/>|></row>)")
_UNNUMBERED = re.compile(rb"<(?:c|row)(?=[\s>/])(?! r=)")
_RECOMPUTE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FORMAT_TOKEN = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(.)')
_SHOWN_UNIT = re.compile(r"%|\b(?:bps?|k|mm?|mn|mio|bn?)\b")
_TRUE = "1", "true"


def worksheets(content: bytes) -> list[Sheet]:
    # It loads NumPy, which a gateway needs for nothing else.
    from openpyxl import load_workbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        # An entry yields no more than it declares, so the declared sizes are a bound.
        if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise refused(413, f"The workbook unpacks to over {MOST_UNPACKED_BYTES // 2**20} MiB. Split it.")
        # Programs that compute no formulas write 0 for each, and ask the spreadsheet to compute them when it opens.
        zeros_are_uncomputed = any(
            _RECOMPUTE.search(archive.read(name)) for name in archive.namelist() if name.endswith("workbook.xml")
        )
        with warnings.catch_warnings(action="ignore"):
            workbook = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            return [_sheet(worksheet, zeros_are_uncomputed) for worksheet in workbook.worksheets]
    except RefusedError:
        raise
    except Exception:  # A damaged workbook can fail anywhere in the zip, XML and spreadsheet libraries.
        raise unreadable("The file is no xlsx workbook, or is damaged. Save it again, as CSV or xlsx.") from None


def _sheet(worksheet: Any, zeros_are_uncomputed: bool) -> Sheet:
    """openpyxl's own rows have every empty cell up to the last formatted one, and cannot tell a formula from a blank.

    So this uses the parser beneath them.
    """
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc]
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell: dict[str, Any] = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None:
                stored = element.findtext(FORMULA_TAG[:-1] + "v")
                is_missing = stored is None or (stored == "" and element.get("t") != "str")
                if is_missing or (zeros_are_uncomputed and stored == "0"):
                    cell["value"] = UNCOMPUTED
            return cell

    workbook = worksheet.parent
    with worksheet._get_source() as source:
        xml = _without_empty_cells(source.read())
    formats = workbook.epoch, workbook._date_formats, workbook._timedelta_formats
    parser = Parser(io.BytesIO(xml), worksheet._shared_strings, True, *formats)
    styles: dict[int, tuple[str, bool]] = {}
    rows: dict[int, list[Cell]] = {}
    struck_rows = set()
    for number, parsed in parser.parse():
        for cell in parsed:
            if cell["value"] is None or not str(cell["value"]).strip():
                continue
            if (style := cell["style_id"] or 0) not in styles:
                styled = ReadOnlyCell(worksheet, number, cell["column"], None, style_id=style)
                styles[style] = styled.number_format or "", bool(styled.font.strike)
            number_format, is_struck = styles[style]
            check_size(len(rows) + (number not in rows), cell["column"])
            _put(rows.setdefault(number, []), cell["column"] - 1, _shown(cell["value"], number_format))
            if is_struck:
                struck_rows.add(number)
    _fill_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else ())
    return Sheet(
        Reading(format="xlsx", sheet=worksheet.title),
        [Line(number, rows[number]) for number in sorted(rows)],
        is_hidden=worksheet.sheet_state != "visible",
        hidden_rows={int(number) for number, row in parser.row_dimensions.items() if row.get("hidden") in _TRUE},
        hidden_columns={
            column
            for span in parser.column_dimensions.values()
            if span.get("hidden") in _TRUE
            for column in range(max(int(span["min"]) - 1, 0), min(int(span["max"]), MOST_COLUMNS))
        },
        struck_rows=struck_rows,
    )


def _without_empty_cells(xml: bytes) -> bytes:
    """A format on a whole column can leave a million of them, which take many seconds to parse.

    Where cells do not give their own places, the empty ones keep the others in theirs.
    """
    return xml if _UNNUMBERED.search(xml) else _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", xml))


def _put(cells: list[Cell], column: int, cell: Cell) -> None:
    cells.extend([""] * (column + 1 - len(cells)))
    cells[column] = cell


def _fill_merged(rows: dict[int, list[Cell]], ranges: Iterable[Any]) -> None:
    """A cell that is merged down several rows is stored in the first, and holds for all."""
    numbers, filled = sorted(rows), 0
    for merged in ranges:
        first, column = rows.get(merged.min_row, []), merged.min_col - 1
        if column < len(first) and first[column] != "":
            below = numbers[bisect_right(numbers, merged.min_row) : bisect_right(numbers, merged.max_row)]
            if (filled := filled + len(below)) > 10 * MOST_ROWS:
                raise refused(413, "The workbook has too many merged cells. Unmerge them, or save it as CSV.")
            for number in below:
                _put(rows[number], column, first[column])


def _shown(value: Any, number_format: str) -> Cell:
    if isinstance(value, datetime | date):
        return value.date() if isinstance(value, datetime) else value
    if not isinstance(value, int | float) or isinstance(value, bool):
        return str(value)
    # Excel keeps 15 digits, and writes out the binary noise beyond them.
    number = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
    if isinstance(value, int) and not number_format.strip("0") and 0 <= value < 10 ** (len(number_format) - 1):
        return str(value).zfill(len(number_format))
    factor = _format_factor(number_format, value < 0)
    return number if factor is None else Unscaled(number * factor)


@lru_cache(maxsize=256)
def _format_factor(number_format: str, is_negative: bool) -> Decimal | None:
    """From a stored number to the one that its format shows, or None if the format has no unit.

    `0.00%` shows 0.0045 as 0.45%, and `0.00"%"` shows 0.45 as the same. Each comma after the digits drops three of
    them, so `0,,"m"` shows 25,000,000 as 25m, and `0"m"` shows 25 as the same.
    """
    sections = [["", ""]]
    for quoted, escaped, currency, code in _FORMAT_TOKEN.findall(number_format.lower()):
        if code == ";":
            sections.append(["", ""])
        else:
            sections[-1][0] += code
            sections[-1][1] += quoted + escaped + currency + (code if code.isalpha() else " " * bool(code))
    codes, text = sections[1 if is_negative and len(sections) > 1 else 0]
    if "%" in codes:
        return Decimal(1)
    commas = re.search(r"[0#?](,+)(?:\.[0#?]*)?[^0#?,]*$", codes)
    if unit := _SHOWN_UNIT.search(text):
        return unit_size(unit[0]) / (1000 ** len(commas[1]) if commas else 1)
    return Decimal(1) if commas else None

"""An answer as tables, in CSV or xlsx. Text is written so that no spreadsheet takes it for a formula."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import date
from typing import Any, Literal

from app.files.reports import unreadable
from engine.spec import CashFlow
from engine.spec.results.valuation import Adjustments

TableName = Literal["results", "profile", "periods", "allocation", "sensitivities", "trades", "cash_flows"]
Rows = list[dict[str, Any]]
_FIGURES = list(Adjustments.model_fields)
_LISTS = "allocation", "sensitivities", "trades", "cash_flows"
_MOST_SHEET_ROWS, _LONGEST_SHEET_CELL = 2**20, 32_767
_CONTROLS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def tables_of(answer: dict[str, Any]) -> dict[str, Rows]:
    """Those that have any rows."""
    tables: dict[str, Rows] = {}
    for part, figures in _parts(answer):
        errors = {f"{name}_standard_error": amount for name, amount in figures.get("standard_errors", {}).items()}
        nonlinear = {f"nonlinear_{name}": amount for name, amount in figures.get("nonlinear", {}).items()}
        linear = {name: figures[name] for name in (*_FIGURES, "error") if name in figures}
        by_table = {"results": [linear | nonlinear | errors]}
        by_table |= {name: list(_by_row(figures[name])) for name in ("profile", "periods") if name in figures}
        by_table |= {name: figures[name] for name in _LISTS if name in figures}
        for name, rows in by_table.items():
            tables.setdefault(name, []).extend({"part": part} | _named_first(row) for row in rows)
    return {name: rows for name, rows in tables.items() if rows}


def _parts(answer: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    if "cva" in answer:
        yield "total", answer
    named = "total", "before", "after", "incremental", "standalone", "previous", "current", "change"
    yield from ((name, answer[name]) for name in named if name in answer)
    yield from answer.get("causes", {}).items()
    yield from (
        (f"{case['name']} incremental", case["incremental"])
        for case in (*answer.get("scenarios", ()), *answer.get("alternatives", ()))
    )
    for counterparty in answer.get("counterparties", ()):
        yield counterparty["name"], counterparty
        yield from (
            (f"{counterparty['name']} {row.get('id', row['position'])}", row) for row in counterparty["netting_sets"]
        )
    yield from ((row["id"], row.get("figures", row)) for row in answer.get("netting_sets", ()))


def _by_row(columns: dict[str, Any]) -> Iterator[dict[str, Any]]:
    flat = {name: column for name, column in columns.items() if isinstance(column, list)} | columns.get(
        "adjustments", {}
    )
    return (dict(zip(flat, row, strict=False)) for row in zip(*flat.values(), strict=False))


def _named_first(row: dict[str, Any]) -> dict[str, Any]:
    return {name: row[name] for name in ("id", "input", "shift") if name in row} | {
        name: cell for name, cell in row.items() if not isinstance(cell, dict)
    }


def _grid(rows: Rows) -> list[list[Any]]:
    names = list(dict.fromkeys(name for row in rows for name in row)) or ["id", "type"]
    if "payment_date" in names and "discount_factor" in names:
        # The first flow may lack some fields, which must not put their columns last.
        names = [name for name in ("part", *CashFlow.model_fields) if name in names]
    cells: list[list[Any]] = [names, *([row.get(name) for name in names] for row in rows)]
    return [[_CONTROLS.sub("\ufffd", cell) if isinstance(cell, str) else cell for cell in row] for row in cells]


def inert(text: str) -> str:
    """With an apostrophe wherever a formula could start: another locale splits at semicolons, whatever the quotes."""
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@])", r"\1'", text)


def as_csv(rows: Rows) -> bytes:
    """With a byte-order mark, for Excel. Text is quoted."""
    output = io.StringIO()
    csv.writer(output, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [inert(cell) if isinstance(cell, str) else cell for cell in row] for row in _grid(rows)
    )
    return output.getvalue().encode("utf-8-sig")


def as_xlsx(tables: dict[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    grids = {name: _grid(rows) for name, rows in tables.items()}
    for name, grid in grids.items():
        longest = max((len(cell) for row in grid for cell in row if isinstance(cell, str)), default=0)
        if len(grid) > _MOST_SHEET_ROWS or longest > _LONGEST_SHEET_CELL:
            raise unreadable(f"A worksheet cannot hold {name}: it has too many rows, or too long a cell. Use CSV.")
    workbook, output = Workbook(write_only=True), io.BytesIO()
    for name in tables:
        sheet, grid = workbook.create_sheet(name), grids[name]
        sheet.freeze_panes = "A2"
        for number, heading in enumerate(grid[0], 1):
            sheet.column_dimensions[get_column_letter(number)].width = (
                40 if heading == "input" else max(len(heading), 14)
            )
        for row in grid:
            cells = [WriteOnlyCell(sheet, value) for value in row]
            for cell, value in zip(cells, row, strict=True):
                if isinstance(value, str):
                    cell.data_type = "s"
                elif isinstance(value, date):
                    cell.number_format = "yyyy-mm-dd"
            sheet.append(cells)
    workbook.save(output)
    return output.getvalue()

"""Reads a table's cells by the conventions that the table as a whole shows."""

import re
from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal

from app.files import dates, numbers
from app.files.reports import ReadingOptions
from app.files.sheets import Cell
from app.files.table import Row, Table

_USUAL_RATES = -0.02, 0.15


def text_of(cell: Cell) -> str:
    return f"{cell.normalize():f}" if isinstance(cell, Decimal) else str(cell)


def items_of(cell: Cell) -> list[Cell]:
    """A list has semicolons or bars between its items."""
    return [item.strip() for item in re.split("[;|\n]", cell) if item.strip()] if isinstance(cell, str) else [cell]


class CellReader:
    """A column's own cells count first, and then the other columns'."""

    def __init__(self, table: Table, options: ReadingOptions, numeric: Collection[str], dated: Collection[str]) -> None:
        by_field = defaultdict[str, set[Cell]](set)
        for row in table.rows:
            for field, cell in row.cells.items():
                by_field[field].add(cell)
        items = {field: [item for cell in cells for item in items_of(cell)] for field, cells in by_field.items()}
        marks = {field: numbers.decimal_marks(cells) for field, cells in items.items() if field in numeric}
        orders = {field: dates.date_orders(cells) for field, cells in items.items() if field in dated}
        # Where commas part the columns, they are not the decimal mark.
        usual = {"."} if table.sheet.reading.delimiter == "," else set[str]()
        given = {"point": ".", "comma": ",", None: None}[options.decimal]
        self._warnings = table.warnings
        self._marks = {
            field: given or _only(own or set[str]().union(*marks.values()) or usual) for field, own in marks.items()
        }
        self._orders = {
            field: options.date_order or _only(own or set[str]().union(*orders.values()))
            for field, own in orders.items()
        }

    def number(self, row: Row, field: str, cell: Cell, *, is_small: bool = False) -> float:
        column, mark = row.column(field), self._marks.get(row.moved.get(field, field))
        return numbers.read_number(cell, mark, column.scale if column else None, is_small=is_small)

    def price(self, field: str, cell: Cell) -> float:
        """With no regard to the heading's unit."""
        return numbers.read_number(cell, self._marks.get(field), None)

    def rate(self, row: Row, field: str, cell: Cell) -> float:
        """With no unit it is a decimal, though 0.45 may well have been meant as 0.45%."""
        rate, (low, high) = self.number(row, field, cell, is_small=True), _USUAL_RATES
        if not (low <= rate <= high or numbers.has_unit(cell) or ((column := row.column(field)) and column.scale)):
            detail = (
                f'"{row.heading(field)}" has no unit, so it is read as a decimal, and is outside {low:.0%} to '
                f"{high:.0%}. If it is in percent, add (%) to the heading."
            )
            self._warnings.add("unusual_rate", row.number, detail)
        return rate

    def pillar(self, field: str, cell: Cell) -> str:
        return dates.read_pillar(cell, self._orders.get(field))


def _only(options: set[str]) -> str | None:
    return next(iter(options)) if len(options) == 1 else None

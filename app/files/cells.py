"""Reads a table's cells by the conventions that the table as a whole shows."""

import re
from collections.abc import Collection
from decimal import Decimal

from app.files import dates, numbers
from app.files.reports import ReadingOptions
from app.files.sheets import Cell
from app.files.table import Table, squashed
from engine.spec.market.indices import BUILT_IN_INDICES

_INDICES = {
    squashed(spelling): name
    for name, (currency, rate, *tenor) in ((each, each.split("-")) for each in BUILT_IN_INDICES)
    for spelling in (name, rate + "".join(tenor), "".join(tenor) + rate, currency + "".join(tenor) + rate)
} | dict.fromkeys(("ester", "eurester"), "EUR-ESTR")


def index_named(text: str) -> str:
    return _INDICES.get(squashed(text), text)


def text_of(cell: Cell) -> str:
    return f"{cell.normalize():f}" if isinstance(cell, Decimal) else str(cell)


def items_of(cell: Cell) -> list[Cell]:
    """A list has semicolons or bars between its items."""
    return [each.strip() for each in re.split("[;|\n]", cell) if each.strip()] if isinstance(cell, str) else [cell]


class CellReader:
    """A column's own cells count first, and then the other columns'."""

    def __init__(self, table: Table, options: ReadingOptions, numeric: Collection[str], dated: Collection[str]) -> None:
        def cells(field: str) -> list[Cell]:
            return [item for _, row in table.rows if field in row for item in items_of(row[field])]

        marks = {field: numbers.decimal_marks(cells(field)) for field in table.columns if field in numeric}
        orders = {field: dates.date_orders(cells(field)) for field in table.columns if field in dated}
        # Where commas part the columns, they are not the decimal mark.
        usual = {"."} if table.reading.delimiter == "," else set[str]()
        given = {"point": ".", "comma": ",", None: None}[options.decimal]
        self._table = table
        self._marks = {
            field: given or _only(own or set[str]().union(*marks.values()) or usual) for field, own in marks.items()
        }
        self._orders = {
            field: options.date_order or _only(own or set[str]().union(*orders.values()))
            for field, own in orders.items()
        }

    def number(self, field: str, cell: Cell, *, is_small: bool = False) -> float:
        return numbers.read_number(cell, self._marks[field], self._table.columns[field].scale, is_small=is_small)

    def pillar(self, field: str, cell: Cell) -> str:
        return dates.read_pillar(cell, self._orders[field])


def _only(found: set[str]) -> str | None:
    return next(iter(found)) if len(found) == 1 else None

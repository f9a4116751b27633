"""A blotter's rows as trades."""

import dataclasses
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from pydantic import TypeAdapter, ValidationError

from app import faults as explaining
from app.files.cells import CellReader, items_of, text_of
from app.files.dates import read_tenor
from app.files.headers import squashed
from app.files.names import index_named
from app.files.reports import Faults, Reading, ReadingOptions, Warnings
from app.files.selection import live_rows
from app.files.sheets import Cell
from app.files.table import Row, read_table
from app.files.trade_fields import BY_TYPE, HEADINGS, TYPES, columns_of_kind
from engine.spec import Notice, Trade
from engine.spec.errors import Path, json_pointer
from workers.problems import Fault
from workers.store.versions import underlyings

_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_SIGNS = {
    "\u20ac": {"EUR"},
    "\u00a3": {"GBP"},
    "$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "BRL"},
}
_SIGN = re.compile(f"[{''.join(_SIGNS)}]")
_DATED_START = re.compile(r'"start":"[0-9]{4}-')
_FREQUENCIES = {
    "annual": "1Y",
    "annually": "1Y",
    "semiannual": "6M",
    "semiannually": "6M",
    "quarterly": "3M",
    "monthly": "1M",
}


@dataclasses.dataclass(frozen=True)
class Booking:
    """`places` says where in the file each trade is, as a path and in words."""

    reading: Reading
    trades: list[Trade]
    places: list[tuple[Path, str]]
    warnings: list[Notice] = dataclasses.field(default_factory=list)


def validated(fields: dict[str, Any]) -> Trade | list[Fault]:
    try:
        return _TRADE.validate_python(fields)
    except ValidationError as error:
        return explaining.faults([{**detail, "loc": ("body", *detail["loc"])} for detail in error.errors()], fields)


def read_blotter(content: bytes, options: ReadingOptions, target: Mapping[str, str]) -> Booking:
    """`target` has the `netting_set` and the `counterparty` whose live trades are taken."""
    table, faults = read_table(content, HEADINGS, options), Faults()
    reader = CellReader(table, options, columns_of_kind("number"), columns_of_kind("date"))
    trades, rows = [], dict[str, int]()
    for row in live_rows(table, target, faults):
        if trade := _trade(row, reader, options.type, faults):
            if rows.setdefault(trade.id, row.number) != row.number:
                faults.add(row.number, row.heading("id"), f"{trade.id} is in row {rows[trade.id]} too. Keep one.")
            trades.append(trade)
            _check_currency(row, trade, faults)
            _warn_of_defaults(row, trade, table.warnings)
            table.warn_of_appearance(row)
    faults.check()
    places: list[tuple[Path, str]] = [(("rows", number), f"Row {number}") for number in rows.values()]
    return Booking(table.reading(), trades, places, table.warnings.notices())


def _trade(row: Row, reader: CellReader, default_type: str | None, faults: Faults) -> Trade | None:
    if marked := list(row.marked_cells()):
        for column, detail in marked:
            faults.add(row.number, row.heading(column), detail)
        return None
    given, earlier = text_of(row.cells.get("type", default_type or "")), len(faults.listed)
    if (kind := TYPES.get(squashed(given))) is None:
        detail = (
            f'"{given[:40]}" is not supported. Use one of {", ".join(BY_TYPE)}.'
            if given
            else "It has no type. Give one, or set the option type; or remove the row if it is no trade."
        )
        faults.add(row.number, row.heading("type"), detail)
        return None
    fields: dict[str, Any] = {"type": kind}
    headings: dict[str, str] = {}
    for column, cell in row.cells.items():
        if column == "type" or (column == "currency" and column not in BY_TYPE[kind]):
            continue
        heading = row.section.columns[column].heading
        try:
            if (field := BY_TYPE[kind].get(column)) is None:
                raise ValueError(f"A {kind} has no {column}. Leave it blank.")
            if (other := headings.setdefault(json_pointer(field.path), heading)) != heading:
                raise ValueError(f'For a {kind}, "{other}" gives this too. Leave one of them blank.')
            items = items_of(cell) if field.is_list else [cell]
            values = [_value(row, column, kind, item, reader) for item in items]
            is_list = field.is_list and (len(values) != 1 or field.kind == "date")
            _put(fields, field.path, values if is_list else values[0])
        except ValueError as error:
            faults.add(row.number, heading, str(error))
    if len(faults.listed) > earlier:
        return None
    if isinstance(trade := validated(fields), list):
        for fault in trade:
            parent = fault.pointer.rpartition("/")[0]
            faults.add(row.number, headings.get(fault.pointer) or headings.get(parent), fault.detail)
        return None
    return trade


def _value(row: Row, column: str, kind: str, cell: Cell, reader: CellReader) -> Any:
    field = BY_TYPE[kind][column]
    name, text = str(field.path[-1]), text_of(cell)
    if field.choices and (word := squashed(text)) in field.choices:
        return field.choices[word]
    if field.kind == "number":
        if name in ("fixed_rate", "spread") or (name == "strike" and kind in ("cap", "floor")):
            return reader.rate(row, column, cell)
        value = reader.number(row, column, cell, is_small=text.endswith("%"))
        return int(value) if name.endswith("_lag") and value.is_integer() else value
    if field.kind == "date":
        return reader.pillar(column, cell)
    if field.kind == "flag":
        return _FLAGS.get(text.lower(), text)
    if name.endswith("frequency"):
        return _FREQUENCIES.get(squashed(text)) or read_tenor(text) or text
    return index_named(text) if name == "index" else text.upper() if name == "currency" else text


def _check_currency(row: Row, trade: Trade, faults: Faults) -> None:
    """A currency column, or a sign on an amount or in its heading, must agree with the trade's own fields."""
    signs = [
        (column, sign[0])
        for column, cell in row.cells.items()
        if column.endswith(("notional", "amount")) and (sign := _SIGN.search(f"{cell}{row.heading(column)}"))
    ]
    stated = None if "currency" in BY_TYPE[trade.type] else row.cells.get("currency")
    if not (signs or stated):
        return
    own = underlyings([trade.canonical_json()])
    if stated and text_of(stated).upper() not in own:
        detail = "The trade's own fields do not show this currency. Correct one, or name the column in ignore_columns."
        faults.add(row.number, row.heading("currency"), detail)
    for column, symbol in signs:
        beside = row.cells.get(column.rpartition(".")[0] + ".currency")
        currencies = {text_of(beside).upper()} if beside else {name for name in own if ":" not in name}
        if currencies and not currencies & _SIGNS[symbol]:
            detail = f"This is in {symbol}, and the trade has it in {' or '.join(sorted(currencies))}. Correct one."
            faults.add(row.number, row.heading(column), detail)


def _warn_of_defaults(row: Row, trade: Trade, warnings: Warnings) -> None:
    """Where the file hints that a default is not what was traded."""
    columns = BY_TYPE[trade.type]
    given = {columns[column].path for column in row.cells if column in columns}
    for column, text in row.placeholders.items():
        if column in columns and columns[column].path not in given:
            detail = f'"{row.heading(column)}" says {text}, which is taken as blank, so its default holds.'
            warnings.add("default_used", row.number, detail)
    traded = next((column for column, _ in row.ignored if column.word == "tradedate"), None)
    if traded and "start" in columns and not _DATED_START.search(trade.canonical_json()):
        detail = f'With no start date, the trade starts from each market\'s as_of, and not from "{traded.heading}".'
        warnings.add("default_used", row.number, detail)


def _put(node: Any, path: Path, value: Any) -> None:
    for step, following in pairwise(path):
        node = node[step] if isinstance(step, int) else node.setdefault(step, [{}] if following == 0 else {})
    node[path[-1]] = value

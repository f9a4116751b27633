"""A blotter's rows as trades."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from pydantic import TypeAdapter, ValidationError

from app import faults as explaining
from app.files.cells import CellReader, index_named, items_of, text_of
from app.files.dates import read_tenor
from app.files.reports import Faults, Reading, ReadingOptions
from app.files.sheets import Cell
from app.files.table import Table, read_table, squashed
from app.files.trade_fields import BY_TYPE, HEADINGS, TYPES, Field, columns_of_kind
from engine.spec import Trade
from engine.spec.errors import Path, json_pointer
from workers import sizes
from workers.problems import Fault

_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)
_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_OR_IGNORE = "or name the column in ignore_columns."
_FREQUENCIES = {
    "annual": "1Y",
    "annually": "1Y",
    "semiannual": "6M",
    "semiannually": "6M",
    "quarterly": "3M",
    "monthly": "1M",
}


@dataclass(frozen=True)
class Booking:
    """`places` says where in the file each trade is, as a path and in words."""

    reading: Reading
    trades: list[Trade]
    places: list[tuple[Path, str]]


def validated(fields: dict[str, Any]) -> Trade | list[Fault]:
    try:
        return _TRADE.validate_python(fields)
    except ValidationError as error:
        return explaining.faults([{**each, "loc": ("body", *each["loc"])} for each in error.errors()], fields)


def read_blotter(content: bytes, options: ReadingOptions, target: Mapping[str, str]) -> Booking:
    """`target` has the `netting_set` and `counterparty` that any such columns must name."""
    table, faults = read_table(content, HEADINGS, options), Faults()
    reader = CellReader(table, options, columns_of_kind("number"), columns_of_kind("date"))
    trades, rows = [], dict[str, int]()
    for number, cells in table.rows:
        for field, wanted in target.items():
            if (given := text_of(cells.pop(field, wanted))).casefold() != wanted.casefold():
                detail = f"This import is for {wanted}, not {given[:64]}. Remove the row, {_OR_IGNORE}"
                faults.add(number, table.columns[field].heading, detail)
        if trade := _trade(number, cells, table, reader, options.type, faults):
            if rows.setdefault(trade.id, number) != number:
                faults.add(number, table.columns["id"].heading, f"{trade.id} is in row {rows[trade.id]} too. Keep one.")
            trades.append(trade)
    faults.check()
    return Booking(table.reading, trades, [(("rows", number), f"Row {number}") for number in rows.values()])


def _trade(
    number: int, cells: dict[str, Cell], table: Table, reader: CellReader, default_type: str | None, faults: Faults
) -> Trade | None:
    given, earlier = text_of(cells.pop("type", default_type or "")), len(faults.found)
    if (kind := TYPES.get(squashed(given))) is None:
        fault = (
            f'"{given[:40]}" is not supported. Use one of {", ".join(BY_TYPE)}.'
            if given
            else "It has no type. Give one, or set the option type; or remove the row if it is no trade."
        )
        faults.add(number, table.columns["type"].heading if "type" in table.columns else None, fault)
        return None
    currency = None if "currency" in BY_TYPE[kind] else cells.pop("currency", None)
    fields: dict[str, Any] = {"type": kind}
    headings: dict[str, str] = {}
    for column, cell in cells.items():
        heading = table.columns[column].heading
        try:
            if (field := BY_TYPE[kind].get(column)) is None:
                raise ValueError(f"A {kind} has no {column}. Leave it blank.")
            if (other := headings.setdefault(json_pointer(field.path), heading)) != heading:
                raise ValueError(f'For a {kind}, "{other}" gives this too. Leave one of them blank.')
            values = [_value(column, field, item, reader) for item in (items_of(cell) if field.is_list else [cell])]
            _put(
                fields,
                field.path,
                values if field.is_list and (len(values) != 1 or field.kind == "date") else values[0],
            )
        except ValueError as error:
            faults.add(number, heading, str(error))
    if len(faults.found) > earlier:
        return None
    if isinstance(trade := validated(fields), list):
        for each in trade:
            faults.add(number, headings.get(each.pointer) or headings.get(each.pointer.rpartition("/")[0]), each.detail)
        return None
    if currency and text_of(currency).upper() not in sizes.underlyings([trade.as_given()]):
        detail = f"The trade's own fields do not show this currency. Correct one, {_OR_IGNORE}"
        faults.add(number, table.columns["currency"].heading, detail)
    return trade


def _value(column: str, field: Field, cell: Cell, reader: CellReader) -> Any:
    name, text = str(field.path[-1]), text_of(cell)
    if field.choices and (word := squashed(text)) in field.choices:
        return field.choices[word]
    if field.kind == "number":
        value = reader.number(column, cell, is_small=name in ("fixed_rate", "spread") or text.endswith("%"))
        return int(value) if name.endswith("_lag") and value.is_integer() else value
    if field.kind == "date":
        return reader.pillar(column, cell)
    if field.kind == "flag":
        return _FLAGS.get(text.lower(), text)
    if name.endswith("frequency"):
        return _FREQUENCIES.get(squashed(text)) or read_tenor(text) or text
    return index_named(text) if name == "index" else text.upper() if name == "currency" else text


def _put(node: Any, path: Path, value: Any) -> None:
    for step, following in pairwise(path):
        node = node[step] if isinstance(step, int) else node.setdefault(step, [{}] if following == 0 else {})
    node[path[-1]] = value

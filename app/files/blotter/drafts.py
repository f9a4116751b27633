"""A trade while it is put together from cells. Each value keeps its place, so that a fault can name it."""

import json
import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from app import faults as explaining
from app.files.blotter.fields import Field
from app.files.cells import CellReader, items_of, text_of
from app.files.dates import read_tenor
from app.files.headers import squashed
from app.files.names import calendar_of, index_named
from app.files.reports import Warnings
from app.files.sheets import Cell
from app.files.table import Row
from engine.spec import Trade
from engine.spec.errors import Path, json_pointer
from engine.spec.market.indices import BUILT_IN_INDICES
from workers.problems import Fault

_TRADE: TypeAdapter[Trade] = TypeAdapter(Trade)
FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_PERIODS = {
    "1Y": "a ann annual annually y yearly pa",
    "6M": "s sa semi semiannual semiannually halfyearly",
    "3M": "q qtr quarterly",
    "1M": "m monthly",
    "1W": "w weekly",
    "1D": "d daily on overnight",
    "term": "term t 1t z zero once atmaturity maturity",
}
_FREQUENCIES = {word: period for period, words in _PERIODS.items() for word in words.split()}
_ZERO = re.compile(r"[-+(]?[0.,]*0[0.,]* ?(?:%|bps?)?\)?")
_DAYS = re.compile(r"(?<=[0-9]) ?(?:b|bd|d|days?)$", re.IGNORECASE)
_RATES = {"fixed_rate", "spread", "rate", "cap", "floor"}
_JSON_STARTS = "[", "{", '"'


class Given(NamedTuple):
    value: Any
    row: int
    heading: str | None = None

    def but(self, value: Any) -> "Given":
        return self._replace(value=value)


def validated(fields: dict[str, Any]) -> Trade | list[Fault]:
    try:
        return _TRADE.validate_python(fields)
    except ValidationError as error:
        return explaining.faults([{**detail, "loc": ("body", *detail["loc"])} for detail in error.errors()], fields)


def is_zero(cell: Cell) -> bool:
    return bool(_ZERO.fullmatch(text_of(cell)))


def is_json(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(_JSON_STARTS)


def period_of(text: str) -> str:
    return _FREQUENCIES.get(squashed(text)) or read_tenor(text) or text


def is_same_period(first: Any, second: Any) -> bool:
    return len({"1Y" if period == "12M" else str(period) for period in (first, second)}) == 1


class Draft:
    """`take` removes a cell from its row, so what is left at the end is what nothing has read."""

    def __init__(
        self, rows: Sequence[Row], reader: CellReader, warnings: Warnings, own_indices: Collection[str]
    ) -> None:
        self.rows, self.reader, self.warnings, self._own_indices = rows, reader, warnings, own_indices
        self.fields: dict[str, Any] = {}
        self.faults: list[tuple[int, str | None, str]] = []
        self.unread: set[str | int] = set()
        """The names of fields that a fault is listed for, which are therefore not missed."""
        self._origins: dict[Path, Given] = {}
        self._cells = {row.number: dict(row.cells) for row in rows}

    def refuse(self, given: Given | None, detail: str, *about: str | int) -> None:
        fault = (given.row, given.heading, detail) if given else (self.rows[0].number, None, detail)
        if fault not in self.faults:
            self.faults.append(fault)
        self.unread.update(about)

    def miss(self, term: str, row: int, detail: str) -> None:
        if term not in self.unread:
            self.refuse(Given(None, row), detail, term)

    def text(self, row: Row, column: str) -> Given | None:
        cell = row.cells.pop(column, None)
        return None if cell is None else Given(text_of(cell), row.number, row.heading(column))

    def take(self, row: Row, column: str, field: Field, *, is_rate: bool = False) -> Given | None:
        if (cell := row.cells.pop(column, None)) is None:
            return None
        given = Given(None, row.number, row.heading(column))
        try:
            if is_json(cell) or field.kind == "json":
                value = _json(text_of(cell))
                if not (isinstance(value, str) or field.is_list or field.kind in ("number", "json")):
                    raise ValueError("This field takes one value. Remove the brackets.")
                return given.but(value)
            items = items_of(cell) if field.is_list else [cell]
            values = [self._value(row, column, field, item, is_rate) for item in items]
        except ValueError as error:
            self.refuse(given, str(error), *field.path, column.rpartition(".")[2])
            return None
        return given.but(values if field.is_list and (len(values) != 1 or field.kind != "number") else values[0])

    def _value(self, row: Row, column: str, field: Field, cell: Cell, is_rate: bool) -> Any:
        name, text = str(field.path[-1]), text_of(cell)
        if field.choices and (word := squashed(text)) in field.choices:
            return field.choices[word]
        if field.kind == "number":
            if is_rate or name in _RATES:
                return self.reader.rate(row, column, cell)
            number = self.reader.number(
                row, column, _DAYS.sub("", text) if field.is_whole else cell, is_small=text.endswith("%")
            )
            return int(number) if field.is_whole and number.is_integer() else number
        if field.kind == "date":
            return self.reader.pillar(row.moved.get(column, column), cell)
        if field.kind == "flag":
            return FLAGS.get(text.lower(), text)
        if name.endswith(("frequency", "tenor")):
            return period_of(text)
        if name.endswith("calendar"):
            parts = [calendar_of(part.strip()) or part.strip() for part in re.split("[+,;|&/]", text)]
            return calendar_of(text) or "+".join(parts)
        return self.index(row, column, text) if name == "index" else text.upper() if name == "currency" else text

    def index(self, row: Row, column: str, text: str) -> str:
        """A family's currency and tenor may be in other columns."""
        if text in self._own_indices:
            return text
        if (name := index_named(text)) in BUILT_IN_INDICES:
            return name
        cells, leg = self._cells[row.number], column.rpartition(".")[0]

        def first(*columns: str) -> str:
            return next((text_of(cells[each]) for each in columns if each in cells and not is_zero(cells[each])), "")

        currency = first(f"{leg}.currency", "leg.currency", "currency")
        stated = first(f"{leg}.index_tenor", "floating.index_tenor", "index_tenor")
        implied = first(
            *(f"{each}reset_frequency" for each in (f"{leg}.", "floating.", "")),
            *(f"{leg}.frequency", "floating_frequency", "leg.frequency"),
            *(["frequency"] if len(self.rows) > 1 else []),
        )
        tenors = [stated] if stated else [first("tenor") if len(self.rows) > 1 else "", implied]
        for tenor in dict.fromkeys(("", *map(period_of, tenors))):
            for spelling in (f"{text} {tenor}", f"{currency} {text} {tenor}"):
                if (found := index_named(spelling.strip())) in BUILT_IN_INDICES:
                    if tenor and not stated:
                        detail = f"{text[:40]} has no tenor, so by its leg's other columns it is taken to be {found}."
                        self.warnings.add("default_used", row.number, detail)
                    return found
        return name

    def put(self, path: Path, given: Given | None) -> None:
        if given is None:
            return
        if (other := self._origins.setdefault(path, given)) is not given:
            if other.value != given.value:
                where = f'"{other.heading}"' if other.row == given.row else f"Row {other.row}"
                self.refuse(given, f"{where} gives this too, and differs. Leave one of them blank.")
            return
        node: Any = self.fields
        try:
            for step, following in pairwise(path):
                if isinstance(step, int):
                    node += [{} for _ in range(step + 1 - len(node))]
                    node = node[step]
                else:
                    node = node.setdefault(step, [] if isinstance(following, int) else {})
            if path[-1] in node:
                raise TypeError
            node[path[-1]] = given.value
        except (TypeError, AttributeError, KeyError):
            self.refuse(given, "Another column gives this too. Leave one of them blank.")

    def trade(self) -> Trade | None:
        """None if there is any fault."""
        had_faults = bool(self.faults)
        if not isinstance(trade := validated(self.fields), list):
            return None if had_faults else trade
        origins = {json_pointer(path): given for path, given in self._origins.items()}
        for fault in trade:
            steps = fault.pointer.split("/")
            above = (origins.get("/".join(steps[:length])) for length in range(len(steps), 1, -1))
            if given := next(filter(None, above), None):
                self.refuse(given, fault.detail)
            elif not had_faults or (" is required" in fault.detail and steps[-1] not in self.unread):
                leg = re.match(r".*/legs/[0-9]+", fault.pointer)
                side = leg and origins.get(f"{leg[0]}/side")
                self.refuse(Given(None, side.row) if side else None, fault.detail)
        return None


def _json(text: str) -> Any:
    def members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise ValueError
        return found

    try:
        return json.loads(text, object_pairs_hook=members)
    except (ValueError, RecursionError):
        raise ValueError(f"{text[:40]} is not JSON with each key once. Write the field as the API does.") from None

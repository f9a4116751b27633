"""A table of quotes or fixings, written into a market."""

from collections import Counter
from typing import Any, NamedTuple

from pydantic import ValidationError

from app import faults as explaining
from app.files.cells import CellReader, text_of
from app.files.headers import squashed
from app.files.names import index_named, index_of
from app.files.quote_defaults import complete_swaptions, kind_in_market
from app.files.quote_layouts import Layouts, tenor_in
from app.files.reports import Faults, Reading, ReadingOptions, unreadable
from app.files.sheets import Cell
from app.files.table import Row, Table, read_table
from engine.spec import Market, Notice
from engine.spec.dates import is_tenor, months_and_days
from engine.spec.errors import json_pointer
from engine.spec.market.factors import SECTIONS
from engine.spec.market.indices import BUILT_IN_INDICES
from workers.problems import RefusedError

_PLACES = {
    "fixing": "fixings/name/pillar",
    "zero_rate": "curves/name/zero_rates/pillar",
    "swap_rate": "curves/name/swap_rates/pillar",
    "discount_factor": "curves/name/discount_factors/pillar",
    "hazard_rate": "credit/name/hazard_rates/pillar",
    "cds_spread": "credit/name/cds_spreads/pillar",
    "recovery": "credit/name/recovery",
    "swaption_volatility": "models/name/swaption_volatilities/quotes/expiry/pillar",
    "volatility": "asset/name/volatility/pillar",
    "implied_volatility": "asset/name/implied_volatilities/pillar",
    "spot": "asset/name/spot",
    "dividend_yield": "equities/name/dividend_yield",
    "future": "commodities/name/futures/pillar",
    "zero_coupon_rate": "inflation/name/zero_coupon_rates/pillar",
    "borrowing_spread": "funding/borrowing_spread/pillar",
    "lending_spread": "funding/lending_spread/pillar",
}
_SHORT = {
    "zero": "zero_rate",
    "swap": "swap_rate",
    "parrate": "swap_rate",
    "df": "discount_factor",
    "cds": "cds_spread",
    "hazard": "hazard_rate",
    "vol": "volatility",
    "swaptionvol": "swaption_volatility",
    "fx": "spot",
    "fxspot": "spot",
}
_KINDS = {
    word: kind for kind in _PLACES for word in (squashed(kind), squashed(kind) + "s", squashed(kind)[:-1] + "ies")
} | _SHORT
_COLUMNS = {
    "type": "type, kind, quote type, instrument",
    "name": "name, curve, curve name, index, entity, counterparty, pair, currency, asset, ticker",
    "pillar": "pillar, tenor, term, maturity, date, fixing date, effective date, delivery",
    "value": "value, quote, rate, spread, level, price, mid, close",
    "expiry": "expiry, option expiry",
}
_HEADINGS = {squashed(word): field for field, words in _COLUMNS.items() for word in words.split(", ")} | dict.fromkeys(
    _KINDS, "value"
)


class Quotes(NamedTuple):
    """`values` are by their pointers into the market, and `market` has them."""

    reading: Reading
    values: dict[str, float]
    market: Market
    warnings: list[Notice]


def read_quotes(content: bytes, options: ReadingOptions, market: dict[str, Any], name: str | None = None) -> Quotes:
    """`market` is changed. `name` is that of the rows that give none."""
    (table, is_grid), faults = _table(content, options, market, name), Faults()
    reader = CellReader(table, options, ["value"], ["pillar", "expiry"])
    values, rows = dict[str, float](), dict[str, int]()
    kinds = {section: _KINDS.get(quoted.word) for section in table.sections if (quoted := section.columns.get("value"))}
    # The option may say more than a heading such as "Vol" does, but one option cannot speak for unlike sections.
    have_own_kinds = len(set(kinds.values())) > 1
    for row in table.rows:
        column, headed = "type", kinds.get(row.section)
        try:
            for column, detail in row.marked_cells():  # noqa: B007
                raise ValueError(detail)
            given = text_of(row.cells.get("type") or (have_own_kinds and headed) or options.type or headed or "")
            column = "pillar"
            pillar = _pillar(row.cells, "pillar", reader)
            column = "type"
            given = given or "fixing" * (bool(pillar) and not is_tenor(pillar) and pillar <= market["as_of"])
            if is_grid and not given and (given := kind_in_market(text_of(row.cells.get("name", "")), market) or ""):
                detail = f"The file gives no type. It is taken to be {given}, as in the market. If not, set the option."
                table.warnings.add("quotes_assumed", row.section.header_row, detail)
            if (kind := _KINDS.get(squashed(given))) is None:
                raise ValueError(f"Give its type, here or as the option type: one of {', '.join(_PLACES)}.")
            column = "name"
            path = _path(kind, {"name": name or ""} | row.cells, pillar, reader, market)
            column = "value"
            value = _value(row, kind, path, reader, market)
            if values.setdefault(pointer := json_pointer(path), value) != value:
                raise ValueError(f"Row {rows[pointer]} gives this another value. Keep one of them.")
            if overlap := _overlap(pointer, rows, market, path):
                raise ValueError(f"Row {overlap} gives this too, one flat and one by pillar. Keep one of them.")
            rows.setdefault(pointer, row.number)
            if _put(market, path, value):
                detail = "A flat value and a term structure do not mix, so this replaces all that the market had there."
                table.warnings.add("quotes_replaced", row.number, detail)
            table.warn_of_appearance(row)
        except ValueError as error:
            faults.add(row.number, row.heading(column), str(error))
    faults.check()
    try:
        return Quotes(table.reading(), values, Market.model_validate(market), table.warnings.notices())
    except ValidationError as error:
        for problem in explaining.faults(
            [{**problem, "loc": ("body", *problem["loc"])} for problem in error.errors()], market
        ):
            parent = problem.pointer if problem.pointer in rows or not problem.pointer else problem.pointer + "/"
            if number := rows.get(parent) or next(
                (number for pointer, number in rows.items() if parent and pointer.startswith(parent)), None
            ):
                faults.add(number, None, f"At {problem.pointer}: {problem.detail}")
            else:
                faults.listed.append(problem)
        faults.check()
        raise


def _table(content: bytes, options: ReadingOptions, market: dict[str, Any], name: str | None) -> tuple[Table, bool]:
    """With one quote to a row, and whether the file had them otherwise."""
    try:
        return read_table(content, _HEADINGS, options), False
    except RefusedError:
        parts = "indices", "curves", "fixings", "credit", *SECTIONS.values()
        names = {own for part in parts for own in market.get(part, ())}
        uses = Counter(map(squashed, names))
        by_word = {squashed(own): own for own in names if uses[squashed(own)] == 1}
        layouts = Layouts(_HEADINGS, lambda word: by_word.get(word) or (None if word in uses else index_of(word)))
        if (table := layouts.read(content, options)) is None:
            raise
    if not table.rows:
        raise unreadable("There is no value under the header. Add one.")
    if _KINDS.get(squashed(options.type or "swaption_volatility")) == "swaption_volatility":
        try:
            complete_swaptions(table, name, market)
        except ValueError as error:
            raise unreadable(str(error)) from None
    return table, True


def _pillar(cells: dict[str, Cell], field: str, reader: CellReader) -> str:
    return (tenor_in(text_of(cells[field])) or reader.pillar(field, cells[field])) if field in cells else ""


def _value(row: Row, kind: str, path: tuple[str, ...], reader: CellReader, market: dict[str, Any]) -> float:
    if (cell := row.cells.get("value")) is None:
        raise ValueError("It has no value. Give one, or remove the row.")
    is_rate_fixing = kind == "fixing" and (path[1] in BUILT_IN_INDICES or path[1] in market.get("indices", ()))
    if is_rate_fixing or (kind.endswith(("_rate", "_spread", "_yield")) and kind != "hazard_rate"):
        return reader.rate(row, "value", cell)
    is_level = kind in ("spot", "future", "fixing")
    if is_level and text_of(cell).endswith("%"):
        raise ValueError(f"A {kind} of {path[1]} is a level, not a rate. Remove the percent sign.")
    if is_level and (scale := row.section.columns["value"].scale) and scale < 1:
        raise ValueError(
            f"A {kind} of {path[1]} is a level, and the heading's unit is a rate's. Give it its own header."
        )
    return reader.number(row, "value", cell, is_small=not is_level)


def _overlap(pointer: str, rows: dict[str, int], market: dict[str, Any], path: tuple[str, ...]) -> int | None:
    """The row that this one would undo: a pillar under its flat value, or a flat value above its pillar."""
    node: Any = market
    for step in path:
        node = node.get(step) if isinstance(node, dict) else None
    pillars = [f"{pointer}/{pillar}" for pillar in node] if isinstance(node, dict) else []
    return next((rows[other] for other in (pointer.rpartition("/")[0], *pillars) if other in rows), None)


def _path(
    kind: str, cells: dict[str, Cell], pillar: str, reader: CellReader, market: dict[str, Any]
) -> tuple[str, ...]:
    steps, name = _PLACES[kind].split("/"), text_of(cells.get("name", ""))
    if kind == "fixing" or steps[0] == "curves":
        name = (
            name
            if any(name in market.get(part, ()) for part in (steps[0], "indices", "inflation"))
            else index_named(name)
        )
    name = name.replace("/", "").upper() if len(name) == 7 and name[3] == "/" else name
    if steps[0] == "asset":
        sections = [section for section in SECTIONS.values() if name in market.get(section, ())]
        if len(sections) != 1:
            count = len(sections) or "no"
            raise ValueError(f'The market has {count} models or assets named "{name[:64]}". Name one that it has once.')
        steps[0] = sections[0]
    if not pillar and kind in ("volatility", "borrowing_spread", "lending_spread"):
        steps.pop()
    parts = {
        "name": name,
        "pillar": pillar,
        "expiry": _pillar(cells, "expiry", reader),
    }
    for part, value in parts.items():
        if bool(value) != (part in steps):
            cure = "Give it, here or as the option name." if part == "name" else "Give it."
            raise ValueError(
                f"A {kind} has no {part}. Leave it blank." if value else f"A {kind} needs its {part}. {cure}"
            )
    path, node = [], market
    for step in steps:
        path.append(_as_in(node, parts[step]) if step in ("pillar", "expiry") else parts.get(step, step))
        node = child if isinstance(child := node.get(path[-1]), dict) else {}
    return tuple(path)


def _as_in(quotes: dict[str, Any], pillar: str) -> str:
    """A file's 1Y3M is read as 15M, and must find the market's 1Y3M."""
    if not pillar.endswith("M") or pillar in quotes:
        return pillar
    mixed = (key for key in quotes if "Y" in key and key.endswith("M"))
    return next((key for key in mixed if months_and_days(key) == months_and_days(pillar)), pillar)


def _put(node: dict[str, Any], path: tuple[str, ...], value: float) -> bool:
    """Whether a flat value and a term structure changed places.

    A pillar that is there under another spelling, such as 12M for 1Y, is refused when the market is checked.
    """
    was_flat = False
    for step in path[:-1]:
        if not isinstance(node.get(step), dict):
            was_flat |= node.get(step) is not None
            node[step] = {}
        node = node[step]
    had_pillars = isinstance(node.get(path[-1]), dict)
    node[path[-1]] = value
    return was_flat or had_pillars

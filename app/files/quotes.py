"""A table of quotes or fixings, one a row, written into a market."""

from typing import Any

from pydantic import ValidationError

from app import faults as explaining
from app.files.cells import CellReader, index_named, text_of
from app.files.reports import Faults, Reading, ReadingOptions
from app.files.sheets import Cell
from app.files.table import read_table, squashed
from engine.spec import Market
from engine.spec.dates import is_tenor
from engine.spec.errors import json_pointer
from engine.spec.market.factors import SECTIONS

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
    "pillar": "pillar, tenor, term, maturity, date, fixing date, delivery",
    "value": "value, quote, rate, spread, level, price, mid, close",
    "expiry": "expiry, option expiry",
}
_HEADINGS = {squashed(word): field for field, words in _COLUMNS.items() for word in words.split(", ")} | dict.fromkeys(
    _KINDS, "value"
)


def read_quotes(
    content: bytes, options: ReadingOptions, market: dict[str, Any]
) -> tuple[Reading, dict[str, float], Market]:
    """Each value by its pointer into the market, and the market with them. `market` is changed."""
    table, faults = read_table(content, _HEADINGS, options), Faults()
    reader = CellReader(table, options, ["value"], ["pillar", "expiry"])
    values, rows = dict[str, float](), dict[str, int]()
    heading = squashed(table.columns["value"].heading.partition("(")[0]) if "value" in table.columns else ""
    for number, cells in table.rows:
        column = "type"
        try:
            given = text_of(cells.get("type", options.type or _KINDS.get(heading, "")))
            column = "pillar"
            pillar = reader.pillar("pillar", cells["pillar"]) if "pillar" in cells else ""
            column = "type"
            kind = _KINDS.get(
                squashed(given or "fixing" * (bool(pillar) and not is_tenor(pillar) and pillar <= market["as_of"]))
            )
            if kind is None:
                raise ValueError(f"Give its type, here or as the option type: one of {', '.join(_PLACES)}.")
            column = "name"
            path = _path(kind, cells, pillar, reader, market)
            column = "value"
            if "value" not in cells:
                raise ValueError("It has no value. Give one, or remove the row.")
            is_level = kind in ("spot", "future") or (kind == "fixing" and "-" not in path[1])
            value = reader.number("value", cells["value"], is_small=not is_level)
            if values.setdefault(pointer := json_pointer(path), value) != value:
                raise ValueError(f"Row {rows[pointer]} gives this another value. Keep one of them.")
            rows.setdefault(pointer, number)
            _put(market, path, value)
        except ValueError as error:
            faults.add(number, table.columns[column].heading if column in table.columns else None, str(error))
    faults.check()
    try:
        return table.reading, values, Market.model_validate(market)
    except ValidationError as error:
        for each in explaining.faults([{**each, "loc": ("body", *each["loc"])} for each in error.errors()], market):
            parent = each.pointer if each.pointer in rows or not each.pointer else each.pointer + "/"
            if row := rows.get(parent) or next(
                (row for pointer, row in rows.items() if parent and pointer.startswith(parent)), None
            ):
                faults.add(row, None, f"At {each.pointer}: {each.detail}")
            else:
                faults.found.append(each)
        faults.check()
        raise


def _path(
    kind: str, cells: dict[str, Cell], pillar: str, reader: CellReader, market: dict[str, Any]
) -> tuple[str, ...]:
    steps, name = _PLACES[kind].split("/"), text_of(cells.get("name", ""))
    if kind == "fixing" or steps[0] == "curves":
        name = name if name in market.get(steps[0], ()) else index_named(name)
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
        "expiry": reader.pillar("expiry", cells["expiry"]) if "expiry" in cells else "",
    }
    for part, value in parts.items():
        if bool(value) != (part in steps):
            raise ValueError(
                f"A {kind} has no {part}. Leave it blank." if value else f"A {kind} needs its {part}. Give it."
            )
    return tuple(parts.get(step, step) for step in steps)


def _put(node: dict[str, Any], path: tuple[str, ...], value: float) -> None:
    """A pillar that is there under another spelling, such as 12M for 1Y, is refused when the market is checked."""
    for step in path[:-1]:
        if not isinstance(node.get(step), dict):
            node[step] = {}
        node = node[step]
    node[path[-1]] = value

"""Stored trades as a blotter that reads back as the same trades."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

from app.files.blotter.columns import HEADINGS
from app.files.blotter.drafts import is_zero, period_of
from app.files.blotter.fields import BY_LEG_TYPE, BY_TYPE, Field
from app.files.dates import read_tenor
from app.files.exports import Rows, inert
from app.files.headers import squashed, tidy
from app.files.names import calendar_of, index_of
from app.files.table import is_placeholder
from engine.spec.market.indices import BUILT_IN_INDICES

_LEG_HEADINGS = {"type": "leg.type", "side": "direction"}
_DAY = re.compile(r"(?:19|2[0-9])[0-9]{2}-[0-9]{2}-[0-9]{2}")
_PLAIN_ITEM = re.compile(r"[A-Za-z0-9][\w.-]*")


def rows_of(trades: list[dict[str, Any]]) -> Rows:
    """A trade of legs has a row for each, and its own fields in the first."""
    rows = []
    for trade in trades:
        legs = trade.get("underlying", trade).get("legs", ())
        own = {"id": None, "type": trade["type"]} | dict(_cells(trade, BY_TYPE[trade["type"]], ("legs",)))
        for number, leg in enumerate(legs, 1):
            cells = {_LEG_HEADINGS.get(name, name): cell for name, cell in _cells(leg, BY_LEG_TYPE[leg["type"]])}
            rows.append({"id": own["id"], "type": own["type"], "leg": number} | (own if number == 1 else {}) | cells)
        rows += [] if legs else [own]
    return rows


def _cells(
    terms: dict[str, Any], fields: Mapping[str, Field], without: tuple[str, ...] = ()
) -> Iterator[tuple[str, Any]]:
    """Of the names that a field has, the last is its own."""
    for path, (name, field) in {field.path: (name, field) for name, field in _own_last(fields)}.items():
        value: Any = terms
        for step in path:
            value = value.get(step) if isinstance(value, dict) else None
        if value is not None and name not in without:
            yield name, _cell(value, field)


def _own_last(fields: Mapping[str, Field]) -> list[tuple[str, Field]]:
    return sorted(fields.items(), key=lambda item: item[0] == ".".join(map(str, item[1].path)))


def _cell(value: Any, field: Field) -> Any:
    """What would not read back as it is, is written as JSON."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A spreadsheet keeps 15 digits of a number, and all of a text.
        return value if float(f"{value:.15g}") == value else f"{value:.16e}"
    if isinstance(value, str) and _reads_back(value, field):
        return date.fromisoformat(value) if field.kind == "date" and _DAY.fullmatch(value) else value
    if isinstance(value, list) and field.is_list and len(value) > (field.kind == "number"):
        items = [repr(item) if isinstance(item, float) else str(item) for item in value]
        if all(_PLAIN_ITEM.fullmatch(item) and _reads_back(item, field) for item in items):
            return ";".join(items)
    return json.dumps(value, separators=(",", ":")).replace(";", r"\u003b")


def _reads_back(text: str, field: Field) -> bool:
    name = str(field.path[-1])
    if tidy(text) != text or inert(text) != text or is_placeholder(text) or (is_zero(text) and field.kind == "text"):
        return False
    if field.kind == "date":
        return bool(_DAY.fullmatch(text)) or read_tenor(text) == text
    if name.endswith(("frequency", "tenor")):
        return period_of(text) == text
    if name.endswith("calendar"):
        return calendar_of(text) in (None, text)
    # An id or a name of one's own must not be taken for an index, a heading or a total.
    if name == "index":
        return text in BUILT_IN_INDICES or (text.count("-") > 0 and not index_of(text))
    return bool(field.choices) or not (squashed(text) in HEADINGS or re.search("(?i)total|sum|count|record", text))

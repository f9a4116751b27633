"""What a grid of quotes leaves unsaid, taken from the market. The user is told of each assumption."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

from app.files import numbers
from app.files.cells import text_of
from app.files.names import index_named
from app.files.table import Table
from engine.spec.market.indices import BUILT_IN_INDICES

_KINDS_OF_QUOTE = "zero_rates", "swap_rates", "discount_factors", "hazard_rates", "cds_spreads"
_BASIS_POINT = Decimal("0.0001")
_LEAST_IN_BASIS_POINTS = 5
"""A normal volatility is never so many in percent, and hardly ever fewer in basis points."""


def kind_in_market(name: str, market: dict[str, Any]) -> str | None:
    """What the market's curve of this name is given in."""
    curve = market["curves"].get(name) or market["credit"].get(name) or {}
    return next((kind.removesuffix("s") for kind in _KINDS_OF_QUOTE if curve.get(kind)), None)


def complete_swaptions(table: Table, name: str | None, market: dict[str, Any]) -> None:
    """Makes a matrix by expiry and tenor one of swaptions. `name` is their currency or their index, if it is given."""
    rows = [row for row in table.rows if "expiry" in row.cells and not {"name", "type"} & row.cells.keys()]
    if not rows:
        return
    currencies = _currencies_of_indices(market)
    index = None if name is None or name in market["models"] else name if name in currencies else index_named(name)
    currency = currencies.get(index or "") or name or market["base_currency"]
    if currency not in market["models"]:
        raise ValueError(f"{currency[:64]} is no currency with a model, nor an index with a curve. Name one that is.")
    model, assumed = market["models"][currency], [] if name else [f"for the base currency, {currency}"]
    if not (surface := model.get("swaption_volatilities")):
        if index is None:
            index = _usual_index(currency, market)
            assumed.append(f"on {index}")
        assumed.append("normal, not lognormal")
        surface = model["swaption_volatilities"] = {"type": "normal", "quotes": {}}
        if model.pop("volatility", None) is not None:
            detail = f"The model of {currency} is now fitted to these swaptions, in place of its own volatility."
            table.warnings.add("quotes_replaced", rows[0].number, detail)
    if index and surface.setdefault("index", index) != index:
        raise ValueError(f"The market's swaptions are on {surface['index']}. Name that, or store the market anew.")
    has_unit = any(row.section.columns["value"].scale or numbers.has_unit(row.cells["value"]) for row in rows)
    if surface["type"] == "normal" and not has_unit and all(_is_large(text_of(row.cells["value"])) for row in rows):
        assumed.append("in basis points")
        for columns in (section.columns for section in {row.section for row in rows}):
            columns["value"] = replace(columns["value"], scale=_BASIS_POINT)
    for row in rows:
        row.cells.update(type="swaption_volatility", name=currency)
    if assumed:
        detail = f"These swaption volatilities are taken to be {'; '.join(assumed)}. Check that they are."
        table.warnings.add("quotes_assumed", rows[0].number, detail)


def _is_large(text: str) -> bool:
    whole = text.replace(",", ".").partition(".")[0]
    return whole.isdecimal() and len(whole) < 5 and int(whole) >= _LEAST_IN_BASIS_POINTS


def _currencies_of_indices(market: dict[str, Any]) -> dict[str, str]:
    """Of those that have a curve."""
    own = market.get("indices", {})
    return {
        name: own[name]["currency"] if name in own else BUILT_IN_INDICES[name].currency
        for name in market["curves"]
        if name in own or name in BUILT_IN_INDICES
    }


def _usual_index(currency: str, market: dict[str, Any]) -> str:
    indices = [name for name, its_currency in _currencies_of_indices(market).items() if its_currency == currency]
    if "EUR-EURIBOR-6M" in indices:
        return "EUR-EURIBOR-6M"
    if len(indices) != 1:
        raise ValueError(f"Give the index of these {currency} swaptions as the option name.")
    return indices[0]

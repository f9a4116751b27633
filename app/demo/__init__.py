"""An example market and the day before's, five netting sets and a funding set. Figures and names are invented."""

import json
from importlib.resources import files
from typing import Any

MARKET_ID, PREVIOUS_MARKET_ID, FUNDING_SET_ID = "demo-eod", "demo-previous", "demo-desk"


def _read(name: str) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(files(__name__).joinpath(name).read_text(encoding="utf-8"))
    return document


def market() -> dict[str, Any]:
    """The euro's, with other currencies and inflation beside it."""
    whole = _read("market.json")
    for section, entries in _read("wider-market.json").items():
        whole[section] = whole[section] | entries if section in whole else entries
    return whole


def previous_market() -> dict[str, Any]:
    """A day earlier, when rates were 3 bp lower."""
    previous, as_of = market(), "2026-06-29"
    for curve in previous["curves"].values():
        curve["zero_rates"] = {pillar: round(rate - 0.0003, 6) for pillar, rate in curve["zero_rates"].items()}
    for index, fixings in previous["fixings"].items():
        previous["fixings"][index] = {day: fixing for day, fixing in fixings.items() if day < as_of}
    return previous | {"as_of": as_of}


def small_market() -> dict[str, Any]:
    """The euro's market with only its latest fixings, short enough to read."""
    whole = _read("market.json")
    return whole | {"fixings": {index: dict([max(days.items())]) for index, days in whole["fixings"].items()}}


def netting_sets() -> dict[str, Any]:
    return _read("netting-sets.json") | {"demo-multinational": _read("multinational.json")}


def funding_set() -> dict[str, Any]:
    """The sets of euro swaps."""
    return {"netting_sets": list(_read("netting-sets.json"))}


def what_if() -> dict[str, Any]:
    return _read("what-if.json")

"""An example market, three netting sets and their funding set. Figures and names are invented, but plausible."""

import json
from importlib.resources import files
from typing import Any

MARKET_ID, FUNDING_SET_ID = "demo-eod", "demo-desk"


def _read(name: str) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(files(__name__).joinpath(name).read_text(encoding="utf-8"))
    return document


def market() -> dict[str, Any]:
    return _read("market.json")


def small_market() -> dict[str, Any]:
    """The market with only its latest fixings, short enough to read."""
    whole = market()
    return whole | {"fixings": {index: dict([max(days.items())]) for index, days in whole["fixings"].items()}}


def netting_sets() -> dict[str, Any]:
    return _read("netting-sets.json")


def funding_set() -> dict[str, Any]:
    return {"netting_sets": list(netting_sets())}


def what_if() -> dict[str, Any]:
    return _read("what-if.json")

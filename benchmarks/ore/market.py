"""A request's market and settings as the quotes and configuration that ORE reads."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import ORE

from benchmarks.books import Json
from benchmarks.ore.template import render

DAYS_PER_YEAR = 365


@dataclass(frozen=True)
class Market:
    as_of: str
    bank: str
    paths: int
    quotes: list[str]
    fixings: list[str]
    curve_configuration: str
    todays_market: str
    simulation: str
    grid_engine: str


def days_to(as_of: str, tenor: str) -> int:
    today = ORE.Date.from_date(date.fromisoformat(as_of))
    return int(today + ORE.Period(tenor) - today)


def translate_market(request: Json, discretization: Literal["Euler", "Exact"] = "Euler") -> Market:
    """AMC-CG steps the model by Euler's scheme; plain AMC can step it exactly."""
    market, settings = request["market"], request["settings"]
    as_of, bank, counterparty = market["as_of"], market["bank"], request["netting_set"]["counterparty"]

    quotes = {"SWAPTION/RATE_NVOL/EUR/1Y/1Y/ATM": 0.01}  # never priced from: see curve_configuration.xml
    yield_curves = default_curves = ""
    for name, curve in market["curves"].items():
        factors = _discount_factor_quotes(as_of, name, curve["zero_rates"])
        yield_curves += render("yield_curve", name=name, quotes=_quote_elements(factors))
        quotes |= factors
    for name in (bank, counterparty):
        credit = market["credit"][name]
        hazards = _hazard_rate_quotes(as_of, name, credit["hazard_rates"])
        default_curves += render("default_curve", name=name, quotes=_quote_elements(hazards))
        quotes |= hazards
        quotes[f"RECOVERY_RATE/RATE/{name}/SR/EUR"] = credit["recovery"]

    grid = [days_to(as_of, tenor) for tenor in settings["grid"]]
    model = market["models"]["EUR"]
    return Market(
        as_of=as_of,
        bank=bank,
        paths=settings["paths"],
        quotes=[f"{as_of} {key} {value}" for key, value in quotes.items()],
        fixings=[f"{day} {index} {rate}" for index, rates in market["fixings"].items() for day, rate in rates.items()],
        curve_configuration=render("curve_configuration", yield_curves=yield_curves, default_curves=default_curves),
        todays_market=render("todays_market", bank=bank, counterparty=counterparty),
        simulation=render(
            "simulation",
            grid=",".join(f"{days}D" for days in grid),
            paths=settings["paths"],
            mean_reversion=model["mean_reversion"],
            volatility=model["volatility"],
            shift_horizon=grid[-1] / DAYS_PER_YEAR / 2,
            discretization=discretization,
        ),
        grid_engine=render("grid_engine", mean_reversion=model["mean_reversion"], volatility=model["volatility"]),
    )


def _discount_factor_quotes(as_of: str, name: str, zero_rates: dict[str, float]) -> dict[str, float]:
    """Factors on explicit dates leave ORE no convention to apply differently from the service."""
    quotes = {}
    for tenor, rate in zero_rates.items():
        days = days_to(as_of, tenor)
        pillar = date.fromisoformat(as_of) + timedelta(days=days)
        quotes[f"DISCOUNT/RATE/EUR/{name}/{pillar}"] = math.exp(-rate * days / DAYS_PER_YEAR)
    return quotes


def _hazard_rate_quotes(as_of: str, name: str, hazard_rates: dict[str, float]) -> dict[str, float]:
    return {f"HAZARD_RATE/RATE/{name}/SR/EUR/{days_to(as_of, tenor)}D": rate for tenor, rate in hazard_rates.items()}


def _quote_elements(quotes: dict[str, float]) -> str:
    return "".join(f"<Quote>{key}</Quote>" for key in quotes)

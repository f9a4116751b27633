"""A made-up market that has whatever some trades need."""

import math
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from benchmarks.books import Json
from engine.spec.market.indices import BUILT_IN_INDICES

RATE_VOLATILITY, BLACK_VOLATILITY = 0.007, 0.2
_ZERO_RATES = {"6M": 0.004, "2Y": 0.009, "5Y": 0.016, "10Y": 0.021, "30Y": 0.026, "70Y": 0.024}
_DISCOUNTING = {"EUR": "EUR-ESTR", "USD": "USD-SOFR", "GBP": "GBP-SONIA", "JPY": "JPY-TONA", "CHF": "CHF-SARON"}
_UNITS_PER_EURO = {"EUR": 1.0, "USD": 1.12, "GBP": 0.85, "JPY": 140.0, "CHF": 1.05, "KRW": 1500.0}
_DAYS_OF_FIXINGS, _MONTHS_OF_LEVELS = 800, 240
_INFLATION, _INFLATION_LAG = 0.025, 2
"""One rate for the past and every maturity, since ORE builds its inflation curves otherwise than we do."""


def units_per_euro(currency: str) -> float:
    return _UNITS_PER_EURO.get(currency, 5.0)


def parts(terms: Any) -> Iterator[Json]:
    """A trade, and each leg or other object inside it."""
    if isinstance(terms, dict):
        yield terms
    for inner in terms.values() if isinstance(terms, dict) else terms if isinstance(terms, list) else ():
        yield from parts(inner)


def price_of(trade: Json) -> float:
    return float(trade.get("strike") or trade["fixed_price"])


def _discounting(currency: str, indices: list[str]) -> str:
    """An index that the trades use, or else any term rate, as ORE knows more of those."""
    own = [name for name in (*indices, *reversed([*BUILT_IN_INDICES])) if name.startswith(currency)]
    return _DISCOUNTING.get(currency, own[0])


def make_market(as_of: date, trades: list[Json], rate_volatility: float = RATE_VOLATILITY) -> Json:
    every = list(parts(trades))
    indices = sorted({part["index"] for part in every if "index" in part} | {"EUR-EURIBOR-6M"})
    currencies = sorted({part["currency"] for part in every if "currency" in part} | {name[:3] for name in indices})
    discounting = {currency: _discounting(currency, indices) for currency in currencies}
    spreads = {name: 0.0004 * number for number, name in enumerate(sorted({*indices, *discounting.values()}))}
    spots = {f"EUR{currency}": units_per_euro(currency) for currency in currencies if currency != "EUR"}
    swap_rates = [f"{part['currency']}-CMS-{part['tenor']}" for part in every if part.get("type") == "cms"]
    inflation = {part["inflation"]: part["currency"] for part in every if "inflation" in part}
    expiries = {trade["expiry"] for trade in trades if trade.get("expiry", "") > str(as_of)} or {"1Y"}
    black = {"implied_volatilities": dict.fromkeys(sorted(expiries), BLACK_VOLATILITY)}

    def history(level: float) -> dict[str, float]:
        return {str(as_of - timedelta(age)): level * (1 + 0.1 * math.sin(age)) for age in range(1, _DAYS_OF_FIXINGS)}

    def assets(kind: str) -> Iterator[tuple[str, str, float]]:
        return ((trade[kind], trade["currency"], price_of(trade)) for trade in trades if kind in trade)

    crosses = {
        unit + price: units_per_euro(price) / units_per_euro(unit)
        for unit in currencies
        for price in currencies
        if unit < price and "EUR" not in (unit, price)
    }
    levels = dict.fromkeys((*spreads, *swap_rates), 0.005) | spots | crosses
    quotes = {"zero_coupon_rates": dict.fromkeys(("1Y", "10Y", "40Y"), _INFLATION), "lag_months": _INFLATION_LAG}
    model = {"type": "hull_white", "mean_reversion": 0.03, "volatility": rate_volatility}
    names = "BANK", "CLIENT", *(trade["name"] for trade in trades if "name" in trade)
    return {
        "as_of": str(as_of),
        "base_currency": "EUR",
        "curves": {
            name: {"zero_rates": {tenor: rate + spread for tenor, rate in _ZERO_RATES.items()}}
            for name, spread in spreads.items()
        },
        "discounting": discounting,
        "fixings": {name: history(level) for name, level in levels.items()} | dict.fromkeys(inflation, _levels(as_of)),
        "models": dict.fromkeys(currencies, model),
        "fx": {pair: {"spot": spot, **black} for pair, spot in spots.items()},
        "equities": {
            name: {"currency": currency, "spot": 1.05 * price, "dividend_yield": 0.01, **black}
            for name, currency, price in assets("equity")
        },
        "commodities": {
            name: {"currency": currency, "futures": {"1D": 0.95 * price, "60Y": 3 * price}, **black}
            for name, currency, price in assets("commodity")
        },
        "inflation": {
            name: {"currency": currency, "volatility": 0.0, **quotes} for name, currency in inflation.items()
        },
        "bank": "BANK",
        "credit": {name: {"recovery": 0.4, "hazard_rates": {"5Y": 0.01}} for name in names},
    }


def _levels(as_of: date) -> dict[str, float]:
    last = 12 * as_of.year + as_of.month - 1 - _INFLATION_LAG
    months = {age: divmod(last - age, 12) for age in range(_MONTHS_OF_LEVELS)}
    return {
        str(date(year, month + 1, 1)): 200 / (1 + _INFLATION) ** (age / 12) for age, (year, month) in months.items()
    }

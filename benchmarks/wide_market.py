"""A market far wider than the EUR books need."""

from itertools import combinations
from typing import Any

from benchmarks import currency_books


def wide_market() -> dict[str, Any]:
    """Eight currencies and 50 equities, each correlated with every other."""
    market = currency_books.market()
    for currency in ("CAD", "AUD", "SEK"):
        market["curves"][currency] = {"currency": currency, "zero_rates": {"1Y": 0.03, "10Y": 0.035}}
        market["discounting"][currency] = currency
        market["models"][currency] = market["models"]["USD"]
        market["fx"][f"EUR{currency}"] = {"spot": 1.6, "volatility": 0.09}
    share = {"currency": "EUR", "spot": 100, "dividend_yield": 0.02, "implied_volatilities": {"1Y": 0.25, "5Y": 0.24}}
    market["equities"] = {f"SHARE-{number}": share for number in range(50)}
    pairs = combinations((f"equity:{name}" for name in market["equities"]), 2)
    market["correlations"] += [{"between": list(pair), "value": 0.4} for pair in pairs]
    return market

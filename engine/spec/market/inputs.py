"""Which of a market's inputs a price rests on. Cache keys and sensitivities both start from this.

An underlying is a risk factor, such as `rates:EUR`, `equity:SX5E` or `credit:ACME`; a curve, as `curve:EUR-ESTR`; or
what collateral in a currency earns, as `collateral:USD`.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from engine.spec.digests import digest
from engine.spec.market.factors import SECTIONS, Factors
from engine.spec.market.market import Market

_NOT_IN_VALUES = {"ratings", "funding", "capital", "correlations", "factor_loadings"}
"""These only weigh the trades' values, or reach them through the factors' random numbers."""


def with_drivers(market: Market, factors: Factors, underlyings: Collection[str]) -> frozenset[str]:
    """With the factors that bring each one into the base currency, and those that its volatility is fitted on."""
    drivers = {f"rates:{market.base_currency}", *underlyings}
    for home in {factors.homes[name] for name in underlyings if name in factors.homes}:
        drivers.update([f"rates:{home}"], (pair for pair, _ in factors.routes.get(home, ())))
    for pair, rate in market.fx.items():
        if rate.implied_volatilities and f"fx:{pair}" in drivers:
            drivers |= {f"rates:{pair[:3]}", f"rates:{pair[3:]}"}
    return frozenset(drivers)


def inputs_behind(market: Market, underlyings: Collection[str]) -> dict[str, Any]:
    """By section of the market: the names of the entries that are read, or True for all of it.

    A section counts in full unless it is narrowed here, so a new one cannot be forgotten.
    """
    names = defaultdict[str, set[str]](set)
    for kind, _, name in (underlying.partition(":") for underlying in underlyings):
        names[kind].add(name)
    curves = names["curve"] | {market.discounting.get(name, "") for name in names["rates"] | names["collateral"]}
    curves.update(rate.curve for name, rate in market.collateral_rates.items() if name in names["collateral"])
    for model in (model for name, model in market.models.items() if name in names["rates"]):
        if quoted := model.swaption_volatilities or getattr(model, "cap", None):
            curves.add(quoted.index)
    curves &= market.curves.keys()
    curves |= {market.discounting[market.currency_of(name)] for name in curves if market.curves[name].swap_rates}
    unread_fixings = (market.curves.keys() - curves) | (market.inflation.keys() - names["inflation"])
    return {
        **dict.fromkeys(Market.model_fields.keys() - _NOT_IN_VALUES, True),
        **{section: names[kind] for kind, section in SECTIONS.items()},
        **dict.fromkeys(("credit", "credit_models", "jumps_at_default"), names["credit"]),
        **dict.fromkeys(("common_shocks", "default_copula"), True if names["credit"] else set()),
        **({"funding": {"model"}} if names["funding"] else {}),
        "collateral_rates": names["collateral"],
        "curves": curves,
        "fixings": market.fixings.keys() - unread_fixings,
    }


def inputs_digest(market: Market, underlyings: Collection[str]) -> str:
    sections = {section: names for section, names in inputs_behind(market, underlyings).items() if names}
    return digest(market.model_dump_json(include=sections))


def structure_digest(market: Market) -> str:
    """Of all that decides which underlyings a trade has. No quote is in it."""
    currencies = [(name, market.currency_of(name)) for name in market.curves]
    for assets in (market.equities, market.commodities, market.inflation):
        currencies += [(name, asset.currency) for name, asset in assets.items()]
    return digest(repr((market.as_of, market.base_currency, list(market.models), list(market.fx), currencies)))

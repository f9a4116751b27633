"""All that a netting set needs and a market lacks, at once.

Names come from the trades' terms. Fixing dates come from resolving each trade on a copy of the market whose gaps are
filled with placeholders, so they are exactly those that a valuation would ask for. No value from that copy is used.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from engine.market.fixings import listing_missing_fixings
from engine.pricing.context import PricingContext
from engine.pricing.stages.sources import MarketSource
from engine.products.registry import resolve
from engine.spec import InputError, Market, MarketNeeds, MarketNeedsRequest, Trade
from engine.spec.base import Spec
from engine.spec.market.factors import SECTIONS
from engine.spec.requests.needs import TradeFault
from engine.spec.trades.declarations import declared

_CURVE = {"zero_rates": {"1Y": 0.02}}
_MODEL = {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.005}
_ASSETS: dict[str, dict[str, Any]] = {
    "equities": {"spot": 100, "dividend_yield": 0, "volatility": 0.2},
    "commodities": {"futures": {"1Y": 100}, "volatility": 0.2, "mean_reversion": 0.1},
    "inflation": {"zero_coupon_rates": {"30Y": 0.02}, "volatility": 0.01},
}


def market_needs(context: PricingContext, request: MarketNeedsRequest) -> MarketNeeds:
    simulation, source = context.simulation, context.sources.netting_set(request.netting_set, ("netting_set",))
    market, trades, csas = simulation.market.spec, [*source.load_trades(), *request.add], source.terms.csas().values()
    names, homes = _named(trades, market)
    eligible = {currency for csa in csas if csa for currency in csa.eligible_currencies}
    currencies = names["currency"] | eligible | {csa.currency for csa in csas if csa and csa.currency}
    known = market.conventions()
    missing = {
        "indices": names["curve"] - market.curves.keys() - known.keys(),
        "curves": names["curve"] - market.curves.keys(),
        "discounting": currencies - market.discounting.keys(),
        "models": currencies - market.models.keys(),
        "fx": {market.base_currency + currency for currency in currencies - market.factors().routes.keys()},
        **{SECTIONS[kind]: names[kind] - getattr(market, SECTIONS[kind]).keys() for kind in homes},
        "credit": (names["credit"] | {source.terms.counterparty}) - market.credit.keys(),
        "collateral_rates": eligible - market.collateral_rates.keys(),
    }
    filled = MarketSource.inline(_filled(market, missing, homes))
    model = replace(simulation, cache=simulation.cache.scratch(), source=filled).model.facing(source.terms.counterparty)
    faults = []
    with listing_missing_fixings() as fixings:
        for number, trade in enumerate(trades):
            simulation.progress(number / len(trades))
            try:
                if not any(f"curve:{name}" in declared(trade).underlyings for name in missing["indices"]):
                    resolve(trade, model)
            except InputError as error:
                detail = error.detail.removeprefix(f"Trade {trade.id}: ")
                faults.append(TradeFault(trade=trade.id, pointer=error.pointer, detail=detail))
    return MarketNeeds(
        is_complete=not (fixings or faults or any(missing.values())),
        fixings={name: sorted(days) for name, days in sorted(fixings.items())},
        faults=faults,
        **{section: sorted(lacking) for section, lacking in missing.items()},
    )


def _named(trades: Sequence[Trade], market: Market) -> tuple[dict[str, set[str]], dict[str, dict[str, str]]]:
    """The names of each kind, currencies too; and for each kind of asset, a currency that each could be in."""
    names, known = defaultdict[str, set[str]](set), market.conventions()
    homes: dict[str, dict[str, str]] = {"equity": {}, "commodity": {}, "inflation": {}}
    for trade in trades:
        for part in _parts(trade):
            currency = getattr(part, "currency", None)
            names["currency"].update([currency] if currency else [])
            for kind in homes:
                if (name := getattr(part, kind, None)) and (currency or name not in homes[kind]):
                    homes[kind][name] = currency or market.base_currency
        for kind, _, name in (underlying.partition(":") for underlying in declared(trade).underlyings):
            names[kind].add(name)
    names["currency"].update(known[name].currency for name in names["curve"] if name in known)
    return names, homes


def _parts(terms: Spec) -> Iterator[Spec]:
    yield terms
    for value in vars(terms).values():
        for part in value if isinstance(value, list) else [value]:
            yield from _parts(part) if isinstance(part, Spec) else ()


def _filled(market: Market, missing: dict[str, set[str]], homes: dict[str, dict[str, str]]) -> Market:
    """Every model is a placeholder too, which spares a calibration, and allows any currencies together."""
    kept = {"as_of", "base_currency", "indices", "curves", "discounting", "fixings", "bank", "credit", *_ASSETS}
    fields: dict[str, Any] = market.model_dump(include=kept, exclude_unset=True)
    discounting = market.discounting | {currency: f"{currency}.placeholder" for currency in missing["discounting"]}
    fields["curves"] |= dict.fromkeys(missing["curves"] - missing["indices"], _CURVE)
    fields["curves"] |= {discounting[name]: _CURVE | {"currency": name} for name in missing["discounting"]}
    fields["credit"] |= {name: {"recovery": 0.4, "hazard_rates": {"1Y": 0.01}} for name in missing["credit"]}
    for name, credit in fields["credit"].items():
        fields["credit"][name] = {field: value for field, value in credit.items() if field != "rating"}
    for kind, currencies in homes.items():
        section = SECTIONS[kind]
        added = {name: _ASSETS[section] | {"currency": currencies[name]} for name in missing[section]}
        fields[section] = fields.get(section, {}) | added
    fx = {pair: {"spot": 1, "volatility": 0.1} for pair in (*market.fx, *sorted(missing["fx"]))}
    models = dict.fromkeys(discounting, _MODEL)
    return Market.model_validate(fields | {"discounting": discounting, "models": models, "fx": fx})

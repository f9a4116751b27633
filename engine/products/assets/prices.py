"""The prices of equities, commodities and inflation indices in `cross_asset`, and an option on a price.

With x and v the asset's own state and its variance:

    equity      S(t)    = S(0) exp(-dividend yield t) bank account(t) exp(x(t) - v / 2)
    commodity   F(t, T) = F(0, T) exp(k x(t) - k^2 v / 2),   k = exp(-mean reversion (T - t))
    inflation   I(t)    = today's forward of the index, times exp(x(t)) and a constant that keeps that forward

Futures are martingales under their currency's risk-neutral measure, so a forward differs from its future by its
covariance with interest rates.
"""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import NamedTuple, TypeVar

import numpy as np

from engine.cashflows import legs
from engine.market.fixings import missing_fixing
from engine.numerics import Floats, Integers
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Commodity, Equity, Inflation, InputError
from engine.spec.dates import DAYS_PER_YEAR, term_structure
from engine.valuation.payoffs.delivery import DeliveredOption
from engine.valuation.payoffs.lognormal import LognormalOption, LognormalPayments
from engine.valuation.position import CurrencyPosition

_Asset = TypeVar("_Asset", Equity, Commodity, Inflation)


class Price(NamedTuple):
    currency: str
    log: Callable[[Integers], AffineFunction]  # on some days


def find(model: CrossAssetModel, assets: Mapping[str, _Asset], name: str, field: str, section: str) -> _Asset:
    if name not in assets:
        raise InputError(f"{name} is not in the market. Add it under /{section}, or correct the name.", field)
    model.rates(assets[name].currency, field)
    return assets[name]


def equity(model: CrossAssetModel, name: str) -> Price:
    asset = find(model, model.market.equities, name, "equity", "equities")

    def log_price(days: Integers) -> AffineFunction:
        moves = model.log_martingale(AffineFunction.of(f"equity:{name}", days))
        drift: Floats = np.log(asset.spot) - asset.dividend_yield * days / DAYS_PER_YEAR
        return moves + model.log_growth(asset.currency, days) + drift

    return Price(asset.currency, log_price)


def commodity(model: CrossAssetModel, name: str, days_to_delivery: int = 0) -> Price:
    """That of the future with so many days left."""
    asset, factor = find(model, model.market.commodities, name, "commodity", "commodities"), f"commodity:{name}"
    deliveries, prices = term_structure(model.market.as_of, asset.futures)

    def log_price(days: Integers) -> AffineFunction:
        decay = model.of_factor(factor).tables.decay[days_to_delivery]
        moves = model.log_martingale(AffineFunction.of(factor, days) * decay)
        return moves + np.interp(days + days_to_delivery, deliveries, np.log(prices))

    return Price(asset.currency, log_price)


class OptionDays(NamedTuple):
    expiry: int
    settlement: int
    is_delivered: bool  # whether the asset changes hands then, and not just its worth at expiry

    @classmethod
    def of(cls, as_of: date, expiry: str, settlement: str | None, field: str, is_delivered: bool) -> "OptionDays":
        first, last = legs.day_of(as_of, expiry, "expiry"), legs.day_of(as_of, settlement or expiry, field)
        if last < first:
            raise InputError("It is settled before it expires. Move one of the two dates.", field)
        return cls(first, last, is_delivered and last > first)


def option(
    model: CrossAssetModel, price: Price, days: OptionDays, units: float, strike: float, side: float
) -> CurrencyPosition:
    """A bought call (`side` 1) or put (-1) that has not expired, where `strike` is for all the units."""
    logs = price.log(np.array([days.settlement if days.is_delivered else days.expiry]))
    terms = LognormalPayments(model, price.currency, np.array([days.settlement]), np.array([units]), logs), strike, side
    payoff = DeliveredOption(*terms, days.expiry) if days.is_delivered else LognormalOption(*terms)
    return CurrencyPosition(model.rates(price.currency), payoffs=[(1.0, payoff)])


def at_expiry(model: CrossAssetModel, factor: str, expiry: int, delivery: int) -> float:
    """The price on which an option has expired. Today's is the market's, if it has no fixing."""
    name, when = factor.partition(":")[2], model.market.as_of + timedelta(expiry)
    if when in model.market.fixings.get(name, {}):
        return model.market.fixings[name][when]
    return today(model, factor, delivery)[0] if expiry == 0 else missing_fixing(name, when, "for an option's expiry")


def today(model: CrossAssetModel, factor: str, delivery: int) -> tuple[float, float]:
    """Today's price of a unit, and its forward."""
    kind, _, name = factor.partition(":")
    if kind == "commodity":
        deliveries, prices = term_structure(model.market.as_of, model.market.commodities[name].futures)
        return (future := float(np.exp(np.interp(delivery, deliveries, np.log(prices))))), future
    asset = model.market.equities[name]
    discount = model.snapshot(asset.currency).discount(np.array([delivery]))[0]
    return asset.spot, float(asset.spot * np.exp(-asset.dividend_yield * delivery / DAYS_PER_YEAR) / discount)

"""A martingale test for each factor of a market, and the share of negative rates in each currency.

Each test is the mean of a discounted asset in the base currency, against its price from today's market alone:

    rates       the currency's zero-coupon bond with ten years left
    fx          the bank account of the pair's currency that is further from the base
    equity      the share, with its dividends reinvested
    commodity   the future that delivers on the date, in units of the bank account
    inflation   the index over today's forward of it, paid on the date
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.numerics import Floats, Integers
from engine.products.assets import prices
from engine.simulation.affine import AffineFunction
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.simulation.paths import Paths, StateReader
from engine.simulation.random_numbers import standard_errors
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, term_structure
from engine.spec.results.diagnostics import MartingaleTest
from engine.valuation.payoffs.lognormal import LognormalPayments

_TEN_YEARS = 3652


@dataclass(frozen=True)
class FactorTests:
    """They depend on no trade. `short_rates` has each currency's `short_rate_moments`."""

    martingales: dict[str, MartingaleTest]
    short_rates: dict[str, Floats]

    @classmethod
    def of(cls, model: CrossAssetModel, paths: Paths, days: Integers) -> Self:
        martingales = {factor: factor_test(model, paths, factor, days) for factor in usable_factors(model)}
        currencies = [factor.removeprefix("rates:") for factor in martingales if factor.startswith("rates:")]
        return cls(martingales, {currency: short_rate_moments(model, paths, currency, days) for currency in currencies})


def martingale_test(by_batch: Floats, expected: Floats) -> MartingaleTest:
    errors = standard_errors(by_batch)
    return MartingaleTest(
        simulated=by_batch.mean(axis=0).tolist(), expected=expected.tolist(), standard_errors=errors.tolist()
    )


def usable_factors(model: CrossAssetModel) -> list[str]:
    """All but credit and funding, and those of a currency with no FX rate, which no trade can use."""
    factors = model.correlations.factors
    priced = (name for name in factors.names if not name.startswith(("credit:", "funding:")))
    return [name for name in priced if name not in factors.homes or factors.homes[name] in factors.routes]


def factor_test(model: CrossAssetModel, paths: Paths, factor: str, days: Integers) -> MartingaleTest:
    currency, logs, prices = _asset_of(model, factor, days)
    deflated = Exponentials(paths, logs + model.log_deflator(currency, days), model.spot(currency))
    by_batch = np.array([deflated.values(batch).mean(axis=1) for batch in range(paths.batches.count)])
    return martingale_test(by_batch, model.spot(currency) * prices)


def _asset_of(model: CrossAssetModel, factor: str, days: Integers) -> tuple[str, AffineFunction, Floats]:
    """Its currency, the log of its value on each day, and today's price of that value."""
    market, (kind, _, name) = model.market, factor.partition(":")
    if kind == "rates":
        maturities = np.minimum(days + _TEN_YEARS, HORIZON_DAYS)
        return name, model.log_bond(name, days, maturities), model.snapshot(name).discount(maturities)
    if kind == "fx":
        currency = max((name[:3], name[3:]), key=lambda side: len(model.correlations.factors.routes[side]))
        return currency, model.log_bank_account(currency, days), np.ones(len(days))
    if kind == "equity":
        (currency, price), equity = prices.equity(model, name), market.equities[name]
        return currency, price(days) + equity.dividend_yield * days / DAYS_PER_YEAR, np.full(len(days), equity.spot)
    if kind == "commodity":
        currency, price = prices.commodity(model, name)
        deliveries, futures = term_structure(market.as_of, market.commodities[name].futures)
        return (
            currency,
            price(days) + model.log_bank_account(currency, days),
            np.exp(np.interp(days, deliveries, np.log(futures))),
        )
    currency = market.inflation[name].currency
    discounts = model.snapshot(currency).discount(days)
    index = LognormalPayments(model, currency, days, np.ones(len(days)), AffineFunction.of(factor, days)).worth(
        discounts
    )
    return currency, index.logs + np.log(index.amounts), discounts


def short_rate_moments(model: CrossAssetModel, paths: Paths, currency: str, days: Integers) -> Floats:
    """[(share below zero, mean, deviation, minimum, maximum), date]"""
    tables, next_day = model.of_factor(f"rates:{currency}").tables, np.minimum(days + 1, HORIZON_DAYS)
    forwards = (tables.log_discount[next_day - 1] - tables.log_discount[next_day]) * DAYS_PER_YEAR
    shift = forwards + tables.rate_convexity[days]
    states = StateReader(paths.of_factor(f"rates:{currency}"), 2 * days)
    moments = np.empty((5, paths.batches.count, len(days)))
    for batch in range(paths.batches.count):
        x = states.gather(batch).astype(np.float64)
        moments[:, batch] = (
            *(power.mean(axis=1) for power in (x < -shift[:, None], x, x * x)),
            x.min(axis=1),
            x.max(axis=1),
        )
    negative, mean, square = moments[:3].mean(axis=1)
    deviation = np.sqrt(np.maximum(square - mean * mean, 0.0))
    return np.array([negative, mean + shift, deviation, moments[3].min(axis=0) + shift, moments[4].max(axis=0) + shift])

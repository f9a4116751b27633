"""Martingale tests on the paths that an answer used.

Every mean is kept by batch, for its standard error. Dates are `as_of` and then the grid's.
"""

from datetime import timedelta

import numpy as np

from engine.exposure.cubes.netting import Position
from engine.exposure.factor_tests import FactorTests, martingale_test
from engine.numerics import Floats, Integers
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exponentials import Exponentials
from engine.simulation.paths import Paths
from engine.spec import Diagnostics
from engine.spec.results.diagnostics import ShortRates


def discounted_values(values: Floats, model: CrossAssetModel, paths: Paths, grid_days: Integers) -> Floats:
    """[batch, grid date]: the mean of `values` [batch, date, path], which are zero past their last date."""
    means = np.zeros((len(values), len(grid_days)))
    for batch, by_date in enumerate(values):
        means[batch, : len(by_date)] = (by_date * paths.deflators[batch, : len(by_date)]).mean(axis=1)
    return means * model.snapshot(model.market.base_currency).discount(grid_days)


def discounted_payments(position: Position, model: CrossAssetModel, paths: Paths, grid_days: Integers) -> Floats:
    """[batch, grid date]: today's value of all that is paid up to each date.

    Linear flows count at their market value. What a payoff pays depends on the path, so it is taken from the paths.
    """
    paid = np.zeros((paths.batches.count, len(grid_days) + 1))
    for currency, book in position.books.items():
        rates, spot = model.of_factor(f"rates:{currency}"), model.spot(currency)
        npvs = spot * book.flows.npvs(rates)
        paid += np.bincount(grid_days.searchsorted(book.flows.payment_days()), npvs, paid.shape[1])
        for amount, payoff in book.payoffs:
            days = np.unique(payoff.payment_days())
            days = days[days <= grid_days[-1]]
            payments = payoff.payments(rates, paths.of_factor(f"rates:{currency}"), days)
            deflators = Exponentials(paths, model.log_deflator(currency, days), amount * spot)
            for batch, total in enumerate(paid):
                np.add.at(total, grid_days.searchsorted(days), (payments(batch) * deflators.values(batch)).mean(axis=1))
    return np.cumsum(paid[:, :-1], axis=1)


def diagnose(
    npv: float, forward_values: Floats, factors: FactorTests, model: CrossAssetModel, paths: Paths, grid_days: Integers
) -> Diagnostics:
    """`forward_values` [batch, grid date] is the sum of the two functions above."""
    as_of, base, days = model.market.as_of, model.market.base_currency, np.concatenate([[0], grid_days])
    discounts, ones = model.snapshot(base).discount(days), np.ones(paths.batches.count)
    moments = {currency: rates.tolist() for currency, rates in factors.short_rates.items()}
    deflators = np.column_stack([ones, paths.deflators.mean(axis=2, dtype=np.float64)])
    return Diagnostics(
        dates=[as_of + timedelta(day) for day in days.tolist()],
        discount_factors=martingale_test(deflators * discounts, discounts),
        forward_values=martingale_test(np.column_stack([npv * ones, forward_values]), np.full(len(days), npv)),
        factors=factors.martingales,
        short_rates=ShortRates(**dict(zip(ShortRates.model_fields, moments[base], strict=True))),
        negative_rate_shares={currency: rates[0] for currency, rates in moments.items()},
        volatility=model.parameters(f"rates:{base}").by_date(as_of),
    )

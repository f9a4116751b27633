"""Martingale tests on the paths that an answer used, and the spread of its short rate.

Every mean is kept by batch, for its standard error. Dates are `as_of` and then the grid's.
"""

from datetime import date, timedelta

import numpy as np

from engine.exposure.netting import Position
from engine.numerics import Floats, Integers
from engine.simulation.hull_white import HullWhiteGrid, Parameters, bonds_at_zero
from engine.simulation.paths import Observer, Paths
from engine.spec import Diagnostics
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS
from engine.spec.results import MartingaleTest, ShortRates

_TEN_YEARS = 3652


def discounted_values(values: Floats, model: HullWhiteGrid, paths: Paths, grid_days: Integers) -> Floats:
    """[batch, grid date]: the mean of `values` [batch, date, path], which are zero past their last date."""
    means = np.zeros((len(values), len(grid_days)))
    for batch, by_date in enumerate(values):
        means[batch, : len(by_date)] = (by_date * paths.deflators[batch, : len(by_date)]).mean(axis=1)
    return means * np.exp(model.log_discount[grid_days])


def discounted_payments(position: Position, model: HullWhiteGrid, paths: Paths, grid_days: Integers) -> Floats:
    """[batch, grid date]: today's value of all that is paid up to each date.

    Linear flows count at their market value. What an option pays depends on the path, so it is taken from the paths.
    """
    paid = np.zeros((paths.batches.count, len(grid_days) + 1))
    npvs = position.flows.as_bonds(model).npvs
    paid += np.bincount(grid_days.searchsorted(position.flows.payment_days()), npvs, paid.shape[1])
    for sign, trade in position.with_claims:
        claims = trade.claims_alone()
        days = claims.payment_days()
        days = days[days <= grid_days[-1]]
        payments, integrals = claims.payments(model, paths, days), Observer(paths, 2 * days + 1)
        at_zero = (model.log_discount[days] - model.integral_variance[days] / 2)[:, None]
        for batch, total in enumerate(paid):
            discounted = payments(batch) * np.exp(at_zero - integrals.gather(batch))
            np.add.at(total, grid_days.searchsorted(days), sign * discounted.mean(axis=1))
    return np.cumsum(paid[:, :-1], axis=1)


def diagnose(
    as_of: date,
    npv: float,
    forward_values: Floats,
    parameters: Parameters,
    model: HullWhiteGrid,
    paths: Paths,
    grid_days: Integers,
) -> Diagnostics:
    """`forward_values` [batch, grid date] is the sum of the two functions above."""
    days, batches = np.concatenate([[0], grid_days]), paths.batches
    discounts, maturities = np.exp(model.log_discount[days]), np.minimum(days + _TEN_YEARS, HORIZON_DAYS)
    long_bonds = np.exp(model.log_discount[maturities])
    bond, duration = (column[:, None] for column in bonds_at_zero(model, days, maturities, long_bonds))
    next_day = np.minimum(days + 1, HORIZON_DAYS)
    forwards = (model.log_discount[next_day - 1] - model.log_discount[next_day]) * DAYS_PER_YEAR
    states, shift = Observer(paths, 2 * days), (forwards + model.covariance[days])[:, None]

    found = np.empty((7, batches.count, len(days)))
    for batch in range(batches.count):
        x = states.gather(batch).astype(np.float64)
        discount = np.vstack([np.ones(batches.size), paths.deflators[batch]]) * discounts[:, None]
        means = (
            each.mean(axis=1) for each in (discount, discount * bond * np.exp(-duration * x), x + shift < 0, x, x * x)
        )
        found[:, batch] = *means, x.min(axis=1), x.max(axis=1)
    negative, mean, square = found[2:5].mean(axis=1)
    return Diagnostics(
        dates=[as_of + timedelta(day) for day in days.tolist()],
        discount_factors=_test(found[0], discounts),
        ten_year_bonds=_test(found[1], long_bonds),
        forward_values=_test(np.column_stack([np.full(batches.count, npv), forward_values]), np.full(len(days), npv)),
        short_rates=ShortRates(
            negative_share=negative.tolist(),
            mean=(mean + shift[:, 0]).tolist(),
            standard_deviation=np.sqrt(np.maximum(square - mean * mean, 0.0)).tolist(),
            minimum=(found[5].min(axis=0) + shift[:, 0]).tolist(),
            maximum=(found[6].max(axis=0) + shift[:, 0]).tolist(),
        ),
        volatility=parameters.by_date(as_of),
    )


def _test(by_batch: Floats, expected: Floats) -> MartingaleTest:
    errors = by_batch.std(axis=0, ddof=1) / np.sqrt(len(by_batch))
    return MartingaleTest(
        simulated=by_batch.mean(axis=0).tolist(), expected=expected.tolist(), standard_errors=errors.tolist()
    )

"""Calibration to the swaptions that are co-terminal with one netting set, after DRIP's core CVA/DVA model.

On each of a fixed ladder of dates, what is left of the netting set is written as bonds, options by their deltas, and
those as a sum of standard swaps with the same risk by tenor. One factor moves all of them together. So the option on
the sum is repriced by the deviation of x that is the mean, weighted by risk, of those that reprice each swap's own
at-the-money swaption. For a lone swap, that is its co-terminal swaption.
"""

from collections.abc import Sequence

import numpy as np

from engine.calibration import swaptions
from engine.cashflows.flows import Flows, concatenated
from engine.market.snapshot import Snapshot
from engine.numerics import Arrays, Floats
from engine.simulation.cross_asset import Rates
from engine.simulation.rate_model import RateModel, decayed_years
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, LONGEST_YEARS, pillar_date
from engine.valuation.position import CurrencyPosition
from engine.valuation.projection import Bonds

_LADDER_MONTHS = (3, *range(6, 67, 6), *range(72, 12 * LONGEST_YEARS, 12))
_LEAST_NET_RISK = 0.25
"""When the swaps' risks cancel to less than this share of their sum, the mean is unstable, and their sizes weigh it."""


def surface_of(market: Snapshot) -> Arrays:
    """`volatilities` [expiry, tenor]: the constant Hull-White volatility that reprices each quote, gaps filled in."""
    quoted, reversion = list(swaptions.expiries(market)), market.spec.models[market.currency].mean_reversion
    days = np.array([expiry.day for expiry in quoted])
    surface = market.spec.models[market.currency].swaption_volatilities
    assert surface
    quoted_tenors = [np.array([_years(market, tenor) for tenor in surface.quotes[expiry.pillar]]) for expiry in quoted]
    tenors = np.unique(np.concatenate(quoted_tenors))
    rows = [
        np.interp(tenors, np.sort(own), expiry.exact_deviations()[np.argsort(own)])
        for expiry, own in zip(quoted, quoted_tenors, strict=True)
    ]
    return {"days": days, "tenors": tenors, "volatilities": np.array(rows) / _unit_deviation(reversion, days)[:, None]}


def calibrate(market: Snapshot, surface: Arrays, trades: Sequence[CurrencyPosition], model: RateModel) -> Arrays:
    """`ends`, `volatilities`, and the deviations `wanted` and `reached`, on the dates on which there is rate risk.

    `trades` were resolved in `model`, the global calibration, which gives the options' deltas.
    """
    reversion = market.spec.models[market.currency].mean_reversion
    last_day = max((trade.last_day for trade in trades), default=0)
    flows = Flows.joined([trade.flows for trade in trades])
    payoffs = [held for trade in trades for held in trade.payoffs]
    book = CurrencyPosition(Rates(market, model), flows.netted(), payoffs)
    days, deviations = [], []
    for months in _LADDER_MONTHS:
        if (day := (pillar_date(market.as_of, f"{months}M") - market.as_of).days) >= last_day:
            break
        risks = _swap_risks(Bonds(*concatenated(list(book.equivalent_bonds(day)))), day, surface["tenors"], model)
        if gross := abs(risks).sum():
            volatilities = [np.interp(day, surface["days"], column) for column in surface["volatilities"].T]
            weights = risks if abs(risks.sum()) > _LEAST_NET_RISK * gross else abs(risks)
            days.append(day)
            volatility = max(np.average(volatilities, weights=weights), 0.0)
            deviations.append(float(volatility * _unit_deviation(reversion, day)))
    parameters, reached = swaptions.steps_for(reversion, days, deviations)
    return {
        "ends": np.array(days, np.int64),
        "volatilities": np.array(parameters.volatilities),
        "wanted": np.array(deviations),
        "reached": np.array(reached),
    }


def _years(market: Snapshot, tenor: str) -> float:
    return (pillar_date(market.as_of, tenor) - market.as_of).days / DAYS_PER_YEAR


def _unit_deviation(reversion: float, days: Floats | int) -> Floats:
    return np.sqrt(decayed_years(2 * reversion, np.asarray(days) / DAYS_PER_YEAR))


def _swap_risks(bonds: Bonds, day: int, tenors: Floats, model: RateModel) -> Floats:
    """[tenor]: the risk of each standard swap from `day`, in the amounts that match the bonds' risk by tenor."""

    def by_tenor(lags: Floats, npvs: Floats) -> Floats:
        risks = npvs * model.durations(lags)
        return np.array([(np.interp(lags, ends, share) * risks).sum() for share in np.eye(len(ends))])

    ends, swaps = np.round(tenors * DAYS_PER_YEAR), []
    for end in ends:
        lags = np.arange(end, 0, -365.25)[::-1]
        discounts = model.discount(np.minimum(day + lags.astype(np.int64), HORIZON_DAYS))
        coupons = np.diff(lags, prepend=0) * discounts
        npvs = coupons * (np.exp(model.tables.log_discount[day]) - discounts[-1]) / coupons.sum()
        npvs[-1] += discounts[-1]
        swaps.append(by_tenor(lags, npvs))
    maturities, npvs = bonds.netted()
    matrix = np.array(swaps).T
    return np.array(np.linalg.solve(matrix, by_tenor(maturities - day, npvs)) * matrix.sum(axis=0))

"""A cap or a floor on each day's overnight rate, before the rates are compounded or averaged.

Days that have fixed are bounded one by one. The others go in buckets of about a month, each with the short rate r of
its middle day. With T the time that is left to accrue and K the strike, a bucket with the share w of that time holds

    w (exp(r T) - exp(K T))+

which is exact if the period's rates move together. For an average, or with less time left, T is a month, and the
option is scaled to the right slope at its strike. exp(r T) is lognormal, so each is a caplet on a term growth with the
same mean and the same loading on x.
"""

import numpy as np

from engine.cashflows.flows import END, PAYMENT, START, Flows, Method
from engine.cashflows.legs import Periods
from engine.market.rate_index import DailyRates
from engine.numerics import Floats, Integers
from engine.products.legs.caps import Options, growth_options, means_of
from engine.products.legs.observations import Observation
from engine.simulation.cross_asset import Rates
from engine.simulation.hull_white import gaussian
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS
from engine.valuation.position import CurrencyPosition

_DAYS_IN_A_BUCKET, _SHORTEST_YEARS = 21, 1 / 12


def options(
    rates: Rates, periods: Periods, observed: Observation, side: float, strikes: Floats, caps: Floats
) -> CurrencyPosition:
    """What the holder gets, on the periods' notionals. A floor (`side` -1) is on rates already held under `caps`."""
    gaussian(rates.model, "A daily cap or floor")
    rate, days, _, weights = observed
    daily = rates.market.index(rate.index_name).daily(days[:, START], days[:, END], rate.lookback, rate.lockout)
    owners = np.arange(len(periods)).repeat(np.diff(daily.edges, append=len(daily.days)))
    compounds, sizes = rate.method == Method.COMPOUNDED, periods.notionals * periods.accruals * weights

    def paid(levels: Floats) -> Floats:
        earned = levels * daily.weights
        return np.multiply.reduceat(1 + earned, daily.edges) if compounds else np.add.reduceat(earned, daily.edges)

    free = np.where(daily.have_fixed, np.minimum(daily.rates, caps[owners]), daily.rates)
    bounded = free - daily.have_fixed * side * np.maximum(side * (free - strikes[owners]), 0.0)
    known = Flows(periods.payments, sizes * side * (paid(free) - paid(bounded)))
    amounts = sizes * paid(bounded * daily.have_fixed) if compounds else sizes
    return CurrencyPosition(rates, known, _unfixed(rates, daily, owners, days, compounds, side, strikes, amounts))


def _unfixed(
    rates: Rates,
    daily: DailyRates,
    owners: Integers,
    days: Integers,
    compounds: bool,
    side: float,
    strikes: Floats,
    amounts: Floats,
) -> Options:
    """`owners` [day] has each day's period. `days`, `strikes` and `amounts` are by period."""
    if not len(ahead := np.flatnonzero(~daily.have_fixed)):
        return []
    own, years, tables = owners[ahead], daily.weights[ahead], rates.model.tables
    _, firsts, buckets = np.unique(own * 10**6 + (ahead - daily.edges[own]) // _DAYS_IN_A_BUCKET, True, True)
    times, period = np.bincount(buckets, years), own[firsts]

    def mean_rates(levels: Floats) -> Floats:
        return np.bincount(buckets, np.log1p(levels * years) if compounds else levels * years) / times

    # Rates are in the index's day count, and x is in years of 365 days.
    per_year = (np.bincount(owners, daily.weights) * DAYS_PER_YEAR / (days[:, END] - days[:, START]))[period]
    left, payments = np.bincount(own, years)[period] * compounds, days[period, PAYMENT]
    fixings = np.clip(np.rint(np.bincount(buckets, years * daily.days[ahead]) / times), 1, payments).astype(np.int64)
    lengths = tables.duration.searchsorted(np.maximum(left / per_year, _SHORTEST_YEARS))
    ends = np.minimum(fixings + lengths, HORIZON_DAYS)
    loadings, forwards, struck = (
        tables.duration[ends - fixings],
        mean_rates(daily.rates[ahead]),
        mean_rates(strikes[own]),
    )
    horizons = loadings * per_year
    convexity = loadings * tables.variance[fixings] * (loadings / 2 - tables.duration[payments - fixings])
    coupons = np.column_stack([fixings, fixings, ends, payments, np.full(len(ends), Method.TERM.value)])
    growths = np.exp(forwards * horizons + convexity) / means_of(coupons, rates)
    held = amounts[period] * times / horizons * np.exp(struck * (left - horizons))
    return growth_options(rates, coupons, growths, np.exp(struck * horizons), np.full(len(ends), side), held)

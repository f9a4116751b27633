"""Fixed-for-floating swaps, as two legs."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from engine.cashflows import schedules
from engine.cashflows.flows import Flows
from engine.cashflows.legs import check_one_each, standard_swap
from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers
from engine.products.legs import multi_leg, shorthands
from engine.products.legs.par import NoParError
from engine.products.legs.resolved_legs import Legs
from engine.products.resolved import Resolution
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import Swap, SwapTerms
from engine.spec.dates import DAYS_PER_YEAR, pillar_date, term_structure
from engine.spec.errors import within
from engine.spec.trades.base import SIGNS
from engine.valuation.position import CurrencyPosition

_OWN_TERMS = "spread", "prepayment_rates", "averaging", "call"
_CONVENTIONS = "fixed_frequency", "fixed_day_count", "floating_frequency", "payment_lag"


def resolve(swap: Swap, model: CrossAssetModel) -> Resolution:
    """Most of a book is standard swaps, whose flows are had in half the time that legs take."""
    rates, index = model.index(swap.index)
    is_standard = all(getattr(swap, field) in (None, getattr(index.conventions, field)) for field in _CONVENTIONS)
    is_standard &= index.conventions.fixing_calendar in index.conventions.calendar  # else a start may be no value date
    if not is_standard or isinstance(swap.notional, list) or any(getattr(swap, field) for field in _OWN_TERMS):
        return multi_leg.resolve(legs_of(swap, model), model)
    fixed, floating = standard_swap(index, schedules.span(index, swap.start, swap.maturity))
    if (rate := swap.fixed_rate) == "par":
        if not (annuity := CurrencyPosition(rates, fixed).npv):
            raise NoParError
        rate = CurrencyPosition(rates, floating).npv / annuity
    amount = SIGNS[swap.direction] * swap.notional
    flows = Flows(fixed.days, -amount * rate * fixed.amounts, floating.times(amount).coupons)
    return Resolution([CurrencyPosition(rates, flows)], rate, is_market_free=True)


def legs_of(swap: SwapTerms, model: CrossAssetModel) -> Legs:
    """The fixed leg is first."""
    index, sign = model.index(swap.index)[1], SIGNS[swap.direction]
    standard, dates = index.conventions, schedules.span(index, swap.start, swap.maturity)
    every = swap.fixed_frequency or standard.fixed_frequency
    of_fixed, of_floating = _notionals(swap, index, dates, every)
    given = swap.floating_frequency, swap.payment_lag, getattr(swap, "averaging", None)
    floating = shorthands.floating_leg(
        sign, index, dates, *given, frequency_field="floating_frequency", notional=of_floating, spread=swap.spread
    )
    accrues = shorthands.schedule(dates, every, standard.calendar), swap.fixed_day_count or standard.fixed_day_count
    fixed = shorthands.fixed_leg(
        -sign, standard.currency, *accrues, notional=of_fixed, rate=swap.fixed_rate, payment_lag=floating.payment_lag
    )
    return Legs([fixed, floating], [(), ()], getattr(swap, "call", None))


def _notionals(
    swap: SwapTerms, index: calendars.DatedIndex, dates: tuple[date, date], every: str
) -> tuple[float | list[float], float | list[float]]:
    """Of each leg. A floating period has the notional of the fixed one in which it starts."""
    if not (swap.prepayment_rates or isinstance(swap.notional, list)):
        return swap.notional, swap.notional
    standard, (first, last) = index.conventions, map(calendars.to_serial, dates)
    fixed, floating = (
        schedules.accrual_dates(schedules.Rules(standard.calendar, first, last, frequency)).adjusted[:-1]
        for frequency in (every, swap.floating_frequency or standard.floating_frequency)
    )
    if isinstance(swap.notional, list):
        check_one_each(len(swap.notional), len(fixed), "notional", "fixed periods")
    notionals = np.ones(len(fixed)) * swap.notional
    if swap.prepayment_rates:
        notionals *= _outstanding(swap.prepayment_rates, index.date_of(0), np.maximum(fixed - index.today, 0))
    return notionals.tolist(), notionals[fixed[1:].searchsorted(floating, side="right")].tolist()


def _outstanding(rates: float | Mapping[str, float], as_of: date, days: Integers) -> Floats:
    """A stored trade outlives its pillars, so those that have passed are no fault."""
    if isinstance(rates, Mapping):
        to_come = {pillar: rate for pillar, rate in rates.items() if pillar_date(as_of, pillar) > as_of}
        rates = to_come or rates[max(rates, key=lambda pillar: pillar_date(as_of, pillar))]
    with within("prepayment_rates"):
        ends, shares = term_structure(as_of, rates)
    logs = np.cumsum(np.diff(ends, prepend=0) * np.log1p(-np.array(shares))) / DAYS_PER_YEAR
    return LogLinearCurve.through([(0, 0.0), *zip(ends, logs, strict=True)])(days)

"""Fixed-for-floating swaps."""

import numpy as np

from engine.market import calendars
from engine.market.rate_index import RateIndex
from engine.market.snapshot import Snapshot
from engine.numerics import Floats
from engine.products import legs
from engine.products.flows import Flows, ResolvedTrade
from engine.spec import InputError, Swap


def resolve(swap: Swap, market: Snapshot) -> ResolvedTrade:
    index = market.index(swap.index)
    fixed, floating = _periods(swap, index)
    received = legs.floating_leg(index, floating, swap.spread)
    par_rate = None
    if swap.fixed_rate == "par":
        annuity = legs.fixed_leg(fixed, 1.0).npv(market.discount)
        if not annuity:
            raise InputError("No fixed coupon is left to pay, so there is no par rate. Give a number.", "fixed_rate")
        rate = par_rate = received.npv(market.discount) / annuity
    else:
        rate = swap.fixed_rate
    payer = Flows.joined([received, legs.fixed_leg(fixed, -rate)])
    return ResolvedTrade.of(payer if swap.direction == "pay_fixed" else payer.times(-1), market.discount, par_rate)


def _periods(swap: Swap, index: RateIndex) -> tuple[legs.Periods, legs.Periods]:
    standard = index.conventions
    dates = legs.span(index, swap.start, swap.maturity)
    floating_frequency = _floating_frequency(swap, index)
    fixed_frequency = swap.fixed_frequency or standard.fixed_frequency
    floating = legs.schedule(index, dates, floating_frequency)
    if every := calendars.periods_within(floating_frequency, fixed_frequency):
        # Both legs roll back from the same maturity, and a schedule is the slowest part of resolving a swap.
        fixed = np.concatenate([floating[:1], floating[:0:-every][::-1]])
    else:
        fixed = legs.schedule(index, dates, fixed_frequency)
    notionals = _notionals(swap, len(fixed) - 1)
    # A floating period takes the notional of the fixed period in which it starts.
    floating_notionals = notionals[fixed[1:-1].searchsorted(floating[:-1], side="right")]
    lag = standard.payment_lag if swap.payment_lag is None else swap.payment_lag
    return (
        legs.Periods.unpaid(index, fixed, notionals, swap.fixed_day_count or standard.fixed_day_count, lag),
        legs.Periods.unpaid(index, floating, floating_notionals, standard.day_count, lag),
    )


def _floating_frequency(swap: Swap, index: RateIndex) -> str:
    given, standard = swap.floating_frequency, index.conventions.floating_frequency
    if given and not index.conventions.overnight and calendars.periods_within(given, standard) != 1:
        raise InputError(
            f"Paying {index.name} every {given} is not supported. Leave it out, or use the index of that tenor.",
            "floating_frequency",
        )
    return given or standard


def _notionals(swap: Swap, periods: int) -> Floats:
    if not isinstance(swap.notional, list):
        return np.full(periods, swap.notional)
    if len(swap.notional) != periods:
        raise InputError(
            f"There are {len(swap.notional)} notionals for {periods} fixed periods. "
            "Give one for each period, counting a stub and those already paid.",
            "notional",
        )
    return np.array(swap.notional)

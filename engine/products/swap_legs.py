"""The two legs of a fixed-for-floating swap, as swaps, swaptions and calibration all need them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Self

import numpy as np

from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.market.rate_index import RateIndex
from engine.numerics import Floats
from engine.products import legs
from engine.products.flows import Flows
from engine.spec import InputError, SwapTerms
from engine.spec.dates import HORIZON_DAYS


@dataclass(frozen=True)
class SwapLegs:
    """`sign` is 1 for the payer of the fixed rate."""

    index: RateIndex
    fixed: legs.Periods
    floating: legs.Periods
    spread: float
    sign: float

    @classmethod
    def of(cls, swap: SwapTerms, index: RateIndex) -> Self:
        standard, dates = index.conventions, legs.span(index, swap.start, swap.maturity)
        floating_frequency = legs.floating_frequency(index, swap.floating_frequency, "floating_frequency")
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
        return cls(
            index,
            legs.Periods.unpaid(index, fixed, notionals, swap.fixed_day_count or standard.fixed_day_count, lag),
            legs.Periods.unpaid(index, floating, floating_notionals, standard.day_count, lag),
            swap.spread,
            1.0 if swap.direction == "pay_fixed" else -1.0,
        )

    def starting_in(self, first: int, beyond: int = HORIZON_DAYS) -> "SwapLegs":
        chosen = (leg.starting_in(first, beyond) for leg in (self.fixed, self.floating))
        return SwapLegs(self.index, next(chosen), next(chosen), self.spread, self.sign)

    def annuity(self, discount: LogLinearCurve) -> float:
        if annuity := legs.fixed_leg(self.fixed, 1.0).npv(discount):
            return annuity
        raise InputError("No fixed coupon is left to pay, so there is no par rate. Give a number.", "fixed_rate")

    def par_rate(self, discount: LogLinearCurve) -> float:
        return legs.floating_leg(self.index, self.floating, self.spread).npv(discount) / self.annuity(discount)

    def flows(self, rate: float) -> Flows:
        received = legs.floating_leg(self.index, self.floating, self.spread)
        return Flows.joined([received, legs.fixed_leg(self.fixed, -rate)]).times(self.sign)

    def exercise_days(self, as_of: date, pillars: Sequence[str], *path: str) -> list[int]:
        """Those that have not passed, in order."""
        days: dict[int, str] = {}
        last_start = max(leg.starts.max(initial=-1) for leg in (self.fixed, self.floating))
        for number, pillar in enumerate(pillars):
            day = legs.day_of(as_of, pillar, *path, number)
            if day in days:
                raise InputError(f"{days[day]} and {pillar} are the same day. Keep one of them.", *path, number)
            if day > last_start and day >= 0:
                raise InputError(
                    f"No period of the swap starts on or after {pillar}. Give an earlier date.", *path, number
                )
            days[day] = pillar
        return sorted(day for day in days if day >= 0)

    def tranches(self, days: Sequence[int], rate: float) -> list[Flows]:
        return [self.starting_in(first, beyond).flows(rate) for first, beyond in pairwise([*days, HORIZON_DAYS])]


def _notionals(swap: SwapTerms, periods: int) -> Floats:
    if not isinstance(swap.notional, list):
        return np.full(periods, swap.notional)
    if len(swap.notional) != periods:
        raise InputError(
            f"There are {len(swap.notional)} notionals for {periods} fixed periods. "
            "Give one for each period, counting a stub and those already paid.",
            "notional",
        )
    return np.array(swap.notional)

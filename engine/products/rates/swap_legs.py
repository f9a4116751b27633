"""The two legs of a fixed-for-floating swap, as swaps, swaptions and calibration all need them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Self

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.market.rate_index import RateIndex
from engine.numerics import Floats, Integers
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError, SwapTerms
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, pillar_date, term_structure
from engine.spec.errors import within
from engine.spec.market.indices import DayCount, IndexConventions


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
        fixed, floating, notional_of = _unit_legs(
            standard,
            index.today,
            dates,
            (swap.fixed_frequency or standard.fixed_frequency, swap.fixed_day_count or standard.fixed_day_count),
            legs.floating_frequency(index, swap.floating_frequency, "floating_frequency"),
            standard.payment_lag if swap.payment_lag is None else swap.payment_lag,
        )
        notionals = _notionals(swap, int(notional_of[0]))
        if swap.prepayment_rates:
            left = _outstanding(swap.prepayment_rates, index.date_of(0), fixed.starts)
            notionals[len(notionals) - len(left) :] *= left
        return cls(
            index,
            legs.Periods(
                fixed.starts,
                fixed.ends,
                fixed.payments,
                fixed.accruals,
                notionals[len(notionals) - len(fixed.starts) :],
            ),
            legs.Periods(
                floating.starts, floating.ends, floating.payments, floating.accruals, notionals[notional_of[1:]]
            ),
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
        """Those that have not passed, in order. They move as the periods' starts do, so that none is skipped."""
        given: dict[int, str] = {}
        days, today, calendar = set(), self.index.today, self.index.conventions.calendar
        last_start = max(leg.starts.max(initial=-1) for leg in (self.fixed, self.floating))
        for number, pillar in enumerate(pillars):
            if (day := legs.day_of(as_of, pillar, *path, number)) in given:
                raise InputError(f"{given[day]} and {pillar} are the same day. Keep one of them.", *path, number)
            given[day] = pillar
            if (adjusted := calendars.adjust(calendar, today + day) - today) > last_start and adjusted >= 0:
                detail = f"No period of the swap starts on or after {pillar}. Give an earlier date."
                raise InputError(detail, *path, number)
            days.add(adjusted)
        return sorted(day for day in days if day >= 0)

    def tranches(self, days: Sequence[int], rate: float) -> list[Flows]:
        return [self.starting_in(first, beyond).flows(rate) for first, beyond in pairwise([*days, HORIZON_DAYS])]

    def risk_position(self, model: CrossAssetModel) -> RiskPosition:
        """For a swap with something left to pay."""
        leg = self.fixed if len(self.fixed.starts) else self.floating
        position = on_rate(model, self.index.conventions.currency, self.sign, leg.starts[0], leg.ends[-1])
        return replace(position, steps=list(zip(leg.ends.tolist(), leg.notionals.tolist(), strict=True)))

    def option_position(self, model: CrossAssetModel, days: Sequence[int], strike: float) -> RiskPosition:
        """The right to enter it on one of `days`."""
        swap = self.starting_in(days[0])
        discount = model.snapshot(self.index.conventions.currency).discount
        forward = swap.par_rate(discount) if len(swap.fixed.starts) else strike
        return replace(swap.risk_position(model), delta=1.0).as_option(forward, strike, days[-1], self.sign)


@lru_cache(maxsize=2048)
def _unit_legs(
    standard: IndexConventions,
    today: int,
    dates: tuple[date, date],
    fixed_terms: tuple[str, DayCount],
    floating_frequency: str,
    lag: int,
) -> tuple[legs.Periods, legs.Periods, Integers]:
    """Both legs; then the count of fixed periods, and the one in which each floating period left starts.

    The calendar is the slowest part of resolving a swap, and a break-even or a sensitivity resolves one many times.
    """
    first, last = map(calendars.to_serial, dates)
    floating = calendars.schedule(standard.calendar, first, last, floating_frequency)
    if every := calendars.periods_within(floating_frequency, fixed_terms[0]):
        # Both legs roll back from the same maturity.
        fixed = np.concatenate([floating[:1], floating[:0:-every][::-1]])
    else:
        fixed = calendars.schedule(standard.calendar, first, last, fixed_terms[0])
    fixed_leg, floating_leg = (
        legs.Periods.paid_on(
            calendars.advance_each(standard.calendar, serials[1:], lag) - today,
            today,
            serials,
            np.ones(len(serials) - 1),
            day_count,
        )
        for serials, day_count in ((fixed, fixed_terms[1]), (floating, standard.day_count))
    )
    within = fixed[1:-1].searchsorted(floating_leg.starts + today, side="right")
    return fixed_leg, floating_leg, np.concatenate([[len(fixed) - 1], within])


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


def _outstanding(rates: float | Mapping[str, float], as_of: date, days: Integers) -> Floats:
    """A stored trade outlives its pillars, so those that have passed are no fault."""
    if isinstance(rates, Mapping):
        to_come = {pillar: rate for pillar, rate in rates.items() if pillar_date(as_of, pillar) > as_of}
        rates = to_come or rates[max(rates, key=lambda pillar: pillar_date(as_of, pillar))]
    with within("prepayment_rates"):
        ends, shares = term_structure(as_of, rates)
    logs = np.cumsum(np.diff(ends, prepend=0) * np.log1p(-np.array(shares))) / DAYS_PER_YEAR
    return LogLinearCurve.through([(0, 0.0), *zip(ends, logs, strict=True)])(days)

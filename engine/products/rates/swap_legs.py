"""The two legs of a fixed-for-floating swap, as swaps, swaptions and calibration all need them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Self

import numpy as np

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market.calendars import DatedIndex
from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel, Rates
from engine.simulation.hull_white import HullWhite
from engine.spec import InputError, SwapTerms
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, pillar_date, term_structure
from engine.spec.errors import within
from engine.spec.trades.base import SIGNS, Averaging
from engine.valuation.payoffs.exercise import ExerciseRight
from engine.valuation.position import CurrencyPosition


@dataclass(frozen=True)
class SwapLegs:
    """`sign` is 1 for the payer of the fixed rate."""

    rates: Rates
    index: DatedIndex
    fixed: legs.Leg
    floating: legs.Leg
    spread: float
    sign: float

    @classmethod
    def of(cls, swap: SwapTerms, rates: Rates, averaging: Averaging | None = None) -> Self:
        standard = (index := rates.market.index(swap.index)).conventions
        dates = legs.span(index, swap.start, swap.maturity)
        given = swap.floating_frequency, swap.payment_lag, averaging
        terms = legs.LegTerms.floating(index, dates, *given, frequency_field="floating_frequency")
        accrues = swap.fixed_frequency or standard.fixed_frequency, swap.fixed_day_count or standard.fixed_day_count
        fixed_terms = legs.LegTerms(standard.calendar, dates, *accrues, terms.payment_lag, rolls_with=terms.frequency)
        fixed = legs.unit_leg(fixed_terms, index.today)
        floating, notionals = legs.unit_leg(terms, index.today), _notionals(swap, len(fixed.schedule) - 1)
        unpaid = notionals[len(notionals) - len(fixed) :]
        if swap.prepayment_rates:
            unpaid *= _outstanding(swap.prepayment_rates, index.date_of(0), fixed.starts)
        # A floating period has the notional of the fixed one in which it starts.
        floating = floating.times(notionals[fixed.schedule[1:-1].searchsorted(floating.starts, side="right")])
        return cls(rates, index, fixed.times(unpaid), floating, swap.spread, SIGNS[swap.direction])

    def starting_in(self, first: int, beyond: int = HORIZON_DAYS) -> "SwapLegs":
        fixed, floating = (leg.starting_in(first, beyond) for leg in (self.fixed, self.floating))
        return replace(self, fixed=fixed, floating=floating)

    def annuity(self) -> float:
        if annuity := CurrencyPosition(self.rates, self.fixed.flows(1.0)).npv:
            return annuity
        raise InputError("No fixed coupon is left to pay, so there is no par rate. Give a number.", "fixed_rate")

    def par_rate(self) -> float:
        return CurrencyPosition(self.rates, self.floating.flows(self.spread)).npv / self.annuity()

    def flows(self, rate: float) -> Flows:
        return Flows.joined([self.floating.times(self.sign).flows(self.spread), self.fixed.flows(-self.sign * rate)])

    def exercise_days(self, pillars: Sequence[str], *path: str) -> list[int]:
        """Those that have not passed, in order. They move as the periods' starts do, so that none is skipped."""
        given: dict[int, str] = {}
        days, as_of = set(), self.index.date_of(0)
        last_start = max(leg.starts.max(initial=-1) for leg in (self.fixed, self.floating))
        for number, pillar in enumerate(pillars):
            if (day := legs.day_of(as_of, pillar, *path, number)) in given:
                raise InputError(f"{given[day]} and {pillar} are the same day. Keep one of them.", *path, number)
            given[day] = pillar
            if (adjusted := self.index.adjusted(self.index.date_of(day))) > last_start and adjusted >= 0:
                detail = f"No period of the swap starts on or after {pillar}. Give an earlier date."
                raise InputError(detail, *path, number)
            days.add(adjusted)
        return sorted(day for day in days if day >= 0)

    def exercise_right(self, days: Sequence[int], rate: float, is_physical: bool, model: HullWhite) -> ExerciseRight:
        segments = [self.starting_in(first, beyond).flows(rate) for first, beyond in pairwise([*days, HORIZON_DAYS])]
        return ExerciseRight(days, segments, is_physical, self.rates.market, model)

    def risk_position(self, model: CrossAssetModel) -> RiskPosition:
        """For a swap with something left to pay."""
        leg = self.fixed if len(self.fixed) else self.floating
        position = on_rate(model, self.index.conventions.currency, self.sign, leg.starts[0], leg.ends[-1])
        return replace(position, steps=list(zip(leg.ends.tolist(), leg.notionals.tolist(), strict=True)))

    def option_position(self, model: CrossAssetModel, days: Sequence[int], strike: float, held: float) -> RiskPosition:
        """So many rights to enter it on one of `days`."""
        swap = self.starting_in(days[0])
        forward = swap.par_rate() if len(swap.fixed) else strike
        return replace(swap.risk_position(model), delta=held).as_option(forward, strike, days[-1], self.sign)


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

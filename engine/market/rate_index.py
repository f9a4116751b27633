"""An index in a market: its conventions, its projection curve and its past fixings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.market.fixings import missing_fixing
from engine.numerics import Flags, Floats, Integers


class DailyRates(NamedTuple):
    """Each business day of some periods, end to end. The last three arrays are [period]."""

    days: Integers  # whose rate it takes
    rates: Floats  # the fixing or the forward, as simple interest
    weights: Floats  # its year fraction
    have_fixed: Flags
    edges: Integers  # where each period's days start
    since: Integers  # as in `Overnight`
    until: Integers


class Overnight(NamedTuple):
    """Of some periods, by the fixings so far and today's curve. Every array is [period]."""

    growths: Floats  # what the daily rates compound 1 to
    interest: Floats  # their simple interest
    since: Integers  # the rates that are still to fix cover the days from this one
    until: Integers  # to this one


@dataclass(frozen=True)
class RateIndex(calendars.DatedIndex):
    curve: LogLinearCurve
    fixings: dict[int, float]

    def growths(self, starts: Integers, ends: Integers) -> Floats:
        """What the curve grows 1 to over each period."""
        at_starts, at_ends = self.curve.log(np.array([starts, ends]))
        return np.asarray(np.exp(at_starts - at_ends))

    def growths_at_tenor(self, starts: Integers, ends: Integers, tenor: str) -> Floats:
        """The same at the forward rate for `tenor` from each start, wherever the period itself ends."""
        covered = self.tenor_after(starts, tenor)
        return 1 + (self.growths(starts, covered) - 1) * self.accruals(starts, ends) / self.accruals(starts, covered)

    def has_fixed(self, day: int) -> bool:
        """Whether the rate of `day` is history. Today's is, only if the market gives it."""
        return day < 0 or (day == 0 and 0 in self.fixings)

    def fixing(self, day: int) -> float:
        return self.fixings[day] if day in self.fixings else missing_fixing(self.name, self.date_of(day))

    def overnight(self, starts: Integers, ends: Integers, lookback: int, lockout: int, spread: float) -> Overnight:
        daily = self.daily(starts, ends, lookback, lockout)
        earned, edges = (daily.rates + spread) * daily.weights, daily.edges
        return Overnight(
            np.multiply.reduceat(1 + earned, edges), np.add.reduceat(earned, edges), daily.since, daily.until
        )

    def daily(self, starts: Integers, ends: Integers, lookback: int, lockout: int) -> DailyRates:
        """Each business day's rate counts until the next. A period that starts on a holiday has the one before it."""
        around = np.array([starts.min(), ends.max()])
        first, last = self.advance(around[:1], -lookback - 1)[0], self.advance(around[1:], 1)[0]
        days = calendars.business_days_between(self.conventions.calendar, self.today + first, self.today + last)
        days = days - self.today
        whole, known = self.accruals(days[:-1], days[1:]), min(int(days.searchsorted(self.has_fixed(0))), len(days) - 1)
        interest = np.expm1(-np.diff(self.curve.log(days)))
        past = np.array([self.fixings.get(day, np.nan) for day in days[:known].tolist()], np.float64)
        is_yearly = self.conventions.day_count == "BUS/252"  # Brazil quotes the rate that a year compounds to
        interest[:known] = (1 + past) ** whole[:known] - 1 if is_yearly else past * whole[:known]

        firsts, beyond = days.searchsorted(starts, side="right") - 1, days.searchsorted(ends)
        counts = beyond - firsts
        edges = np.cumsum(counts) - counts
        accruing = np.arange(counts.sum()) + (firsts - edges).repeat(counts)
        lasts = np.maximum(beyond - max(lockout, 1), firsts)
        observed = (np.minimum(accruing, lasts.repeat(counts)) if lockout else accruing) - lookback
        weights = whole[accruing]
        weights[edges] -= self.accruals(days[firsts], starts)
        weights[edges + counts - 1] -= self.accruals(ends, days[beyond])
        rates = (interest / whole)[observed]
        for at in np.flatnonzero(np.isnan(rates)).tolist():
            rates[at] = self.fixing(int(days[observed[at]]))
        until = days[beyond - lookback]
        since = np.where(lasts - lookback < known, until, days[np.maximum(firsts - lookback, known)])
        return DailyRates(days[observed], rates, weights, observed < known, edges, since, until)

"""An index in a market: its conventions, its projection curve and its past fixings."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.numerics import Floats, Integers
from engine.spec import InputError
from engine.spec.dates import pillar_date


class Accrued(NamedTuple):
    """The known overnight rates of a period: what they compound 1 to, their simple interest, and the day they reach."""

    growth: float
    interest: float
    until: int


@dataclass(frozen=True)
class RateIndex(calendars.DatedIndex):
    curve: LogLinearCurve
    fixings: dict[int, float]
    _accrued: dict[tuple[int, int], Accrued] = field(default_factory=dict)

    def growths(self, starts: Integers, ends: Integers) -> Floats:
        """What the curve grows 1 to over each period."""
        at_starts, at_ends = self.curve.log(np.array([starts, ends]))
        return np.asarray(np.exp(at_starts - at_ends))

    def growths_at_tenor(self, starts: Integers, ends: Integers, tenor: str) -> Floats:
        """The same at the forward rate for `tenor` from each start, wherever the period itself ends."""
        covered = [self.adjusted(pillar_date(self.date_of(start), tenor)) for start in starts.tolist()]
        periods = zip(starts.tolist(), ends.tolist(), covered, strict=True)
        shares = [self.accrual(start, end) / self.accrual(start, last) for start, end, last in periods]
        return np.asarray(1 + (self.growths(starts, np.array(covered)) - 1) * shares)

    def daily_interest(self, starts: Integers, ends: Integers) -> Floats:
        """The sum of the forward interest of each period's business days."""
        last = self.today + int(ends.max(initial=0))
        days = calendars.business_days_between(self.conventions.calendar, self.today, last) - self.today
        so_far: Floats = np.cumsum(np.concatenate([[0.0], np.expm1(-np.diff(self.curve.log(days)))]))
        return so_far[days.searchsorted(ends)] - so_far[days.searchsorted(starts)]

    def has_fixed(self, day: int) -> bool:
        """Whether the rate of `day` is history. Today's is, only if the market gives it."""
        return day < 0 or (day == 0 and 0 in self.fixings)

    def fixing(self, day: int) -> float:
        if day not in self.fixings:
            when = self.date_of(day)
            raise InputError(
                f"The {self.name} fixing of {when} is needed and is not in the market. "
                f'Add "{when}" under /fixings/{self.name}.'
            )
        return self.fixings[day]

    def accrued_so_far(self, start: int, end: int) -> Accrued:
        if not self.has_fixed(start):
            return Accrued(1.0, 0.0, start)
        if (start, end) not in self._accrued:
            growth, interest, day = 1.0, 0.0, start
            while day < end and self.has_fixed(day):
                following = calendars.advance(self.conventions.calendar, self.today + day, 1) - self.today
                earned = self.fixing(day) * self.accrual(day, following)
                growth, interest, day = growth * (1 + earned), interest + earned, following
            self._accrued[start, end] = Accrued(growth, interest, day)
        return self._accrued[start, end]

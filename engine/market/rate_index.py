"""An index in a market: its conventions, its projection curve and its past fixings."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.spec import InputError
from engine.spec.market.indices import IndexConventions


class Accrued(NamedTuple):
    """The known overnight rates of a period: what they compound 1 to, their simple interest, and the day they reach."""

    growth: float
    interest: float
    until: int


@dataclass(frozen=True)
class RateIndex:
    """Days count from `as_of`, whose serial number is `today`."""

    name: str
    conventions: IndexConventions
    curve: LogLinearCurve
    today: int
    fixings: dict[int, float]
    _accrued: dict[tuple[int, int], Accrued] = field(default_factory=dict)

    def date_of(self, day: int) -> date:
        return calendars.to_date(self.today + day)

    def spot(self) -> date:
        return calendars.spot_date(self.conventions.calendar, self.date_of(0), self.conventions.spot_lag)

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
                serial = self.today + day
                following = calendars.advance(self.conventions.calendar, serial, 1)
                earned = self.fixing(day) * calendars.year_fraction(self.conventions.day_count, serial, following)
                growth, interest, day = growth * (1 + earned), interest + earned, following - self.today
            self._accrued[start, end] = Accrued(growth, interest, day)
        return self._accrued[start, end]

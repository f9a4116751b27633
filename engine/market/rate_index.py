"""An index in a market: its conventions, its projection curve and its past fixings."""

from dataclasses import dataclass, field
from datetime import date

from engine.market import calendars
from engine.market.curves import LogLinearCurve
from engine.spec import InputError
from engine.spec.indices import IndexConventions


@dataclass(frozen=True)
class RateIndex:
    """Days count from `as_of`, whose serial number is `today`."""

    name: str
    conventions: IndexConventions
    curve: LogLinearCurve
    today: int
    fixings: dict[int, float]
    _compounded: dict[tuple[int, int], tuple[float, int]] = field(default_factory=dict)

    def date_of(self, day: int) -> date:
        return calendars.to_date(self.today + day)

    def spot(self) -> date:
        return calendars.to_date(calendars.advance(self.conventions.calendar, self.today, self.conventions.spot_lag))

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

    def compounded_so_far(self, start: int, end: int) -> tuple[float, int]:
        """What 1 has grown to at the known overnight rates from `start`, and the day up to which they reach."""
        if not self.has_fixed(start):
            return 1.0, start
        if (start, end) not in self._compounded:
            growth, day = 1.0, start
            while day < end and self.has_fixed(day):
                serial = self.today + day
                following = calendars.advance(self.conventions.calendar, serial, 1)
                growth *= 1 + self.fixing(day) * calendars.year_fraction(self.conventions.day_count, serial, following)
                day = following - self.today
            self._compounded[start, end] = growth, day
        return self._compounded[start, end]

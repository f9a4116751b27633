"""The levels of a monthly price index: those that are published, and today's forwards of the others.

Forwards are log-linear by month through the published levels and the quotes, once seasonality has been taken out.
"""

import math
from datetime import date
from functools import cached_property

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.market.fixings import missing_fixing
from engine.spec import InputError, Market, Notice
from engine.spec.dates import pillar_date


def months_between(start: date, end: date) -> int:
    return 12 * (end.year - start.year) + end.month - start.month


def _first_of(day: date, months_later: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months_later, 12)
    return date(year, month + 1, 1)


class IndexLevels:
    """A month is counted from the one that `as_of` refers to, by the market's lag."""

    def __init__(self, market: Market, name: str) -> None:
        given, as_of = market.inflation[name], market.as_of
        self._name, self._as_of, self._lag = name, as_of, given.lag_months
        self._seasonality = given.seasonality or [1.0] * 12
        fixings = market.fixings.get(name, {})
        self._published = {months_between(as_of, month) + self._lag: level for month, level in fixings.items()}
        self._quotes: dict[int, tuple[str, float]] = {}
        for pillar, rate in given.zero_coupon_rates.items():
            if (month := months_between(as_of, pillar_date(as_of, pillar))) in (0, *self._quotes):
                path = "market", "inflation", name, "zero_coupon_rates", pillar
                raise InputError("This swap ends in the month of as_of or of another quote. Remove it.", *path)
            self._quotes[month] = pillar, rate

    def month_of(self, day: date, lag: int | None = None) -> int:
        """The one that `day` refers to, by this lag or else the market's."""
        return months_between(self._as_of, day) + (0 if lag is None else self._lag - lag)

    def level(self, month: int) -> float:
        """Quotes grow from the level that `as_of` refers to, whatever came out since."""
        if month in self._published:
            return self._published[month]
        if month <= 0:
            return missing_fixing(self._name, _first_of(self._as_of, month - self._lag), is_monthly=True)
        return self.level(0) * float(self._trend(np.array(month))) * self._season(month)

    def _season(self, month: int) -> float:
        """Over that of month 0."""
        first = self._as_of.month - 1 - self._lag
        return self._seasonality[(first + month) % 12] / self._seasonality[first % 12]

    @cached_property
    def _trend(self) -> LogLinearCurve:
        logs = {0: 0.0} | {ahead: ahead / 12 * math.log1p(rate) for ahead, (_, rate) in self._quotes.items()}
        logs |= {ahead: math.log(level / self.level(0)) for ahead, level in self._published.items() if ahead > 0}
        return LogLinearCurve.through([(at, log - math.log(self._season(at))) for at, log in sorted(logs.items())])

    def known_from(self, month: int) -> int:
        """The day after `as_of` from which its level no longer moves: the first of the month that refers to it."""
        return 0 if month in self._published else max((_first_of(self._as_of, month) - self._as_of).days, 0)

    def warnings(self) -> tuple[Notice, ...]:
        if pillars := ", ".join(pillar for month, (pillar, _) in self._quotes.items() if month in self._published):
            detail = f"The {self._name} quotes for {pillars} are not used, since the levels they end on are published."
            return (Notice(code="quote_superseded", detail=detail),)
        return ()

"""The levels of a monthly price index: those that are published, and today's forwards of the others."""

import math
from datetime import date

import numpy as np

from engine.market.curves import LogLinearCurve
from engine.spec import InputError, Market, Notice
from engine.spec.dates import pillar_date


def months_between(start: date, end: date) -> int:
    return 12 * (end.year - start.year) + end.month - start.month


class IndexLevels:
    """A level is filed under the month that refers to it, counted from that of `as_of`."""

    def __init__(self, market: Market, name: str) -> None:
        given, as_of = market.inflation[name], market.as_of
        self._name, self._as_of, self._lag = name, as_of, given.lag_months
        fixings = market.fixings.get(name, {})
        self._published = {months_between(as_of, month) + self._lag: level for month, level in fixings.items()}
        self._quotes: dict[int, tuple[str, float]] = {}
        for pillar, rate in given.zero_coupon_rates.items():
            if (month := months_between(as_of, pillar_date(as_of, pillar))) in (0, *self._quotes):
                path = "market", "inflation", name, "zero_coupon_rates", pillar
                raise InputError("This swap ends in the month of as_of or of another quote. Remove it.", *path)
            self._quotes[month] = pillar, rate

    def level(self, day: date) -> float:
        """The one that `day` refers to. Quotes grow from the level that `as_of` refers to, whatever came out since."""
        if (month := months_between(self._as_of, day)) in self._published:
            return self._published[month]
        if month <= 0:
            year, months = divmod(day.year * 12 + day.month - 1 - self._lag, 12)
            missing = date(year, months + 1, 1)
            cure = f'Add "{missing}" under /fixings/{self._name}.'
            raise InputError(f"The {self._name} fixing for {missing:%Y-%m} is needed. {cure}")
        base = self.level(self._as_of)
        logs = {ahead: ahead / 12 * math.log1p(rate) for ahead, (_, rate) in self._quotes.items()}
        logs |= {ahead: math.log(level / base) for ahead, level in self._published.items() if ahead >= 0}
        return base * float(LogLinearCurve.through(sorted(logs.items()))(np.array(month)))

    def known_from(self, day: date) -> int:
        """The day after `as_of` from which the level that `day` refers to no longer moves."""
        is_published = months_between(self._as_of, day) in self._published
        return 0 if is_published else max((day.replace(day=1) - self._as_of).days, 0)

    def warnings(self) -> tuple[Notice, ...]:
        if pillars := ", ".join(pillar for month, (pillar, _) in self._quotes.items() if month in self._published):
            detail = f"The {self._name} quotes for {pillars} are not used, since the levels they end on are published."
            return (Notice(code="quote_superseded", detail=detail),)
        return ()

"""Discount and survival curves, on days after `as_of`."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from engine.numerics import Floats, Integers
from engine.spec import Credit
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS, term_structure
from engine.spec.errors import within

_BEYOND_EVERY_DAY = 2 * HORIZON_DAYS


@dataclass(frozen=True)
class LogLinearCurve:
    """A discount factor or survival probability whose log is linear between knots; the last slope goes on."""

    days: Floats
    logs: Floats

    @classmethod
    def through(cls, points: list[tuple[int, float]]) -> Self:
        """The curve through (day, log of the value), which starts at (0, 0)."""
        (before, at_before), (last, at_last) = points[-2:]
        far = at_last + (at_last - at_before) / (last - before) * (_BEYOND_EVERY_DAY - last)
        days, logs = zip(*points, (_BEYOND_EVERY_DAY, far), strict=True)
        return cls(np.array(days, np.float64), np.array(logs))

    def log(self, days: Integers | Floats) -> Floats:
        return np.interp(days, self.days, self.logs)

    def __call__(self, days: Integers) -> Floats:
        return np.exp(self.log(days))


@dataclass(frozen=True)
class CreditCurve:
    name: str
    recovery: float
    survival: LogLinearCurve
    highest_hazard: float

    @classmethod
    def build(cls, name: str, credit: Credit, as_of: date) -> Self:
        with within("hazard_rates"):
            days, hazards = term_structure(as_of, credit.hazard_rates)
        points = [(0, 0.0)]
        for day, hazard in zip(days, hazards, strict=True):
            start, at_start = points[-1]
            points.append((day, at_start - hazard * (day - start) / DAYS_PER_YEAR))
        return cls(name, credit.recovery, LogLinearCurve.through(points), max(hazards))

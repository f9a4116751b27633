"""Discount and survival curves, on days after `as_of`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from engine.numerics import Floats, Integers
from engine.spec.dates import DAYS_PER_YEAR, HORIZON_DAYS

_BEYOND_EVERY_DAY = 2 * HORIZON_DAYS


@dataclass(frozen=True)
class LogLinearCurve:
    """A discount factor or survival probability whose log is linear between knots; the last slope goes on."""

    days: Floats
    logs: Floats

    @classmethod
    def through(cls, points: Sequence[tuple[int, float]]) -> Self:
        """The curve through (day, log of the value), which starts at (0, 0)."""
        (before, at_before), (last, at_last) = points[-2:]
        far = at_last + (at_last - at_before) / (last - before) * (_BEYOND_EVERY_DAY - last)
        days, logs = zip(*points, (_BEYOND_EVERY_DAY, far), strict=True)
        return cls(np.array(days, np.float64), np.array(logs))

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls.through([(0, 0.0), (HORIZON_DAYS, -rate * HORIZON_DAYS / DAYS_PER_YEAR)])

    def knots(self) -> list[tuple[int, float]]:
        """The points that it was built through."""
        return list(zip(map(int, self.days[:-1]), self.logs[:-1].tolist(), strict=True))

    @property
    def key(self) -> tuple[bytes, bytes]:
        return self.days.tobytes(), self.logs.tobytes()

    def times(self, other: "LogLinearCurve") -> "LogLinearCurve":
        days = np.union1d(self.days, other.days)
        return LogLinearCurve(days, self.log(days) + other.log(days))

    def over(self, other: "LogLinearCurve") -> "LogLinearCurve":
        return self.times(LogLinearCurve(other.days, -other.logs))

    def log(self, days: Integers | Floats) -> Floats:
        return np.interp(days, self.days, self.logs)

    def __call__(self, days: Integers | Floats) -> Floats:
        return np.exp(self.log(days))


@dataclass(frozen=True)
class CreditCurve:
    """Each hazard rate holds up to its day. `fitted_spreads` follows the order of the quotes, if there were any."""

    name: str
    recovery: float
    hazards: dict[int, float]
    fitted_spreads: Sequence[float] = ()
    recovery_map: tuple[tuple[float, float], ...] = ()
    rating: str | None = None

    @property
    def layers(self) -> tuple[tuple[float, float], ...]:
        return self.recovery_map or ((0.0, self.recovery),)

    @cached_property
    def survival(self) -> LogLinearCurve:
        points = [(0, 0.0)]
        for day, hazard in self.hazards.items():
            start, at_start = points[-1]
            points.append((day, at_start - hazard * (day - start) / DAYS_PER_YEAR))
        return LogLinearCurve.through(points)

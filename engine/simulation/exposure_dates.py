"""Exposure dates, and the stratum of time that each stands for in an integral.

Exposure jumps on each payment, so its values on a grid say little of the days between. On the default grid, time is
therefore cut into strata, one around each date. Within a stratum, path p of n is given the time

    u(p) = start + (end - start) (p + offset) / n

The path keeps its market state of the date itself, but counts as paid the flows that are due by u(p). The mean over
paths is then the stratum's mean exposure: each jump, and each spike that follows one under a CSA, has its true length.
The times depend on no trade, so values still add up over trades. This is stratified sampling of the default time.
"""

from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from engine.market import cds_dates
from engine.numerics import Floats, Integers, frozen
from engine.simulation.grid import exposure_grid
from engine.spec.dates import pillar_date
from engine.spec.digests import digest

_FIRST_BOUNDARY = 1 / 3
"""Exposure first grows as the root of time, which this boundary between today and tomorrow integrates exactly."""
_SHORTEST_STEP_TO_ALIGN = 4
_GOLDEN_RATIO = (5**0.5 - 1) / 2


class Strata(NamedTuple):
    """Times in days after `as_of`, in order. Both arrays are [row]. A single day d runs from d to d + 1/2."""

    starts: Floats
    ends: Floats

    @classmethod
    def of_days(cls, days: Integers) -> Self:
        return cls(starts := days.astype(np.float64), starts + 0.5)

    def earlier_by(self, days: int) -> "Strata":
        return Strata(self.starts - days, self.ends - days)

    def share_before(self, days: Floats | Integers | float) -> Floats:
        """The share of each row's paths whose time is before the day. `days` broadcasts against the rows."""
        shares: Floats = np.clip((days - self.starts) / (self.ends - self.starts), 0.0, 1.0)
        return shares


def path_offset(batch: int) -> float:
    """The offset of u(p). It differs by batch, so that all paths together fill a stratum evenly."""
    return (0.5 + batch * _GOLDEN_RATIO) % 1


@dataclass(frozen=True)
class ExposureDates:
    """`days` and `strata` have today first. Unless it `is_stratified`, every path's time is the date itself."""

    days: Integers = field(compare=False)
    strata: Strata = field(compare=False)
    is_stratified: bool
    digest: str

    @classmethod
    def on(cls, days: Integers) -> Self:
        """Today, and these later days."""
        days = frozen(np.concatenate([[0], days]))
        return cls(days, Strata.of_days(days), False, digest(days.tobytes().hex()))

    @property
    def edges(self) -> Floats:
        """Of the stretches of time that the dates stand for, from today to the last date."""
        inner = self.strata.starts[1:] if self.is_stratified else (self.days[1:] + self.days[:-1]) / 2
        return np.concatenate([[0], inner, self.days[-1:]])


@lru_cache(maxsize=64)
def grid_dates(as_of: date, pillars: tuple[str, ...] | None) -> ExposureDates:
    return ExposureDates.on(exposure_grid(as_of, pillars).days)


@lru_cache(maxsize=64)
def stratified_dates(as_of: date) -> ExposureDates:
    """The default grid's. Strata meet half way between dates, or where a hazard rate usually steps.

    An adjustment weighs all of a stratum alike, so a step inside one would misweigh a spike beside it.
    """
    days = grid_dates(as_of, None).days
    boundaries, years = (days[1:] + days[:-1]) / 2, range(1, int(days[-1]) // 366 + 1)
    twentieths = (date(as_of.year + year, month, 20) for year in years for month in (6, 12))
    steps = [cds_dates.hazard_step(as_of, maturity) for maturity in twentieths]
    steps += [(pillar_date(as_of, f"{year}Y") - as_of).days for year in years]
    for day in steps:
        period = int(days.searchsorted(day)) - 1
        if period < len(boundaries) and days[period + 1] - days[period] >= _SHORTEST_STEP_TO_ALIGN:
            boundaries[period] = day
    boundaries[0] = _FIRST_BOUNDARY
    edges = frozen(np.concatenate([[0], boundaries, days[-1:]]))
    return ExposureDates(days, Strata(edges[:-1], edges[1:]), True, digest(edges.tobytes().hex()))

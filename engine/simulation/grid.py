"""Exposure dates, and the days on which the model is simulated. Neither depends on the trades."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from engine.numerics import Integers, frozen
from engine.spec.agreements.csa import STANDARD_MARGIN_PERIOD_DAYS
from engine.spec.dates import pillar_days
from engine.spec.digests import digest

DEFAULT_GRID_YEARS = 60
_STEPS_TO_TODAY = 75
_LONGEST_STEP = 85
"""Under a quarter, so that a period holds at most one payment of a quarterly leg."""
_LONGEST_GAP = 366
"""Days between nodes. Correlation is imposed gap by gap, and is the more exact the shorter they are."""
_ROLL_MONTHS = (*range(3, 36, 3), *range(36, 60, 6), *range(60, 121, 12))
_ROLL_LAGS = (0, 4, 8)
"""Days after an anniversary of `as_of`. Between them lie the spot lag, a weekend and the payment lag."""


@dataclass(frozen=True)
class Grid:
    """Days after `as_of`.

    `days` are the exposure dates. `nodes` adds day 0 and each date's standard margin date, so that the move over
    the usual margin period comes from Sobol numbers too. Any other day is bridged to.
    """

    days: Integers
    nodes: Integers
    digest: str
    is_default: bool


@lru_cache(maxsize=64)
def exposure_grid(as_of: date, pillars: tuple[str, ...] | None) -> Grid:
    days = np.array(_default_days() if pillars is None else list(pillar_days(as_of, enumerate(pillars))), np.int64)
    nodes = np.unique(np.concatenate([[0], days, np.maximum(days - STANDARD_MARGIN_PERIOD_DAYS, 0)]))
    fillers = [np.arange(left + _LONGEST_GAP, right, _LONGEST_GAP) for left, right in pairwise(nodes.tolist())]
    nodes = np.sort(np.concatenate([nodes, *fillers]))
    return Grid(frozen(days), frozen(nodes), digest(days.tobytes().hex()), pillars is None)


def _default_days() -> list[int]:
    """Steps that grow in proportion to time, and closer dates where a swap dealt today pays its largest flows.

    Exposure drops when a flow is paid, and the trapezoid rule misplaces that drop by up to half a step. The worst
    case is one flow at T: exposure grows as the root of time, and the error is 0.75 step / T. So step = T / 75.
    That bounds the tables; the adjustments place each payment on its day, as `exposure_dates` explains.
    """
    days = [1]
    while days[-1] < DEFAULT_GRID_YEARS * 365.25:
        days.append(days[-1] + min(1 + days[-1] // _STEPS_TO_TODAY, _LONGEST_STEP))
    return sorted({*days, *(round(month * 365.25 / 12) + lag for month in _ROLL_MONTHS for lag in _ROLL_LAGS)})

"""The dates of standard credit default swaps."""

from datetime import date

import numpy as np
import QuantLib as ql

from engine.numerics import Integers
from engine.spec import InputError
from engine.spec.dates import is_tenor

CALENDAR = ql.WeekendsOnly()


def maturity_of(as_of: date, pillar: str) -> date:
    """A tenor gives the IMM date of the semi-annual roll."""
    if not is_tenor(pillar):
        return date.fromisoformat(pillar)
    try:
        end: date = ql.cdsMaturity(ql.Date.from_date(as_of), ql.Period(pillar), ql.DateGeneration.CDS2015).to_date()
    except (RuntimeError, ValueError):
        raise InputError("This is no standard contract. Give a tenor in whole quarters, or a date.") from None
    return end


def premium_days(as_of: date, maturity: date) -> Integers:
    """The last premium date on or before `as_of`, each later one, and the maturity, in days after `as_of`."""
    twentieths = (
        ql.Date(20, month, year) for year in range(as_of.year - 1, maturity.year + 1) for month in (3, 6, 9, 12)
    )
    days = np.array([CALENDAR.adjust(day) - ql.Date.from_date(as_of) for day in twentieths])
    last = (maturity - as_of).days
    return np.append(days[days.searchsorted(0, side="right") - 1 : days.searchsorted(last)], last)


def hazard_step(as_of: date, maturity: date) -> int:
    """The day after `as_of` up to which the hazard rate that is fitted to a contract holds."""
    return int(CALENDAR.adjust(ql.Date.from_date(maturity)) + 1 - ql.Date.from_date(as_of))

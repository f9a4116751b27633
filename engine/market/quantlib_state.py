"""QuantLib's pricers read a date and fixings that are global to the process. Bootstrapping borrows them here."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from threading import Lock

import QuantLib as ql

from engine.market.curves import LogLinearCurve

_turn = Lock()


@contextmanager
def evaluated_on(as_of: date) -> Iterator[ql.Date]:
    """One thread at a time, and the settings of a program that uses QuantLib itself are put back afterwards."""
    with _turn, ql.SavedSettings():
        settings = ql.Settings.instance()
        settings.evaluationDate = today = ql.Date.from_date(as_of)
        settings.enforcesTodaysHistoricFixings = settings.includeReferenceDateEvents = False
        yield today


def as_handle(curve: LogLinearCurve, today: ql.Date) -> ql.YieldTermStructureHandle:
    knots = curve.knots()
    built = ql.DiscountCurve(
        [today + day for day, _ in knots], [math.exp(log) for _, log in knots], ql.Actual365Fixed()
    )
    built.enableExtrapolation()
    return ql.YieldTermStructureHandle(built)

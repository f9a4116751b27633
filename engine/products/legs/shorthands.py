"""What a shorthand's legs are built with. They are not validated again: a solved rate may lie outside a given one's."""

from datetime import date
from typing import Any, Literal

from engine.market import calendars
from engine.market.calendars import DatedIndex
from engine.spec import FixedRateLeg, FloatingRateLeg, InputError, Schedule
from engine.spec.market.indices import DayCount
from engine.spec.trades.base import Averaging

SIDES: dict[float, Literal["receive", "pay"]] = {1.0: "receive", -1.0: "pay"}
# Copying is several times quicker than constructing.
_SCHEDULE = Schedule.model_construct()
_FIXED = FixedRateLeg.model_construct(type="fixed", side="pay", currency="", schedule=_SCHEDULE, rate=0.0)
_FLOATING = FloatingRateLeg.model_construct(type="floating", side="pay", currency="", schedule=_SCHEDULE, index="")


def schedule(dates: tuple[date, date], frequency: str, calendar: str) -> Schedule:
    terms = {"start": str(dates[0]), "maturity": str(dates[1]), "frequency": frequency, "calendar": calendar}
    return _SCHEDULE.model_copy(update=terms)


def fixed_leg(sign: float, currency: str, periods: Schedule, day_count: DayCount, **terms: Any) -> FixedRateLeg:
    shared = {"side": SIDES[sign], "currency": currency, "schedule": periods, "day_count": day_count}
    return _FIXED.model_copy(update=shared | terms)


def floating_leg(
    sign: float,
    index: DatedIndex,
    dates: tuple[date, date],
    frequency: str | None,
    payment_lag: int | None,
    averaging: Averaging | None = None,
    *,
    frequency_field: str = "frequency",
    calendar: str | None = None,
    **terms: Any,
) -> FloatingRateLeg:
    """On the index's standard terms, where none is given."""
    standard, tenor = index.conventions, index.conventions.floating_frequency
    if frequency and not standard.overnight and calendars.periods_within(frequency, tenor) != 1:
        cure = "Leave it out, use the index of that tenor, or book a multi_leg."
        raise InputError(f"Paying {index.name} every {frequency} is not supported. {cure}", frequency_field)
    if averaging and not standard.overnight:
        raise InputError(f"Averaging the term rate {index.name} is not supported. Leave it out.", "averaging")
    shared = {
        "side": SIDES[sign],
        "currency": standard.currency,
        "index": index.name,
        "schedule": schedule(dates, frequency or tenor, calendar or standard.calendar),
        "payment_lag": standard.payment_lag if payment_lag is None else payment_lag,
        "averaging": averaging,
    }
    return _FLOATING.model_copy(update=shared | terms)

"""How a leg's periods divide into the sub-periods that interest compounds or is averaged over."""

import numpy as np

from engine.cashflows import schedules
from engine.cashflows.legs import Periods
from engine.cashflows.schedules import AccrualDates, Rules
from engine.market import calendars
from engine.market.calendars import DatedIndex
from engine.numerics import Integers
from engine.products.legs.streams import Accrual
from engine.spec import InputError, SubPeriods
from engine.spec.trades.schedules import Stub


def divided(accrual: Accrual, finer: Rules) -> tuple[AccrualDates, Integers]:
    """The leg's dates with those of finer rules among them, and the period that each sub-period is in."""
    if finer.dates:
        return _each_by_itself(accrual, finer._replace(dates=()), accrual.dates.unadjusted)
    return _merged(accrual.dates, [schedules.accrual_dates(finer)])


def _each_by_itself(accrual: Accrual, finer: Rules, edges: Integers) -> tuple[AccrualDates, Integers]:
    spans = zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)
    return _merged(accrual.dates, [schedules.accrual_dates(finer._replace(first=a, last=b)) for a, b in spans])


def _merged(own: AccrualDates, finer: list[AccrualDates]) -> tuple[AccrualDates, Integers]:
    unadjusted, adjusted = (np.concatenate([own[side], *(dates[side][1:-1] for dates in finer)]) for side in (0, 1))
    distinct, firsts = np.unique(np.clip(adjusted, own.adjusted[0], own.adjusted[-1]), return_index=True)
    return AccrualDates(unadjusted[firsts], distinct), own.adjusted.searchsorted(distinct[:-1], side="right") - 1


def of_floating_leg(given: SubPeriods, accrual: Accrual, index: DatedIndex) -> tuple[Periods, Integers, str]:
    """All the sub-periods, each paid with its period; that period's number; and their frequency."""
    every, rules = given.frequency or index.conventions.floating_frequency, accrual.terms.rules
    if given.counted_from == "schedule":
        stubs = {}
        for field, day in (("first_regular", given.first_regular_date), ("last_regular", given.last_regular_date)):
            if day and not rules.first <= calendars.to_serial(day) <= rules.last:
                raise InputError(f"{day} is outside the leg. Move it.", "sub_periods", f"{field}_date")
            stubs[field] = calendars.to_serial(day) if day else 0
        roll = None if every.endswith("W") else rules.roll
        finer = rules._replace(frequency=every, roll=roll, stub=rules.stub and _short(rules.stub))
        if rules.first_regular and not rules.stub and not rules.last_regular:
            finer = finer._replace(stub="short_back")
        if stubs["first_regular"] or stubs["last_regular"]:
            finer = finer._replace(
                first_regular=stubs["first_regular"], last_regular=stubs["last_regular"], stub=rules.stub
            )
        dates, owners = divided(accrual, finer)
    else:
        finer = Rules(index.conventions.calendar, 0, 0, every)
        finer = finer._replace(stub="short_back" if given.counted_from == "period_start" else "short_front")
        dates, owners = _each_by_itself(accrual, finer, accrual.dates.adjusted)
    starts, ends = dates.adjusted[:-1] - accrual.today, dates.adjusted[1:] - accrual.today
    days = np.array([starts, starts, ends, accrual.unit.payments[owners]]).T
    years = schedules.year_fractions(accrual.terms.day_count, dates, every)
    return Periods(np.arange(len(owners)), days, years, np.ones(len(owners))), owners, every


def _short(stub: Stub) -> Stub:
    return "short_back" if stub.endswith("back") else "short_front"

"""Fixed and floating legs on an index's calendar."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from engine.cashflows.flows import Flows
from engine.market import calendars
from engine.market.rate_index import RateIndex
from engine.numerics import Floats, Integers
from engine.spec import InputError
from engine.spec.dates import HORIZON_DAYS, LONGEST_YEARS, pillar_date
from engine.spec.market.indices import DayCount

_ROOM_FOR_LAGS = 25


def span(index: RateIndex, start: str | None, maturity: str, end_field: str = "maturity") -> tuple[date, date]:
    return span_on(index.conventions.calendar, index.date_of(0), index.spot(), start, maturity, end_field)


def span_on(
    calendar: str, as_of: date, spot: date, start: str | None, maturity: str, end_field: str = "maturity"
) -> tuple[date, date]:
    """The unadjusted first and last dates. A tenor runs from spot for the start, and from the start for the end."""
    first = pillar_date(spot, start or "0D")
    last = pillar_date(first, maturity)
    if (last - as_of).days > HORIZON_DAYS - _ROOM_FOR_LAGS:
        raise InputError(f"It ends on {last}, over {LONGEST_YEARS} years after as_of. End it sooner.", end_field)
    if last <= first or len({calendars.adjust(calendar, calendars.to_serial(day)) for day in (first, last)}) == 1:
        raise InputError(f"The maturity {last} is not a business day after the start {first}. Move one.", end_field)
    return first, last


def schedule(index: RateIndex, dates: tuple[date, date], frequency: str) -> Integers:
    """Every accrual date, past ones too, as serial numbers."""
    start, end = map(calendars.to_serial, dates)
    return calendars.schedule(index.conventions.calendar, start, end, frequency)


@dataclass(frozen=True)
class Periods:
    """The periods of a leg that are still to be paid. Every array is [period]; days count from `as_of`."""

    starts: Integers
    ends: Integers
    payments: Integers
    accruals: Floats
    notionals: Floats

    @classmethod
    def unpaid(
        cls, index: RateIndex, serials: Integers, notionals: Floats, day_count: DayCount, payment_lag: int
    ) -> "Periods":
        payments = calendars.advance_each(index.conventions.calendar, serials[1:], payment_lag) - index.today
        return cls.paid_on(payments, index.today, serials, notionals, day_count)

    @classmethod
    def paid_on(
        cls, payments: Integers, today: int, serials: Integers, notionals: Floats, day_count: DayCount
    ) -> "Periods":
        paid = int(payments.searchsorted(0, side="right"))
        days, accruals = serials[paid:] - today, calendars.accruals(day_count, serials[paid:])
        return cls(days[:-1], days[1:], payments[paid:], accruals, notionals[paid:])

    def starting_in(self, first: int, beyond: int) -> "Periods":
        return self[slice(*self.starts.searchsorted([first, beyond]))]

    def __getitem__(self, chosen: slice) -> "Periods":
        return Periods(*(column[chosen] for column in vars(self).values()))


def floating_frequency(index: RateIndex, given: str | None, field: str) -> str:
    standard = index.conventions.floating_frequency
    if given and not index.conventions.overnight and calendars.periods_within(given, standard) != 1:
        raise InputError(
            f"Paying {index.name} every {given} is not supported. Leave it out, or use the index of that tenor.", field
        )
    return given or standard


def floating_periods(
    index: RateIndex, dates: tuple[date, date], notional: float, frequency: str | None, payment_lag: int | None
) -> Periods:
    """A leg with one notional, on the index's standard terms where none is given."""
    serials = schedule(index, dates, floating_frequency(index, frequency, "frequency"))
    lag = index.conventions.payment_lag if payment_lag is None else payment_lag
    return Periods.unpaid(index, serials, np.full(len(serials) - 1, notional), index.conventions.day_count, lag)


def day_of(as_of: date, pillar: str, *path: str | int) -> int:
    """A pillar's days after `as_of`, which may be none or fewer."""
    day = (pillar_date(as_of, pillar) - as_of).days
    if day > HORIZON_DAYS:
        raise InputError(f"{pillar} is over {LONGEST_YEARS} years after as_of. Give an earlier one.", *path)
    return day


def fixed_leg(periods: Periods, rate: float) -> Flows:
    return Flows(periods.payments, rate * periods.notionals * periods.accruals)


def fixing_days(index: RateIndex, starts: Integers) -> Integers:
    """The day on which each period's rate starts to be known."""
    if index.conventions.overnight:
        return starts
    calendar, lag = index.conventions.calendar, index.conventions.spot_lag
    return calendars.advance_each(calendar, starts + index.today, -lag) - index.today


def floating_leg(index: RateIndex, periods: Periods, spread: float) -> Flows:
    """Each period pays notional * (growth - 1 + spread * accrual), and only the growth can be unknown."""
    overnight = index.conventions.overnight
    starts, ends = periods.starts.copy(), periods.ends
    fixings = fixing_days(index, starts)
    growth_so_far, known = np.ones(len(starts)), 0
    for number in range(int(fixings.searchsorted(0, side="right"))):
        if overnight:
            growth_so_far[number], _, starts[number] = index.accrued_so_far(int(starts[number]), int(ends[number]))
            known += int(starts[number] >= ends[number])
            continue
        known += 1
        if index.has_fixed(int(fixings[number])):
            growth_so_far[number] += periods.accruals[number] * index.fixing(int(fixings[number]))
            starts[number] = ends[number]
    grown = periods.notionals * growth_so_far * np.exp(index.curve.log(starts) - index.curve.log(ends))
    amounts = periods.notionals * (spread * periods.accruals - 1)
    amounts[:known] += grown[:known]
    columns = starts if overnight else fixings, starts, ends, periods.payments, np.full(len(starts), int(overnight))
    return Flows(periods.payments, amounts, np.array(columns).T[known:], grown[known:])

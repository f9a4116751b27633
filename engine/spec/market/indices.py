"""Interest-rate indices and the conventions of their standard swaps. Those that are built in are in indices.csv."""

import csv
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Count, Currency, Flag, Spec
from engine.spec.dates import Date, Frequency
from engine.spec.errors import InputError
from engine.spec.market.calendars import Calendar as Calendar
from engine.spec.market.calendars import CalendarName as CalendarName
from engine.spec.market.calendars import calendar_parts

DayCount = Literal[
    "ACT/360",
    "ACT/365F",
    "30/360",
    "30/360 US",
    "30E/360",
    "30E/360 ISDA",
    "ACT/ACT",
    "ACT/ACT ICMA",
    "ACT/ACT AFB",
    "NL/365",
    "BUS/252",
    "1/1",
]
# Under the others some night earns nothing, or a period's length needs a schedule, which a fixing does not have.
_OVERNIGHT_DAY_COUNTS = "ACT/360", "ACT/365F", "ACT/ACT", "BUS/252"
_TERM_DAY_COUNTS = "ACT/360", "ACT/365F", "30/360", "30/360 US", "30E/360", "ACT/ACT", "ACT/ACT AFB", "NL/365"
_Lag = Annotated[Count, Field(ge=0, le=10)]


@dataclass(frozen=True)
class IndexConventions:
    """An index and its standard swap. Lags are business days; a term rate fixes `spot_lag` before it accrues."""

    currency: str
    calendar: str  # of the dates that accrue and pay
    fixing_calendar: str  # of fixings, and of the lag from one to its period: London for a LIBOR
    spot_lag: int
    floating_frequency: str
    day_count: DayCount
    fixed_frequency: str
    fixed_day_count: DayCount
    payment_lag: int = 0
    overnight: bool = False
    pays_once_up_to: str = "0D"  # the longest quoted swap that has a single period, whatever the frequency


class Index(Spec):
    """An index of your own, and its standard swap."""

    currency: Currency
    tenor: Frequency | None = None
    """The period that one fixing of a term rate covers, such as `3M`."""
    overnight: Flag = False
    """If true, in place of a `tenor`, the rate fixes on each business day and compounds in arrears."""
    day_count: DayCount
    calendar: Calendar
    """One name or several, as in `London+New York`. `none` makes every day a business day."""
    holidays: Annotated[list[Date], Field(max_length=1000)] = Field(default_factory=list)
    """Days that are not business days either."""
    fixing_days: _Lag
    """Business days from `as_of` to spot, and from a term rate's fixing to the start of its period."""
    fixed_frequency: Frequency | None = None
    """Of its swaps' fixed leg, and of an overnight leg too. By default the `tenor`, or `1Y` if overnight."""
    fixed_day_count: DayCount | None = None
    """By default the index's `day_count`."""
    payment_lag: _Lag = 0
    """Business days from the end of a period of an overnight swap to its payment."""

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.overnight == bool(self.tenor):
            raise InputError('Give a tenor, such as "3M", or else set overnight to true.', "tenor")
        kind, usable = ("an overnight", _OVERNIGHT_DAY_COUNTS) if self.overnight else ("a term", _TERM_DAY_COUNTS)
        if self.day_count not in usable:
            raise InputError(f"{self.day_count} is not for {kind} rate. Use one of {', '.join(usable)}.", "day_count")
        if self.day_count == "BUS/252" and (calendar_parts(self.calendar) != (["Sao Paulo"], []) or self.holidays):
            raise InputError("BUS/252 counts the business days of Sao Paulo. Use that calendar alone.", "calendar")
        if self.fixed_day_count == "1/1":
            raise InputError("1/1 is not for a fixed leg of several periods. Use another.", "fixed_day_count")
        if self.payment_lag and not self.overnight:
            raise InputError("Only an overnight index's swaps pay late. Remove payment_lag.", "payment_lag")
        return self

    def conventions(self) -> IndexConventions:
        calendar = "+".join((self.calendar, *map(str, self.holidays))) if self.holidays else self.calendar
        every = self.fixed_frequency or self.tenor or "1Y"
        legs = self.tenor or every, self.day_count, every, self.fixed_day_count or self.day_count
        lag = self.fixing_days
        return IndexConventions(self.currency, calendar, calendar, lag, *legs, self.payment_lag, self.overnight)


def _built_in() -> Iterator[tuple[str, IndexConventions]]:
    """A row is a family in one or more tenors. Each is named family-tenor, and the tenor ON by the family alone."""
    row: dict[str, Any]
    for row in csv.DictReader(files(__package__).joinpath("indices.csv").read_text("utf-8").splitlines()):
        for tenor in row["tenors"].split():
            overnight = tenor == "ON"
            conventions = IndexConventions(
                currency=row["family"][:3],
                calendar=row["calendar"],
                fixing_calendar=row["fixing_calendar"] or row["calendar"],
                spot_lag=int(row["spot_lag"]),
                floating_frequency=row["fixed_frequency"] if overnight else tenor,
                day_count=row["day_count"],
                fixed_frequency=row["fixed_frequency"],
                fixed_day_count=row["fixed_day_count"],
                payment_lag=int(row["payment_lag"]),
                overnight=overnight,
                pays_once_up_to=row["pays_once_up_to"] or "0D",
            )
            yield row["family"] if overnight else f"{row['family']}-{tenor}", conventions


BUILT_IN_INDICES: Mapping[str, IndexConventions] = dict(_built_in())
RESERVED_INDICES = (
    *("EUR-ESTR", "USD-SOFR", "GBP-SONIA", "JPY-TONA", "CHF-SARON", "CAD-CORRA", "AUD-AONIA"),
    *("EUR-EURIBOR-1M", "EUR-EURIBOR-3M", "EUR-EURIBOR-6M", "EUR-EURIBOR-12M"),
)
"""A market may define any other name itself, so that adding to the table changes no stored market."""

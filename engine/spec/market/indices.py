"""Interest-rate indices and the conventions of their standard swaps."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field, StringConstraints

from engine.spec.base import Count, Currency, Spec
from engine.spec.dates import Frequency
from engine.spec.errors import InputError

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
CalendarName = Literal["none", "weekends", "TARGET", "US SOFR", "London", "Tokyo", "Zurich", "Toronto", "Sydney"]


def _check_calendar(text: str) -> str:
    for name in text.split("+"):
        if name not in get_args(CalendarName):
            known = ", ".join(get_args(CalendarName))
            raise InputError(f"{name} is not a calendar. Name one, or join several with +, of: {known}.")
    return text


Calendar = Annotated[str, StringConstraints(strict=True, max_length=200), AfterValidator(_check_calendar)]
"""A day is a business day only if it is one on each of the calendars that are joined with a plus."""


@dataclass(frozen=True)
class IndexConventions:
    """An index and its standard swap. Lags are business days; a term rate fixes `spot_lag` before it accrues."""

    currency: str
    calendar: CalendarName
    spot_lag: int
    floating_frequency: str
    day_count: DayCount
    fixed_frequency: str
    fixed_day_count: DayCount
    payment_lag: int = 0
    overnight: bool = False
    pays_once_up_to: str = "0D"  # the longest quoted swap that has a single period, whatever the frequency


class Index(Spec):
    """A term-rate index of your own. Its swaps have its tenor and day count on both legs."""

    currency: Currency
    tenor: Frequency
    """The period that one fixing covers, such as `3M`."""
    day_count: DayCount
    calendar: CalendarName
    """`none` makes every day a business day."""
    fixing_days: Annotated[Count, Field(ge=0, le=10)]
    """Business days from a fixing to the start of its period, and from `as_of` to spot."""

    def conventions(self) -> IndexConventions:
        leg = self.tenor, self.day_count
        return IndexConventions(self.currency, self.calendar, self.fixing_days, *leg, *leg)


def _euribor(tenor: str) -> IndexConventions:
    return IndexConventions("EUR", "TARGET", 2, tenor, "ACT/360", "1Y", "30/360")


def _overnight(
    currency: str, calendar: CalendarName, day_count: DayCount, *, spot_lag: int, payment_lag: int, every: str = "1Y"
) -> IndexConventions:
    return IndexConventions(currency, calendar, spot_lag, every, day_count, every, day_count, payment_lag, True)


BUILT_IN_INDICES = {
    "EUR-EURIBOR-1M": _euribor("1M"),
    "EUR-EURIBOR-3M": _euribor("3M"),
    "EUR-EURIBOR-6M": _euribor("6M"),
    "EUR-EURIBOR-12M": _euribor("12M"),
    "EUR-ESTR": _overnight("EUR", "TARGET", "ACT/360", spot_lag=2, payment_lag=1),
    "USD-SOFR": _overnight("USD", "US SOFR", "ACT/360", spot_lag=2, payment_lag=2),
    "GBP-SONIA": _overnight("GBP", "London", "ACT/365F", spot_lag=0, payment_lag=0),
    "JPY-TONA": _overnight("JPY", "Tokyo", "ACT/365F", spot_lag=2, payment_lag=2),
    "CHF-SARON": _overnight("CHF", "Zurich", "ACT/360", spot_lag=2, payment_lag=2),
    "CAD-CORRA": replace(
        _overnight("CAD", "Toronto", "ACT/365F", spot_lag=1, payment_lag=1, every="6M"), pays_once_up_to="1Y"
    ),
    "AUD-AONIA": _overnight("AUD", "Sydney", "ACT/365F", spot_lag=1, payment_lag=2),
}

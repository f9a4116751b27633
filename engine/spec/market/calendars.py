"""The names of holiday calendars, and how they are joined."""

from functools import lru_cache
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, StringConstraints

from engine.spec.dates import read_date
from engine.spec.errors import InputError

CalendarName = Literal[
    "none",
    "weekends",
    "TARGET",
    "Amsterdam",
    "Athens",
    "Auckland",
    "Bangkok",
    "Beijing",
    "Bogota",
    "Bratislava",
    "Brussels",
    "Bucharest",
    "Budapest",
    "Buenos Aires",
    "Copenhagen",
    "Frankfurt",
    "Helsinki",
    "Hong Kong",
    "Istanbul",
    "Jakarta",
    "Johannesburg",
    "Kuala Lumpur",
    "Kyiv",
    "London",
    "Luxembourg",
    "Madrid",
    "Manila",
    "Mexico City",
    "Milan",
    "Moscow",
    "Mumbai",
    "New York",
    "Oslo",
    "Paris",
    "Prague",
    "Reykjavik",
    "Riyadh",
    "Santiago",
    "Sao Paulo",
    "Seoul",
    "Shanghai",
    "Singapore",
    "Stockholm",
    "Sydney",
    "Taipei",
    "Tel Aviv",
    "Tokyo",
    "Toronto",
    "Vienna",
    "Warsaw",
    "Wellington",
    "Zurich",
    "Israel SHIR",
    "US SOFR",
    "US government bonds",
    "US settlement",
    "B3",
    "Eurex",
    "KRX",
    "NYSE",
    "TASE",
    "TSX",
    "Xetra",
]
CALENDAR_NAMES: tuple[str, ...] = get_args(CalendarName)


def calendar_parts(calendar: str) -> tuple[list[str], list[str]]:
    """The names and the extra holidays that are joined in it."""
    parts = calendar.split("+")
    return [part for part in parts if not part[:1].isdigit()], [part for part in parts if part[:1].isdigit()]


@lru_cache(maxsize=256)
def _check_calendar(text: str) -> str:
    names, holidays = calendar_parts(text)
    for holiday in holidays:
        read_date(holiday)
    for name in names:
        if name not in CALENDAR_NAMES:
            known = ", ".join(CALENDAR_NAMES)
            raise InputError(f"{name[:40]} is not a calendar. Name one, or join several with +, of: {known}.")
    if not names:
        raise InputError(f"Name the calendar that these holidays are added to, as in weekends+{holidays[0]}.")
    return text


Calendar = Annotated[str, StringConstraints(strict=True, max_length=4000), AfterValidator(_check_calendar)]
"""Names and dates joined with a plus. A business day is one on each named calendar, and is none of the dates."""

"""Dates, tenors and pillars, with no calendar: a tenor is added without adjustment."""

import calendar
import re
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WithJsonSchema

from engine.spec.errors import InputError

DAYS_PER_YEAR = 365.0
LONGEST_YEARS = 100
HORIZON_DAYS = 36_560
"""Nothing is priced later than this many days after `as_of`: `LONGEST_YEARS` and room for lags."""

_DATE = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_TENOR = "[0-9]{1,5}[DWMY]|[0-9]{1,3}Y[0-9]{1,2}M|ON"
_FREQUENCY = "[1-9][0-9]{0,3}[DWMY]|[1-9][0-9]?Y[0-9]{1,2}M"
_EARLIEST, _LATEST = date(1950, 1, 1), date(2190, 12, 31)
NIGHTS = {"ON": 1, "TN": 2, "SN": 3}
"""Overnight, tomorrow-next and spot-next, by the days to their ends."""
_LONGEST_DAYS = 36_526


def read_date(value: Any) -> date:
    if isinstance(value, str) and re.fullmatch(_DATE, value):
        try:
            value = date.fromisoformat(value)
        except ValueError:
            raise InputError(f"{value} is not a day of the calendar. Write a date as year-month-day.") from None
    if not isinstance(value, date) or isinstance(value, datetime):
        raise InputError('Write a date as ISO 8601 text, such as "2026-06-30".')
    if not _EARLIEST <= value <= _LATEST:
        raise InputError(f"{value} is out of range. Give a date from {_EARLIEST} to {_LATEST}.")
    return value


@lru_cache(maxsize=1 << 12)
def months_and_days(tenor: str) -> tuple[int, int]:
    """The length of a tenor, in one or the other: `1Y3M` is 15 months, and `4W` 28 days."""
    if tenor in NIGHTS:
        return 0, NIGHTS[tenor]
    counts = {unit: int(count) for count, unit in re.findall("([0-9]+)([DWMY])", tenor)}
    return 12 * counts.get("Y", 0) + counts.get("M", 0), 7 * counts.get("W", 0) + counts.get("D", 0)


@lru_cache(maxsize=1 << 15)
def _check_pillar(text: str) -> str:
    if re.fullmatch(_DATE, text):
        read_date(text)
    elif not re.fullmatch(_TENOR, text):
        raise InputError(
            'Write an ISO 8601 date such as "2026-06-30", or a tenor such as "ON", "7D", "2W", "3M", "1Y3M" or "10Y".'
        )
    elif (length := months_and_days(text))[0] > 12 * LONGEST_YEARS or length[1] > _LONGEST_DAYS:
        raise InputError(f"{text} is too long. Give a tenor of at most {LONGEST_YEARS}Y.")
    return text


def _check_curve_pillar(text: str) -> str:
    return text if text in NIGHTS else _check_pillar(text)


def _check_frequency(text: str) -> str:
    if not re.fullmatch(_FREQUENCY, text) or months_and_days(text) < (0, 7):
        raise InputError('Write a tenor of a week or more, such as "28D", "3M", "6M" or "1Y".')
    return _check_pillar(text)


def _date_as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, date) else value


Date = Annotated[date, BeforeValidator(read_date), PlainSerializer(date.isoformat, when_used="json")]
Pillar = Annotated[
    str,
    BeforeValidator(_date_as_text),
    AfterValidator(_check_pillar),
    WithJsonSchema({"type": "string", "pattern": f"^({_DATE}|{_TENOR})$"}),
]
CurvePillar = Annotated[
    str,
    BeforeValidator(_date_as_text),
    AfterValidator(_check_curve_pillar),
    WithJsonSchema({"type": "string", "pattern": f"^({_DATE}|{_TENOR}|TN|SN)$"}),
]
Frequency = Annotated[
    str, AfterValidator(_check_frequency), WithJsonSchema({"type": "string", "pattern": f"^({_FREQUENCY})$"})
]


def is_tenor(pillar: str) -> bool:
    return "-" not in pillar


@lru_cache(maxsize=1 << 15)
def pillar_date(origin: date, pillar: str) -> date:
    """The pillar's own date, or `origin` plus its tenor. A day that the month lacks becomes the month's last."""
    if not is_tenor(pillar):
        return date.fromisoformat(pillar)
    months, days = months_and_days(pillar)
    if not months:
        return origin + timedelta(days)
    year, month = divmod(origin.year * 12 + origin.month - 1 + months, 12)
    return date(year, month + 1, min(origin.day, calendar.monthrange(year, month + 1)[1]))


def pillar_days(as_of: date, pillars: Iterable[tuple[str | int, str]]) -> dict[int, str]:
    """Each pillar by its days after `as_of`, in date order. The input pairs a pillar's key with the pillar."""
    by_day: dict[int, str] = {}
    for key, pillar in pillars:
        day = pillar_date(as_of, pillar)
        days = (day - as_of).days
        if days <= 0:
            raise InputError(f"{pillar} is not after as_of, {as_of}. Remove it or give a later one.", key)
        if days > HORIZON_DAYS:
            raise InputError(f"{pillar} is over {LONGEST_YEARS} years after as_of. Give an earlier one.", key)
        if days in by_day:
            raise InputError(f"{by_day[days]} and {pillar} are both {day}. Keep one of them.", key)
        by_day[days] = pillar
    return dict(sorted(by_day.items()))


def term_structure(as_of: date, values: float | Mapping[str, float]) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """Days after `as_of` and their values, in date order. A lone number is flat."""
    if not isinstance(values, Mapping):
        return (HORIZON_DAYS,), (values,)
    pillars = pillar_days(as_of, ((pillar, pillar) for pillar in values))
    return tuple(pillars), tuple(values[pillar] for pillar in pillars.values())

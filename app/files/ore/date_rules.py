"""The unadjusted dates that each of ORE's schedule rules gives."""

from calendar import monthrange
from collections.abc import Callable
from datetime import date, timedelta
from itertools import count, takewhile

from app.files.ore.business_days import weekday_from
from engine.spec.dates import months_and_days

_WEDNESDAY, _SHORTEST_OLD_CDS_STUB = 2, timedelta(30)
ON_TWENTIETHS = "twentieth", "twentiethimm", "oldcds", "cds", "cds2015"


def moved(origin: date, period: str, times: int) -> date:
    months, days = months_and_days(period)
    year, month = divmod(12 * origin.year + origin.month - 1 + times * months, 12)
    return date(year, month + 1, min(origin.day, monthrange(year, month + 1)[1])) + timedelta(times * days)


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def between(seed: date, limit: date, period: str) -> list[date]:
    """The dates that are whole periods from `seed`, on the way to `limit`, in date order and with neither of those."""
    step, (low, high) = 1 if seed < limit else -1, sorted((seed, limit))
    return list(takewhile(lambda day: low < day < high, (moved(seed, period, n) for n in count(step, step))))[::step]


def third_wednesday(day: date) -> date:
    return weekday_from(day.replace(day=15), _WEDNESDAY)


def _twentieth(day: date, months: int, step: int) -> date:
    """The nearest from `day` on, or back with a `step` of -1, in a month whose number `months` divides."""
    candidates = (moved(day.replace(day=20), "1M", number) for number in count(0, step))
    return next(each for each in candidates if each.month % months == 0 and step * (each - day).days >= 0)


def on_twentieths(rule: str, start: date, end: date, period: str, is_as_the_end: Callable[[date], bool]) -> list[date]:
    """The last date is moved out to a twentieth, and under the rules of standard CDS the first is too."""
    months = 1 if rule == "twentieth" else 3
    first, seed = _twentieth(start, months, -1) if rule.startswith("cds") else start, _twentieth(start, months, 1)
    if rule == "oldcds" and seed - start < _SHORTEST_OLD_CDS_STUB:
        seed = _twentieth(seed + timedelta(1), months, 1)
    dates = sorted({first, seed, *(between(seed, end + timedelta(1), period) if seed < end else ())})
    return dates if is_as_the_end(dates[-1]) else sorted({*dates, _twentieth(end, months, 1)})

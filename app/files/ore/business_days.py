"""Business days, for the few terms whose meaning turns on them while a file is read.

The gateway cannot load the engine's calendars, so it has the rules of the commonest. A test holds the two together.
"""

from collections.abc import Callable
from datetime import date, timedelta
from functools import lru_cache, partial

_MONDAY, _THURSDAY, _FRIDAY, _SATURDAY = 0, 3, 4, 5
_DAY, _LONGEST_CLOSURE_WEEKDAYS = timedelta(1), 6
_ONE_OFFS = {
    "London": "2002-06-03 2002-06-04 2011-04-29 2012-06-04 2012-06-05 2020-05-08 2022-06-02 2022-06-03 2022-09-19 "
    "2023-05-08",
    "US SOFR": "2004-06-11 2012-10-30 2018-12-05",
}
_MOVED_IN_LONDON = "2002-05-27 2012-05-28 2020-05-04 2022-05-30"


def _good_friday(year: int) -> date:
    """By Gauss's rule for Easter, which has this form from 1900 to 2099."""
    moon = (19 * (year % 19) + 24) % 30
    full_moon = date(year, 3, 21) + timedelta(moon - (moon == 29 or (moon == 28 and year % 19 > 10)))
    return full_moon + timedelta(7 - full_moon.isoweekday() % 7 - 2)


def weekday_from(day: date, weekday: int) -> date:
    return day + timedelta((weekday - day.weekday()) % 7)


def _target(year: int) -> set[date]:
    fixed = {date(year, *day) for day in ((1, 1), (5, 1), (12, 25), (12, 26))}
    return fixed | {_good_friday(year), _good_friday(year) + 3 * _DAY}


def _london(year: int) -> set[date]:
    christmas = adjusted("weekends", date(year, 12, 25), "following")
    days = {adjusted("weekends", day, "following") for day in (date(year, 1, 1), christmas, christmas + _DAY)}
    days |= {weekday_from(date(year, *day), _MONDAY) for day in ((5, 1), (5, 25), (8, 25))}
    days |= {_good_friday(year), _good_friday(year) + 3 * _DAY}
    return days - set(map(date.fromisoformat, _MOVED_IN_LONDON.split()))


def _united_states(kept_on_friday: tuple[tuple[int, int], ...], has_good_friday: bool, year: int) -> set[date]:
    """`kept_on_friday` has the holidays that close the day before, when they fall on a Saturday."""
    days = {weekday_from(date(year, *day), _MONDAY) for day in ((1, 15), (2, 15), (5, 25), (9, 1), (10, 8))}
    days |= {weekday_from(date(year, 11, 22), _THURSDAY), *[_good_friday(year)] * has_good_friday}
    fixed = [date(year, *day) for day in ((1, 1), (7, 4), (11, 11), (12, 25), *[(6, 19)] * (year > 2021))]
    for day in (*fixed, date(year + 1, 1, 1)):
        is_early = day.weekday() == _SATURDAY and (day.month, day.day) in kept_on_friday
        days.add(day - _DAY if is_early else day + _DAY * (day.weekday() > _SATURDAY))
    return days


_SUMMER_AND_CHRISTMAS = (6, 19), (7, 4), (12, 25)
_RULES: dict[str, Callable[[int], set[date]]] = {
    "weekends": lambda _: set(),
    "TARGET": _target,
    "London": _london,
    "New York": partial(_united_states, (), False),
    "US SOFR": partial(_united_states, _SUMMER_AND_CHRISTMAS, True),
    "US settlement": partial(_united_states, (*_SUMMER_AND_CHRISTMAS, (1, 1), (11, 11)), False),
}


def is_known(calendar: str) -> bool:
    return all(name == "none" or name in _RULES for name in calendar.split("+"))


@lru_cache(maxsize=4096)
def _holidays(calendar: str, year: int) -> frozenset[date]:
    names = [name for name in calendar.split("+") if name in _RULES]
    one_offs = (date.fromisoformat(day) for name in names for day in _ONE_OFFS.get(name, "").split())
    return frozenset(one_offs).union(*(_RULES[name](year) for name in names))


def is_closed(calendar: str, day: date) -> bool:
    """A calendar that is not known has only its weekends."""
    return calendar != "none" and (day.weekday() > _FRIDAY or day in _holidays(calendar, day.year))


def adjusted(calendar: str, day: date, convention: str) -> date:
    moved, step = day, -_DAY if convention.endswith("preceding") else _DAY
    while convention != "unadjusted" and is_closed(calendar, moved):
        moved += step
    if convention.startswith("modified") and moved.month != day.month:
        return adjusted(calendar, day, "preceding" if moved > day else "following")
    return moved


def advanced(calendar: str, day: date, days: int, convention: str = "following") -> date:
    """By business days. `convention` is for a move of none."""
    for _ in range(abs(days)):
        day = adjusted(calendar, day + _DAY, "following") if days > 0 else adjusted(calendar, day - _DAY, "preceding")
    return adjusted(calendar, day, convention)


def ends_its_month(calendar: str, day: date) -> bool | None:
    """Whether no business day follows it in its month, or None if that rests on holidays that are not known."""
    if advanced(calendar, day, 1).month != day.month:
        return True
    return (
        False if is_known(calendar) or advanced("weekends", day, _LONGEST_CLOSURE_WEEKDAYS).month == day.month else None
    )

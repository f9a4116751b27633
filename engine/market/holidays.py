"""The rules of each calendar: QuantLib's, and public holidays for the centres that it lacks."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import lru_cache, partial, reduce

import QuantLib as ql

from engine.spec.market.calendars import calendar_parts

FIRST_YEAR, LAST_YEAR = 1949, 2199
WORKING_WEEKENDS = "Beijing", "Riyadh", "TASE"
"""These are open, or once were, on some days that QuantLib calls their weekend."""
_MAUNDY_THURSDAY, _GOOD_FRIDAY, _EASTER_MONDAY, _ASCENSION, _WHIT_MONDAY = -3, -2, 1, 39, 50


def _easter(year: int) -> date:
    """Western, by the anonymous Gregorian computus."""
    golden, (century, rest) = year % 19, divmod(year, 100)
    moon = (19 * golden + century - century // 4 - (century - (century + 8) // 25 + 1) // 3 + 15) % 30
    sunday = (32 + 2 * (century % 4) + 2 * (rest // 4) - moon - rest % 4) % 7
    return date(year, 3, 22) + timedelta(moon + sunday - 7 * ((golden + 11 * moon + 22 * sunday) // 451))


def _orthodox_easter(year: int) -> date:
    moon = (19 * (year % 19) + 15) % 30
    sunday = (2 * (year % 4) + 4 * (year % 7) - moon + 34) % 7
    return date(year, 3, 22) + timedelta(moon + sunday + year // 100 - year // 400 - 2)


def _days(year: int, fixed: str, *from_easter: int, easter: Callable[[int], date] = _easter) -> list[date]:
    """`fixed` lists month-day."""
    moving = [easter(year) + timedelta(days) for days in from_easter]
    return [date.fromisoformat(f"{year}-{day}") for day in fixed.split()] + moving


def _amsterdam(year: int) -> list[date]:
    royal = "04-27" if year > 2013 else "04-30"
    return _days(year, f"01-01 {royal} 12-25 12-26", _GOOD_FRIDAY, _EASTER_MONDAY, _ASCENSION, _WHIT_MONDAY)


def _athens(year: int) -> list[date]:
    fixed, clean_monday = "01-01 01-06 03-25 05-01 08-15 10-28 12-25 12-26", -48
    return _days(year, fixed, clean_monday, _GOOD_FRIDAY, _EASTER_MONDAY, _WHIT_MONDAY, easter=_orthodox_easter)


def _bogota(year: int) -> list[date]:
    corpus_christi, sacred_heart = 60, 68
    on_mondays = _days(year, "01-06 03-19 06-29 08-15 10-12 11-01 11-11", _ASCENSION, corpus_christi, sacred_heart)
    on_the_day = _days(year, "01-01 05-01 07-20 08-07 12-08 12-25", _MAUNDY_THURSDAY, _GOOD_FRIDAY)
    return on_the_day + [day + timedelta(-day.weekday() % 7) for day in on_mondays]


def _brussels(year: int) -> list[date]:
    return _days(year, "01-01 05-01 07-21 08-15 11-01 11-11 12-25", _EASTER_MONDAY, _ASCENSION, _WHIT_MONDAY)


def _luxembourg(year: int) -> list[date]:
    fixed = "01-01 05-01 06-23 08-15 11-01 12-25 12-26" + " 05-09" * (year >= 2019)
    return _days(year, fixed, _EASTER_MONDAY, _ASCENSION, _WHIT_MONDAY)


def _madrid(year: int) -> list[date]:
    return _days(year, "01-01 01-06 05-01 08-15 10-12 11-01 12-06 12-08 12-25", _GOOD_FRIDAY)


def _paris(year: int) -> list[date]:
    """QuantLib's keeps Ascension and Whit Monday on their dates of 2018."""
    fixed = "01-01 05-01 05-08 07-14 08-15 11-01 11-11 12-25 12-26"
    return _days(year, fixed, _GOOD_FRIDAY, _EASTER_MONDAY, _ASCENSION, _WHIT_MONDAY)


def _with_holidays(calendar: ql.Calendar, holidays: Iterable[date]) -> ql.Calendar:
    """Adding them to QuantLib's own calendar would change it for every user in the process."""
    added = ql.BespokeCalendar(f"{calendar.name()}, added holidays")
    for holiday in holidays:
        added.addHoliday(ql.Date.from_date(holiday))
    return ql.JointCalendar(calendar, added)


def _yearly(holidays: Callable[[int], list[date]]) -> ql.Calendar:
    return _with_holidays(
        ql.WeekendsOnly(), (day for year in range(FIRST_YEAR, LAST_YEAR + 1) for day in holidays(year))
    )


_RULES: dict[str, Callable[[], ql.Calendar]] = {
    "none": ql.NullCalendar,
    "weekends": ql.WeekendsOnly,
    "TARGET": ql.TARGET,
    "Amsterdam": partial(_yearly, _amsterdam),
    "Athens": partial(_yearly, _athens),
    "Auckland": partial(ql.NewZealand, ql.NewZealand.Auckland),
    "Bangkok": ql.Thailand,
    "Beijing": partial(ql.China, ql.China.IB),
    "Bogota": partial(_yearly, _bogota),
    "Bratislava": ql.Slovakia,
    "Brussels": partial(_yearly, _brussels),
    "Bucharest": ql.Romania,
    "Budapest": ql.Hungary,
    "Buenos Aires": ql.Argentina,
    "Copenhagen": ql.Denmark,
    "Frankfurt": partial(ql.Germany, ql.Germany.Settlement),
    "Helsinki": ql.Finland,
    "Hong Kong": ql.HongKong,
    "Istanbul": ql.Turkey,
    "Jakarta": ql.Indonesia,
    "Johannesburg": ql.SouthAfrica,
    "Kuala Lumpur": ql.Malaysia,
    "Kyiv": ql.Ukraine,
    "London": partial(ql.UnitedKingdom, ql.UnitedKingdom.Settlement),
    "Luxembourg": partial(_yearly, _luxembourg),
    "Madrid": partial(_yearly, _madrid),
    "Manila": ql.Philippines,
    "Mexico City": ql.Mexico,
    "Milan": partial(ql.Italy, ql.Italy.Settlement),
    "Moscow": partial(ql.Russia, ql.Russia.Settlement),
    "Mumbai": ql.India,
    "New York": partial(ql.UnitedStates, ql.UnitedStates.FederalReserve),
    "Oslo": ql.Norway,
    "Paris": partial(_yearly, _paris),
    "Prague": ql.CzechRepublic,
    "Reykjavik": ql.Iceland,
    "Riyadh": ql.SaudiArabia,
    "Santiago": ql.Chile,
    "Sao Paulo": partial(ql.Brazil, ql.Brazil.Settlement),
    "Seoul": partial(ql.SouthKorea, ql.SouthKorea.Settlement),
    "Shanghai": partial(ql.China, ql.China.SSE),
    "Singapore": ql.Singapore,
    "Stockholm": ql.Sweden,
    # New South Wales's Public Holidays Order adds the Monday after a weekend Anzac Day, for these two years alone.
    "Sydney": lambda: _with_holidays(ql.Australia(ql.Australia.Settlement), (date(2026, 4, 27), date(2027, 4, 26))),
    "Taipei": ql.Taiwan,
    "Tel Aviv": partial(ql.Israel, ql.Israel.Telbor),
    "Tokyo": ql.Japan,
    "Toronto": partial(ql.Canada, ql.Canada.Settlement),
    "Vienna": partial(ql.Austria, ql.Austria.Settlement),
    "Warsaw": partial(ql.Poland, ql.Poland.Settlement),
    "Wellington": partial(ql.NewZealand, ql.NewZealand.Wellington),
    "Zurich": ql.Switzerland,
    "Israel SHIR": partial(ql.Israel, ql.Israel.SHIR),
    "US SOFR": partial(ql.UnitedStates, ql.UnitedStates.SOFR),
    "US government bonds": partial(ql.UnitedStates, ql.UnitedStates.GovernmentBond),
    "US settlement": partial(ql.UnitedStates, ql.UnitedStates.Settlement),
    "B3": partial(ql.Brazil, ql.Brazil.Exchange),
    "Eurex": partial(ql.Germany, ql.Germany.Eurex),
    "KRX": partial(ql.SouthKorea, ql.SouthKorea.KRX),
    "NYSE": partial(ql.UnitedStates, ql.UnitedStates.NYSE),
    "TASE": partial(ql.Israel, ql.Israel.TASE),
    "TSX": partial(ql.Canada, ql.Canada.TSX),
    "Xetra": partial(ql.Germany, ql.Germany.Xetra),
}


@lru_cache(maxsize=256)
def quantlib_calendar(calendar: str) -> ql.Calendar:
    if calendar in _RULES:
        return _RULES[calendar]()
    names, holidays = calendar_parts(calendar)
    joint = reduce(ql.JointCalendar, map(quantlib_calendar, dict.fromkeys(names)))
    return _with_holidays(joint, map(date.fromisoformat, holidays)) if holidays else joint

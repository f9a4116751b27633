"""Dates and tenors as people write them. Whether the day or the month is first is settled by the rest of the file."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from app.files.sheets import Cell

_MONTH_NAMES = (
    "january januar janvier",
    "february februar f\u00e9vrier",
    "march m\u00e4rz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august ao\u00fbt",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember d\u00e9cembre",
)
_TIME = re.compile(r"[t ,]+([0-9]{1,2}:[0-9]{2})(?::[0-9]{2}(?:[.,][0-9]+)?)? ?(?:[ap]m)? ?(z|utc|[-+][0-9:]{2,5})?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* ")
_NUMERIC = re.compile(r"([0-9]{1,2})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/. ]([0-9]{1,2})[-/. ]([0-9]{1,2})|((?:19|20|21)[0-9]{2})([0-9]{2})([0-9]{2})")
_TENOR = re.compile(r"([0-9]{1,5}) ?(?:(d)(?:ays?)?|(w)(?:ks?|eeks?)?|(m)(?:os?|ths?|onths?)?|(y)(?:rs?|ears?)?)")
_EXCEL_ORIGIN, _EXCEL_SERIALS = date(1899, 12, 30), range(18_264, 106_000)
_LAST_YEAR_OF_THIS_CENTURY = 89


def _without_time(text: str) -> str:
    if time := _TIME.search(text := _WEEKDAY.sub("", text.lower())):
        if time[2] and time[1] not in ("0:00", "00:00"):
            raise ValueError(f'The day of "{text[:40]}" depends on the time zone. Write the date alone.')
        return text[: time.start()]
    return text


def date_orders(cells: Iterable[Cell]) -> set[str]:
    """Those that some cell can only be read in."""
    orders = set()
    for cell in set(cells):
        for first, _, second, _ in (
            _NUMERIC.findall(cell) if isinstance(cell, str) and not _YEAR_FIRST.match(cell) else ()
        ):
            if int(first) > 12 or int(second) > 12:
                orders.add("dmy" if int(first) > 12 else "mdy")
    return orders


def read_tenor(text: str) -> str | None:
    if both := re.fullmatch(r"([0-9]{1,2}) ?y ?([0-9]{1,2}) ?m", text := text.lower()):
        return f"{12 * int(both[1]) + int(both[2])}M"
    match = _TENOR.fullmatch(text)
    return match and f"{int(match[1])}{match[match.lastindex or 0].upper()}"


def read_pillar(cell: Cell, order: str | None) -> str:
    """An ISO date, or a tenor."""
    if isinstance(cell, date):
        return cell.isoformat()
    text = f"{cell.normalize():f}" if isinstance(cell, Decimal) else cell
    if tenor := "0D" if text.lower() == "spot" else read_tenor(text):
        return tenor
    if (serial := re.fullmatch(r"([0-9]{5,6})(?:[.,][0-9]+)?", text)) and int(serial[1]) in _EXCEL_SERIALS:
        return (_EXCEL_ORIGIN + timedelta(int(serial[1]))).isoformat()
    year, month, day = _parts(_without_time(text), order)
    try:
        return date(
            year + (0 if year > 99 else 2000 if year <= _LAST_YEAR_OF_THIS_CENTURY else 1900), month, day
        ).isoformat()
    except ValueError:
        raise ValueError(
            f'"{text[:40]}" is not a day of the calendar{f" in the order {order}" * bool(order)}. Correct it.'
        ) from None


def _parts(text: str, order: str | None) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(digits) for digits in match.groups() if digits)
        return year, month, day
    if match := _NUMERIC.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        order = order or ("dmy" if first > 12 or first == second or match[2] == "." else "mdy" if second > 12 else None)
        if order is None:
            raise ValueError(
                f'"{text}" could have its day or its month first. Set the option date_order to dmy or mdy.'
            )
        return (year, second, first) if order == "dmy" else (year, first, second)
    plain = re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", text)
    numbers, words = re.findall("[0-9]+", plain), re.findall(r"[^\W\d_]+", plain)
    if len(numbers) == 2 and len(words) == 1 and len(words[0]) >= 3 and len(plain) < 40:
        months = [
            number
            for number, names in enumerate(_MONTH_NAMES, 1)
            if any(spelling.startswith(words[0]) for spelling in names.split())
        ]
        day_text, year_text = numbers[::-1] if len(numbers[0]) == 4 else numbers
        if len(months) == 1 and len(year_text) in (2, 4) and len(day_text) <= 2:
            return int(year_text), months[0], int(day_text)
    raise ValueError(f'"{text[:40]}" is not a date or a tenor. Write one such as 2026-07-14 or 10Y.')

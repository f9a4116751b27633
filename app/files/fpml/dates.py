"""Dates, offsets and business centres. Holidays are the engine's to know: here only weekends are."""

from datetime import date, timedelta
from typing import NamedTuple

from app.files.fpml.nodes import Node, UnreadableError
from app.files.names import calendar_of
from engine.spec.dates import LONGEST_YEARS

_CONVENTIONS = {
    "NONE": "unadjusted",
    "NotApplicable": "unadjusted",
    "FOLLOWING": "following",
    "MODFOLLOWING": "modified_following",
    "PRECEDING": "preceding",
    "MODPRECEDING": "modified_preceding",
}
_UNITS = {"D": (0, 1), "W": (0, 7), "M": (1, 0), "Y": (12, 0), "T": (0, 0)}
_DAY_TYPES = {"Business": True, "CurrencyBusiness": True, "Calendar": False}
DAY_COUNTS = {
    "ACT/360": "ACT/360",
    "ACT/365.FIXED": "ACT/365F",
    "30/360": "30/360",
    "30E/360": "30E/360",
    "30E/360.ISDA": "30E/360 ISDA",
    "ACT/ACT.ISDA": "ACT/ACT",
    "ACT/365.ISDA": "ACT/ACT",
    "ACT/ACT.ICMA": "ACT/ACT ICMA",
    "ACT/ACT.ISMA": "ACT/ACT ICMA",
    "ACT/ACT.AFB": "ACT/ACT AFB",
    "BUS/252": "BUS/252",
    "CAL/252": "BUS/252",
    "1/1": "1/1",
}
Calendars = frozenset[str]


class Period(NamedTuple):
    """In months or in days. With neither it is FpML's T, the whole term."""

    months: int = 0
    days: int = 0

    @classmethod
    def of(cls, node: Node) -> "Period":
        count, (months, days) = node.count("periodMultiplier"), node.choice("period", _UNITS)
        if abs(count * months) > 12 * LONGEST_YEARS:
            raise UnreadableError(f"{node} is over {LONGEST_YEARS} years.")
        return cls(count * months, count * days)

    @classmethod
    def frequency(cls, node: Node) -> "Period":
        if min(period := cls.of(node)) < 0 or not node.count("periodMultiplier"):
            raise UnreadableError(f"{node} must be positive.")
        return period

    def __bool__(self) -> bool:
        return any(self)

    def __str__(self) -> str:
        if self.months:
            return f"{self.months}M" if self.months % 12 else f"{self.months // 12}Y"
        return f"{self.days}D" if self.days % 7 else f"{self.days // 7}W" if self else "term"

    @property
    def length(self) -> float:
        """Roughly, in days."""
        return 30.4 * self.months + self.days if self else float("inf")


class Adjustment(NamedTuple):
    convention: str = "unadjusted"
    calendars: Calendars = frozenset()

    @classmethod
    def of(cls, node: Node | None) -> "Adjustment":
        return cls(node.choice("businessDayConvention", _CONVENTIONS, "NONE"), calendars_in(node)) if node else cls()

    @property
    def moves(self) -> bool:
        return self.convention != "unadjusted"


class AdjustableDate(NamedTuple):
    """`adjusted` is the file's own result, if it gives one."""

    day: date
    adjustment: Adjustment = Adjustment()
    adjusted: date | None = None

    @classmethod
    def of(cls, node: Node) -> "AdjustableDate":
        if len(found := adjustable_dates(node)) > 1:
            raise UnreadableError(f"{node} has several dates, where one is supported.")
        return found[0]

    @property
    def known(self) -> date | None:
        return self.adjusted if self.adjustment.moves else self.day

    def resolved(self, node: Node) -> date:
        """For a field that takes no calendar."""
        if not self.known:
            node.approximate(f"{node} has no adjustedDate, so it is moved off weekends but not off holidays.")
        return self.known or off_weekends(self.day, self.adjustment.convention)


class Offset(NamedTuple):
    """From the date or the dates of another element, its `anchor`."""

    period: Period
    is_business: bool
    adjustment: Adjustment
    anchor: Node | None

    @classmethod
    def of(cls, node: Node) -> "Offset":
        node.skip("adjustedDate")
        period, anchor = Period.of(node), node.find("dateRelativeTo")
        is_business = node.choice("dayType", _DAY_TYPES, "Calendar") and node.text("period") == "D"
        return cls(period, is_business, Adjustment.of(node), anchor.target() if anchor else None)

    def business_days(self, node: Node, sign: int) -> int:
        """Later if `sign` is 1, and earlier if it is -1."""
        if self.period and not (self.is_business and self.period.days * sign > 0):
            node.refuse(f"{node} is supported only as business days {'after' if sign > 0 else 'before'} its date.")
            return 0
        return abs(self.period.days)


def calendars_in(node: Node) -> Calendars:
    reference = node.find("businessCentersReference")
    centres, names = reference.target() if reference else node.find("businessCenters"), set()
    for centre in centres.all("businessCenter") if centres else ():
        if name := calendar_of(centre.value):
            names.update(name.split("+"))
        else:
            node.refuse(f"The businessCenter {centre.value[:40]} has no calendar here.")
    return frozenset(names)


def joined(calendars: Calendars) -> str:
    return "+".join(sorted(calendars)) or "weekends"


def adjustable_dates(node: Node) -> list[AdjustableDate]:
    """Of an element that has them, or that wraps them in FpML's choice of adjustable and relative dates."""
    node = node.find("adjustableDate") or node.find("adjustableDates") or node
    if relative := node.find("relativeDate"):
        return [relative_date(relative)]
    reference = node.find("dateAdjustmentsReference")
    adjustment = Adjustment.of(reference.target() if reference else node.find("dateAdjustments"))
    given, adjusted = ([day.date() for day in node.all(tag)] for tag in ("unadjustedDate", "adjustedDate"))
    if not (given or adjusted):
        raise UnreadableError(f"{node} has no unadjustedDate or adjustedDate.")
    if not given:
        return [AdjustableDate(day) for day in adjusted]
    is_paired = len(given) == len(adjusted)
    return [AdjustableDate(day, adjustment, adjusted[at] if is_paired else None) for at, day in enumerate(given)]


def relative_date(node: Node) -> AdjustableDate:
    """One that counts from a date that the file states."""
    stated, offset = node.date_if_any("adjustedDate"), Offset.of(node)
    adjustment = Adjustment.of(final) if (final := node.find("relativeDateAdjustments")) else offset.adjustment
    if stated:
        return AdjustableDate(stated)
    if not (anchor := offset.anchor):
        raise UnreadableError(f"{node.tag} has no dateRelativeTo.")
    if (anchor.tag, node.tag) == ("relativeEffectiveDate", "relativeTerminationDate"):
        origin = relative_date(anchor).day
    else:
        origin = (anchor.one("unadjustedDate", "adjustedDate") if anchor.children else anchor).date()
    if offset.is_business and offset.period:
        node.refuse(f"{node} in business days is supported only with its adjustedDate.")
    return AdjustableDate(shifted(origin, offset.period), adjustment)


def shifted(day: date, period: Period, times: int = 1, to_day: int = 0) -> date:
    """`to_day` is the day of the month, if not its own. One that the month lacks becomes the month's last."""
    if period.days:
        return day + timedelta(period.days * times)
    year, month = divmod(day.year * 12 + day.month - 1 + period.months * times, 12)
    wanted = to_day or day.day
    if wanted > 28:
        wanted = min(wanted, (date(year + month // 11, (month + 1) % 12 + 1, 1) - timedelta(1)).day)
    return date(year, month + 1, wanted)


def off_weekends(day: date, convention: str) -> date:
    if day.weekday() < 5 or convention == "unadjusted":
        return day
    later, earlier = day + timedelta(7 - day.weekday()), day - timedelta(day.weekday() - 4)
    first, second = (later, earlier) if convention.endswith("following") else (earlier, later)
    return second if convention.startswith("modified") and first.month != day.month else first

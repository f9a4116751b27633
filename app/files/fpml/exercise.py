"""When a swap may be entered or cancelled."""

from bisect import bisect_left
from collections.abc import Sequence
from datetime import date, timedelta

from app.files.fpml.cycles import SLACK
from app.files.fpml.dates import AdjustableDate, Adjustment, Offset, adjustable_dates, joined, off_weekends, shifted
from app.files.fpml.nodes import Fields, Node, UnreadableError
from app.files.fpml.streams import Stream, is_plain

_STYLES = {"europeanExercise": "expirationDate", "bermudaExercise": "bermudaExerciseDates"}
_LISTS = "relevantUnderlyingDate", "cashSettlementPaymentDate", "effectiveDate", "terminationDate"


def exercise(right: Node, streams: Sequence[Stream]) -> tuple[list[date], Fields]:
    """The dates and their `NoticeTerms`. Each enters or cancels the periods that start once the notice is due."""
    node = right.one(*_STYLES, "americanExercise")
    _check_legs(right, streams)
    with node.reading():
        if node.tag not in _STYLES:
            raise UnreadableError(f"{node} is not supported.")
        return _dates(node, streams)
    return [], {}


def _dates(node: Node, streams: Sequence[Stream]) -> tuple[list[date], Fields]:
    given, notice = node.one(_STYLES[node.tag]), 0
    if relative := given.find("relativeDate") or given.find("relativeDates"):
        offset = Offset.of(relative)
        days, calendars = _anchors(relative, offset, streams), offset.adjustment.calendars
        if offset.is_business:
            notice = offset.business_days(relative, -1)
        else:
            days = [AdjustableDate(shifted(day.known or day.day, offset.period), offset.adjustment) for day in days]
    else:
        days = adjustable_dates(given)
        calendars = days[0].adjustment.calendars
    dates = sorted({_before_moving(day, given) for day in days})
    if node.tag == "europeanExercise" and len(dates) > 1:
        node.refuse("europeanExercise has several dates.")
    _check_effect(node, dates, notice, streams)
    terms = {"exercise_calendar": "none" if not notice and all(day.known for day in days) else joined(calendars)}
    return dates, terms | ({"notice_days": notice} if notice else {})


def _before_moving(day: AdjustableDate, node: Node) -> date:
    """The engine goes on to move it off holidays, by modified following."""
    convention = day.adjustment.convention
    if day.known or convention == "modified_following":
        return day.known or day.day
    moved = off_weekends(day.day, convention)
    if convention != "following" or off_weekends(moved + timedelta(2), convention).month != moved.month:
        node.approximate("An exercise date that is a holiday moves by modified following, not by its own convention.")
    return moved


def _anchors(relative: Node, offset: Offset, streams: Sequence[Stream]) -> list[AdjustableDate]:
    anchor = offset.anchor
    if anchor and anchor.tag in _LISTS:
        days = adjustable_dates(anchor)
    elif anchor and (own := [periods for _, periods in streams if anchor in (periods.node, periods.payments)]):
        is_paid = anchor.tag == "paymentDates"
        if is_paid and "payment_lag" in own[0].payment:
            relative.approximate("Exercise dates count from the periods' ends, not from their delayed payments.")
        listed = own[0].paid[1:-1] if is_paid else own[0].dates[:-1]
        days = [AdjustableDate(day, Adjustment(own[0].adjustment.convention)) for day in listed]
    else:
        raise UnreadableError(f"Exercise dates relative to {anchor.tag if anchor else 'nothing'} are not supported.")
    if bounds := relative.find("scheduleBounds"):
        first, last = bounds.date("unadjustedFirstDate"), bounds.date("unadjustedLastDate")
        days = [day for day in days if first <= day.day <= last]
    if not days:
        raise UnreadableError(f"{relative} has no dates.")
    return days[:: max(relative.count("periodSkip"), 1)] if relative.find("periodSkip") else days


def _check_legs(right: Node, streams: Sequence[Stream]) -> None:
    legs = [stream.leg for stream in streams]
    converts = any(leg.keys() & {"exchanges", "fx_reset", "non_deliverable"} for leg in legs)
    if converts or len({leg["currency"] for leg in legs}) > 1:
        right.refuse(f"A {right.tag} is not supported on several currencies, or with principalExchanges.")
    if not all(map(is_plain, legs)):
        right.refuse(f"A {right.tag} is not supported on streams with caps, floors, inflation or compounding.")


def _check_effect(node: Node, dates: list[date], notice: int, streams: Sequence[Stream]) -> None:
    """That an exercise takes effect with the next periods to start, as it does here. Dates may be some days out."""
    due = [day - timedelta(notice * 7 // 5) for day in dates]
    effective = dates if notice else []
    if relevant := node.find("relevantUnderlyingDate"):
        if not (relative := relevant.find("relativeDates")):
            effective = sorted(day.day for day in adjustable_dates(relevant))
        elif (offset := Offset.of(relative)).anchor in (node, *node.children):
            later = offset.period._replace(days=offset.period.days * 7 // 5) if offset.is_business else offset.period
            effective = [shifted(day, later) for day in due]
        else:
            effective = [shifted(day.day, offset.period) for day in _anchors(relative, offset, streams)]
        if len(effective) != len(dates):
            raise UnreadableError("relevantUnderlyingDate must have one date for each exercise date.")
    if streams and all(periods.paid[-2] + SLACK < due[-1] for _, periods in streams):
        raise UnreadableError(f"No period starts after the exercise date {dates[-1]}.")
    for _, periods in streams:
        for decided, day in zip(due, effective, strict=False):
            first = periods.paid[min(bisect_left(periods.paid, decided - SLACK), len(periods.paid) - 1)]
            if first + SLACK < day:
                node.refuse("A period that starts between an exercise and its relevantUnderlyingDate is not supported.")
            elif first - SLACK > day:
                node.approximate("An exercise takes effect with the next period, not on its relevantUnderlyingDate.")

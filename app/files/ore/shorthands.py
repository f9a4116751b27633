"""Legs as a swap, a basis swap, a cross-currency swap or a cap, where that is exactly what they are."""

from bisect import bisect_right
from dataclasses import replace
from datetime import date

from app.files.ore import business_days
from app.files.ore.accruals import Leg
from app.files.ore.conventions import SWAP_CALENDARS
from app.files.ore.nodes import Fields
from engine.spec.dates import months_and_days
from engine.spec.market.indices import BUILT_IN_INDICES

_ON_ANY_LEG = {"type", "side", "currency", "schedule", "day_count", "notional", "rate", "index", "spread"}
_ON_ANY_LEG |= {"payment_calendar", "payment_convention"}
_STANDARD, _LONGEST_LAG = ("modified_following",) * 3, 10
_LAST_DAY_CLEAR_OF_MONTH_END, _LONGEST_CLOSURE_DAYS = 22, 6
"""Dates further apart than the longest closure stay apart when they move to business days."""


def _calendar_of(leg: Leg) -> str:
    """What a shorthand would take, or nothing."""
    index = leg.fields.get("index")
    return BUILT_IN_INDICES[index].calendar if index else SWAP_CALENDARS.get(leg.fields["currency"], "")


def _are_same(*calendars: str) -> bool:
    return len({frozenset(calendar.split("+")) for calendar in calendars}) == 1


def _has_standard_dates(leg: Leg, calendar: str) -> bool:
    """Whether modified following on `calendar` gives its periods and its payments."""
    schedule, lag = leg.schedule, leg.fields.get("payment_lag", 0)
    paying = leg.fields.get("payment_calendar", schedule.calendar)
    if not schedule.rolls_back_from_its_end or lag > _LONGEST_LAG:
        return False
    is_clear = all(day.day <= _LAST_DAY_CLEAR_OF_MONTH_END for day in schedule.dates)
    alike = {"modified_following", *["following"] * is_clear}
    if _are_same(calendar, schedule.calendar, paying) and alike.issuperset(schedule.conventions):
        return True
    if not all(map(business_days.is_known, (calendar, schedule.calendar, paying))):
        return False
    dates, convention = schedule.adjusted(), leg.fields.get("payment_convention", "modified_following")
    return dates == replace(schedule, calendar=calendar, conventions=_STANDARD).adjusted() and all(
        business_days.advanced(paying, day, lag, convention) == business_days.advanced(calendar, day, lag)
        for day in dates[1:]
    )


def _is_plain(leg: Leg, calendar: str, *others: str) -> bool:
    """`others` are the further fields that it may have."""
    fields = leg.fields
    if not (
        set(fields) <= _ON_ANY_LEG | set(others) and isinstance(fields.get("rate", fields.get("spread", 0.0)), float)
    ):
        return False
    if fields["type"] == "floating":
        standard = BUILT_IN_INDICES[fields["index"]]
        is_its_tenor = months_and_days(leg.schedule.frequency) == months_and_days(standard.floating_frequency)
        if fields["day_count"] != standard.day_count or not (standard.overnight or is_its_tenor):
            return False
    return _has_standard_dates(leg, calendar)


def _notionals(leg: Leg) -> list[float] | None:
    """One for each period, if that many periods are sure to be left when the dates are adjusted."""
    given, schedule = leg.fields.get("notional"), leg.schedule
    if isinstance(given, float):
        return [given] * schedule.periods if given > 0 else None
    if not given or "steps" in given or (schedule.dates[1] - schedule.dates[0]).days <= _LONGEST_CLOSURE_DAYS:
        return None
    listed: list[float] = given["initial"]
    return listed + listed[-1:] * (schedule.periods - len(listed)) if min(listed) > 0 else None


def _has_one_notional(*legs: Leg) -> bool:
    return all(isinstance(notional := leg.fields.get("notional"), float) and notional > 0 for leg in legs)


def _are_a_pair(legs: list[Leg]) -> bool:
    if len(legs) != 2 or any(leg.fields["type"] not in ("fixed", "floating") for leg in legs):
        return False
    return legs[0].fields["side"] != legs[1].fields["side"] and legs[0].schedule.span == legs[1].schedule.span


def _some(fields: Fields, *names: str) -> Fields:
    return {name: fields[name] for name in names if name in fields}


def swap(legs: list[Leg], *others: str) -> Fields | None:
    """`others` are the further fields that its floating leg may have."""
    if not _are_a_pair(legs) or sorted(leg.fields["type"] for leg in legs) != ["fixed", "floating"]:
        return None
    fixed, floating = sorted(legs, key=lambda leg: leg.fields["type"])
    calendar, lag = _calendar_of(floating), floating.fields.get("payment_lag", 0)
    if not (
        _is_plain(fixed, calendar, "payment_lag")
        and _is_plain(floating, calendar, "payment_lag", *others)
        and (fixed.fields["currency"], fixed.fields.get("payment_lag", 0)) == (floating.fields["currency"], lag)
        and (notionals := _notionals(fixed))
        and _notionals(floating) == _at_starts(notionals, fixed.schedule.dates, floating.schedule.dates)
    ):
        return None
    return {
        "type": "swap",
        "index": floating.fields["index"],
        "direction": "pay_fixed" if fixed.fields["side"] == "pay" else "receive_fixed",
        "notional": notionals if len(set(notionals)) > 1 else notionals[0],
        "fixed_rate": fixed.fields["rate"],
        "spread": floating.fields.get("spread", 0.0),
        **fixed.schedule.span,
        "fixed_frequency": fixed.schedule.frequency,
        "fixed_day_count": fixed.fields["day_count"],
        "floating_frequency": floating.schedule.frequency,
        "payment_lag": lag,
        **_some(floating.fields, "averaging"),
    }


def _at_starts(notionals: list[float], fixed: tuple[date, ...], floating: tuple[date, ...]) -> list[float]:
    """A swap's floating period takes the notional of the fixed period in which it starts."""
    return [notionals[bisect_right(fixed, start) - 1] for start in floating[:-1]]


def basis_swap(legs: list[Leg]) -> Fields | None:
    if not (
        _are_a_pair(legs)
        and all("index" in leg.fields and _is_plain(leg, _calendar_of(leg), "payment_lag", "averaging") for leg in legs)
        and _has_one_notional(*legs)
        and _some(legs[0].fields, "currency", "notional") == _some(legs[1].fields, "currency", "notional")
    ):
        return None
    sides = {
        leg.fields["side"]: {"spread": 0.0, "frequency": leg.schedule.frequency, "payment_lag": 0}
        | _some(leg.fields, "index", "spread", "payment_lag", "averaging")
        for leg in legs
    }
    return {"type": "basis_swap", "notional": legs[0].fields["notional"], **legs[0].schedule.span, **sides}


def cross_currency_swap(legs: list[Leg]) -> Fields | None:
    if not (
        _are_a_pair(legs) and legs[0].fields["currency"] != legs[1].fields["currency"] and _has_one_notional(*legs)
    ):
        return None
    calendars, sides = list(map(_calendar_of, legs)), {}
    if not all(calendars) or all("fx_reset" in leg.fields for leg in legs):
        return None
    for leg, other in zip(legs, legs[::-1], strict=True):
        fields, reset = leg.fields, leg.fields.get("fx_reset")
        if not (
            _is_plain(leg, calendar := "+".join(calendars), "exchanges", "fx_reset")
            and {"initial", "final"} <= set(fields.get("exchanges", ()))
            and (not reset or _follows(leg, other, calendar))
        ):
            return None
        if "index" in fields:
            rate = {"index": fields["index"], "spread": fields.get("spread", 0.0)}
        else:
            rate = {"fixed_rate": fields["rate"], "day_count": fields["day_count"]}
        terms = _some(fields, "currency", "notional") | {"frequency": leg.schedule.frequency} | rate
        sides[fields["side"]] = terms | ({"resets": True, "reset_lag": reset["fixing_days"]} if reset else {})
    return {"type": "cross_currency_swap", **legs[0].schedule.span, **sides}


def _follows(leg: Leg, other: Leg, calendar: str) -> bool:
    """Whether it resets to the other leg's notional, on days that are counted on `calendar`."""
    reset = leg.fields["fx_reset"]
    own, days = reset["calendar"], reset["fixing_days"]
    if _some(reset, "currency", "notional") != _some(other.fields, "currency", "notional") or days > _LONGEST_LAG:
        return False
    return _are_same(own, calendar) or (
        business_days.is_known(f"{own}+{calendar}")
        and all(
            business_days.advanced(own, start, -days) == business_days.advanced(calendar, start, -days)
            for start in leg.schedule.adjusted()[1:-1]
        )
    )


def cap_or_floor(legs: list[Leg]) -> Fields | None:
    if len(legs) != 1 or (leg := legs[0]).fields["type"] != "floating" or "spread" in leg.fields:
        return None
    kind = "cap" if "cap" in leg.fields else "floor"
    if not (
        _is_plain(leg, _calendar_of(leg), kind, "options_only", "payment_lag")
        and _has_one_notional(leg)
        and isinstance(leg.fields[kind], float)
    ):
        return None
    return {
        "type": kind,
        "position": "long" if leg.fields["side"] == "receive" else "short",
        "strike": leg.fields[kind],
        **_some(leg.fields, "index", "notional"),
        **leg.schedule.span,
        "frequency": leg.schedule.frequency,
        "payment_lag": leg.fields.get("payment_lag", 0),
    }

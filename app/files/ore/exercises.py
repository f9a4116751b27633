"""The right to enter legs or to cancel them: ORE's swaptions and callable swaps as ours."""

from datetime import date

from app.files.ore import business_days, shorthands
from app.files.ore.accruals import Leg
from app.files.ore.conventions import POSITIONS, read_calendar, read_convention, read_period
from app.files.ore.date_rules import moved
from app.files.ore.legs import multi_leg, read_legs
from app.files.ore.nodes import Fields, Node
from app.files.ore.options import SETTLEMENTS, read_premiums
from app.files.ore.schedules import read_dates

_METHODS = {
    "physical": {"physicalotc": "physical", "physicalcleared": "physical"},
    "cash": {"paryieldcurve": "par_yield", "collateralizedcashprice": "cash"},
}
_NOT_UNDER_AN_OPTION = {
    "exchanges": "Exchanges",
    "fx_reset": "an FXReset",
    "non_deliverable": "Indexings",
    "inflation": "inflation",
    "cap": "Caps",
    "floor": "Floors",
}


def swaption(data: Node) -> Fields:
    option, legs = data.one("OptionData"), read_legs(data)
    position, plain = option.choice("LongShort", POSITIONS), None if data.faults else shorthands.swap(legs)
    dates, notice, is_european = _exercise(option, legs, bool(plain))
    return {
        "type": "swaption",
        "position": position,
        **read_premiums(option, position),
        "exercise_dates": dates,
        **notice,
        "settlement": _settlement(option, legs, is_european),
        "underlying": plain or multi_leg(legs),
    }


def callable_swap(data: Node) -> Fields:
    """`LongShort` says who may cancel. The legs are the bank's either way."""
    option, legs = data.one("OptionData"), read_legs(data)
    position, plain = option.choice("LongShort", POSITIONS), None if data.faults else shorthands.swap(legs, "averaging")
    dates, notice, _ = _exercise(option, legs, bool(plain))
    option.expect("Settlement", ["physical"])
    option.expect("SettlementMethod", _METHODS["physical"])
    call = {"holder": "bank" if position == "long" else "counterparty", "dates": dates, **notice}
    return (plain or multi_leg(legs)) | {"call": call} | read_premiums(option, position, as_fees=True)


def _exercise(option: Node, legs: list[Leg], is_plain: bool) -> tuple[list[str], Fields, bool]:
    """Its dates, its terms of notice, and whether it is European."""
    option.skip("OptionType", "PayOffAtExpiry", "AutomaticExercise")  # The legs say which way round it is.
    option.expect_flag("MidCouponExercise", False)
    if any(option.as_number("ExerciseFee", fee.element.text or "0") for fee in option.all("ExerciseFees/ExerciseFee")):
        option.refuse("An ExerciseFee is not supported.")
    option.skip("ExerciseFees", *(f"ExerciseFeeSettlement{term}" for term in ("Period", "Calendar", "Convention")))
    dates = _dates(option)
    is_european = option.choice("Style", {"bermudan": False, "european": True}, "bermudan" if dates[1:] else "european")
    if is_european and len(dates) > 1:
        option.refuse("A European must have one ExerciseDate.")
    _check_legs(option, legs)
    dates, days, calendar = _notice(option, dates)
    # A date after the last period's start is a right to nothing, which ORE drops too.
    last_start = max(
        (leg.schedule.adjusted()[-2] for leg in legs if leg.fields["type"] != "payments"), default=date.max
    )
    moves_on = calendar or ("weekends" if is_plain else "none")
    useful = [day for day in dates if business_days.advanced(moves_on, _moved_on(moves_on, day), -days) <= last_start]
    if not useful and not option.faults:
        option.refuse("No period starts on or after an ExerciseDate.")
    terms = (
        {"notice_days": days, "exercise_calendar": calendar}
        if days
        else {}
        if is_plain
        else {"exercise_calendar": "none"}
    )
    return [str(day) for day in useful], terms, is_european


def _moved_on(calendar: str, day: date) -> date:
    return business_days.adjusted(calendar, day, "modified_following")


def _dates(option: Node) -> list[date]:
    dates = option.dates("ExerciseDates/ExerciseDate")
    if option.says("ExerciseSchedule"):
        schedule = read_dates(option.one("ExerciseSchedule"))
        if dates:
            option.refuse("It has both ExerciseDates and an ExerciseSchedule.")
        if not business_days.is_known(schedule.calendar) and set(schedule.conventions) != {"unadjusted"}:
            option.refuse(f"An ExerciseSchedule on the calendar {schedule.calendar} is not supported. List the dates.")
        dates = schedule.adjusted()
    elif not dates:
        option.refuse("ExerciseDate is missing.")
    return sorted(set(dates))


def _notice(option: Node, dates: list[date]) -> tuple[list[date], int, str]:
    """Notice in business days is left to the engine, with its calendar. Any other is taken off the dates here."""
    period, calendar = read_period(option, "NoticePeriod", ""), read_calendar(option, "NoticeCalendar")
    convention = read_convention(option, "NoticeConvention", "unadjusted")
    if period.endswith("D") and calendar != "none":
        return dates, int(period[:-1]), calendar
    return sorted({business_days.adjusted(calendar, moved(day, period, -1), convention) for day in dates}), 0, ""


def _check_legs(option: Node, legs: list[Leg]) -> None:
    terms = [words for name, words in _NOT_UNDER_AN_OPTION.items() if any(name in leg.fields for leg in legs)]
    terms += ["several currencies"] if len({leg.fields["currency"] for leg in legs}) > 1 else []
    if any(leg.fields.get("sub_periods", {}).get("method", "averaged") != "averaged" for leg in legs):
        terms.append("compounded sub-periods")
    if terms:
        option.refuse(f"An option on legs with {' or '.join(terms)} is not supported.")


def _settlement(option: Node, legs: list[Leg], is_european: bool) -> str:
    """With no method, ORE settles cash by par yield, but prices a Bermudan at the swap's value all the same."""
    kind = option.choice("Settlement", SETTLEMENTS)
    default = "physicalotc" if kind == "physical" else "paryieldcurve" if is_european else "collateralizedcashprice"
    settlement = option.choice("SettlementMethod", _METHODS[kind], default)
    fixed = [leg.fields for leg in legs if leg.fields["type"] == "fixed"]
    has_a_strike = len(fixed) == 1 and isinstance(fixed[0]["rate"], float) and "zero_coupon" not in fixed[0]
    if settlement == "par_yield" and not has_a_strike and not option.faults:
        option.refuse("Cash settlement by ParYieldCurve, which is the default, needs one Fixed leg with one Rate.")
    return settlement

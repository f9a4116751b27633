"""What ORE's options share: a position, exercise dates, premiums and the day of settlement."""

from datetime import date

from app.files.ore.accruals import lagged
from app.files.ore.conventions import POSITIONS, read_calendar, read_convention
from app.files.ore.nodes import Fields, Node

SETTLEMENTS = {"physical": "physical", "cash": "cash"}
_HUNDREDTHS = {
    **dict.fromkeys(("GBp", "GBX"), "GBP"),
    **dict.fromkeys(("ILa", "ILA", "ILs", "ILX"), "ILS"),
    **dict.fromkeys(("ZAc", "ZAC", "ZAX"), "ZAR"),
}


def in_major_units(amount: float, currency: str) -> tuple[float, str]:
    """Pence as pounds, and likewise agorot and South African cents."""
    return (amount / 100, _HUNDREDTHS[currency]) if currency in _HUNDREDTHS else (amount, currency)


def read_premiums(node: Node, position: str, *, as_fees: bool = False) -> Fields:
    """An option of ours has one premium, which is positive. Any others are fees."""
    listed = [(each, "Amount", "Currency", "PayDate") for each in node.all("Premiums/Premium") if each.says(".")]
    if node.number("PremiumAmount", 0.0):
        listed.append((node, "PremiumAmount", "PremiumCurrency", "PremiumPayDate"))
    node.skip("PremiumCurrency", "PremiumPayDate")
    premiums = []
    for each, *paths in listed:
        amount, currency = in_major_units(each.number(paths[0]), each.text(paths[1]))
        premiums.append(Fields(amount=amount, currency=currency, date=str(each.date(paths[2]))))
    if len(premiums) == 1 and premiums[0]["amount"] >= 0 and not as_fees:
        return {"premium": premiums[0]}
    fees = [
        each | {"amount": each["amount"] * (-1 if position == "long" else 1)} for each in premiums if each["amount"]
    ]
    return {"fees": fees} if fees else {}


def read_european(option: Node) -> tuple[Fields, date, date]:
    """Its position and premium, its expiry, and the day on which it settles."""
    position, expiry = option.choice("LongShort", POSITIONS), option.date("ExerciseDates/ExerciseDate")
    option.expect("Style", ["european"])
    if option.days("NoticePeriod"):
        option.refuse("A NoticePeriod is not supported.")
    option.skip("NoticeCalendar", "NoticeConvention", "PayOffAtExpiry", "AutomaticExercise")
    settled = expiry
    if option.says("PaymentData/Dates"):
        settled = option.date("PaymentData/Dates/Date")
    elif option.says("PaymentData/Rules"):
        rules = option.one("PaymentData/Rules")
        rules.expect("RelativeTo", ["expiry", "exercise"])
        terms = rules.days("Lag"), read_calendar(rules, "Calendar"), read_convention(rules, "Convention", "following")
        settled = lagged(rules, expiry, *terms)
    if settled < expiry:
        option.refuse(f"Its PaymentData has {settled}, which is before its ExerciseDate.")
    return {"position": position, **read_premiums(option, position), "expiry": str(expiry)}, expiry, settled


def read_option_type(option: Node) -> str:
    return option.choice("OptionType", {"call": "call", "put": "put"})

"""ORE's FX, equity and commodity trades as ours."""

from app.files.ore.legs import pays
from app.files.ore.nodes import Fields, Node, UnsupportedError
from app.files.ore.options import POSITIONS, in_major_units, read_option
from app.files.ore.schedules import FOLLOWING, MODIFIED_FOLLOWING, UNADJUSTED, Schedule, read_schedule


def _exchange(data: Node) -> Fields:
    sides = {"buy": "Bought", "sell": "Sold"}
    return {
        side: {"currency": data.text(f"{word}Currency"), "amount": data.number(f"{word}Amount")}
        for side, word in sides.items()
    }


def fx_forward(data: Node) -> Fields:
    data.expect("Settlement", ["physical"])
    return {"type": "fx_forward", **_exchange(data), "maturity": str(data.date("ValueDate"))}


def _european(data: Node) -> tuple[Fields, str]:
    option = data.one("OptionData")
    fields, (expiry,) = read_option(option)
    # At expiry, cash and delivery are worth the same.
    option.skip("Settlement", "PayOffAtExpiry")
    return fields | {"expiry": str(expiry)}, option.choice("OptionType", {"call": "call", "put": "put"})


def fx_option(data: Node) -> Fields:
    (fields, side), both = _european(data), _exchange(data)
    return {"type": "fx_option", **fields, **(both if side == "call" else {"buy": both["sell"], "sell": both["buy"]})}


def _units(data: Node, asset: str) -> Fields:
    data.expect("Underlying/Type", [asset])
    name, stated = data.text("Name", "") or data.text("Underlying/Name"), data.text("Currency")
    strike, currency = in_major_units(data.number("Strike"), data.text("StrikeCurrency", stated))
    if currency != in_major_units(0.0, stated)[1]:
        raise UnsupportedError("A StrikeCurrency other than its Currency is not supported.")
    return {asset: name, "quantity": data.number("Quantity"), "strike": strike, "currency": currency}


def option(asset: str, data: Node) -> Fields:
    (fields, side), units = _european(data), _units(data, asset)
    if units["currency"] != data.text("Currency") and not data.text("StrikeCurrency", ""):
        # Unlike a forward's, an option's strike is then taken by ORE to be in pounds, which the file hardly means.
        raise UnsupportedError(f"With the Currency {data.text('Currency')}, an option needs a StrikeCurrency.")
    return {"type": f"{asset}_option", **fields, "option": side, **units}


def forward(asset: str, data: Node) -> Fields:
    return {
        "type": f"{asset}_forward",
        "position": data.choice("LongShort" if asset == "equity" else "Position", POSITIONS),
        "maturity": str(data.date("Maturity")),
        **_units(data, asset),
    }


def commodity_swap(data: Node) -> Fields:
    fixed, floating = (data.one(f"LegData[LegType='Commodity{kind}']") for kind in ("Fixed", "Floating"))
    schedule, price = _unadjusted_schedule(fixed), floating.one("CommodityFloatingLegData")
    if schedule != _unadjusted_schedule(floating) or pays(fixed) == pays(floating):
        raise UnsupportedError("Its legs must have the same dates, with one paid and one received.")
    price.choice("PriceType", {"spot": None})
    price.expect_flag("IsAveraged", False)
    price.expect_flag("IsInArrears", True)
    return {
        "type": "commodity_swap",
        "commodity": price.text("Name"),
        "direction": "pay_fixed" if pays(fixed) else "receive_fixed",
        # These two paths read both legs, and refuse them if they differ.
        "quantity": data.number("LegData/*/Quantities/Quantity"),
        "currency": data.text("LegData/Currency"),
        "fixed_price": fixed.number("CommodityFixedLegData/Prices/Price"),
        **schedule.span,
        "frequency": schedule.frequency,
    }


def _unadjusted_schedule(leg: Node) -> Schedule:
    """A convention that is left out adjusts dates, unless the calendar has no holidays."""
    rules = leg.one("ScheduleData/Rules")
    leg.skip("LegType")
    has_holidays = rules.text("Calendar", "NullCalendar") != "NullCalendar"
    allowed = UNADJUSTED if has_holidays else UNADJUSTED + FOLLOWING + MODIFIED_FOLLOWING
    for node, path in ((leg, "PaymentConvention"), (rules, "Convention")):
        node.choice(path, dict.fromkeys(allowed), None if has_holidays else "unadjusted")
    rules.expect("TermConvention", allowed)
    if leg.days("PaymentLag", "0"):
        raise UnsupportedError("A PaymentLag is not supported.")
    return read_schedule(rules)

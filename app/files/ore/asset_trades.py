"""ORE's equity and commodity trades as ours."""

from app.files.ore.accruals import read_side
from app.files.ore.conventions import POSITIONS, read_convention
from app.files.ore.nodes import Fields, Node
from app.files.ore.options import SETTLEMENTS, in_major_units, read_european, read_option_type
from app.files.ore.schedules import Schedule, read_schedule


def _units(data: Node, asset: str) -> Fields:
    data.expect("Underlying/Type", [asset])
    name, stated = data.text("Name", "") or data.text("Underlying/Name"), data.text("Currency")
    if data.says("StrikeData"):
        prefix = "StrikeData/StrikePrice/" if data.says("StrikeData/StrikePrice") else "StrikeData/"
        paths = f"{prefix}Value", f"{prefix}Currency"
    else:
        paths = "Strike", "StrikeCurrency"
    strike, currency = in_major_units(data.number(paths[0]), data.text(paths[1], stated))
    if currency != in_major_units(0.0, stated)[1]:
        data.refuse("A StrikeCurrency other than its Currency is not supported.")
    return {asset: name, "quantity": data.number("Quantity"), "strike": strike, "currency": currency}


def option(asset: str, data: Node) -> Fields:
    terms, units = data.one("OptionData"), _units(data, asset)
    fields, expiry, settled = read_european(terms)
    if units["currency"] != data.text("Currency") and not (
        data.says("StrikeCurrency") or data.says("StrikeData//Currency")
    ):
        # Unlike a forward's, an option's strike is then taken by ORE to be in pounds, which the file hardly means.
        data.refuse(f"With the Currency {data.text('Currency')[:40]}, an option needs a StrikeCurrency.")
    # At expiry, cash and delivery are worth the same.
    is_cash = terms.choice("Settlement", SETTLEMENTS, "cash") == "cash"
    if settled > expiry:
        fields["payment_date" if is_cash else "delivery"] = str(settled)
    if asset == "commodity":
        if settled > expiry and not is_cash:
            data.refuse("PaymentData is not supported on a commodity that is delivered.")
        data.skip("IsFuturePrice")  # The market has one price for each delivery date.
        fields |= {"delivery": str(future)} if (future := data.date_if_any("FutureExpiryDate")) else {}
    return {"type": f"{asset}_option", **fields, "option": read_option_type(terms), **units}


def forward(asset: str, data: Node) -> Fields:
    return {
        "type": f"{asset}_forward",
        "position": data.choice("LongShort" if asset == "equity" else "Position", POSITIONS),
        "maturity": str(data.date("Maturity")),
        **_units(data, asset),
    }


def commodity_swap(data: Node) -> Fields:
    fixed, floating = (data.one(f"LegData[LegType='Commodity{kind}']") for kind in ("Fixed", "Floating"))
    (schedule, other), price = map(_unadjusted_schedule, (fixed, floating)), floating.one("CommodityFloatingLegData")
    side = read_side(fixed)["side"]
    if (side == read_side(floating)["side"] or schedule.dates != other.dates) and not data.faults:
        data.refuse("Its legs must have the same dates, with one paid and one received.")
    elif not schedule.rolls_back_from_its_end and not data.faults:
        data.refuse("A CommoditySwap is supported on regular periods, with any stub at the front.")
    price.choice("PriceType", {"spot": None})
    price.expect_flag("IsAveraged", False)
    price.expect_flag("IsInArrears", True)
    price.expect("FutureMonthOffset", [0])
    return {
        "type": "commodity_swap",
        "commodity": price.text("Name"),
        "direction": "pay_fixed" if side == "pay" else "receive_fixed",
        # These two paths read both legs, and refuse them if they differ.
        "quantity": data.number("LegData/*/Quantities/Quantity"),
        "currency": data.text("LegData/Currency"),
        "fixed_price": fixed.number("CommodityFixedLegData/Prices/Price"),
        **schedule.span,
        "frequency": schedule.frequency,
    }


def _unadjusted_schedule(leg: Node) -> Schedule:
    leg.skip("LegType")
    schedule = read_schedule(leg.one("ScheduleData"))
    conventions = {*schedule.conventions, read_convention(leg, "PaymentConvention", "following")}
    if schedule.calendar != "none" and conventions != {"unadjusted"}:
        leg.refuse("A CommoditySwap on a Calendar needs an unadjusted Convention and PaymentConvention.")
    if leg.days("PaymentLag"):
        leg.refuse("A PaymentLag is not supported.")
    return schedule

"""ORE's swaps, swaptions, caps, floors and FRAs as ours."""

from bisect import bisect_right

from app.files.ore.legs import LONGEST_CLOSURE_DAYS, Leg, index_of, read_legs
from app.files.ore.nodes import Fields, Node, UnsupportedError
from app.files.ore.options import POSITIONS, read_option, read_premium
from app.files.ore.schedules import is_target_closed
from engine.spec.dates import pillar_date
from engine.spec.market.indices import BUILT_IN_INDICES


def swap(data: Node) -> Fields:
    data.expect("Settlement", ["physical"])
    legs = read_legs(data, 2)
    span, sides = legs[0].schedule.span, ["pay" if leg.pays else "receive" for leg in legs]
    if legs[0].currency != legs[1].currency:
        both = map(_cross_currency_leg, data.all("LegData"), legs, legs[::-1])
        return {"type": "cross_currency_swap", **span, **dict(zip(sides, both, strict=True))}
    if not all(leg.index for leg in legs):
        return _fixed_for_floating(legs)
    if legs[0].notional != legs[1].notional:
        raise UnsupportedError("Its legs must have the same notional.")
    floating = (
        {
            "index": leg.index,
            "spread": leg.rate,
            "frequency": leg.schedule.frequency,
            "payment_lag": leg.payment_lag,
            **leg.averaging(),
        }
        for leg in legs
    )
    return {"type": "basis_swap", "notional": legs[0].notional, **span, **dict(zip(sides, floating, strict=True))}


def _fixed_for_floating(legs: list[Leg]) -> Fields:
    fixed, floating = sorted(legs, key=lambda leg: leg.index is not None)
    if (
        fixed.index
        or not floating.index
        or fixed.currency != floating.currency
        or fixed.payment_lag != floating.payment_lag
    ):
        raise UnsupportedError("It needs a fixed and a floating leg in one currency, with one payment lag.")
    # Our floating period takes the notional of the fixed period in which it starts.
    within = (bisect_right(fixed.schedule.dates, start) - 1 for start in floating.schedule.dates[:-1])
    if floating.notionals != [fixed.notionals[period] for period in within]:
        raise UnsupportedError("Its legs must have the same notional at the start of each floating period.")
    return {
        "type": "swap",
        "index": floating.index,
        "direction": "pay_fixed" if fixed.pays else "receive_fixed",
        "notional": fixed.notionals if fixed.amortises else fixed.notional,
        "fixed_rate": fixed.rate,
        "spread": floating.rate,
        **fixed.schedule.span,
        "fixed_frequency": fixed.schedule.frequency,
        "fixed_day_count": fixed.day_count,
        "floating_frequency": floating.schedule.frequency,
        "payment_lag": fixed.payment_lag,
        **floating.averaging(),
    }


def _cross_currency_leg(node: Node, leg: Leg, other: Leg) -> Fields:
    if leg.payment_lag or leg.is_averaged:
        raise UnsupportedError("A payment lag or averaging on a cross-currency leg is not supported.")
    rate = (
        {"index": leg.index, "spread": leg.rate} if leg.index else {"fixed_rate": leg.rate, "day_count": leg.day_count}
    )
    fields = {"currency": leg.currency, "notional": leg.notional, "frequency": leg.schedule.frequency, **rate}
    for reset in node.all("Notionals/FXReset"):
        if (reset.text("ForeignCurrency"), reset.number("ForeignAmount")) != (other.currency, other.notional):
            raise UnsupportedError("An FXReset must follow the other leg's notional.")
        reset.skip("FXIndex")  # Resets read the pair's fixings, whatever their source.
        spot_lag = "1" if {leg.currency, other.currency} == {"USD", "CAD"} else "2"
        fields |= {"resets": True, "reset_lag": reset.days("FixingDays", spot_lag)}
    return fields


def swaption(data: Node) -> Fields:
    option = data.one("OptionData")
    (fields, dates), legs = read_option(option, may_be_bermudan=True), read_legs(data, 2)
    option.skip("OptionType")  # The legs say which way round it is.
    for path in ("PayOffAtExpiry", "MidCouponExercise"):
        option.expect_flag(path, False)
    # A date after the last period's start is a right to nothing, which ORE drops too.
    last_start = max(leg.schedule.dates[-2] for leg in legs)
    if not (useful := [str(day) for day in dates if (day - last_start).days <= LONGEST_CLOSURE_DAYS]):
        raise UnsupportedError("No period starts on or after an ExerciseDate.")
    return {
        "type": "swaption",
        **fields,
        "exercise_dates": useful,
        "settlement": _settlement(option, len(dates)),
        "underlying": _fixed_for_floating(legs),
    }


def _settlement(option: Node, exercises: int) -> str:
    """With no method, ORE settles cash by par yield, but prices a Bermudan at the swap's value all the same."""
    settlement = option.choice("Settlement", {"physical": "physical", "cash": "cash"})
    is_european = exercises == 1 and option.text("Style", "").lower() != "bermudan"
    if settlement == "cash" and is_european and not option.text("SettlementMethod", ""):
        raise UnsupportedError(
            "Cash with no SettlementMethod means ParYieldCurve, and only CollateralizedCashPrice is supported."
        )
    option.expect("SettlementMethod", ["collateralizedcashprice" if settlement == "cash" else "physicalotc"])
    return settlement


def cap_or_floor(data: Node) -> Fields:
    """`LongShort` gives the side, whichever way the leg's `Payer` points."""
    (leg,) = read_legs(data, 1)
    kinds = [kind for kind in ("Cap", "Floor") if data.texts(f"{kind}s/{kind}")]
    if len(kinds) != 1 or not leg.index or leg.rate or leg.is_averaged:
        raise UnsupportedError("It must be a cap or a floor, on a plain floating leg with no spread.")
    (kind,) = kinds
    return {
        "type": kind.lower(),
        "position": data.choice("LongShort", POSITIONS),
        "strike": data.number(f"{kind}s/{kind}"),
        "index": leg.index,
        "notional": leg.notional,
        **leg.schedule.span,
        "frequency": leg.schedule.frequency,
        "payment_lag": leg.payment_lag,
        **read_premium(data),
    }


def fra(data: Node) -> Fields:
    index, start, end = index_of(data), data.date("StartDate"), data.date("EndDate")
    standard = BUILT_IN_INDICES[index]
    data.expect("Currency", [standard.currency])
    if standard.overnight:
        raise UnsupportedError("A FRA on an overnight Index is not supported.")
    if end <= start or end - start > 2 * (pillar_date(start, standard.floating_frequency) - start):
        raise UnsupportedError("Its EndDate must be after its StartDate, by at most twice its index's tenor.")
    if is_target_closed(start) or is_target_closed(end):  # Every term index that is built in is a EURIBOR.
        raise UnsupportedError("Its StartDate and EndDate must be business days, since ORE does not adjust them.")
    return {
        "type": "fra",
        "index": index,
        "direction": "pay_fixed" if data.choice("LongShort", POSITIONS) == "long" else "receive_fixed",
        "notional": data.number("Notional"),
        "fixed_rate": data.number("Strike"),
        "start": str(start),
        "maturity": str(end),
    }

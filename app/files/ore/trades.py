"""ORE's trades as ours."""

from collections.abc import Callable
from datetime import date
from typing import Any

from app.files.dates import read_pillar
from app.files.ore.legs import FALSE, ZERO, Leg, index_of, read_leg
from app.files.ore.nodes import Node, UnsupportedError
from engine.spec.dates import pillar_date
from engine.spec.market.indices import BUILT_IN_INDICES

Fields = dict[str, Any]
_POSITIONS = {"long": "long", "l": "long", "short": "short", "s": "short"}
_MOST_DAYS_OF_ADJUSTMENT = 5
_RULES = "LegData/ScheduleData/Rules"


def read_trade(node: Node) -> Fields:
    node.skip("Envelope")
    if (kind := node.text("TradeType")) not in _READERS:
        raise UnsupportedError(f"The trade type {kind[:40]} is not supported.")
    fields = _READERS[kind](node.one("SwapData" if kind.endswith("Swap") else f"{kind}Data"))
    node.check_all_read()
    return fields


def _legs(data: Node, count: int) -> list[Leg]:
    if len(nodes := data.all("LegData")) != count:
        raise UnsupportedError(f"It has {len(nodes)} legs, where {count} are supported.")
    currencies = {node.text("Currency") for node in nodes}
    legs = [read_leg(node, currencies) for node in nodes]
    for node in nodes:
        for end in ("Initial", "Final"):
            if node.flag(f".//Notional{end}Exchange", "false") != (len(currencies) > 1):
                raise UnsupportedError("Notionals must be exchanged at both ends in two currencies, and never in one.")
        node.expect(".//NotionalAmortizingExchange", FALSE)
    if len({(leg.start, leg.maturity) for leg in legs}) > 1 or (count == 2 and legs[0].pays == legs[1].pays):
        raise UnsupportedError("Its legs must have the same dates, with one paid and one received.")
    return legs


def _fixed_for_floating(legs: list[Leg]) -> Fields:
    fixed, floating = sorted(legs, key=lambda leg: leg.index is not None)
    if (
        fixed.index
        or not floating.index
        or fixed.currency != floating.currency
        or fixed.payment_lag != floating.payment_lag
    ):
        raise UnsupportedError("It needs a fixed and a floating leg in one currency, with one payment lag.")
    if fixed.notionals != floating.notionals or (len(fixed.notionals) > 1 and fixed.frequency != floating.frequency):
        raise UnsupportedError("Its legs must have the same notionals, and the same periods if those change.")
    return {
        "type": "swap",
        "index": floating.index,
        "direction": "pay_fixed" if fixed.pays else "receive_fixed",
        "notional": fixed.notionals if len(fixed.notionals) > 1 else fixed.notional,
        "fixed_rate": fixed.rate,
        "spread": floating.rate,
        "start": fixed.start,
        "maturity": fixed.maturity,
        "fixed_frequency": fixed.frequency,
        "fixed_day_count": fixed.day_count,
        "floating_frequency": floating.frequency,
        "payment_lag": fixed.payment_lag,
        **floating.averaging(),
    }


def _swap(data: Node) -> Fields:
    data.expect("Settlement", ["physical"])
    legs = _legs(data, 2)
    dates, sides = (
        {"start": legs[0].start, "maturity": legs[0].maturity},
        ["pay" if leg.pays else "receive" for leg in legs],
    )
    if legs[0].currency != legs[1].currency:
        both = map(_cross_currency_leg, data.all("LegData"), legs, legs[::-1])
        return {"type": "cross_currency_swap", **dates, **dict(zip(sides, both, strict=True))}
    if not all(leg.index for leg in legs):
        return _fixed_for_floating(legs)
    if legs[0].notional != legs[1].notional:
        raise UnsupportedError("Its legs must have the same notional.")
    floating = (
        {
            "index": leg.index,
            "spread": leg.rate,
            "frequency": leg.frequency,
            "payment_lag": leg.payment_lag,
            **leg.averaging(),
        }
        for leg in legs
    )
    return {"type": "basis_swap", "notional": legs[0].notional, **dates, **dict(zip(sides, floating, strict=True))}


def _cross_currency_leg(node: Node, leg: Leg, other: Leg) -> Fields:
    if leg.payment_lag or leg.is_averaged:
        raise UnsupportedError("A payment lag or averaging on a cross-currency leg is not supported.")
    rate = (
        {"index": leg.index, "spread": leg.rate} if leg.index else {"fixed_rate": leg.rate, "day_count": leg.day_count}
    )
    fields = {"currency": leg.currency, "notional": leg.notional, "frequency": leg.frequency, **rate}
    for reset in node.all("Notionals/FXReset"):
        if (reset.text("ForeignCurrency"), reset.number("ForeignAmount")) != (other.currency, other.notional):
            raise UnsupportedError("An FXReset must follow the other leg's notional.")
        reset.skip("FXIndex")
        fields |= {"resets": True, "reset_lag": int(reset.text("FixingDays"))}
    return fields


def _option(data: Node, styles: tuple[str, ...] = ("european",)) -> tuple[Node, Fields, list[str]]:
    option = data.one("OptionData")
    option.expect("Style", styles)
    option.expect("NoticePeriod", ZERO)
    fields: Fields = {"position": option.choice("LongShort", _POSITIONS)}
    dates = [read_pillar(each, None) for each in option.texts("ExerciseDates/ExerciseDate")]
    if len(dates) != 1 and len(styles) == 1:
        raise UnsupportedError("It must have one ExerciseDate.")
    return option, fields | _premium(option), dates


def _premium(node: Node) -> Fields:
    if not node.all("Premiums/Premium"):
        return {}
    paid = node.one("Premiums/Premium")
    return {
        "premium": {"amount": paid.number("Amount"), "currency": paid.text("Currency"), "date": paid.date("PayDate")}
    }


def _swaption(data: Node) -> Fields:
    option, fields, dates = _option(data, ("european", "bermudan"))
    option.skip("OptionType")  # The legs say which way round it is.
    option.expect("PayOffAtExpiry", FALSE)
    option.expect("SettlementMethod", ["physicalotc", "collateralizedcashprice"])
    settlement = option.choice("Settlement", {"physical": "physical", "cash": "cash"})
    return {
        "type": "swaption",
        **fields,
        "exercise_dates": dates,
        "settlement": settlement,
        "underlying": _fixed_for_floating(_legs(data, 2)),
    }


def _cap(data: Node) -> Fields:
    (leg,), strikes = _legs(data, 1), {kind: data.text(f"{kind.title()}s/*", "") for kind in ("cap", "floor")}
    if all(strikes.values()) or not any(strikes.values()) or not leg.index or leg.rate or leg.is_averaged:
        raise UnsupportedError("It must be a cap or a floor, on a plain floating leg with no spread.")
    kind = "cap" if strikes["cap"] else "floor"
    terms = {"index": leg.index, "notional": leg.notional, "start": leg.start, "maturity": leg.maturity}
    periods = {"frequency": leg.frequency, "payment_lag": leg.payment_lag}
    return {
        "type": kind,
        "position": data.choice("LongShort", _POSITIONS),
        "strike": float(strikes[kind]),
        **terms,
        **periods,
        **_premium(data),
    }


def _fra(data: Node) -> Fields:
    index, start, end = index_of(data), data.date("StartDate"), data.date("EndDate")
    standard = BUILT_IN_INDICES[index]
    data.expect("Currency", [standard.currency])
    first = date.fromisoformat(start)
    if abs((pillar_date(first, end) - pillar_date(first, standard.floating_frequency)).days) > _MOST_DAYS_OF_ADJUSTMENT:
        raise UnsupportedError("Its period must be its index's tenor.")
    direction = "pay_fixed" if data.choice("LongShort", _POSITIONS) == "long" else "receive_fixed"
    return {
        "type": "fra",
        "index": index,
        "direction": direction,
        "notional": data.number("Notional"),
        "fixed_rate": data.number("Strike"),
        "start": start,
    }


def _exchange(data: Node) -> Fields:
    sides = {"buy": "Bought", "sell": "Sold"}
    return {
        side: {"currency": data.text(f"{word}Currency"), "amount": data.number(f"{word}Amount")}
        for side, word in sides.items()
    }


def _fx_forward(data: Node) -> Fields:
    data.expect("Settlement", ["physical"])
    return {"type": "fx_forward", **_exchange(data), "maturity": data.date("ValueDate")}


def _european(data: Node) -> tuple[Fields, str]:
    option, fields, (expiry,) = _option(data)
    # At expiry, cash and delivery are worth the same.
    option.skip("Settlement", "PayOffAtExpiry")
    return fields | {"expiry": expiry}, option.choice("OptionType", {"call": "call", "put": "put"})


def _fx_option(data: Node) -> Fields:
    (fields, side), both = _european(data), _exchange(data)
    return {"type": "fx_option", **fields, **(both if side == "call" else {"buy": both["sell"], "sell": both["buy"]})}


def _units(data: Node, asset: str) -> Fields:
    """Its currency is the asset's in the market."""
    data.skip("Currency")
    data.expect("Underlying/Type", [asset])
    name = data.text("Name", "") or data.text("Underlying/Name")
    return {asset: name, "quantity": data.number("Quantity"), "strike": data.number("Strike")}


def _asset_option(asset: str) -> Callable[[Node], Fields]:
    def read(data: Node) -> Fields:
        fields, side = _european(data)
        return {"type": f"{asset}_option", **fields, "option": side, **_units(data, asset)}

    return read


def _asset_forward(asset: str, position: str) -> Callable[[Node], Fields]:
    return lambda data: {
        "type": f"{asset}_forward",
        "position": data.choice(position, _POSITIONS),
        "maturity": data.date("Maturity"),
        **_units(data, asset),
    }


def _commodity_swap(data: Node) -> Fields:
    fixed, floating = (data.one(f"LegData[LegType='Commodity{kind}']") for kind in ("Fixed", "Floating"))
    if fixed.flag("Payer") == floating.flag("Payer"):
        raise UnsupportedError("One of its legs must be paid, and one received.")
    price = floating.one("CommodityFloatingLegData")
    price.choice("PriceType", {"spot": None})
    price.expect("IsAveraged", FALSE)
    # One path reads both legs, and refuses them if they differ.
    for path in ("LegData/PaymentConvention", f"{_RULES}/Convention", f"{_RULES}/TermConvention"):
        data.expect(path, ["u", "unadjusted"])
    data.expect("LegData/PaymentLag", ZERO)
    data.choice(f"{_RULES}/Rule", {"backward": None})
    data.skip("LegData/LegType", "LegData/Currency", f"{_RULES}/Calendar")
    return {
        "type": "commodity_swap",
        "commodity": price.text("Name"),
        "direction": "pay_fixed" if fixed.flag("Payer") else "receive_fixed",
        "quantity": data.number("LegData/*/Quantities/Quantity"),
        "fixed_price": fixed.number("CommodityFixedLegData/Prices/Price"),
        "start": data.date(f"{_RULES}/StartDate"),
        "maturity": data.date(f"{_RULES}/EndDate"),
        "frequency": data.text(f"{_RULES}/Tenor").upper(),
    }


_READERS: dict[str, Callable[[Node], Fields]] = {
    "Swap": _swap,
    "CrossCurrencySwap": _swap,
    "Swaption": _swaption,
    "CapFloor": _cap,
    "ForwardRateAgreement": _fra,
    "FxForward": _fx_forward,
    "FxOption": _fx_option,
    "EquityOption": _asset_option("equity"),
    "CommodityOption": _asset_option("commodity"),
    "EquityForward": _asset_forward("equity", "LongShort"),
    "CommoditySwap": _commodity_swap,
    "CommodityForward": _asset_forward("commodity", "Position"),
}

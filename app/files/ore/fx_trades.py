"""ORE's FX forwards, swaps and options as ours."""

from datetime import date

from app.files.names import calendar_of
from app.files.ore.accruals import lagged, other_currency, spot_days
from app.files.ore.conventions import read_calendar, read_convention
from app.files.ore.nodes import Fields, Node
from app.files.ore.options import SETTLEMENTS, read_european, read_option_type


def _exchange(data: Node, prefix: str = "") -> Fields:
    return {
        side: {"currency": data.text(f"{prefix}{word}Currency"), "amount": data.number(f"{prefix}{word}Amount")}
        for side, word in (("buy", "Bought"), ("sell", "Sold"))
    }


def forward(data: Node) -> Fields:
    """One that is settled in cash fixes on its `ValueDate`, and by default is paid in the currency that is sold."""
    both, fixed = _exchange(data), data.date("ValueDate")
    pair, is_cash = (
        (both["buy"]["currency"], both["sell"]["currency"]),
        data.choice("Settlement", SETTLEMENTS, "physical") == "cash",
    )
    currency, has_index = data.text("SettlementData/Currency", pair[1]), data.says("SettlementData/FXIndex")
    if currency not in pair:
        data.refuse(f"Settlement in {currency[:40]} is not supported. Name one of the two currencies.")
    if has_index and other_currency(data, "SettlementData/FXIndex", pair[0]) not in pair:
        data.refuse("Its FXIndex is of another pair of currencies.")
    paid = data.date_if_any("SettlementData/Date") or _by_rule(data, fixed, pair if is_cash and has_index else ())
    data.skip("SettlementData/Rules")
    if paid < fixed:
        data.refuse(f"It settles on {paid}, before its ValueDate.")
    settled = {"non_deliverable": {"currency": currency, "fixing_dates": [str(fixed)]}} if is_cash else {}
    return {"type": "fx_forward", **both, "maturity": str(paid), **settled}


def _by_rule(data: Node, fixed: date, pair: tuple[str, ...]) -> date:
    """What is left out is that of a spot trade in `pair`, if there is one."""
    calendar = "+".join(calendar_of(currency) or currency for currency in pair) or "none"
    days = data.days("SettlementData/Rules/PaymentLag", spot_days(*pair) if pair else 0)
    convention = read_convention(data, "SettlementData/Rules/PaymentConvention", "following" if pair else "unadjusted")
    return lagged(data, fixed, days, read_calendar(data, "SettlementData/Rules/PaymentCalendar", calendar), convention)


def swap(data: Node) -> Fields:
    data.expect("Settlement", SETTLEMENTS)  # ORE has no fixing for it, so cash is worth what delivery is.
    near = _exchange(data, "Near")
    far = {
        side: {"currency": near[other]["currency"], "amount": data.number(f"Far{word}Amount")}
        for side, other, word in (("buy", "sell", "Bought"), ("sell", "buy", "Sold"))
    }
    near_date, far_date = data.date("NearDate"), data.date("FarDate")
    if far_date <= near_date and not data.faults:
        data.refuse("Its FarDate must be after its NearDate.")
    return {"type": "fx_swap", "near": near | {"date": str(near_date)}, "far": far | {"date": str(far_date)}}


def option(data: Node) -> Fields:
    terms, both = data.one("OptionData"), _exchange(data)
    (fields, expiry, settled), is_call = read_european(terms), read_option_type(terms) == "call"
    data.skip("FXIndex")  # An expiry reads the pair's fixings, whatever their source.
    # At expiry, cash and delivery are worth the same.
    is_cash = terms.choice("Settlement", SETTLEMENTS, "physical") == "cash"
    if settled > expiry:
        fields |= {"delivery": str(settled)} | ({"settlement_currency": both["sell"]["currency"]} if is_cash else {})
    return {"type": "fx_option", **fields, **(both if is_call else {"buy": both["sell"], "sell": both["buy"]})}

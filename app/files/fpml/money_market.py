"""Forward rate agreements, deposits and bullet payments."""

from app.files.fpml.dates import DAY_COUNTS, AdjustableDate, Offset, Period, joined
from app.files.fpml.floating import index_named
from app.files.fpml.nodes import Fields, Node
from app.files.fpml.payments import ByParty, Payment, fees, legs_and_fees, money, paid_by, payments_in
from engine.spec.market.indices import BUILT_IN_INDICES

_DISCOUNTING = {word: word for word in ("ISDA", "AFMA", "NONE")}
_YEAR_DAYS = {"ACT/360": 360, "ACT/365F": 365}


def fra(node: Node) -> list[Fields]:
    """Our `fra` where its terms are the index's standard, and otherwise two legs."""
    buyer, seller = node.parties("buyer", "seller")
    start, end = node.date("adjustedEffectiveDate"), node.date("adjustedTerminationDate")
    due, fixing = AdjustableDate.of(node.one("paymentDate")), node.one("fixingDateOffset")
    offset, day_count = Offset.of(fixing), node.choice("dayCountFraction", DAY_COUNTS)
    lag, centres = offset.business_days(fixing, -1), offset.adjustment.calendars
    if offset.anchor and offset.anchor.tag != "adjustedEffectiveDate":
        node.refuse(f"A fixingDateOffset from the {offset.anchor.tag} is not supported.")
    (currency, notional), rate = money(node.one("notional")).values(), node.number("fixedRate")
    tenors = [node.one("indexTenor"), *node.all("indexTenor")[1:]]
    indices = [index_named(node, tenor) for tenor in tenors]
    discounting, payments = node.choice("fraDiscounting", _DISCOUNTING), payments_in(node, "additionalPayment")
    if not (index := indices[-1]) or None in indices:
        return []
    standard = BUILT_IN_INDICES[index]
    if standard.overnight or standard.currency != currency:
        node.refuse(f"A FRA on {index} in {currency[:10]} is not supported.")
    if discounting != "NONE" and (due.known or due.day) != start:
        node.refuse("A discounted FRA whose paymentDate is not its adjustedEffectiveDate is not supported.")
    if discounting == "AFMA":
        # Both amounts are discounted, each at its own rate: that is ISDA's FRA on a smaller notional.
        if day_count not in _YEAR_DAYS:
            node.refuse(f"The fraDiscounting AFMA is not supported under {day_count}.")
        notional /= max(1 + rate * (end - start).days / _YEAR_DAYS.get(day_count, 365), 0.01)
    is_standard = (len(indices), day_count, lag) == (1, standard.day_count, standard.spot_lag)
    if discounting != "NONE" and is_standard and (end - start).days < 1.9 * Period.of(tenors[0]).length:
        accrues_on, fixes_on = (set(own.split("+")) for own in (standard.calendar, standard.fixing_calendar))
        if centres != fixes_on or not accrues_on <= due.adjustment.calendars:
            node.approximate("A FRA's dates follow its index's business days, which are not the file's.")
        terms = {"index": index, "notional": notional, "fixed_rate": rate, "start": start, "maturity": end}
        return [{"type": "fra", "direction": ByParty(buyer, "pay_fixed", "receive_fixed")} | terms | fees(payments)]
    schedule = {"dates": [start, end], "calendar": joined(due.adjustment.calendars), "convention": "unadjusted"}
    leg = {"currency": currency, "notional": notional, "day_count": day_count, "schedule": schedule}
    if discounting == "NONE":
        leg |= {"payment_dates": [due.day], "payment_convention": due.adjustment.convention}
    else:
        node.approximate("A FRA with terms of its own is paid at its end, not discounted to its start.")
    floating = {"type": "floating", "side": paid_by(seller), "index": index, "fixing_days": lag}
    floating |= {"first_stub": {"indices": indices}} | ({"fixing_calendar": joined(centres)} if centres else {})
    return [legs_and_fees([leg | {"type": "fixed", "side": paid_by(buyer), "rate": rate}, leg | floating], payments)]


def term_deposit(node: Node) -> list[Fields]:
    """Its payer pays the principal at the start. `interest` and `payment` follow from the terms."""
    node.skip("interest", "payment")
    currency, notional = money(node.one("principal")).values()
    dates = [node.date("startDate"), node.date("maturityDate")]
    leg = {
        "type": "fixed",
        "side": paid_by(node.parties("payer", "receiver")[1]),
        "currency": currency,
        "notional": notional,
        "rate": node.number("fixedRate"),
        "day_count": node.choice("dayCountFraction", DAY_COUNTS),
        "schedule": {"dates": dates, "calendar": "none"},
        "exchanges": ["initial", "final"],
    }
    node.find("features")
    return [{"type": "multi_leg", "legs": [leg]}]


def bullet_payment(node: Node) -> list[Fields]:
    return [{"type": "multi_leg", "legs": [Payment.of(node.one("payment")).as_leg()]}]

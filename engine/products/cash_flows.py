"""A trade's flows, one by one. They are read from the same streams and positions that value it."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np

from engine.cashflows.flows import sums_by
from engine.products import common_terms
from engine.products.legs.conversions import Resets
from engine.products.legs.multi_leg import call_position
from engine.products.legs.resolved_legs import ResolvedLeg
from engine.products.legs.streams import Stream
from engine.products.registry import PRODUCTS, as_solved
from engine.products.resolved import ResolvedTrade
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CashFlow, Trade
from engine.valuation.position import CurrencyPosition, by_currency

Fields = dict[str, Any]
_FIXES = "floating", "cms", "cap", "floor"


def cash_flows(trade: Trade, resolved: ResolvedTrade, model: CrossAssetModel) -> list[CashFlow]:
    """A break does not cut the list short, since the trade is then settled at the value of what is left."""
    if not resolved.last_day:
        return []
    return [CashFlow(trade=trade.id, **fields) for fields in _flows(as_solved(trade, resolved), resolved, model)]


def _flows(trade: Trade, resolved: ResolvedTrade, model: CrossAssetModel) -> Iterator[Fields]:
    base = model.market.base_currency
    if resolved.proxy:
        yield _flow(model, base, resolved.last_day, resolved.npv, type="adjustment")
        return
    if legs_of := (product := PRODUCTS[trade.type]).legs:
        legs = (given := legs_of(trade, model)).resolved(model)
        for number, leg in enumerate(legs):
            flows = (fields for stream in leg.streams for fields in _of_stream(leg, stream, model))
            yield from sorted(({"leg": number} | fields for fields in flows), key=lambda fields: fields["payment_date"])
        others = [call_position(given.call, legs)] if given.call else []
        currencies = [*by_currency(position for leg in legs for position in leg.positions())]
    else:
        others = list(by_currency(product.resolve(trade, model).positions).values())
        currencies = [position.currency for position in others]
    for position in others:
        yield from _of_position(position, "payment", model)
    for fee in common_terms.fees(trade, currencies, model):
        yield from _of_position(fee, "fee", model)
    if resolved.adjustment:
        yield _flow(model, base, resolved.last_day, resolved.adjustment.amount, type="adjustment")


def _of_position(position: CurrencyPosition, type: str, model: CrossAssetModel) -> Iterator[Fields]:
    days, npvs = sums_by(position.projected.payment_days(), position.projected.npvs(position.rates.model))
    for day, npv in zip(days.tolist(), npvs.tolist(), strict=True):
        yield _flow(model, position.currency, day, npv, type=type)
    for amount, payoff in position.payoffs:
        if last_day := int(payoff.payment_days().max(initial=0)):
            yield _flow(model, position.currency, last_day, amount * payoff.npv, type="option")


def _of_stream(leg: ResolvedLeg, stream: Stream, model: CrossAssetModel) -> Iterator[Fields]:
    periods, resets = stream.periods, leg.conversion if isinstance(leg.conversion, Resets) else None
    notionals = abs(periods.notionals) * (resets.prices(periods.numbers)[1] if resets else 1.0)
    for at, (currency, npv) in enumerate(_npvs(leg, stream)):
        fixing, start, end, payment = periods.days[at].tolist()
        fields = _flow(model, currency, payment, npv, type=stream.type)
        if stream.type in ("notional", "payment"):
            yield fields | ({"fixing_date": _date(model, resets.days[periods.numbers[at]])} if resets else {})
            continue
        fields |= {"accrual_start": _date(model, start), "accrual_end": _date(model, end), "notional": notionals[at]}
        if currency == leg.given.currency and (size := notionals[at] * periods.accruals[at]):
            fields["rate"] = fields["amount"] / size * np.sign(periods.notionals[at])
        has_fixing = stream.type in _FIXES and leg.given.type in ("floating", "cms")
        yield fields | ({"fixing_date": _date(model, fixing)} if has_fixing else {})


def _npvs(leg: ResolvedLeg, stream: Stream) -> Iterator[tuple[str, float]]:
    """Each period's, with the currency that it is in. Plain flows on days of their own are projected together."""
    periods, (whole, *_) = stream.periods, leg.positions([stream])
    if not (leg.conversion or whole.payoffs) and np.diff(periods.payments).all():
        places = periods.payments.searchsorted(whole.projected.payment_days())
        npvs = np.bincount(places, whole.projected.npvs(whole.rates.model), len(periods))
        yield from ((whole.currency, npv) for npv in npvs.tolist())
        return
    for at in range(len(periods)):
        positions = by_currency(leg.positions([stream.only(periods[at : at + 1])])).values()
        paid = max(positions, key=lambda position: position.last_day)
        yield paid.currency, paid.npv


def _flow(model: CrossAssetModel, currency: str, day: int, npv: float, type: str) -> Fields:
    """`npv` is in its own currency."""
    discount = float(model.rates(currency).model.discount(np.array(day)))
    paid = {"type": type, "currency": currency, "payment_date": _date(model, day), "amount": npv / discount}
    return paid | {"discount_factor": discount, "npv": npv * model.spot(currency)}


def _date(model: CrossAssetModel, day: int) -> date:
    return model.market.as_of + timedelta(int(day))

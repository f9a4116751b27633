"""Floating-for-floating swaps in one currency."""

from dataclasses import replace

from engine.cashflows import legs
from engine.market.snapshot import Snapshot
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhiteGrid
from engine.spec import BasisSwap, InputError
from engine.spec.errors import within
from engine.valuation.payoffs import averaging
from engine.valuation.position import CurrencyPosition


def resolve(swap: BasisSwap, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    with within("receive"):
        market, rates = model.rates_of_index(swap.receive.index)
    return {market.currency: _holding(swap, market, rates)}


def _holding(swap: BasisSwap, market: Snapshot, model: HullWhiteGrid) -> CurrencyPosition:
    with within("receive"):
        spot_index = market.index(swap.receive.index)
    dates = legs.span(spot_index, swap.start, swap.maturity)
    parts, unsolved = [], None
    for field, leg, sign in (("receive", swap.receive, 1.0), ("pay", swap.pay, -1.0)):
        with within(field):
            index = market.index(leg.index)
            legs.span(index, str(dates[0]), str(dates[1]), end_field="index")
            periods = legs.floating_periods(index, dates, swap.notional, leg.frequency, leg.payment_lag)
            spread = 0.0 if leg.spread == "par" else leg.spread
            parts.append(
                averaging.floating_leg(index, periods, spread, leg.averaging, market.discount, model).times(sign)
            )
        if leg.spread == "par":
            unsolved = field, CurrencyPosition.of(legs.fixed_leg(periods, sign), market.discount)
    trade = parts[0].plus(parts[1])
    if unsolved is None:
        return trade
    field, annuity = unsolved
    if not annuity.npv:
        raise InputError("No coupon is left to pay, so there is no par spread. Give a number.", field, "spread")
    spread = -trade.npv / annuity.npv
    return replace(trade.plus(annuity.times(spread)), par_spread=spread)


def risk_positions(swap: BasisSwap, model: CrossAssetModel) -> list[RiskPosition]:
    market, _ = model.rates_of_index(swap.receive.index)
    dates = legs.span(market.index(swap.receive.index), swap.start, swap.maturity)
    start, end = ((day - market.as_of).days for day in dates)
    pair = sorted([swap.receive.index, swap.pay.index])
    notional = swap.notional if swap.receive.index == pair[0] else -swap.notional
    return [replace(on_rate(model, market.currency, notional, start, end), kind="basis", hedging_set="/".join(pair))]

"""Floating-for-floating swaps in one currency."""

from dataclasses import replace
from datetime import date

from engine.cashflows import legs
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition, on_rate
from engine.simulation.cross_asset import CrossAssetModel, Rates
from engine.spec import BasisSwap, InputError, Notice
from engine.spec.errors import within
from engine.valuation.position import CurrencyPosition

_FIXED_BASIS = Notice(
    code="basis_not_simulated",
    detail="The basis between its indices stays today's on every path, so its exposure is understated.",
)


def _rates_and_dates(swap: BasisSwap, model: CrossAssetModel) -> tuple[Rates, tuple[date, date]]:
    with within("receive"):
        rates, spot_index = model.index(swap.receive.index)
    return rates, legs.span(spot_index, swap.start, swap.maturity)


def resolve(swap: BasisSwap, model: CrossAssetModel) -> Resolution:
    (rates, dates), positions, npv, unsolved = _rates_and_dates(swap, model), [], 0.0, None
    for field, given, sign in (("receive", swap.receive, 1.0), ("pay", swap.pay, -1.0)):
        with within(field):
            index = rates.market.index(given.index)
            legs.span(index, str(dates[0]), str(dates[1]), end_field="index")
            terms = legs.LegTerms.floating(index, dates, given.frequency, given.payment_lag, given.averaging)
            leg = legs.unit_leg(terms, index.today).times(sign * swap.notional)
            positions.append(CurrencyPosition(rates, leg.flows(0.0 if given.spread == "par" else given.spread)))
            npv += positions[-1].npv
        if given.spread == "par":
            unsolved = field, CurrencyPosition(rates, leg.fixed_flows(1.0))
    warnings = (_FIXED_BASIS,) if swap.receive.index != swap.pay.index else ()
    if unsolved is None:
        return Resolution(positions, warnings=warnings)
    field, annuity = unsolved
    if not annuity.npv:
        raise InputError("No coupon is left to pay, so there is no par spread. Give a number.", field, "spread")
    return Resolution([*positions, annuity.times(spread := -npv / annuity.npv)], spread, warnings)


def risk_positions(swap: BasisSwap, model: CrossAssetModel) -> list[RiskPosition]:
    (market, _), dates = _rates_and_dates(swap, model)
    start, end = ((day - market.as_of).days for day in dates)
    pair = sorted([swap.receive.index, swap.pay.index])
    notional = swap.notional if swap.receive.index == pair[0] else -swap.notional
    return [replace(on_rate(model, market.currency, notional, start, end), kind="basis", hedging_set="/".join(pair))]

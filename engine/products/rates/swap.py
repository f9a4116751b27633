"""Fixed-for-floating swaps. A callable one is the swap, and the right to enter its opposite."""

from dataclasses import replace

from scipy.optimize import brentq

from engine.cashflows import legs
from engine.cashflows.flows import Flows
from engine.market.snapshot import Snapshot
from engine.products.rates.swap_legs import SwapLegs
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import HullWhiteGrid, check_is_gaussian
from engine.spec import InputError, Swap
from engine.valuation.payoffs import averaging
from engine.valuation.payoffs.exercise import ExerciseRight
from engine.valuation.position import CurrencyPosition

_WIDEST_CALL_PREMIUM = 0.25
"""How far the par rate of a callable swap is looked for, either side of the plain swap's."""


def resolve(swap: Swap, model: CrossAssetModel) -> dict[str, CurrencyPosition]:
    market, rates = model.rates_of_index(swap.index)
    return {market.currency: _holding(swap, market, rates)}


def _holding(swap: Swap, market: Snapshot, model: HullWhiteGrid) -> CurrencyPosition:
    if swap.call and swap.averaging == "arithmetic":
        raise InputError("A callable swap with arithmetic averaging is not supported. Remove one of the two.", "call")
    if swap.call:
        check_is_gaussian(model, "A callable swap", "call")
    both, discount = SwapLegs.of(swap, market.index(swap.index)), market.discount
    floating = averaging.floating_leg(both.index, both.floating, swap.spread, swap.averaging, discount, model)
    call_days = both.exercise_days(market.as_of, swap.call.dates, "call", "dates") if swap.call else []
    held = 1.0 if swap.call and swap.call.holder == "bank" else -1.0

    # A period that fixes today may be a known flow, and projected nonetheless.
    known = len(both.floating.starts) - len(floating.flows.coupons)
    is_all_in_coupons = swap.averaging != "arithmetic" and not (known and both.floating.starts[known - 1] >= 0)
    projected_by = swap.index if is_all_in_coupons else ""

    def at(rate: float) -> CurrencyPosition:
        trade = floating.plus(CurrencyPosition.of(legs.fixed_leg(both.fixed, -rate), discount), projected_by).times(
            both.sign
        )
        if not call_days:
            return trade
        right = ExerciseRight.of(
            call_days, replace(both, sign=-held * both.sign).tranches(call_days, rate), True, model
        )
        return trade.plus(CurrencyPosition.of(Flows(), discount, [(held, right)]))

    if swap.fixed_rate != "par":
        return at(swap.fixed_rate)
    rate = floating.npv / both.annuity(discount)
    if call_days:
        low, high = rate - _WIDEST_CALL_PREMIUM, rate + _WIDEST_CALL_PREMIUM
        if at(low).npv * at(high).npv >= -((1e-6 * both.annuity(discount)) ** 2):
            raise InputError(
                "No rate makes this swap worth zero, since it can be called before it pays. Give a number.",
                "fixed_rate",
            )
        rate = brentq(lambda rate: at(rate).npv, low, high, xtol=1e-12)
    return replace(at(rate), par_rate=rate)


def risk_positions(swap: Swap, model: CrossAssetModel) -> list[RiskPosition]:
    market, _ = model.rates_of_index(swap.index)
    both = SwapLegs.of(swap, market.index(swap.index))
    positions = [both.risk_position(model)]
    if swap.call and (days := both.exercise_days(market.as_of, swap.call.dates)):
        held = 1.0 if swap.call.holder == "bank" else -1.0
        right = replace(both, sign=-held * both.sign).option_position(model, days, float(swap.fixed_rate))
        positions.append(replace(right, delta=held * right.delta, share=0.0))
    return positions

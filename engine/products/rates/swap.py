"""Fixed-for-floating swaps. A callable one is the swap, and the right to enter its opposite."""

from dataclasses import replace

from scipy.optimize import brentq

from engine.products.rates.swap_legs import SwapLegs
from engine.products.resolved import Resolution
from engine.products.supervisory import RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.hull_white import gaussian
from engine.spec import InputError, Swap
from engine.valuation.position import CurrencyPosition

_WIDEST_CALL_PREMIUM = 0.25
"""How far the par rate of a callable swap is looked for, either side of the plain swap's."""


def _call(swap: Swap, both: SwapLegs) -> tuple[float, SwapLegs, list[int]]:
    """How many rights the bank holds, the swap that their holder would enter, and the days that are left."""
    if not swap.call:
        return 0.0, both, []
    held = 1.0 if swap.call.holder == "bank" else -1.0
    return held, replace(both, sign=-held * both.sign), both.exercise_days(swap.call.dates, "call", "dates")


def resolve(swap: Swap, model: CrossAssetModel) -> Resolution:
    rates, _ = model.index(swap.index)
    if swap.call and swap.averaging == "arithmetic":
        raise InputError("A callable swap with arithmetic averaging is not supported. Remove one of the two.", "call")
    normal = swap.call and gaussian(rates.model, "A callable swap", "call")
    held, opposite, days = _call(swap, both := SwapLegs.of(swap, rates, swap.averaging))

    def at(rate: float) -> CurrencyPosition:
        rights = [(held, opposite.exercise_right(days, rate, True, normal))] if normal and days else []
        return CurrencyPosition(rates, both.flows(rate), rights)

    rate = both.par_rate() if swap.fixed_rate == "par" else swap.fixed_rate
    if swap.fixed_rate == "par" and days:
        low, high = rate - _WIDEST_CALL_PREMIUM, rate + _WIDEST_CALL_PREMIUM
        if at(low).npv * at(high).npv >= -((1e-6 * both.annuity()) ** 2):
            detail = "No rate makes this swap worth zero, since it can be called before it pays. Give a number."
            raise InputError(detail, "fixed_rate")
        rate = brentq(lambda rate: at(rate).npv, low, high, xtol=1e-12)
    return Resolution([at(rate)], rate)


def risk_positions(swap: Swap, model: CrossAssetModel) -> list[RiskPosition]:
    held, opposite, days = _call(swap, both := SwapLegs.of(swap, model.index(swap.index)[0]))
    rights = [opposite.option_position(model, days, float(swap.fixed_rate), held)] if days else []
    return [both.risk_position(model), *(replace(right, share=0.0) for right in rights)]

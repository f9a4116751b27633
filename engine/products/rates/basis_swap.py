"""Floating-for-floating swaps in one currency, as two legs."""

from engine.cashflows import schedules
from engine.products.legs import shorthands
from engine.products.legs.resolved_legs import Legs
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import BasisSwap
from engine.spec.errors import within


def legs_of(swap: BasisSwap, model: CrossAssetModel) -> Legs:
    with within("receive"):
        rates, spot_index = model.index(swap.receive.index)
    dates, legs = schedules.span(spot_index, swap.start, swap.maturity), []
    for field, given, sign in (("receive", swap.receive, 1.0), ("pay", swap.pay, -1.0)):
        with within(field):
            index = rates.market.index(given.index)
            schedules.span(index, str(dates[0]), str(dates[1]), end_field="index")
            terms = given.frequency, given.payment_lag, given.averaging
            legs.append(
                shorthands.floating_leg(sign, index, dates, *terms, notional=swap.notional, spread=given.spread)
            )
    return Legs(legs, [("receive",), ("pay",)])

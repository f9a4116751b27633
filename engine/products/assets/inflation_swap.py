"""Zero-coupon inflation swaps, as two legs.

The payer of the fixed rate K receives N (I(maturity) / I(start) - (1 + K)^years) at the unadjusted maturity. Years
count whole months.
"""

from engine.cashflows import schedules
from engine.market.inflation import months_between
from engine.products.assets import prices
from engine.products.legs import shorthands
from engine.products.legs.resolved_legs import Legs
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InflationLeg, InflationSwap, InputError
from engine.spec.trades.base import SIGNS


def legs_of(trade: InflationSwap, model: CrossAssetModel) -> Legs:
    as_of, name, sign = model.market.as_of, trade.inflation, SIGNS[trade.direction]
    currency = prices.find(model, model.market.inflation, name, "inflation", "inflation").currency
    start, end = schedules.span_on("none", as_of, as_of, trade.start, trade.maturity)
    if months_between(start, end) == 0:
        raise InputError("It starts and ends in one month, and the index is monthly. End it later.", "maturity")
    months = shorthands.schedule((start.replace(day=1), end.replace(day=1)), "term", "none")
    paid = {"notional": trade.notional, "rate": trade.fixed_rate, "zero_coupon": True, "payment_dates": [end]}
    floating = InflationLeg.model_construct(
        type="inflation",
        side=shorthands.SIDES[sign],
        currency=currency,
        notional=trade.notional,
        schedule=shorthands.schedule((start, end), "term", "none"),
        inflation=name,
        redemption="growth",
    )
    return Legs([shorthands.fixed_leg(-sign, currency, months, "30/360", **paid), floating], [(), ()])

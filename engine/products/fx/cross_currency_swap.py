"""Cross-currency swaps, as two legs that exchange their notionals."""

from typing import Any

from engine.cashflows import schedules
from engine.market import calendars
from engine.products.legs import shorthands
from engine.products.legs.resolved_legs import Legs
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import CrossCurrencySwap, FxReset, Leg
from engine.spec.errors import within

_SPOT_LAG = 2


def legs_of(swap: CrossCurrencySwap, model: CrossAssetModel) -> Legs:
    as_of, sides, indices, names = model.market.as_of, {"receive": swap.receive, "pay": swap.pay}, {}, []
    for field, given in sides.items():
        with within(field):
            market, _ = model.rates(given.currency, "currency")
            indices[field] = index = market.index(given.index) if given.index else None
            names.append(index.conventions.calendar if index else model.market.calendar_of(given.currency))
    calendar, legs = "+".join(sorted(names)), list[Leg]()
    spot = calendars.spot_date(calendar, as_of, _SPOT_LAG)
    dates = schedules.span_on(calendar, as_of, spot, swap.start, swap.maturity)
    for (field, given), other, sign in zip(sides.items(), (swap.pay, swap.receive), (1.0, -1.0), strict=True):
        terms: dict[str, Any] = {"notional": given.notional, "exchanges": ("initial", "intermediate", "final")}
        if given.resets:
            terms["fx_reset"] = FxReset(
                currency=other.currency, notional=other.notional, fixing_days=given.reset_lag or 0
            )
        with within(field):
            if index := indices[field]:
                terms |= {"calendar": calendar, "spread": given.spread or 0.0}
                legs.append(shorthands.floating_leg(sign, index, dates, given.frequency, 0, **terms))
            else:
                assert given.frequency and given.day_count
                accrues = shorthands.schedule(dates, given.frequency, calendar), given.day_count
                legs.append(shorthands.fixed_leg(sign, given.currency, *accrues, rate=given.fixed_rate, **terms))
    return Legs(legs, [("receive",), ("pay",)])

"""Keeps sums on the default grid close to their integrals, whatever days the trades pay on.

Exposure jumps at a payment, and the trapezoid rule puts each jump in the middle of its period. Over many payments
that cancels; for a short trade with few it need not. If the payments fall a share p of the way through a period, the
right share for its end is 1 - p. Where those shares would move an adjustment by more than `PLAIN_WITHIN` of itself,
the excess is applied. So a figure is continuous in the trades, and for most sets it is the plain sum.
"""

from collections.abc import Mapping

import numpy as np

from engine.adjustments.sums import Adjustment
from engine.cashflows.flows import END, PAYMENT, START
from engine.exposure.cubes.netting import Position
from engine.numerics import Arrays, Floats, Integers, ratio_or_zero
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec.dates import DAYS_PER_YEAR

PLAIN_WITHIN = 0.006
_RATE_MOVE, _FX_MOVE = 0.01, 0.1
"""Sizes only weigh payments against each other, so rough moves serve for what is not known yet."""
_SMALL_SHARE = 0.02
"""Payments this far below the largest period's count for less, or tiny ones would place a whole book's drift."""


def payment_sizes(position: Position, model: CrossAssetModel) -> Arrays:
    """Signed `sizes`, which add up over trades. `keys` are 2 * day for what is expected, and 1 more for risk."""
    keys, sizes = [np.empty(0, np.int64)], [np.empty(0)]
    for currency, book in position.books.items():
        flows, spot = book.flows, model.spot(currency)
        days, amounts = flows.payment_days(), spot * np.concatenate([flows.known_amounts, flows.coupon_amounts])
        years = (flows.coupons[:, END] - flows.coupons[:, START]) / DAYS_PER_YEAR
        keys += [2 * days, 2 * flows.coupons[:, PAYMENT] + 1]
        sizes += [amounts, spot * _RATE_MOVE * years * flows.coupon_amounts]
        if currency != model.market.base_currency:
            keys.append(2 * days + 1)
            sizes.append(_FX_MOVE * amounts)
        for sign, holding in book.positions:
            for amount, claim in holding.payoffs:
                if len(days := claim.scheduled_days()):
                    keys.append(2 * days + 1)
                    sizes.append(np.full(len(days), sign * spot * amount * (1 + abs(claim.npv)) / len(days)))
    return _netted(np.concatenate(keys), np.concatenate(sizes))


def _netted(keys: Integers, sizes: Floats) -> Arrays:
    totals = np.bincount(keys, sizes)
    distinct = np.flatnonzero(totals)
    return {"keys": distinct, "sizes": totals[distinct]}


def end_shares(payments: list[Arrays], delay: int, days: Integers) -> Floats:
    """[period], for exposure that jumps `delay` days after each payment."""
    netted = _netted(*(np.concatenate([each[name] for each in payments]) for name in ("keys", "sizes")))
    # Values are by the day, so a payment lies between the day before it and its own.
    times, sizes = np.minimum(netted["keys"] // 2 + delay, days[-1]) - 0.5, abs(netted["sizes"])
    periods = days.searchsorted(times) - 1
    shares = (days[periods + 1] - times) / (days[periods + 1] - days[periods])
    weights, tilts = (
        np.bincount(periods, each, len(days) - 1).astype(float) for each in (sizes, sizes * (shares - 0.5))
    )
    return 0.5 + ratio_or_zero(tilts, np.maximum(weights, _SMALL_SHARE * weights.max()))


def corrected(plain: Adjustment, shares: Floats, expected: Mapping[str, Floats]) -> Adjustment:
    """`plain` itself, if that is close enough."""
    total, timed = (each.by_batch(expected).mean() for each in (plain, plain._replace(end_shares=shares)))
    if (excess := abs(timed - total) - PLAIN_WITHIN * abs(total)) <= 0:
        return plain
    return plain._replace(end_shares=0.5 + (shares - 0.5) * excess / abs(timed - total))

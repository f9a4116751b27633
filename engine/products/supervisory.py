"""A trade as SA-CCR sees it. Prices and option deltas are today's, and stay so while the trade ages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from engine.numerics import Floats, Integers, ratio_or_zero
from engine.simulation.cross_asset import CrossAssetModel
from engine.spec import InputError
from engine.spec.dates import DAYS_PER_YEAR

_LOWEST_RATE = 0.001
"""A rate and its strike are shifted together until both are at least this, so that their logs exist."""


class Kind(NamedTuple):
    asset_class: str
    factor: float
    correlation: float
    volatility: float


_CREDIT_FACTORS = {"AAA": 0.0038, "AA": 0.0038, "A": 0.0042, "BBB": 0.0054, "BB": 0.0106, "B": 0.016, "CCC": 0.06}
KINDS = {
    "rates": Kind("rates", 0.005, 1.0, 0.5),
    "basis": Kind("rates", 0.0025, 1.0, 0.5),
    "fx": Kind("fx", 0.04, 1.0, 0.15),
    "equity": Kind("equity", 0.32, 0.5, 1.2),
    "equity_index": Kind("equity", 0.2, 0.8, 0.75),
    "electricity": Kind("commodity", 0.4, 0.4, 1.5),
    **dict.fromkeys(("oil_gas", "metals", "agricultural", "other"), Kind("commodity", 0.18, 0.4, 0.7)),
    **{rating: Kind("credit", factor, 0.5, 1.0) for rating, factor in _CREDIT_FACTORS.items()},
    "investment_grade_index": Kind("credit", 0.0038, 0.8, 0.8),
    "speculative_grade_index": Kind("credit", 0.0106, 0.8, 0.8),
}


@dataclass(frozen=True)
class RiskPosition:
    """Days count from `as_of`, and `notional` is in the base currency.

    `start` and `end` bound the period that a rate refers to. With `steps`, as (last day, multiple of `notional`), the
    notional is the mean over what is left of that period. `share` is its part in the trade's own notional.
    """

    kind: str
    hedging_set: str
    name: str
    notional: float
    delta: float
    start: float
    end: float
    maturity: float
    steps: Sequence[tuple[int, float]] = ()
    share: float = 1.0
    last_day: float = math.inf

    def notionals_on(self, days: Integers) -> Floats:
        """On days before it matures."""
        if not self.steps:
            return np.full(len(days), self.notional)
        ends, multiples = np.array(self.steps).T
        lengths = np.diff(np.maximum(np.concatenate([[self.start], ends]), days[:, None]), axis=1)
        return self.notional * ratio_or_zero(lengths @ multiples, lengths.sum(axis=1))

    def as_option(self, price: float, strike: float, expiry: float, side: float) -> "RiskPosition":
        """A call (`side` 1) or a put (-1) on this position."""
        shift = max(_LOWEST_RATE - min(price, strike), 0.0) if KINDS[self.kind].asset_class == "rates" else 0.0
        deviation = KINDS[self.kind].volatility * math.sqrt(max(expiry, 1e-9) / DAYS_PER_YEAR)
        moneyness = math.log((price + shift) / (strike + shift)) / deviation + deviation / 2
        return replace(self, delta=self.delta * side * float(ndtr(side * moneyness)))


def on_rate(model: CrossAssetModel, currency: str, notional: float, start: float, end: float) -> RiskPosition:
    """`notional` is positive if the trade gains when the rate rises."""
    size = abs(notional) * model.spot(currency)
    return RiskPosition("rates", currency, "", size, math.copysign(1, notional), start, end, end)


def on_exchange(model: CrossAssetModel, bought: tuple[str, float], sold: tuple[str, float], day: int) -> RiskPosition:
    """Each side is a currency and an amount. The notional is the foreign side, or the larger of two."""
    base = model.market.base_currency
    size = max(amount * model.spot(currency) for currency, amount in (bought, sold) if currency != base)
    pair = sorted([bought[0], sold[0]])
    return RiskPosition("fx", "".join(pair), "", size, 1.0 if bought[0] == pair[0] else -1.0, 0, day, day)


def on_asset(model: CrossAssetModel, factor: str, worth: float, day: int) -> RiskPosition:
    """`worth` is the signed price of the units, in the asset's currency."""
    (asset_class, _, name), capital = factor.partition(":"), model.market.capital
    assert capital
    if asset_class == "equity":
        kind, hedging_set = "equity_index" if name in capital.equity_indices else "equity", ""
    elif name in capital.commodities:
        kind, name = capital.commodities[name].category, capital.commodities[name].type or name
        hedging_set = "energy" if kind in ("electricity", "oil_gas") else kind
    else:
        raise InputError(f"Capital needs the category of {name}. Add it here.", "market", "capital", "commodities")
    size = abs(worth) * model.spot(model.correlations.factors.homes[factor])
    return RiskPosition(kind, hedging_set, name, size, math.copysign(1, worth), 0, day, day)

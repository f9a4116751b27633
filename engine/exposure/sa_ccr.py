"""The Basel Committee's standardised exposure at default (SA-CCR, chapter CRE52).

    EAD        = 1.4 (replacement cost + multiplier x add-on)
    multiplier = min(1, 0.05 + 0.95 exp((V - C) / (1.9 add-on)))

V is the value and C all collateral held. Margined, the replacement cost is at least the threshold and minimum transfer
less the independent collateral, and the EAD is at most the unmargined one. Along the profile V and C come from the
paths, and the add-on from today's positions as they age. Arrays are [date], or [date, path].
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.numerics import Arrays, Floats, Integers, ratio_or_zero
from engine.products.supervisory import KINDS, RiskPosition
from engine.spec.dates import DAYS_PER_YEAR

ALPHA = 1.4
_FLOOR = 0.05
_BUSINESS_YEAR, _FEWEST_BUSINESS_DAYS = 250, 10
_BUCKET_CORRELATIONS = np.array([[1.0, 0.7, 0.3], [0.7, 1.0, 0.7], [0.3, 0.7, 1.0]])
_TOTALS = "totals"


class AddOns(NamedTuple):
    """`unscaled` has a maturity factor of 1. `alone` adds up the trades' own unmargined add-ons."""

    unmargined: Floats
    unscaled: Floats
    alone: Floats
    notional: Floats
    notional_years: Floats


def tally(trades: Iterable[tuple[float, Sequence[RiskPosition]]], days: Integers, earlier: Arrays) -> Arrays:
    """Sums that add up over trades, each of which comes with a sign.

    Under "kind hedging-set name" is [(with the unmargined maturity factor, with none), date] of effective notionals.
    """
    sums = {_TOTALS: np.zeros((3, len(days)))} | earlier
    for sign, positions in trades:
        own: Arrays = defaultdict(lambda: np.zeros((2, len(days))))
        totals = np.zeros((3, len(days)))
        for position in positions:
            notionals, years = position.notionals_on(days), (position.maturity - days) / DAYS_PER_YEAR
            factors = np.sqrt(np.clip(years, _FEWEST_BUSINESS_DAYS / _BUSINESS_YEAR, 1.0))
            for name, amounts in _effective_notionals(position, notionals, days):
                own[f"{position.kind} {position.hedging_set} {name}"] += [amounts * factors, amounts]
            totals[1:] += [notionals * position.share, notionals * position.share * years]
        totals[0] = _aggregate(own, len(days))[0]
        for key, amounts in (own | {_TOTALS: totals}).items():
            sums[key] = sums.get(key, 0.0) + sign * amounts
    return sums


def add_ons(sums: Arrays) -> AddOns:
    positions = {key: amounts for key, amounts in sums.items() if key != _TOTALS}
    return AddOns(*_aggregate(positions, sums[_TOTALS].shape[1]), *np.maximum(sums[_TOTALS], 0.0))


def share_of(own: Arrays, sums: Arrays, kind: str) -> Floats:
    """A trade's Euler share in one kind of add-on: the slope in its size, over the add-on."""
    step = 1e-5
    more, less, whole = (
        getattr(add_ons(sums | {key: sums[key] + size * own[key] for key in own}), kind) for size in (step, -step, 0.0)
    )
    return ratio_or_zero((more - less) / (2 * step), whole)


def _effective_notionals(position: RiskPosition, notionals: Floats, days: Integers) -> list[tuple[str, Floats]]:
    amounts, asset_class = position.delta * notionals, KINDS[position.kind].asset_class
    starts, ends = (np.maximum(day - days, 0) / DAYS_PER_YEAR for day in (position.start, position.end))
    if asset_class in ("rates", "credit"):
        durations = (np.exp(-0.05 * starts) - np.exp(-0.05 * ends)) / 0.05
        amounts = amounts * np.maximum(durations, _FEWEST_BUSINESS_DAYS / _BUSINESS_YEAR)
    if asset_class != "rates":
        return [(position.name, amounts)]
    buckets = (ends >= 1).astype(int) + (ends > 5)
    return [(str(bucket), amounts * (buckets == bucket)) for bucket in range(3)]


def _aggregate(sums: Mapping[str, Floats], dates: int) -> Floats:
    hedging_sets: dict[tuple[str, str], list[tuple[str, float, Floats]]] = defaultdict(list)
    for key, amounts in sums.items():
        kind, hedging_set, name = key.split(" ")
        asset_class, factor, correlation, _ = KINDS[kind]
        hedging_sets[asset_class, hedging_set].append((name, correlation, factor * amounts))
    found = np.zeros((2, dates))
    for (asset_class, _), members in hedging_sets.items():
        names, correlations, each = map(np.array, zip(*members, strict=True))
        if asset_class == "rates":
            matrix = _BUCKET_CORRELATIONS[np.ix_(names.astype(int), names.astype(int))]
        else:
            matrix = np.outer(correlations, correlations) + np.diag(1 - correlations**2)
        found += np.sqrt(np.maximum((each * np.tensordot(matrix, each, 1)).sum(axis=0), 0.0))
    return found


def margined_factor(margin_period_days: int) -> float:
    """Seven calendar days are five business days."""
    return 1.5 * math.sqrt(max(margin_period_days * 5 / 7, _FEWEST_BUSINESS_DAYS) / _BUSINESS_YEAR)


class AtDefault:
    """The EAD for `uncovered`, which is V - C."""

    def __init__(self, uncovered: Floats, add_on: Floats, least_cost: Floats | float = 0.0) -> None:
        self._uncovered, self._add_on, self._least_cost = uncovered, add_on[:, None], np.maximum(least_cost, 0.0)
        exponents = uncovered * ratio_or_zero(np.ones(1), 2 * (1 - _FLOOR) * self._add_on)
        # NumPy's exponential is several times quicker in single precision.
        self._decay = np.exp(np.clip(exponents, -50.0, 0.0, out=exponents).astype(np.float32))
        costs = np.maximum(uncovered, self._least_cost + np.zeros_like(self._add_on))
        self.amounts: Floats = ALPHA * (costs + _FLOOR * self._add_on) + self._decay * (
            ALPHA * (1 - _FLOOR) * self._add_on
        )

    def slopes(self) -> Floats:
        """In `uncovered`."""
        has_multiplier = (self._uncovered < 0) & (self._add_on > 0)
        return ALPHA * np.where(self._uncovered > self._least_cost, 1.0, self._decay / 2 * has_multiplier)


class MarginedAtDefault(AtDefault):
    def __init__(self, uncovered: Floats, add_on: AddOns, margin_period_days: int, least_cost: Floats | float) -> None:
        super().__init__(uncovered, margined_factor(margin_period_days) * add_on.unscaled, least_cost)
        self._cap = AtDefault(uncovered, add_on.unmargined)
        self.amounts = np.minimum(self.amounts, self._cap.amounts)

    def slopes(self) -> Floats:
        return np.where(self.amounts < self._cap.amounts, super().slopes(), self._cap.slopes())


def effective_maturities(groups: Sequence[AddOns]) -> Floats:
    """In years: the mean of those left, weighted by notional, and at least 1."""
    years, notionals = np.sum([(group.notional_years, group.notional) for group in groups], axis=0)
    return np.clip(ratio_or_zero(years, notionals), 1.0, 101.0)

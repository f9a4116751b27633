"""The Basel Committee's standardised exposure at default (SA-CCR, chapter CRE52).

    EAD        = 1.4 (replacement cost + multiplier x add-on)
    multiplier = min(1, 0.05 + 0.95 exp((V - C) / (1.9 add-on)))

V is the netting set's value and C all collateral held on the same day. If any of it is margined, the replacement cost
is at least the thresholds and minimum transfers less the independent collateral, and the EAD is at most the unmargined
one. The exposure pass takes V and C from the paths. This module gives the add-on, from today's positions as they age.
Arrays are [date].
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.exposure.cubes.netting import NetValuer, Position
from engine.exposure.cubes.slices import PLAIN
from engine.exposure.kernels.capital import to_potential_exposures
from engine.numerics import Arrays, Floats, Integers, frozen, ratio_or_zero
from engine.products.resolved import ResolvedTrade
from engine.products.supervisory import KINDS, RiskPosition
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exposure_dates import ExposureDates
from engine.simulation.paths import Paths
from engine.spec import Csa
from engine.spec.dates import DAYS_PER_YEAR

_BUSINESS_YEAR, _FEWEST_BUSINESS_DAYS = 250, 10
_SHORTEST_YEARS = _FEWEST_BUSINESS_DAYS / _BUSINESS_YEAR
_LARGE_NETTING_SET = 5000
_BUCKET_CORRELATIONS = np.array([[1.0, 0.7, 0.3], [0.7, 1.0, 0.7], [0.3, 0.7, 1.0]])
_TOTALS = "totals"
_TRADES, _LONG_TRADES, _NOTIONAL, _NOTIONAL_YEARS = range(4)
SignedPositions = Sequence[tuple[float, ResolvedTrade, Sequence[RiskPosition]]]
"""A trade that is unwound has the sign -1."""


class AddOns(NamedTuple):
    """A netting set's: as it is margined, and as if it were not. `maturities` is BA-CVA's M, in years."""

    margined: Floats
    unmargined: Floats
    maturities: Floats


def tally(trades: SignedPositions, dates: ExposureDates, earlier: Arrays) -> Arrays:
    """Sums that add up over trades.

    Under "kind hedging-set name" is [(with the unmargined maturity factor, with none), date] of effective notionals.
    """
    sums = {key: amounts.copy() for key, amounts in ({_TOTALS: np.zeros((4, len(dates.days)))} | earlier).items()}
    for sign, _, positions in trades:
        if ends := [min(position.maturity, position.last_day) for position in positions]:
            is_long = max(ends) - min(0, *(position.start for position in positions)) >= DAYS_PER_YEAR
            sums[_TOTALS][: _TRADES + 1 + is_long] += sign * dates.strata.share_before(max(ends))
        for position, end in zip(positions, ends, strict=True):
            # A stratum that holds the maturity has the position for part of its time.
            count = int(dates.strata.starts.searchsorted(end))
            days = np.minimum(dates.days[:count], end - 1)
            notionals = sign * position.notionals_on(days) * dates.strata.share_before(end)[:count]
            years = (position.maturity - days) / DAYS_PER_YEAR
            factors = np.sqrt(np.minimum(np.maximum(years, _SHORTEST_YEARS), 1.0))
            for name, amounts in _effective_notionals(position, notionals, days):
                if (key := f"{position.kind} {position.hedging_set} {name}") not in sums:
                    sums[key] = np.zeros((2, len(dates.days)))
                sums[key][:, :count] += amounts * factors, amounts
            sums[_TOTALS][_NOTIONAL:, :count] += notionals * position.share, notionals * position.share * years
    return sums


def with_more_of(sums: Arrays, own: Arrays, size: float) -> Arrays:
    """With one trade larger by that share of itself. The count of trades stays."""
    larger = sums | {key: sums[key] + size * amounts for key, amounts in own.items()}
    larger[_TOTALS][:_NOTIONAL] = sums[_TOTALS][:_NOTIONAL]
    return larger


def add_ons(groups: Sequence[tuple[Csa | None, Arrays]], *, is_cleared: bool) -> AddOns:
    """From each collateral group's sums.

    Unmargined trades offset each other, and so do margined ones with the same margin period (CRE52.74). A netting set
    of over 5,000 trades has a period of at least 20 business days, unless it is with a CCP (CRE52.51).
    """
    totals = np.sum([sums[_TOTALS] for _, sums in groups], axis=0)
    floors = _FEWEST_BUSINESS_DAYS * (1 + ((totals[_TRADES] > _LARGE_NETTING_SET + 1e-6) & (not is_cleared)))
    parts: dict[bytes, tuple[Floats | None, list[Arrays]]] = {}
    for csa, sums in groups:
        factors = _margined_factors(csa, floors) if csa and csa.counterparty else None
        parts.setdefault(b"" if factors is None else factors.tobytes(), (factors, []))[1].append(sums)
    margined, whole = np.zeros(len(floors)), _aggregate([sums for _, sums in groups], len(floors))
    for factors, members in parts.values():
        unmargined, unscaled = whole if len(parts) == 1 else _aggregate(members, len(floors))
        margined += unmargined if factors is None else factors * unscaled

    # The one-year floor spares trades of under a year that are fully margined every day (CRE32.51 to 32.54).
    others = np.sum(
        [sums[_TOTALS][_LONG_TRADES if _is_fully_margined(csa) else _TRADES] for csa, sums in groups], axis=0
    )
    years = ratio_or_zero(totals[_NOTIONAL_YEARS], totals[_NOTIONAL] * (totals[_TRADES] > 1e-6))
    least = np.where((others > 1e-6) | (totals[_TRADES] <= 1e-6), 1.0, _SHORTEST_YEARS)
    return AddOns(margined, whole[0], np.clip(years, least, 101.0))


def standalone_pfe(
    trades: SignedPositions,
    model: CrossAssetModel,
    paths: Paths,
    dates: ExposureDates,
) -> Floats:
    """[batch, row, path], from today. Where trades do not net, each has its own add-on and multiplier (CRE52.76)."""
    total = np.zeros((paths.batches.count, 1, paths.batches.size))
    for sign, trade, positions in trades:
        later = NetValuer(Position([trade]), [PLAIN], model, paths, dates).all_batches()
        values = np.concatenate([np.full((len(later), 1, paths.batches.size), trade.npv), later], axis=1)
        to_potential_exposures(values, _aggregate([tally([(1.0, trade, positions)], dates, {})], len(dates.days))[0])
        if (more := values.shape[1] - total.shape[1]) > 0:
            total = np.pad(total, [(0, 0), (0, more), (0, 0)])
        total[:, : values.shape[1]] += sign * values
    return frozen(total)


def _margined_factors(csa: Csa, floors: Integers) -> Floats:
    """Seven calendar days are five business days. Calls every N of those add N - 1 to the floor (CRE52.50)."""
    waiting = max(round((csa.days_between_calls or 1) * 5 / 7) - 1, 0)
    return 1.5 * np.sqrt(np.maximum(csa.margin_period_days * 5 / 7, floors + waiting) / _BUSINESS_YEAR)


def _is_fully_margined(csa: Csa | None) -> bool:
    return bool(csa and csa.counterparty and not csa.counterparty.threshold and (csa.days_between_calls or 1) == 1)


def _effective_notionals(position: RiskPosition, notionals: Floats, days: Floats) -> list[tuple[str, Floats]]:
    amounts, asset_class = position.delta * notionals, KINDS[position.kind].asset_class
    starts, ends = (np.maximum(day - days, 0) / DAYS_PER_YEAR for day in (position.start, position.end))
    if asset_class in ("rates", "credit"):
        amounts = amounts * np.maximum((np.exp(-0.05 * starts) - np.exp(-0.05 * ends)) / 0.05, _SHORTEST_YEARS)
    if asset_class != "rates":
        return [(position.name, amounts)]
    buckets = (ends >= 1).astype(int) + (ends > 5)
    return [(str(bucket), amounts * (buckets == bucket)) for bucket in range(3)]


def _aggregate(groups: Sequence[Mapping[str, Floats]], dates: int) -> Floats:
    """[(unmargined, with a maturity factor of 1), date]"""
    hedging_sets: dict[tuple[str, str], list[tuple[str, float, Floats]]] = defaultdict(list)
    for key in dict.fromkeys(key for sums in groups for key in sums if key != _TOTALS):
        kind, hedging_set, name = key.split(" ", 2)
        asset_class, factor, correlation, _ = KINDS[kind]
        amounts = factor * np.sum([sums[key] for sums in groups if key in sums], axis=0)
        hedging_sets[asset_class, hedging_set].append((name, correlation, amounts))
    total = np.zeros((2, dates))
    for (asset_class, _), members in hedging_sets.items():
        names, correlations, amounts = map(np.array, zip(*members, strict=True))
        if asset_class == "rates":
            matrix = _BUCKET_CORRELATIONS[np.ix_(names.astype(int), names.astype(int))]
        else:
            matrix = np.outer(correlations, correlations) + np.diag(1 - correlations**2)
        flat = amounts.reshape(len(members), -1)
        total += np.sqrt(np.maximum((flat * (matrix @ flat)).sum(axis=0), 0.0)).reshape(2, dates)
    return total

"""Expected and potential exposure by date."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.exposure import sa_ccr
from engine.exposure.close_out import CloseOut, Margining, positive_part
from engine.exposure.collateral import (
    FUSED_MEASURES,
    CollateralRule,
    collateral_rule,
    expose_batch,
    measures_today,
    with_losses,
)
from engine.exposure.cubes.group import NO_CHANGE, Group
from engine.exposure.cubes.slices import PLAIN, CubeSlice
from engine.exposure.events import NO_EVENT, Event, WeightedDefault, given_default
from engine.exposure.measures import RequestedMeasures, loss, measures, times_move
from engine.numerics import Floats, Singles
from engine.simulation.cross_asset import CrossAssetModel
from engine.simulation.exposure_dates import ExposureDates
from engine.simulation.grid import Grid
from engine.simulation.paths import Paths


@dataclass(frozen=True)
class NetValues:
    """A netting set on the paths. `add_ons` has one for each group, if capital is wanted."""

    groups: Sequence[Group]
    netting: str
    last_day: int
    add_ons: Sequence[sa_ccr.AddOns]
    model: CrossAssetModel
    paths: Paths
    grid: Grid
    events: Sequence[WeightedDefault] = ()
    funding_moves: Callable[[int], Singles] | None = None  # for a batch, [row, path]

    @property
    def dates(self) -> int:
        """How many of the grid's dates can have exposure.

        A balance below the minimum transfer outlives the trades, for as long as a caller's own grid runs. The default
        grid runs for decades whatever the trades, so there the balance is returned after the last flow.
        """
        periods = [group.csa.margin_period_days for group in self.groups if group.csa]
        if not periods:
            return PLAIN.dates_alive(ExposureDates.on(self.grid.days), self.last_day)
        if self.grid.is_default:
            return CubeSlice(lag=max(periods)).dates_alive(ExposureDates.on(self.grid.days), max(self.last_day, 1))
        return len(self.grid.days)

    def marginings(self) -> list[Margining]:
        return [Margining(group, self.model, self.paths, self.grid.days[: self.dates]) for group in self.groups]

    def deflators(self, batch: int) -> Floats:
        """[today and then `dates`, path]"""
        return np.vstack([np.ones(self.paths.batches.size), self.paths.deflators[batch, : self.dates]])

    def deflators_at(self, event: WeightedDefault, batch: int) -> Floats:
        """The same, times the event's share in its party's defaults."""
        own = self.deflators(batch) if event.deflators is None else event.deflators[batch, : 1 + self.dates]
        found: Floats = own * event.shares[: 1 + self.dates, None]
        return found

    def close_out(
        self, marginings: Sequence[Margining], batch: int, event: Event = NO_EVENT, adjustments: Floats | None = None
    ) -> CloseOut:
        return CloseOut([margining.apply(batch, adjustments, event) for margining in marginings], self.netting)

    @property
    def live_add_ons(self) -> list[sa_ccr.AddOns]:
        return [sa_ccr.AddOns(*(column[: 1 + self.dates] for column in each)) for each in self.add_ons]


@dataclass(frozen=True)
class Exposure:
    """By the name of a measure. Dates are `as_of` and then the grid's."""

    expected: dict[str, Floats]  # [batch, date]: the discounted mean, over P(0, t)
    potential: dict[str, Floats] = field(default_factory=dict)  # [date]
    kept: dict[str, Floats] = field(default_factory=dict)  # [batch, date, path], and zero past its last date
    maturities: Floats | None = None  # [date], for capital
    fingerprints: Floats | None = None  # [batch, grid date] of the balances, as in `collateral`

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for part in (self.expected, self.potential, self.kept) for array in part.values())


def expose(values: NetValues, wanted: RequestedMeasures, unchanged: Exposure | None = None) -> Exposure:
    """`unchanged` is the book's own under the same terms, which saves the dates after a change has run off."""
    of_quantiles = wanted.with_quantiles
    shape = values.paths.batches.count, 1 + values.dates, values.paths.batches.size
    kept = {name: np.empty(shape) for name in (*wanted.keeps, *of_quantiles)}
    if _is_usual(values, wanted):
        expected, fingerprints = _fused(values, wanted, kept, None if kept else unchanged)
    else:
        expected, fingerprints = _general(values, wanted, kept), None
    potential = {name: quantiles(kept[name], wanted.pfe_quantile or 0, values.grid) for name in of_quantiles}
    maturities = sa_ccr.effective_maturities(values.add_ons) if wanted.capital else None
    return Exposure(expected, potential, {name: kept[name] for name in wanted.keeps}, maturities, fingerprints)


def _is_usual(values: NetValues, wanted: RequestedMeasures) -> bool:
    if len(values.groups) > 1 or values.netting != "enforceable":
        return False
    if wanted.capital or wanted.tables or wanted.squares or values.funding_moves or any(wanted.recovery_maps):
        return False
    csa = values.groups[0].csa
    return csa is None or not (
        csa.initial_margin
        or csa.currency not in (None, values.model.market.base_currency)
        or any(side and side.segregated for side in (csa.bank, csa.counterparty))
    )


def _fused(
    values: NetValues, wanted: RequestedMeasures, kept: dict[str, Floats], unchanged: Exposure | None
) -> tuple[dict[str, Floats], Floats]:
    (group,), days, dates, batches = values.groups, values.grid.days, values.dates, values.paths.batches.count
    rule, (owed, margined, funded, *_) = collateral_rule(group.csa, group.npv), group.roles
    first_call = int(days.searchsorted(group.csa.margin_period_days, side="right")) if group.csa else dates
    names = FUSED_MEASURES[: None if wanted.funding else 2]
    expected, today = np.zeros((batches, len(names), 1 + len(days))), measures_today(rule, group.npv)
    fingerprints, settled_from = np.empty((batches, dates)), dates if group.change else -1
    if group.change and unchanged and unchanged.fingerprints is not None and unchanged.fingerprints.shape[1] == dates:
        fingerprints, settled_from = unchanged.fingerprints, group.change.dates
        expected = np.stack([unchanged.expected[name] for name in names], axis=1)
    expected[:, :, 0] = today[: len(names)]
    for name, amounts in kept.items():
        amounts[:, 0] = today[0] if name == "positive" else today[2] - today[3]
    deflators, terms = values.paths.deflators[:, :dates], np.array(rule)
    positives, needs = (kept[name][:, 1:] if name in kept else [NO_CHANGE] * batches for name in ("positive", "need"))
    given = defaultdict[str, Floats](lambda: np.zeros((batches, 1 + len(days))))
    for batch, parts in enumerate(group.each_batch([owed, margined, funded])):
        for each in values.events:
            given[given_default(each.event.claim)][batch] += _at_event(values, each, batch, rule, first_call)
        parts += deflators[batch], expected[batch], positives[batch], needs[batch], fingerprints[batch], settled_from
        expose_batch(terms, first_call, *parts)
    return {name: expected[:, number] for number, name in enumerate(names)} | given, fingerprints


def _at_event(values: NetValues, weighed: WeightedDefault, batch: int, rule: CollateralRule, first_call: int) -> Floats:
    """[date]: the mean of the defaulter's claim, times the event's share."""
    (group,), event, dates = values.groups, weighed.event, values.dates
    (owed, margined, *_), parts = event.roles(group.roles, group.csa), group.parts(batch)
    rule, means = with_losses(rule, *event.kept_by_side), np.zeros((2, len(weighed.shares)))
    today = sum(each[0, 0] for each in parts[owed] if len(each)) if owed.jump else group.npv
    means[:, 0], later = measures_today(rule, today)[:2], list[Any]()
    for view in (owed, margined, owed):
        later += [each[int(view.jump is not None) :] for each in parts[view]]
    deflators = values.paths.deflators[batch, :dates]
    if weighed.deflators is not None:
        deflators, means[:, 0] = weighed.deflators[batch, 1 : 1 + dates], means[:, 0] * weighed.deflators[batch, 0, 0]
    later += deflators, means, NO_CHANGE, NO_CHANGE, np.empty(0), dates
    expose_batch(np.array(rule), first_call, *later)
    found: Floats = means[int(event.claim == "negative")] * weighed.shares
    return found


def _general(values: NetValues, wanted: RequestedMeasures, kept: dict[str, Floats]) -> dict[str, Floats]:
    marginings, add_ons, rows = values.marginings(), values.live_add_ons, 1 + values.dates
    batches = values.paths.batches.count
    expected: dict[str, Floats] = defaultdict(lambda: np.zeros((batches, 1 + len(values.grid.days))))
    posted = np.zeros((len(marginings), batches, rows))
    for batch in range(batches):
        close_out = values.close_out(marginings, batch)
        weights = values.deflators(batch) / values.paths.batches.size
        for name, amounts in measures(close_out, wanted, add_ons):
            expected[name][batch, :rows] += np.vecdot(np.broadcast_to(amounts, weights.shape), weights)
        if values.funding_moves:
            moved = weights * values.funding_moves(batch)
            for name, sign in (("need", 1), ("surplus", -1)):
                expected[times_move(name)][batch, :rows] = np.vecdot(positive_part(sign * close_out.need), moved)
        for each in values.events:
            claim, layers = each.event.claim, wanted.recovery_maps[each.event.claim == "negative"]
            amounts = getattr(values.close_out(marginings, batch, each.event), claim)
            on_paths = values.deflators_at(each, batch) / values.paths.batches.size
            expected[given_default(claim)][batch, :rows] += np.vecdot(amounts, on_paths)
            if layers:
                expected[given_default(f"{claim}_loss")][batch, :rows] += np.vecdot(loss(amounts, layers), on_paths)
        for number, group in enumerate(close_out.groups):
            if marginings[number].initial:
                posted[number, batch] = np.vecdot(group.initial_posted, weights)
        for name, amounts in kept.items():
            amounts[batch] = getattr(close_out, name)
    for margining, means in zip(marginings, posted, strict=True):
        if margining.initial and (csa := margining.group.csa) and csa.initial_margin:
            means += margining.initial.fit_errors * means.mean(axis=0)
            expected["initial_posted"][:, :rows] += means
            expected["initial_income"][:, :rows] += csa.initial_margin.spread * means
    return dict(expected)


def quantiles(amounts: Floats, level: float, grid: Grid) -> Floats:
    """[date] of `amounts` [batch, date, path].

    As `np.quantile`, which is several times slower: it partitions twice, and slows down on many equal zeros.
    """
    found, count = np.zeros(1 + len(grid.days)), len(amounts) * amounts.shape[2]
    below, rest = divmod(level * (count - 1), 1)
    for date in range(amounts.shape[1]):
        low, high = np.sort(amounts[:, date], axis=None)[[int(below), min(int(below) + 1, count - 1)]]
        found[date] = low + rest * (high - low)
    return found

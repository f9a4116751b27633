"""Euler allocation: each trade's value, times the slope of an adjustment in it, path by path.

Without collateral the shares add up by Euler's theorem. Under a CSA, as in Pykhtin and Rosen's second method, a balance
is shared as the value was on the day it was called, and an independent amount or initial margin as the claim is. Margin
that the bank posts is shared by each trade's part in the move that it covers, and capital beyond its slope in the value
by each trade's part in the add-on. What no trade explains, such as an excess in the opening balance, is spread in
proportion to the sizes of the shares.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.exposure import sa_ccr
from engine.exposure.close_out import CloseOut, Margining, positive_part
from engine.exposure.cubes.group import ChangeValuer
from engine.exposure.cubes.netting import Position
from engine.exposure.cubes.slices import CubeSlice
from engine.exposure.events import given_default
from engine.exposure.measures import Layers, collateral_spreads, exposures_at_default, loss, times_move
from engine.exposure.profile import NetValues
from engine.numerics import Floats, ratio_or_zero
from engine.products.resolved import ResolvedTrade
from engine.simulation.exposure_dates import ExposureDates

_TRADES_AT_ONCE = 32


class Held(NamedTuple):
    """`add_on_shares` [date] is the trade's part in its group's add-on, if there is capital."""

    trade: ResolvedTrade
    group: int
    add_on_shares: Floats | None


class _Slopes:
    """One adjustment's slopes in one batch, by group: in each view [row, path], and in the add-on's shares [row]."""

    def __init__(self, close_out: CloseOut, marginings: Sequence[Margining]) -> None:
        self._close_out, self._marginings = close_out, marginings
        self.in_views: list[dict[CubeSlice, Floats | float]] = [defaultdict(float) for _ in marginings]
        self.in_add_ons: list[Floats | float] = [0.0] * len(marginings)
        self._from_balances = [np.zeros(group.balance.shape) for group in close_out.groups]
        self._groups = list(
            zip(
                close_out.groups,
                (each.roles for each in close_out.groups),
                self.in_views,
                self._from_balances,
                strict=True,
            )
        )

    def add_our_loss(self, losses: Floats) -> None:
        slopes = ratio_or_zero(losses, self._close_out.our_claim)
        for group, roles, in_views, from_balance in self._groups:
            balance = group.balance_at_their_default
            if self._close_out.netting == "enforceable":
                in_views[roles.owed] += slopes
                from_balance -= slopes * balance
            else:
                on_assets, on_excess = (slopes * (claim > 0) for claim in group.gross_claims)
                in_views[roles.gross] += on_assets - on_excess
                in_views[roles.owed] += on_excess
                from_balance += on_excess * positive_part(-balance) - on_assets * positive_part(balance)

    def add_their_loss(self, losses: Floats) -> None:
        slopes = ratio_or_zero(losses, self._close_out.their_claim)
        for group, roles, in_views, from_balance in self._groups:
            in_views[roles.owed] -= slopes
            from_balance += slopes * group.reusable_balance
            if self._close_out.netting == "none":
                in_views[roles.gross] += slopes

    def add_need(self, slopes: Floats) -> None:
        for group, roles, in_views, from_balance in self._groups:
            in_views[roles.funded] += slopes
            from_balance -= slopes * group.reusable_balance

    def add_collateral_cost(self, weights: Floats) -> None:
        for group, _, _, from_balance in self._groups:
            from_balance += weights * collateral_spreads(group) * group.balance

    def add_initial_margin(self, weights: Floats, is_income: bool) -> None:
        for (group, _, in_views, _), margining in zip(self._groups, self._marginings, strict=True):
            if margining.initial and group.csa and group.csa.initial_margin:
                amounts = weights * group.initial_posted * (group.csa.initial_margin.spread if is_income else 1.0)
                on_moves = ratio_or_zero(
                    amounts * margining.initial.moves(group.values, group.batch), group.deviations**2
                )
                for view, slopes in margining.initial.pull_back(on_moves, group.batch):
                    in_views[view] += slopes

    def add_capital(self, weights: Floats, add_ons: Sequence[sa_ccr.AddOns]) -> None:
        if self._close_out.netting != "enforceable":
            self.add_our_loss(sa_ccr.ALPHA * weights * self._close_out.positive)
            self.in_add_ons = [sa_ccr.ALPHA * weights.sum(axis=1) * each.alone for each in add_ons]
            return
        for number, at_default in enumerate(exposures_at_default(self._close_out, add_ons)):
            amounts, slopes = at_default.amounts, at_default.slopes()
            group, roles, in_views, from_balance = self._groups[number]
            in_views[roles.funded] += weights * slopes
            from_balance -= weights * slopes * group.balance_at_their_default
            explained = slopes * (group.funded - group.balance_at_their_default)
            self.in_add_ons[number] = (weights * (amounts - explained)).sum(axis=1)

    def share_out_balances(self) -> None:
        for group, roles, in_views, from_balance in self._groups:
            if group.csa:
                values = group.values[roles.margined]
                places = group.calls * values.shape[1] + np.arange(values.shape[1])
                called = np.bincount(places.ravel(), from_balance.ravel(), values.size).reshape(values.shape)
                # A balance that is given need not rest on today's value, and one left by a call of nothing cannot.
                rests_on_value = abs(values) > abs(group.balance) / 2
                in_views[roles.margined] += ratio_or_zero(called * values * rests_on_value, values * values)


def _slopes(
    close_out: CloseOut,
    marginings: Sequence[Margining],
    weights: Mapping[str, Floats],
    maps: tuple[Layers, Layers],
    add_ons: Sequence[sa_ccr.AddOns],
) -> _Slopes:
    slopes = _Slopes(close_out, marginings)
    for measure, weight in weights.items():
        match measure:
            case "positive" | "positive_loss":
                slopes.add_our_loss(weight * (loss(close_out.positive, maps[0]) if maps[0] else close_out.positive))
            case "negative" | "negative_loss":
                slopes.add_their_loss(weight * (loss(close_out.negative, maps[1]) if maps[1] else close_out.negative))
            case "need":
                slopes.add_need(weight * (close_out.need > 0))
            case "surplus":
                slopes.add_need(-weight * (close_out.need < 0))
            case "collateral_cost":
                slopes.add_collateral_cost(weight)
            case "initial_posted" | "initial_income":
                slopes.add_initial_margin(weight, measure == "initial_income")
            case _:
                slopes.add_capital(weight, add_ons)
    slopes.share_out_balances()
    return slopes


def allocate(
    values: NetValues,
    trades: Sequence[Held],
    weights: Sequence[Mapping[str, Floats]],
    totals: Floats,
    maps: tuple[Layers, Layers],
    progress: Callable[[float], None],
) -> Floats:
    """[trade, adjustment]. Each adjustment has its `weights` [date] by measure, and its figure in `totals`."""
    marginings, batches, rows = values.marginings(), values.paths.batches, 1 + values.dates
    shares, on_paths = (
        np.zeros((len(trades), len(weights))),
        (values.model, values.paths, ExposureDates.on(values.grid.days)),
    )
    for first in range(0, len(trades), _TRADES_AT_ONCE):
        progress(first / len(trades))
        some = trades[first : first + _TRADES_AT_ONCE]
        valuers = [
            ChangeValuer(Position([held.trade]), list(values.groups[held.group].alive), *on_paths) for held in some
        ]
        for batch in range(batches.count):
            for column, close_out, on_path in _close_outs(values, marginings, batch, weights):
                slopes = _slopes(close_out, marginings, on_path, maps, values.live_add_ons)
                for number, (held, valuer) in enumerate(zip(some, valuers, strict=True), first):
                    shares[number, column] += _share(held, valuer.values(batch), slopes, rows) / batches.paths
    sizes = abs(shares) + 1e-12 * abs(totals) + 1e-200
    spread: Floats = shares + (totals - shares.sum(axis=0)) * (sizes / sizes.sum(axis=0))
    return spread


def _close_outs(
    values: NetValues, marginings: Sequence[Margining], batch: int, weights: Sequence[Mapping[str, Floats]]
) -> Iterator[tuple[int, CloseOut, dict[str, Floats]]]:
    """Each adjustment's position, with each close-out that it is a sum over, and the weights of its measures there."""
    usual, deflators, rows = values.close_out(marginings, batch), values.deflators(batch), 1 + values.dates
    for column, by_measure in enumerate(weights):
        if not any(measure.endswith(given_default("")) for measure in by_measure):
            on_path = {name: each[:rows, None] * deflators for name, each in by_measure.items()}
            for name in ("need", "surplus"):
                if values.funding_moves and times_move(name) in on_path:
                    on_path[name] += on_path.pop(times_move(name)) * values.funding_moves(batch)
            yield column, usual, on_path
            continue
        ((measure, weight),) = by_measure.items()
        for each in (each for each in values.events if measure.startswith(each.event.claim)):
            on_path = {each.event.claim: weight[:rows, None] * values.deflators_at(each, batch)}
            yield column, values.close_out(marginings, batch, each.event), on_path


def _share(held: Held, values: Mapping[CubeSlice, Floats], slopes: _Slopes, rows: int) -> float:
    share = (
        0.0 if held.add_on_shares is None else float((slopes.in_add_ons[held.group] * held.add_on_shares[:rows]).sum())
    )
    for view, slope in slopes.in_views[held.group].items():
        assert isinstance(slope, np.ndarray)
        today, later = max(held.trade.npv, 0.0) if view.is_gross else held.trade.npv, values[view]
        first = int(view.jump is None)
        share += first * today * slope[0].sum() + np.einsum("ij,ij", slope[first : first + len(later)], later)
    return share
